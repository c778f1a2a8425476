"""The figures and the one claim that need code of their own."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.rsblq.measures import DELIVERY_LEVELS
from strategies.rsblq import Rsblq
from strategies.rsblq.link_quality import availability, link_expiration_time
from testbed.papers.toolkit import (
    FAILS,
    HOLDS,
    Chart,
    NotRunError,
    PaperResults,
    Plot,
    Verdict,
    groups,
    means,
)
from testbed.report.styles import BLUE, GREY, VERMILION

_KINDS = {"predicted": ("Any link", BLUE, "o"), "chosen": ("Chosen next hop", VERMILION, "s")}
_BINS = 8
_MOST_MARKS = 500  # of each kind


def _by_range(paper: PaperResults, sweep: str, series: str) -> list[tuple[str, pd.DataFrame]]:
    results = paper[sweep]
    if not any(series in record.get("series", ()) for record in results.records.values()):
        raise NotRunError("No run has finished.")
    parts = groups(results.series(series), ["radio.range"])
    return [(f"{point['radio.range']:g}", rows) for point, rows in parts]


def _remark(axes: Axes, text: str) -> None:
    axes.text(0.97, 0.05, text, transform=axes.transAxes, ha="right")


def finish_times(paper: PaperResults) -> list[Chart]:
    """Each task's finish time with RSBLQ against that with each other strategy."""

    def draw(tasks: pd.DataFrame, axes: Axes) -> None:
        times = tasks.pivot_table("finish_s", ["seed", "task"], "strategy")
        for other in times.columns.drop("rsblq"):
            axes.plot(times["rsblq"], times[other], label=other, **paper.looks[other].points)
        axes.axline((15, 15), slope=1, color=GREY, linewidth=0.8, zorder=0)
        axes.set(xlabel="Finish time with rsblq (s)", ylabel="Finish time with the other (s)")
        axes.set(xlim=(14, 32), ylim=(14, 32))
        if not tasks["finished"].any():
            _remark(axes, "No task finished.")

    return [
        Chart(
            f"fig10-12-finish-time-{metres}m",
            f"Figures 10-12: finish times against RSBLQ's, at {metres} m",
            partial(draw, tasks),
            "A mark is one task. Above the line, RSBLQ finished sooner.",
        )
        for metres, tasks in _by_range(paper, "tasks", "tasks")
    ]


def copies(paper: PaperResults) -> list[Chart]:
    """The cached copies against the share of requests that were delivered."""

    def draw_ends(runs: pd.DataFrame, axes: Axes) -> None:
        # Each strategy's marks are smaller than the last's, since they often coincide.
        for turn, (strategy, own) in enumerate(runs.groupby("strategy", sort=False)):
            look = dict(paper.looks[str(strategy)].points)
            look["markersize"] = 13 / (1 + turn)
            axes.plot(100 * own["delivery_ratio"], own["copies_at_end"], label=strategy, **look)
        why = (
            f"No run answered {DELIVERY_LEVELS[0]}% of its requests.\nA mark is the end of one run."
        )
        _remark(axes, why)
        axes.set(xlabel="Requests answered (%)", xlim=(-0.5, DELIVERY_LEVELS[0]))
        axes.set(ylabel=paper.heading("caching_percent"), ymargin=0.1)

    charts = []
    for metres, rows in _by_range(paper, "copies", "copies"):
        name = f"fig21-copies-{metres}m"
        title = f"Figure 21: caching stations by delivery ratio, at {metres} m"
        if rows["caching_percent"].notna().any():
            plot = Plot(rows, "caching_percent", "delivered_percent", paper.looks, paper.heading)
            caption = "A point is the mean of the seeds that reached that delivery ratio."
            charts.append(plot.chart(name, title, caption))
        else:
            runs = paper["copies"].select({"radio.range": float(metres)})
            caption = "Too few requests have a path to the producer for a curve."
            charts.append(Chart(name, title, partial(draw_ends, runs), caption))
    return charts


def lifetimes(paper: PaperResults) -> list[Chart]:
    """How long links lasted against what was predicted."""

    def draw(links: pd.DataFrame, axes: Axes) -> None:
        horizon = links["horizon"].max()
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

    return [
        Chart(
            f"lifetimes-{metres}m",
            f"Predicted and real link lifetimes, at {metres} m",
            partial(draw, links),
            "A dot is one prediction, and the lines join medians. "
            f"Both times are cut off at {links['horizon'].max():g} s.",
        )
        for metres, links in _by_range(paper, "popular", "links")
    ]


def availability_by_lifetime(paper: PaperResults) -> Chart:
    """The share of its predicted lifetime that a link lasted, for each range."""
    ranges = _by_range(paper, "popular", "links")

    def draw(axes: Axes) -> None:
        horizon = max(links["horizon"].max() for _, links in ranges)
        width = horizon / _BINS
        for (metres, links), (_, colour, marker) in zip(ranges, _KINDS.values(), strict=False):
            own = links[links["link"] == "predicted"]
            own = own[own["predicted"].between(0, horizon, inclusive="neither")]
            own = own.assign(
                middle=(own["predicted"] // width + 0.5) * width,
                share=(own["lasted"] / own["predicted"]).clip(upper=1),
            )
            points = means(own, "share", ["middle"]).sort_values("middle")
            axes.errorbar(
                points["middle"],
                points["mean"],
                points["high"] - points["mean"],
                color=colour,
                marker=marker,
                label=f"Trace, {metres} m",
            )
        times = np.linspace(0, horizon, 50)
        expected = [availability(time, Rsblq.mean_epoch) for time in times]
        axes.plot(times, expected, "--", color=GREY, label="Equation 24")
        axes.set(xlabel="Predicted lifetime (s)", ylabel="Availability", ylim=(0, 1.05))

    caption = "The share of its predicted time that a link lasted, as in equation 21."
    return Chart("availability", "Link availability, measured and assumed", draw, caption)


def table_5(paper: PaperResults) -> Verdict:
    """From the positions and velocities of Table 4, at the range that gives the printed 51 s."""
    first = link_expiration_time((15, 20), (6 - 3, 0 - 4), 250)
    second = link_expiration_time((11, 10), (3 - 3, 2.6 - 4), 250)
    return Verdict(HOLDS if first > second else FAILS, f"{first:.2f} s against {second:.2f} s")
