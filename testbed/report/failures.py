"""Why requests failed, as figures and a table."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from testbed.collectors.causes import CAUSES
from testbed.collectors.store import Run
from testbed.report import styles
from testbed.report.bins import binned, request_bins
from testbed.report.figures import Chart
from testbed.report.page import Block, Section, Terms
from testbed.report.tables import Table

# A colour and a hatch for each cause, on every page.
CAUSE_LOOKS = {
    "no_path": ("#d5d9e0", ""),
    "strategy": (styles.ORANGE, "////"),
    "lost_out": (styles.BLUE, ""),
    "lost_back": (styles.SKY, "\\\\\\\\"),
    "next_hop_left": (styles.GREEN, "xxxx"),
    "queue_full": (styles.PURPLE, "...."),
    "too_late": (styles.INDIGO, ""),
    "not_carried": (styles.VERMILION, "++++"),
}

_TITLE = "Why Interests failed"
_PATH = (
    "A path is a chain of stations within radio range of each other, or wired, that led to a "
    "producer when an Interest left. A request that was answered had one. Fading, buildings and "
    "caches blur this: a link within range may not work, and one beyond it may."
)


def failures_section(run: Run) -> Section:
    requests, causes = len(run.table("requests")), run.summary["causes"]
    failed = sum(causes.values())
    if not failed:
        reason = f"All {requests:,} requests were satisfied." if requests else "Nothing was asked."
        return Section(_TITLE, [], f"None did. {reason}")
    counts = {cause.title: causes.get(key, 0) for key, cause in CAUSES.items()} | {"All": failed}
    rows = [(title, count, count / requests) for title, count in counts.items()]
    table = pd.DataFrame(rows, columns=["Cause", "Requests", "Share"])
    edges = request_bins([run])
    blocks: list[Block] = [
        Chart(
            "causes-over-time",
            "Failures over time",
            partial(_draw_over_time, run),
            f"Unsatisfied requests by cause, among those first sent in each {edges[1]:g} s.",
        ),
        Table("causes", "Causes", table, f"Shares are of all {requests:,} requests.", wide=False),
        Terms("What they mean", list(CAUSES.values())),
    ]
    if causes.get("not_carried"):
        intro = "Cars carry this run's packets. Other measures, below, counts their copies' fates."
        return Section(_TITLE, blocks, f"{failed:,} of {requests:,} went unsatisfied. {intro}")
    intro = (
        f"{failed:,} of {requests:,} requests went unsatisfied. Each has one cause: what stopped "
        "the last of its Interests that had a path, at the place where it got furthest. "
    )
    return Section(_TITLE, blocks, intro + _PATH)


def _draw_over_time(run: Run, axes: Axes) -> None:
    requests, edges = run.table("requests"), request_bins([run])
    below = np.zeros(len(edges) - 1)
    for key, (colour, hatch) in CAUSE_LOOKS.items():
        counts = binned(edges, requests["first_sent"][requests["cause"] == key])
        if counts.any():
            look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "label": CAUSES[key].title}
            axes.stairs(below + counts, edges, baseline=below, fill=True, linewidth=0, **look)
            below = below + counts
    axes.set(xlabel="Time (s)", ylabel="Unsatisfied (requests)", xlim=(0, edges[-1]))
    axes.set_ylim(0, 1.05 * below.max())
    axes.locator_params(axis="y", integer=True)
