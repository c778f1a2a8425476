"""Figures 6 to 11, which join the runs of all strategies with those of the denser traffic."""

from collections.abc import Iterator

import pandas as pd

from testbed.papers.toolkit import Chart, PaperResults, Plot, groups, point_text

_METRICS = (("isr", "ISR", ""), ("latency_ms", "latency", "y"), ("jitter_ms", "jitter", ""))
_OWN = "immm-vndn"  # whose share of requests with a path is drawn: one band is enough
_SET_UPS = {
    "published-radios": "published radios, no waits",
    "waiting": "published radios, floods wait",
    "one-radio": "one radio, floods wait",
}


def manhattan(paper: PaperResults) -> list[Chart]:
    """Figures 6 to 8: ISR, latency and jitter on the Manhattan grid."""
    sweeps = (
        ("manhattan", "manhattan-dense"),
        ("manhattan-waiting", "manhattan-dense"),
        ("manhattan-one-radio", "manhattan-dense-one-radio"),
    )
    return list(_figures(paper, 6, sweeps))


def luxembourg(paper: PaperResults) -> list[Chart]:
    """Figures 9 to 11: the same in Luxembourg."""
    # The dense sweeps' strategies are the same in every set-up.
    sweeps = (
        ("luxembourg", "luxembourg-dense"),
        ("luxembourg-waiting", "luxembourg-dense"),
        ("luxembourg-one-radio", "luxembourg-dense-far"),
    )
    return list(_figures(paper, 9, sweeps))


def _figures(
    paper: PaperResults, first: int, sweeps: tuple[tuple[str, str], ...]
) -> Iterator[Chart]:
    for figure, (metric, title, log) in enumerate(_METRICS, first):
        for (set_up, words), (every, dense) in zip(_SET_UPS.items(), sweeps, strict=True):
            runs = pd.concat([paper[every].runs, paper[dense].runs], ignore_index=True)
            runs = runs[runs["producer"].isin(paper[every].runs["producer"])].drop_duplicates("run")
            if paper[every].runs["cars"].nunique() == 1:
                # As text, so that the strategies stand side by side and not on top of each other.
                runs = runs.assign(cars=runs["cars"].astype(int).astype(str))
            else:
                runs = runs.assign(path_share=runs["path_share"].where(runs["strategy"] == _OWN))
            for point, rows in groups(runs, [key for key in paper[every].varied if key != "cars"]):
                parts = ["figure", figure, set_up, *point.values()]
                yield Plot(rows, metric, "cars", paper.looks, paper.heading, log=log).chart(
                    "-".join(str(part).removesuffix(".0") for part in parts),
                    f"Figure {figure}: {title}, {words}, {point_text(point)}",
                    _caption(rows),
                )


def _caption(rows: pd.DataFrame) -> str:
    missing = int((rows["status"] != "ok").sum())
    return f"Runs that failed, or were not made, and are missing here: {missing}." * bool(missing)
