"""Why Interests and requests failed, as figures and a table."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mobility.trace import Floats
from testbed.collectors.causes import CAUSES
from testbed.collectors.causes.kinds import ATTACKS
from testbed.collectors.store import Run
from testbed.report import styles
from testbed.report.bins import binned, request_bins, time_bins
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
    "too_large": (styles.GREY, "oooo"),
    "not_known": ("#d5d9e0", "oo"),
    "pit_full": (styles.WINE, "----"),
    "poisoned": (styles.BLACK, ""),
    "forged": (styles.OLIVE, "||||"),
}


class _Failures(NamedTuple):
    """How the page speaks of the failures in one table."""

    stem: str
    plural: str
    failed: str
    time: str
    sent: str


_KINDS = {
    "interests": _Failures("interest-causes", "Interests", "Unanswered", "time", "sent"),
    "requests": _Failures("causes", "requests", "Unsatisfied", "first_sent", "first sent"),
}
_TITLE = "Why Interests failed"
_PATH = (
    "A path is a chain of stations within radio range of each other, or wired, that led to a "
    "producer when an Interest left. A request that was answered had one. Fading, buildings and "
    "caches blur this: a link within range may not work, and one beyond it may."
)


def failures_section(run: Run) -> Section:
    """The causes of the unanswered Interests and of the unsatisfied requests."""
    summary, requests = run.summary, len(run.windowed("requests"))
    sent, failed = summary["interests_sent"], sum(summary["causes"].values())
    # Format 1 has causes for requests alone.
    unanswered = sum(summary.get("interest_causes", {}).values())
    if not failed and not unanswered:
        reason = f"All {requests:,} requests were satisfied." if requests else "Nothing was asked."
        return Section(_TITLE, [], f"None did. {reason}")
    blocks: list[Block] = []
    intro = f"{failed:,} of {requests:,} requests went unsatisfied. "
    if unanswered:
        blocks += _blocks(run, "interests", summary["interest_causes"])
        intro = f"{unanswered:,} of {sent:,} Interests went unanswered, and {intro}"
    if failed:
        blocks += _blocks(run, "requests", summary["causes"])
    counts = (summary["causes"], summary.get("interest_causes", {}))
    met = [cause for key, cause in CAUSES.items() if any(own.get(key) for own in counts)]
    blocks.append(Terms("What they mean", met))
    if run.scenario["settings"]["radio.medium"] == "wmediumd":
        return Section(_TITLE, blocks, intro + "wmediumd carried the frames, and gives no reasons.")
    if summary["path_share"] is None:
        intro += "Cars carry this run's packets. Other measures, below, counts their copies' fates."
        return Section(_TITLE, blocks, intro)
    intro += (
        "An Interest's cause is what stopped it, at the place where it got furthest. A request "
        "that no retry rescued has the cause of the last of its Interests that had a path. "
    )
    return Section(_TITLE, blocks, intro + _PATH)


def _blocks(run: Run, table: str, causes: dict[str, int]) -> list[Block]:
    kind, total, edges = _KINDS[table], len(run.windowed(table)), request_bins([run])
    if table == "interests":  # retries go on while the run drains
        edges = time_bins(max(edges[-1], run.windowed(table).windows[-1].last), len(edges) + 4)
    keys = (key for key in CAUSES if key not in ATTACKS or causes.get(key))
    counts = {CAUSES[key].title: causes.get(key, 0) for key in keys}
    counts["All"] = sum(counts.values())
    rows = [(title, count, count / total) for title, count in counts.items()]
    frame = pd.DataFrame(rows, columns=["Cause", kind.plural.capitalize(), "Share"])
    failures = f"{kind.failed} {kind.plural}"
    return [
        Chart(
            f"{kind.stem}-over-time",
            f"{failures} over time",
            partial(_draw_over_time, run, table, edges),
            f"{failures} by cause, among those {kind.sent} in each {edges[1]:g} s.",
        ),
        Table(
            kind.stem,
            failures,
            frame[frame["Share"] > 0],
            f"Shares are of all {total:,} {kind.plural}.",
            exact=frame,
            wide=False,
        ),
    ]


def _draw_over_time(run: Run, table: str, edges: Floats, axes: Axes) -> None:
    kind, below = _KINDS[table], np.zeros(len(edges) - 1)
    by_cause = {key: np.zeros_like(below) for key in CAUSE_LOOKS}
    for rows in run.windowed(table).read([kind.time, "cause"]):
        for key, times in rows.groupby("cause", observed=True)[kind.time]:
            by_cause[str(key)] += binned(edges, times)
    for key, (colour, hatch) in CAUSE_LOOKS.items():
        if (counts := by_cause[key]).any():
            look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "label": CAUSES[key].title}
            axes.stairs(below + counts, edges, baseline=below, fill=True, linewidth=0, **look)
            below = below + counts
    axes.set(xlabel="Time (s)", ylabel=f"{kind.failed} ({kind.plural})", xlim=(0, edges[-1]))
    axes.set_ylim(0, 1.05 * below.max())
    axes.locator_params(axis="y", integer=True)
