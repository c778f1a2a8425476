"""The figures and tables that set the paper's formulas beside the counts."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.hybrid_npa import formulas
from testbed.papers.toolkit import (
    Chart,
    NotRunError,
    PaperResults,
    estimate,
    groups,
    logarithmic,
    means,
    with_interval,
)
from testbed.report.styles import BLUE, GREEN, GREY, VERMILION

Formula = Callable[[str, int, int], float]

AS_COUNTED = " (as counted)"
TWO_ROUNDS = 20  # seconds
_KINDS = {
    "control": ("Control", VERMILION),
    "interest": ("Interests", BLUE),
    "data": ("Data", GREEN),
}
_FORMULA: dict[str, Any] = {"color": GREY, "linewidth": 2.6, "alpha": 0.55, "zorder": 1}
_SLOTS = ("interest", "data", "control", "keep_alive")


def _beside(
    paper: PaperResults, runs: pd.DataFrame, metric: str, formula: Formula, axes: Axes
) -> None:
    n, counts = int(runs["columns"].iloc[0]), range(1, int(runs["producers"].max()) + 1)
    for number, protocol in enumerate(runs["protocol"].unique()):
        expected = [formula(protocol, n, m) for m in counts]
        axes.plot(counts, expected, label=None if number else "The paper's formulas", **_FORMULA)
    for point, rows in groups(runs, ["strategy"]):
        found, label = means(rows, metric, ["producers"]), point["strategy"]
        spread = (found["high"] - found["mean"]).fillna(0)
        look = paper.looks[label].points
        axes.errorbar(found["producers"], found["mean"], spread, label=label, **look)
    axes.set(xlabel="Producers (m)", ylabel=paper.heading(metric), xticks=counts)
    if metric == "frames_interest":
        logarithmic(axes, "y")


def _by_size(
    paper: PaperResults, figure: int, sweep: str, metric: str, formula: Formula, caption: str
) -> list[Chart]:
    return [
        Chart(
            f"fig{figure}-{sweep}-n{point['columns']}",
            f"Figure {figure}: {paper.heading(metric)}, n = {point['columns']}",
            partial(_beside, paper, rows, metric, formula),
            caption,
            height=2.8,
        )
        for point, rows in groups(paper.finished(sweep), ["columns"])
    ]


def figure_6(paper: PaperResults) -> list[Chart]:
    """Control packets in a round against the grid's size, counted and by formula."""
    caption = "Marks are counted. TOP-CCN's round is its start from nothing, less keep-alives."
    return _by_size(paper, 6, "control", "round_packets", formulas.control_packets, caption)


def figure_7(paper: PaperResults) -> list[Chart]:
    """Interest frames against the grid's size, counted and by formula."""
    caption = (
        "100 Interests a pair. Marks are counted for random placements, with 95% intervals; "
        "the formulas average over all placements, as the next table does."
    )
    return _by_size(paper, 7, "interests", "frames_interest", formulas.interest_hops, caption)


def _first_walk(paper: PaperResults, label: str) -> pd.DataFrame:
    if label not in set(paper.finished("walk")["strategy"]):
        raise NotRunError(f"No run of {label} has finished.")
    slots = paper["walk"].series("slots")
    own = slots[slots["strategy"] == label]
    first: pd.DataFrame = own[own["seed"] == own["seed"].min()]
    return first


def figures_9_to_11(paper: PaperResults) -> list[Chart]:
    """Each protocol's packets during the walk, by kind, beside the paper's counts."""

    def draw(slots: pd.DataFrame, protocol: str, axes: Axes) -> None:
        expected = formulas.walk_packets(protocol)
        for kind, (label, colour) in _KINDS.items():
            name = "The paper's counts" if kind == "control" else None
            axes.plot(np.arange(len(expected[kind])) / 10, expected[kind], label=name, **_FORMULA)
            axes.plot(slots["second"], slots[kind], color=colour, linewidth=0.7, label=label)
        axes.set(xlabel="Time (s)", ylabel="Packets in 0.1 s", ylim=(0, 65))
        if (setting_up := slots["control"].iloc[0]) > 65:
            note = f"set-up: {setting_up:.0f} (the paper: {expected['control'][0]})"
            axes.set_title(note, loc="left")

    return [
        Chart(
            f"fig{figure}-{protocol}" + "-as-counted" * bool(variant),
            f"Figure {figure}: packets over time, {protocol}{variant}",
            partial(draw, _first_walk(paper, protocol + variant), protocol),
            "The first seed. The set-up, 5 s before the walk, is shown at time 0."
            + " Keep-alives, 31 a second, are left out." * (protocol == "top-ccn"),
        )
        for figure, protocol in enumerate(formulas.TABLE_II, 9)
        for variant in (AS_COUNTED, "")
    ]


def figure_12(paper: PaperResults) -> list[Chart]:
    """All packets in each second of the walk, beside the paper's counts."""

    def draw(walks: dict[str, pd.DataFrame], axes: Axes) -> None:
        for number, (protocol, slots) in enumerate(walks.items()):
            published = np.sum(list(formulas.walk_packets(protocol).values()), axis=0)
            expected = published[:900].reshape(90, 10).sum(1)
            axes.plot(expected, label=None if number else "The paper's counts", **_FORMULA)
            whole = slots[list(_SLOTS)].sum(axis=1).to_numpy()
            counted = whole[: len(whole) // 10 * 10].reshape(-1, 10).sum(1)
            look = paper.looks[protocol].line
            axes.plot(counted, label=protocol, markevery=(3 * number + 2, 10), **look)
        axes.set(xlabel="Time (s)", ylabel="Packets a second", ylim=(0, None))

    return [
        Chart(
            "fig12-total" + "-as-counted" * bool(variant),
            f"Figure 12: all packets over time{variant}",
            partial(draw, {p: _first_walk(paper, p + variant) for p in formulas.TABLE_II}),
            "The first seed, by whole seconds.",
        )
        for variant in (AS_COUNTED, "")
    ]


def counted(rows: pd.DataFrame, metric: str) -> str:
    """A metric's mean and interval, as text."""
    return with_interval(estimate(rows[metric]), len(rows))


def table_ii(paper: PaperResults) -> pd.DataFrame:
    """The walk's packets in all, beside the published totals."""
    columns = ("packets", "frames_interest", "frames_data", "control", "isr")
    return pd.DataFrame(
        {
            "Strategy": point["strategy"],
            "Published": f"{formulas.TABLE_II[point['protocol']]:,}",
            **{paper.heading(metric): estimate(rows[metric]) for metric in columns},
        }
        for point, rows in groups(paper.finished("walk"), ["strategy", "protocol"])
    )


def all_placements(paper: PaperResults) -> pd.DataFrame:
    """Interest frames over every placement of the two ends, beside the formulas."""
    parts = groups(paper.finished("placements"), ["columns", "strategy", "protocol"])
    columns = ("per_100", "first_interest", "later_interest")
    return pd.DataFrame(
        {
            "n": point["columns"],
            "Strategy": point["strategy"],
            "Formula": f"{formulas.interest_hops(point['protocol'], point['columns'], 1):g}",
            **{paper.heading(metric): estimate(rows[metric]) for metric in columns},
        }
        for point, rows in parts
    )


def slowest_healing(paper: PaperResults) -> pd.DataFrame:
    """The longest time that each strategy took to heal after each fault."""
    runs = paper.finished("healing", "no-repair")
    return pd.DataFrame(
        {
            "Strategy": point["strategy"],
            "Where": point["where"],
            **rows.groupby("fault", sort=False)["healed_s"].max().to_dict(),
            "Runs past two rounds": f"{(rows['healed_s'] > TWO_ROUNDS).sum()} of {len(rows)}",
        }
        for point, rows in groups(runs, ["strategy", "where"])
    )
