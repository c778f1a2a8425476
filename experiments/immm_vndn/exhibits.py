"""Figures 9 to 11, which join iMMM-VNDN's long runs with the baselines' short ones."""

import pandas as pd

from testbed.papers.toolkit import Chart, PaperResults, Plot, groups, point_text


def figure_9(paper: PaperResults) -> list[Chart]:
    """The ISR of every strategy in Luxembourg."""
    return _in_luxembourg(paper, 9, "isr", "ISR")


def figure_10(paper: PaperResults) -> list[Chart]:
    """The latency of every strategy in Luxembourg."""
    return _in_luxembourg(paper, 10, "latency_ms", "latency", log="y")


def figure_11(paper: PaperResults) -> list[Chart]:
    """The jitter of every strategy in Luxembourg."""
    return _in_luxembourg(paper, 11, "jitter_ms", "jitter")


def _in_luxembourg(
    paper: PaperResults, figure: int, metric: str, words: str, log: str = ""
) -> list[Chart]:
    baselines = paper["luxembourg"]
    own = paper["luxembourg-dense"].select({"consumer": "thesis"})
    runs = pd.concat([own, baselines.runs.assign(path_share=None)], ignore_index=True)
    charts = []
    for point, rows in groups(runs, [k for k in baselines.varied if k not in ("cars", "consumer")]):
        parts = ("figure", figure, *point.values())
        name = "-".join(str(part).removesuffix(".0") for part in parts)
        at = point_text({paper.heading(key): value for key, value in point.items()})
        caption = "The consumer is the thesis's. A strategy with no Data has no latency or jitter."
        if missing := int((rows["status"] != "ok").sum()):
            caption += f" Runs that failed, or were not made, and are missing here: {missing}."
        plot = Plot(rows, metric, "cars", paper.looks, paper.heading, log=log)
        charts.append(plot.chart(name, f"Figure {figure}: {words} in Luxembourg, {at}", caption))
    return charts
