"""The figures and the one claim that need code of their own."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from strategies.rsblq import Rsblq
from strategies.rsblq.link_quality import availability, link_expiration_time
from testbed.papers.toolkit import (
    FAILS,
    HOLDS,
    Chart,
    NotRunError,
    PaperResults,
    Verdict,
    means,
)
from testbed.report.styles import BLUE, GREY, VERMILION

_KINDS = {"predicted": ("Any link", BLUE, "o"), "chosen": ("Chosen next hop", VERMILION, "s")}
_BINS = 8
_MOST_MARKS = 500  # of each kind


def _series(paper: PaperResults, sweep: str, series: str) -> pd.DataFrame:
    results = paper[sweep]
    if not any(series in record.get("series", ()) for record in results.records.values()):
        raise NotRunError("No run has finished.")
    rows = results.series(series)
    return rows[rows["radio.range"] == 250] if "radio.range" in rows else rows


def finish_times(paper: PaperResults) -> list[Chart]:
    """Each download's finish time with RSBLQ against that with each other strategy."""
    runs = paper.finished("download")
    times = runs.pivot_table("finish_s", "seed", "strategy")
    finished = runs.pivot_table("finished", "seed", "strategy") == 1
    if "rsblq" not in times:
        raise NotRunError("No run of rsblq has finished.")

    def draw(other: str, axes: Axes) -> None:
        both = finished["rsblq"] & finished[other]
        axes.plot(
            times["rsblq"][both], times[other][both], label=other, **paper.looks[other].points
        )
        if not both.all():
            cut = (times[strategy][~both] for strategy in ("rsblq", other))
            axes.plot(*cut, "x", color=GREY, label="cut short by the run's end")
        most = 1.05 * max(32, *times["rsblq"], *times[other])
        axes.plot([0, most], [0, most], color="black", linewidth=0.8, zorder=0)
        axes.set(xlabel="Finish time with rsblq (s)", ylabel=f"Finish time with {other} (s)")
        axes.set(xlim=(0, most), ylim=(0, most))

    return [
        Chart(
            f"fig{number}-finish-time",
            f"Figure {number}: finish times with {other} against RSBLQ's",
            partial(draw, other),
            "A mark is one download. Above the line, RSBLQ finished sooner.",
        )
        for number, other in ((10, "tcp-ip"), (11, "v-ndn"), (12, "ccvn"))
        if other in times
    ]


def lifetimes(paper: PaperResults) -> Chart:
    """How long links lasted against what was predicted."""
    links = _series(paper, "popular", "links")
    horizon = links["horizon"].max()

    def draw(axes: Axes) -> None:
        for kind, (label, colour, marker) in _KINDS.items():
            own = links[links["link"] == kind]
            own = own.assign(predicted=own["predicted"].clip(upper=horizon))
            few = own.iloc[:: len(own) // _MOST_MARKS + 1]
            axes.plot(few["predicted"], few["lasted"], marker, color=colour, ms=1.5, alpha=0.3)
            bins = own.groupby(own["predicted"] // (horizon / _BINS))
            middle = bins[["predicted", "lasted"]].median()
            axes.plot(*middle.to_numpy().T, color=colour, marker=marker, label=label)
        axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8, zorder=0)
        axes.set(xlabel="Predicted lifetime (s)", ylabel="Lifetime in the trace (s)")

    caption = "A dot is one prediction, and the lines join medians. "
    caption += f"Both times are cut off at {horizon:g} s."
    return Chart("lifetimes", "Predicted and real link lifetimes", draw, caption)


def availability_by_lifetime(paper: PaperResults) -> Chart:
    """The share of its predicted lifetime that a link lasted."""
    links = _series(paper, "popular", "links")

    def draw(axes: Axes) -> None:
        horizon = links["horizon"].max()
        width = horizon / _BINS
        own = links[links["link"] == "predicted"]
        own = own[own["predicted"].between(0, horizon, inclusive="neither")]
        own = own.assign(
            middle=(own["predicted"] // width + 0.5) * width,
            share=(own["lasted"] / own["predicted"]).clip(upper=1),
        )
        points = means(own, "share", ["middle"]).sort_values("middle")
        error = points["high"] - points["mean"]
        axes.errorbar(
            points["middle"], points["mean"], error, color=BLUE, marker="o", label="Trace"
        )
        times = np.linspace(0, horizon, 50)
        expected = [availability(time, Rsblq.mean_epoch) for time in times]
        axes.plot(times, expected, "--", color=GREY, label="Equation 24")
        axes.set(xlabel="Predicted lifetime (s)", ylabel="Availability", ylim=(0, 1.05))

    caption = "The share of its predicted time that a link lasted, as in equation 21."
    return Chart("availability", "Link availability, measured and assumed", draw, caption)


def _table_4(reach: float) -> tuple[float, float]:
    """The lifetimes of its two links, from its positions and velocities."""
    return (
        link_expiration_time((15, 20), (6 - 3, 0 - 4), reach),
        link_expiration_time((11, 10), (3 - 3, 2.6 - 4), reach),
    )


def worked_example(paper: PaperResults) -> pd.DataFrame:
    """Table 5, as printed and as equation 8 gives it."""
    columns = {f"At {reach} m (s)": np.round(_table_4(reach), 2) for reach in (250, 50)}
    return pd.DataFrame({"Neighbour": [1, 2], "Printed (s)": [51, 49.8], **columns})


def table_5(paper: PaperResults) -> Verdict:
    """Equation 8 must give neighbour 1 of Table 4 the longer link, at 250 m or at 50 m."""
    first, second = _table_4(250)
    holds = any(one > other for one, other in map(_table_4, (250, 50)))
    said = f"At a range of 250 m, neighbour 1's link lasts {first:.2f} s and neighbour 2's "
    return Verdict(HOLDS if holds else FAILS, f"{said}{second:.2f} s.")
