"""The trips of a run whose SUMO was live."""

from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from testbed.collectors.metrics import TRAFFIC
from testbed.collectors.store import Run
from testbed.collectors.tags import stations_by_tag
from testbed.collectors.trips import counted_trips
from testbed.report import styles
from testbed.report.figures import Chart, say_empty
from testbed.report.page import Section, Tile
from testbed.report.tables import Table
from testbed.report.text import counted, shown

MEANING = (
    "SUMO's figures for whole trips, which may have begun before the run. A trip that is under way "
    "at the end counts as far as it has come. Time is lost by driving below the wanted speed."
)
_SPREADS = {"travel_time_s": "Travel time", "time_lost_s": "Time lost", "co2_g": "CO₂"}
_COLOURS = (styles.INDIGO, styles.VERMILION, styles.GREEN, styles.ORANGE, styles.SKY, styles.WINE)
_DASHES = ("-", "--", "-.", ":")


def traffic_tiles(run: Run) -> list[Tile]:
    """The headline figures, if there are any trips."""
    if run.summary.get("travel_time_s") is None:
        return []
    summary, trips = run.summary, counted_trips(run)
    arrived = f"{trips['arrival'].count():,} of {counted(len(trips), 'car')} arrived"
    return [
        Tile("Travel time", shown(summary["travel_time_s"]), "s", arrived),
        Tile(
            "Time lost",
            shown(summary["time_lost_s"]),
            "s",
            f"{shown(summary['stops'])} stops a trip",
        ),
    ]


def traffic_sections(run: Run) -> list[Section]:
    """One section, if SUMO was live."""
    if "trips" not in run.summary["tables"]:
        return []
    groups = {"All cars": counted_trips(run)}
    parts = [run.summary]
    if run.by_tag:
        tagged = stations_by_tag(run.table("tags"), len(run.windowed("stations")))
        for tag, own in run.by_tag.items():
            if own["travel_time_s"] is not None:
                groups[tag + " " * (tag in groups)] = counted_trips(run, tagged[tag])
                parts.append(own)
    rows = [["Cars", *map(len, groups.values())]]
    rows += [
        [metric.title + f" ({metric.unit})" * bool(metric.unit), *(own[key] for own in parts)]
        for key, metric in TRAFFIC.items()
    ]
    frame = pd.DataFrame(rows, columns=["Metric", *groups], dtype=object)
    drawn = dict(list(groups.items())[len(groups) > 1 :][: len(_COLOURS)])
    charts = [
        Chart(f"traffic-{key}", title, partial(_draw_spread, drawn, key))
        for key, title in _SPREADS.items()
    ]
    return [Section("Traffic", [*charts, Table("traffic", "The cars' trips", frame)], MEANING)]


def _draw_spread(groups: dict[str, pd.DataFrame], key: str, axes: Axes) -> None:
    known = {name: np.sort(trips[key].dropna().to_numpy()) for name, trips in groups.items()}
    if not (known := {name: values for name, values in known.items() if len(values)}):
        return say_empty(axes, "No car made a trip")
    for (name, values), colour, dashes in zip(known.items(), _COLOURS, cycle(_DASHES)):
        shares, label = np.linspace(0, 1, len(values) + 1), name if len(known) > 1 else None
        axes.step(np.r_[values[0], values], shares, dashes, where="post", color=colour, label=label)
    axes.set(xlabel=f"{_SPREADS[key]} ({TRAFFIC[key].unit})", xlim=(0, None))
    axes.set(ylabel="Share of cars with at most that", ylim=(0, 1.03))
