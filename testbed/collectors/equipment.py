"""The radios and cellular links of a run, as tables and back. A run that needs none has none."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from testbed.config.settings import fields_of_class, group
from testbed.radio.budget import link_budget
from testbed.radio.curves import Curve
from testbed.radio.radios import Radio
from testbed.radio.settings import RadioSettings
from testbed.scenario.plan import RunPlan

if TYPE_CHECKING:
    from testbed.collectors.store import Run

_NUMBERS = ["range", "sensitivity", "noise_figure", "antenna_height", "shadowing"]
_NUMBERS += ["exponent", "bitrate"]


def equipment_tables(plan: RunPlan) -> dict[str, pd.DataFrame]:
    """`radios`, `radio_curves`, `cellular` and `cells`, where the settings alone would not tell."""
    tables: dict[str, pd.DataFrame] = {}
    usual = plan.radio
    if usual.errors or usual.losses or any(station.tuning for station in plan.stations):
        tables |= _radio_tables(plan)
    if plan.cellular:
        tables["cellular"] = pd.DataFrame(
            [
                (link, *wire.ends, wire.network, wire.megabits, wire.delay, wire.cost)
                for link, wire in enumerate(plan.wires)
                if wire.network is not None
            ],
            columns=["link", "one", "other", "network", "megabits", "delay", "cost"],
        )
        tables["cells"] = pd.DataFrame(
            [(n, *at, each.reach) for n, each in enumerate(plan.cellular) for at in each.cells],
            columns=["network", "x", "y", "reach"],
            dtype="float64",
        ).astype({"network": "int32"})
    return tables


def _radio_tables(plan: RunPlan) -> dict[str, pd.DataFrame]:
    rows = []
    curves: dict[str, Curve | None] = {}
    for address, station in enumerate(plan.stations):
        for number, (channel_number, own) in enumerate(station.own_radios(plan.radio)):
            power = 10 * np.log10(link_budget(own).transmit)
            files = str(own.channel), str(own.error_curve or "")
            values = (getattr(own, key) for key in _NUMBERS)
            rows.append((address, number, channel_number, power, *values, *files))
            curves |= dict(zip(files, (own.losses, own.errors), strict=True))
    columns = ["station", "radio", "channel_number", "power", *_NUMBERS, "channel", "error_curve"]
    tables = {"radios": pd.DataFrame(rows, columns=columns)}
    if points := [pd.DataFrame({"file": f, "x": c.x, "y": c.y}) for f, c in curves.items() if c]:
        tables["radio_curves"] = pd.concat(points, ignore_index=True)
    return tables


def usual_radio(run: "Run") -> RadioSettings:
    """The `radio.*` settings of a stored run, with the range that they came to."""
    known = fields_of_class(RadioSettings, "")
    values = {k: v for k, v in group(run.scenario["settings"], "radio.").items() if k in known}
    values["range"] = run.radio_range
    return _with_curves(RadioSettings(**values), _curves(run))


def stored_radios(run: "Run") -> list[tuple[Radio, ...]] | None:
    """Each station's radios; None if all have the usual settings, and radio k channel k."""
    if "radios" not in run.summary["tables"]:
        return None
    usual, curves = usual_radio(run), _curves(run)
    radios: list[tuple[Radio, ...]] = [()] * len(run.windowed("stations"))
    rows: Any = run.table("radios").to_dict("records")
    for row in rows:
        own = {key: row[key] for key in ("power", *_NUMBERS, "channel", "error_curve")}
        settings = _with_curves(replace(usual, **own), curves)
        radios[row["station"]] += (Radio(row["channel_number"], settings),)
    return radios


def _curves(run: "Run") -> dict[str, Curve]:
    if "radio_curves" not in run.summary["tables"]:
        return {}
    by_file = run.table("radio_curves").groupby("file", observed=True)
    return {str(file): Curve(own["x"].to_numpy(), own["y"].to_numpy()) for file, own in by_file}


def _with_curves(settings: RadioSettings, curves: dict[str, Curve]) -> RadioSettings:
    """A stored run's files may be gone or changed, so their curves are those that it stored."""
    file = settings.error_curve
    return replace(
        settings,
        error_curve=Path(file) if file else None,
        errors=curves.get(str(file)),
        losses=curves.get(str(settings.channel)),
    )


def has_fading(run: "Run") -> bool:
    """Whether a frame can be too weak within range, by chance."""
    own = [radio.settings for station in stored_radios(run) or () for radio in station]
    return any(
        each.channel in ("nakagami", "corner") or each.shadowing or each.error_curve
        for each in own or [usual_radio(run)]
    )


def point_to_point(run: "Run") -> pd.DataFrame:
    """The `link` and the two ends, `one` and `other`, of each wire and then each cellular link."""
    names = [name for name in ("wires", "cellular") if name in run.summary["tables"]]
    parts = [run.table(name)[["link", "one", "other"]] for name in names]
    return pd.concat(parts, ignore_index=True).astype("int64")
