"""Figures 9 to 11, which join the runs of all strategies with those of the densest traffic."""

import pandas as pd

from testbed.report.figures import Chart
from testbed.report.sweep_charts import Plot
from testbed.sweeps.papers.results import PaperResults
from testbed.sweeps.results import point_text
from testbed.sweeps.statistics import groups

_FIGURES = (
    (9, "isr", "ISR", ""),
    (10, "latency_ms", "latency", "y"),
    (11, "jitter_ms", "jitter", "y"),
)


def luxembourg(paper: PaperResults) -> list[Chart]:
    return [
        chart
        for figure in _FIGURES
        for sweep, radios in (
            ("luxembourg", "published radios"),
            ("luxembourg-one-radio", "one radio"),
        )
        for chart in _panels(paper, sweep, radios, *figure)
    ]


def _panels(
    paper: PaperResults, sweep: str, radios: str, figure: int, metric: str, title: str, log: str
) -> list[Chart]:
    # The dense sweep's strategies have the same radio in both set-ups.
    runs = pd.concat([paper[sweep].runs, paper["luxembourg-dense"].runs], ignore_index=True)
    runs = runs.drop_duplicates("run")
    missing = int((runs["status"] != "ok").sum())
    caption = f"Runs that failed, or were not made, and are missing here: {missing}." * bool(
        missing
    )
    panels = groups(runs, [key for key in paper[sweep].varied if key != "cars"])
    return [
        Plot(rows, metric, "cars", paper.looks, paper.heading, log=log).chart(
            f"figure-{figure}-{radios.replace(' ', '-')}-{number}",
            f"Figure {figure}: {title}, {radios}, {point_text(point)}",
            caption,
        )
        for number, (point, rows) in enumerate(panels, 1)
    ]
