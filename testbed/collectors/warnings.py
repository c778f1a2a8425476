"""What became of warnings: the share of each one's area that it reached, and how soon."""

from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.metrics import Metrics
from testbed.collectors.store import Run

DELAYS_MS = np.round(np.geomspace(0.1, 100_000, 241), 4)  # 40 to a decade


def warning_results(run: Run) -> tuple[Metrics, dict[str, pd.DataFrame]]:
    """The metrics, and the tables `by_warning` and `by_delay`; nothing, if none was sent.

    A warning is meant for the other stations with a radio that are in its area as it is made.
    """
    issued = run.table("warnings")
    issued = issued[issued["time"] >= run.warm_up].reset_index(drop=True)
    if issued.empty:
        return {}, {}
    trace, has_radio = run.trace(), run.table("stations")["radios"].to_numpy() > 0

    def meant_for(warning: Any) -> Any:
        x, y, present = trace.positions(warning.time)
        inside = present & has_radio & (np.hypot(x - warning.x, y - warning.y) <= warning.radius)
        inside[warning.station] = False
        return inside

    warnings: list[Any] = list(issued.itertuples())
    place_of: dict[Any, int] = {
        (each.station, each.number): place for place, each in enumerate(warnings)
    }
    in_area = np.array([meant_for(each).sum() for each in warnings])
    reached, total, last = np.zeros((3, len(warnings)))
    by_delay = np.zeros(len(DELAYS_MS))
    for rows in run.windowed("warned").read():
        for key, own in rows.groupby(["origin", "number"]):
            if (place := place_of.get(key)) is None:
                continue
            warning = warnings[place]
            delays = own["time"].to_numpy() - warning.time
            delays = 1e3 * delays[meant_for(warning)[own["station"]] & (delays <= warning.lifetime)]
            reached[place] += len(delays)
            total[place] += delays.sum()
            last[place] = delays.max(initial=last[place])
            by_delay += np.bincount(DELAYS_MS.searchsorted(delays), minlength=len(DELAYS_MS))
    with np.errstate(invalid="ignore"):
        by_warning = issued[["time", "station", "number"]].assign(
            in_area=in_area,
            reached=reached / in_area,
            mean_ms=total / reached,
            last_ms=np.where(reached > 0, last, np.nan),
        )
        curve = pd.DataFrame({"delay_ms": DELAYS_MS, "reached": by_delay.cumsum() / in_area.sum()})
    metrics: Metrics = {
        "warning_reach": float(reached.sum() / in_area.sum()) if in_area.any() else None,
        "warning_delay_ms": float(total.sum() / reached.sum()) if reached.any() else None,
    }
    curve = curve[: DELAYS_MS.searchsorted(1e3 * issued["lifetime"].max()) + 1]
    return metrics, {"by_warning": by_warning, "by_delay": curve}
