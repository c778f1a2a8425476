"""Figures 6 to 11, which join the runs of all strategies with those of the denser traffic."""

from collections.abc import Iterator

import pandas as pd

from testbed.report.figures import Chart
from testbed.report.sweep_charts import Plot
from testbed.sweeps.papers.results import PaperResults
from testbed.sweeps.results import point_text
from testbed.sweeps.statistics import groups

_METRICS = (("isr", "ISR", ""), ("latency_ms", "latency", "y"), ("jitter_ms", "jitter", ""))


def manhattan(paper: PaperResults) -> list[Chart]:
    published = ("manhattan", "manhattan-dense")
    return list(_figures(paper, 6, published, ("manhattan-one-radio", "manhattan-dense-one-radio")))


def luxembourg(paper: PaperResults) -> list[Chart]:
    # The dense sweep's strategies have the same radio in both set-ups.
    published = ("luxembourg", "luxembourg-dense")
    return list(_figures(paper, 9, published, ("luxembourg-one-radio", "luxembourg-dense")))


def _figures(
    paper: PaperResults, first: int, published: tuple[str, str], one_radio: tuple[str, str]
) -> Iterator[Chart]:
    for figure, (metric, title, log) in enumerate(_METRICS, first):
        for radios, (every, dense) in (("published radios", published), ("one radio", one_radio)):
            runs = pd.concat([paper[every].runs, paper[dense].runs], ignore_index=True)
            runs = runs[runs["producer"].isin(paper[every].runs["producer"])].drop_duplicates("run")
            for point, rows in groups(runs, [key for key in paper[every].varied if key != "cars"]):
                words = ["figure", figure, *radios.split(), *point.values()]
                yield Plot(rows, metric, "cars", paper.looks, paper.heading, log=log).chart(
                    "-".join(str(word).removesuffix(".0") for word in words),
                    f"Figure {figure}: {title}, {radios}, {point_text(point)}",
                    _caption(rows),
                )


def _caption(rows: pd.DataFrame) -> str:
    missing = int((rows["status"] != "ok").sum())
    return f"Runs that failed, or were not made, and are missing here: {missing}." * bool(missing)
