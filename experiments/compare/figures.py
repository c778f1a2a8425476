"""Delivery against cost: a panel for each scenario, and a point for each strategy."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.compare.marks import SIGNS, marks_of, signed
from experiments.compare.standings import (
    AGAIN,
    ONCE,
    Entry,
    by_scenario,
    road_of,
    shortest_cost,
    unbeaten,
)
from testbed.papers.toolkit import Chart, PaperResults, label, logarithmic
from testbed.report.styles import GREY

_COLUMNS = 3
_ROW_HEIGHT = 2.35  # inches
_LETTERS_A_PANEL = 32
_LIMIT: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "zorder": 1}
_PATH: dict[str, Any] = _LIMIT | {"linestyle": (0, (4, 2))}
_SHORTEST: dict[str, Any] = _LIMIT | {"linestyle": (0, (1, 1.5))}
_CAPTION = (
    "Up and to the left is better. The strategies that no other beats on both are named, with "
    "their 95% intervals. Caches, and waiting for a path, can take a strategy past the grey lines."
)


def delivery_and_cost(paper: PaperResults) -> Chart:
    """The delivery ratio against frames for each satisfied request, in each scenario."""
    return _chart(paper, ONCE, "delivery-and-cost", "Delivery against cost")


def with_retransmissions(paper: PaperResults) -> Chart:
    """The same, when consumers retransmit."""
    title = "Delivery against cost, when consumers retransmit"
    return _chart(paper, AGAIN, "delivery-and-cost-retransmitting", title)


def _chart(paper: PaperResults, sweep: str, name: str, title: str) -> Chart:
    scenarios = by_scenario(paper, sweep)
    draw = partial(_draw, paper, sweep, scenarios)
    return Chart(name, title, draw, _CAPTION, _ROW_HEIGHT * sum(_rows(len(scenarios))), wide=True)


def _rows(scenarios: int) -> list[float]:
    """Relative heights. The legend takes the last panel, or a low row if the others are full."""
    return [1.0] * (scenarios // _COLUMNS) + [1.0 if scenarios % _COLUMNS else 0.4]


def _cost_limits(scenarios: list[list[Entry]]) -> tuple[float, float]:
    """One logarithmic axis for all panels, with room for the names that stand left of a point."""
    costs = [entry.cost.mean for entries in scenarios for entry in entries]
    costs += [shortest_cost(entries).mean for entries in scenarios]
    costs = [cost for cost in costs if cost > 0] or [1.0]
    low, high = min(costs) / 1.6, max(costs) * 1.6
    for entries in scenarios:
        named_on_the_left = unbeaten(entries)[1:]
        for entry in entries:
            if entry.label in named_on_the_left and entry.cost.mean > 0:
                share = min(0.5, (len(entry.label) + 1) / _LETTERS_A_PANEL)
                low = min(low, high * (entry.cost.mean / high) ** (1 / (1 - share)))
    return low, high


def _draw(paper: PaperResults, sweep: str, scenarios: dict[str, list[Entry]], whole: Axes) -> None:
    figure, marks = whole.figure, marks_of(paper[sweep])
    whole.remove()
    rows = _rows(len(scenarios))
    panels = figure.subplots(len(rows), _COLUMNS, squeeze=False, height_ratios=rows).ravel()
    limits = _cost_limits(list(scenarios.values()))
    for number, (scenario, entries) in enumerate(scenarios.items()):
        axes = panels[number]
        axes.set(title=scenario.capitalize(), xlim=limits)
        _panel(paper, entries, axes)
        axes.set(ylabel="Delivery ratio" * (number % _COLUMNS == 0))
    for axes in panels[len(scenarios) :]:
        axes.set_axis_off()
    keys = [Line2D([], [], label=label(signed(s, marks)), **paper.looks[s].points) for s in marks]
    keys += [Line2D([], [], label="had a path when made", **_PATH)]
    keys += [Line2D([], [], label="shortest paths", **_SHORTEST)]
    used = {mark for own in marks.values() for mark in own}
    notes = ", ".join(f"{sign} {mark}" for mark, sign in SIGNS.items() if mark in used)
    spare, columns = (panels[-1], 2) if len(scenarios) % _COLUMNS else (panels[-2], 6)
    legend = spare.legend(
        handles=keys,
        title=notes,
        title_fontsize=6.5,
        loc="center",
        ncols=columns,
        handlelength=1.4,
        columnspacing=0.8,
    )
    legend.set_in_layout(False)


def _panel(paper: PaperResults, entries: list[Entry], axes: Axes) -> None:
    axes.axhline(road_of(entries).mean("connected").mean, **_PATH)
    axes.axvline(shortest_cost(entries).mean, **_SHORTEST)
    best = unbeaten(entries)
    for entry in reversed(entries):
        x, y, look = entry.cost, entry.delivery, paper.looks[entry.label].points
        size = 8 if look["marker"] == "*" else 4  # a star looks smaller than it is
        axes.plot(x.mean, y.mean, markersize=size, zorder=3, **look)
        if entry.label in best:
            thin = {"color": look["color"], "linewidth": 0.6}
            axes.plot([x.mean] * 2, np.clip([y.low, y.high], 0, 1), **thin)
            axes.plot([x.low, x.high], [y.mean] * 2, **thin)
            # The unbeaten rise to the right, so above the highest and left of the rest is free.
            place: dict[str, Any] = {"xytext": (-3, 5), "ha": "right"}
            if entry.label == best[0]:
                place = {"xytext": (3, 5), "ha": "left"}
            name, at = label(entry.label), (x.mean, y.mean)
            axes.annotate(name, at, textcoords="offset points", size=6.5, **place)
    axes.set(xlabel="Frames a satisfied request", ylim=(-0.03, 1.1))
    logarithmic(axes, "x")
