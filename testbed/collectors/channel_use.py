"""How busy the channel was, and how many bytes each technology carried."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.metrics import Metrics
from testbed.collectors.store import Run

TECHNOLOGIES = ("radio", "cellular", "wire")


def observed(run: Run) -> np.ndarray:
    """Whether each station has a radio, and counts towards channel load and beacons."""
    stations = run.table("stations")
    return np.array((stations["radios"] > 0) & stations.get("observed", True))


def busy_ratio(run: Run, stations: Sequence[int] | None = None) -> float | None:
    """Busy seconds over seconds on the road, of the observed radios, until the run's duration."""
    start, end, busy, counts = run.warm_up, 0.0, 0.0, observed(run)
    if stations is not None:
        counts &= np.isin(np.arange(len(counts)), stations)
    for rows in run.windowed("loads").read():
        time, seconds = rows["time"].to_numpy(), rows["seconds"].to_numpy()
        # Of a period that the warm-up ends in, that share counts.
        shares = np.clip((time - start) / seconds, 0, 1) * counts[rows["station"]]
        busy += float(rows["busy"].to_numpy() @ shares)
        end = time.max(initial=end)
    trace, radios = run.trace(), run.table("stations")["radios"].to_numpy() * counts
    until = np.append(trace.time[1:], np.inf)
    until[trace.offsets[1:] - 1] = np.inf
    stays = (np.clip(until, start, end) - np.clip(trace.time, start, end)) * trace.onward
    present = float(stays @ radios[trace.owners])
    return min(1.0, busy / present) if present > 0 and end > start else None


def carried(run: Run) -> pd.DataFrame:
    """The bytes that went out on each technology, by kind of frame. A retry counts no further."""
    links: Any = run.table("cellular")["link"] if "cellular" in run.summary["tables"] else []
    parts = []
    for table in ("frames", "wired"):
        for rows in run.windowed(table).read(["time", "link", "kind", "size", "tries"]):
            rows = rows[(rows["tries"] > 0) & (rows["time"] >= run.warm_up)]
            by = np.where(rows["link"].isin(links), 1, 2) * (table == "wired")
            sizes = rows["size"].astype("int64")
            parts.append(sizes.groupby([by, rows["kind"].astype("str")]).sum())
    sums = pd.concat(parts).groupby(level=[0, 1]).sum().unstack(fill_value=0)
    return sums.reindex(range(3), fill_value=0).set_axis(list(TECHNOLOGIES)).astype("int64")


def channel_metrics(run: Run) -> Metrics:
    """`busy_ratio`; and with a cellular link, the bytes of each technology."""
    metrics: Metrics = {"busy_ratio": busy_ratio(run)}
    if "cellular" in run.summary["tables"]:
        totals = carried(run).sum(axis=1)
        metrics |= {f"bytes_{name}": int(totals[name]) for name in TECHNOLOGIES}
    return metrics
