"""The figures of delivery ratios. They lie near 99%, which an axis from 0 to 1 would not show."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from testbed.papers.toolkit import Chart, PaperResults, groups, means
from testbed.report.styles import GREY

_ASKED = "strategy.delivery"


def _draw(paper: PaperResults, runs: pd.DataFrame, x: str, axes: Axes) -> None:
    table = means(runs, "delivery_ratio", ["strategy", x])
    for key, rows in groups(table, ["strategy"]):
        low, high = (rows[end].clip(0, 1) for end in ("low", "high"))
        errors, name = [rows["mean"] - low, high - rows["mean"]], key["strategy"]
        axes.errorbar(rows[x], rows["mean"], errors, label=name, **paper.looks[name].line)
    points = sorted(table[x].unique())
    if x == _ASKED:
        axes.plot(points, points, color=GREY, linewidth=0.8, zorder=0, label="as asked")
    axes.set(xlabel=paper.heading(x), ylabel="Delivery ratio")
    axes.set_xticks(points, [f"{point:,g}" for point in points])


def _delivery(sweep: str, x: str, name: str, title: str) -> Callable[[PaperResults], list[Chart]]:
    """A chart for each flush rate, unless that is `x`. The one without flushes has the name."""

    def charts(paper: PaperResults) -> list[Chart]:
        runs = paper.finished(sweep)
        if x == "flush" or "flush" not in runs:
            return [Chart(name, title, partial(_draw, paper, runs, x))]
        return [
            Chart(
                name + f"-flush-{1000 * point['flush']:03.0f}" * bool(point["flush"]),
                f"{title}, at a flush rate of {point['flush']:.1%}",
                partial(_draw, paper, rows, x),
            )
            for point, rows in groups(runs, ["flush"])
        ]

    return charts


by_density = _delivery("density", "rate", "fig11-delivery", "Figure 11: delivery by density")
by_flush = _delivery("flush", "flush", "fig11-delivery-by-flush", "Figure 11: delivery by flushes")
by_load = _delivery("load", "packets", "fig12-load", "Figure 12: delivery by load")
by_load_if_dense = _delivery(
    "load-dense", "packets", "fig12-load-dense", "Figure 12 with 8 cars a minute"
)
if_blocked = _delivery("blocked", "flush", "fig13-blocked", "Figure 13: with blocked junctions")
by_metric = _delivery("metric", "flush", "fig14-delivery", "Figure 14: delivery by metric")
by_metric_and_load = _delivery("metric-load", "packets", "fig15-load", "Figure 15: metrics by load")
asked = _delivery("asked", _ASKED, "asked", "Delivery achieved against delivery asked for")
