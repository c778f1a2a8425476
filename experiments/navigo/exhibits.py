"""The figures that join several sweeps or measures, and the one claim that is not about a mean."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from testbed.papers.toolkit import (
    FAILS,
    HOLDS,
    Chart,
    NotRunError,
    PaperResults,
    Plot,
    Verdict,
    estimate,
    say_empty,
    with_interval,
)
from testbed.report import styles

_MUSIC = (
    ("6a", "isr", "success"),
    ("6b", "smooth", "songs played without a stall"),
    ("6c", "frames_each", "frames for each satisfied Interest"),
    ("7", "server_load", "load on the server"),
    ("8-all", "offload", "offload, all caches"),
    ("8-cars", "offload_cars", "offload, cars only"),
)
_SPARSE = {"load": "300 cars", "load-thin": "100 cars"}
_DENSE = {"load-dense": "400 cars", "dense-thin": "130 cars"}
_THIN = {"load-thin": "10,000 songs", "library": "100 songs", "short-range": "250 m"}


def _made(paper: PaperResults, *sweeps: str) -> pd.DataFrame:
    """Without the share that had a path, which figures would draw behind the success rate."""
    return paper.finished(*sweeps).drop(columns="path_share")


def _lines(paper: PaperResults, sweeps: dict[str, str]) -> pd.DataFrame:
    """The runs of those sweeps that were made, with a `line` for each sweep and strategy."""
    parts = []
    for sweep, words in sweeps.items():
        with suppress(NotRunError):
            runs = _made(paper, sweep)
            # The quick scale has other counts of cars than the words say.
            suffix = f", {words if paper.scale == 'paper' else sweep}" * bool(words)
            parts.append(runs.assign(line=runs["strategy"].astype("str") + suffix))
    if not parts:
        raise NotRunError(f"The sweep '{next(iter(sweeps))}' was not run.")
    return pd.concat(parts, ignore_index=True)


def _chart(paper: PaperResults, rows: pd.DataFrame, name: str, metric: str, title: str) -> Chart:
    """Against the share of consumers, in per cent."""
    log = "xy" if metric in ("frames_each", "queue") else "x"
    chart = Plot(rows, metric, "consumers", paper.looks, paper.heading, "line", log).chart(
        name, title
    )

    def draw(axes: Axes) -> None:
        chart.draw(axes)
        if axes.axison:
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))

    return replace(chart, draw=draw)


def _figures(paper: PaperResults, stem: str, sweeps: dict[str, str]) -> list[Chart]:
    rows = _lines(paper, sweeps)
    return [
        _chart(paper, rows, f"{stem}-{n}", metric, f"Figure {n.partition('-')[0]}: {title}")
        for n, metric, title in _MUSIC
    ]


def music(paper: PaperResults) -> list[Chart]:
    """The paper's figures of music streaming."""
    return _figures(paper, "figure", {"load": ""})


def library(paper: PaperResults) -> list[Chart]:
    """The same under the other readings."""
    return _figures(paper, "library", _THIN)


def dense(paper: PaperResults) -> list[Chart]:
    """The same in dense traffic, which the paper only describes."""
    return _figures(paper, "dense", _DENSE)


def queues(paper: PaperResults) -> list[Chart]:
    """Figure 9c."""
    rows = _lines(paper, _SPARSE | _DENSE).query("strategy == 'navigo'")
    return [_chart(paper, rows, "figure-9c", "queue", "Figure 9c: MAC queue length")]


def areas(paper: PaperResults) -> list[Chart]:
    """Figure 9a: success by the kind of area that was asked."""
    runs = _made(paper, "load")
    navigo, gpsr = (runs[runs["strategy"] == name] for name in ("navigo", "gpsr"))
    lines = [
        navigo.assign(line="navigo, to an RSU", isr=navigo["success_rsu"]),
        navigo.assign(line="navigo, to cars only", isr=navigo["success_mules"]),
        gpsr.assign(line="gpsr"),
    ]
    rows = pd.concat(lines, ignore_index=True)
    return [_chart(paper, rows, "figure-9a", "isr", "Figure 9a: success by the kind of area")]


def one_song(paper: PaperResults) -> Callable[[Axes], None]:
    """Where each chunk came from, for the song that the most cars supplied."""
    paper.finished("load")
    rows = paper["load"].series("one_song").query("strategy == 'navigo'")
    songs = [song for _, song in rows.groupby(["consumers", "seed"])]

    def draw(axes: Axes) -> None:
        if not songs:
            return say_empty(axes, "No song was fetched")
        song = max(songs, key=lambda each: each["source"][each["origin"] == "car"].nunique())
        song = song.sort_values("chunk")
        place = pd.Series(pd.factorize(song["source"])[0] + 1, song.index)
        colours = {"car": styles.VERMILION, "rsu": styles.BLUE, "server": styles.GREEN}
        for origin, part in song.groupby("origin"):
            colour = colours.get(str(origin), "grey")
            axes.plot(part["chunk"], place[part.index], "|", color=colour, ms=3, label=origin)
        axes.set(xlabel="Chunk", ylabel="Source, in order of first use")
        axes.legend(markerscale=2, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))

    return draw


def traffic(paper: PaperResults) -> Callable[[Axes], None]:
    """The success of requests for traffic reports, under each reading."""
    rows = _made(paper, "traffic", "traffic-variants")
    changes = rows["change"] if "change" in rows else pd.Series(None, rows.index, "str")
    rows = rows.assign(line=("navigo, " + changes).fillna("navigo"))
    plot = Plot(rows, "traffic_success", "consumers", paper.looks, paper.heading, "line")
    return plot.chart("", "").draw


def several_mules(paper: PaperResults) -> Verdict:
    """In at least one run, a listener must get chunks of one song from two other cars or more."""
    most = _made(paper, "load", "load-thin").query("strategy == 'navigo'")["most_mules"].fillna(0)
    if most.empty:
        raise NotRunError("No run has finished.")
    said = (
        f"In {(most > 1).sum()} of {len(most)} runs a song comes from several other cars, and the "
        f"most for one song is {most.max():.0f}."
    )
    return Verdict(HOLDS if most.max() > 1 else FAILS, said)


def movement(paper: PaperResults) -> pd.DataFrame:
    """The cars' number, stay and roads, beside the published figures."""
    published = {"music": ("180", "0.48", "0.37", "0.15"), "dense": ("180", "0.56", "0.30", "0.14")}
    metrics = ("cars_at_once", "stay_s", "on_6_lanes", "on_4_lanes", "on_2_lanes")
    rows = []
    for sweep, traffic_name in (("music", "sparse"), ("dense", "dense")):
        with suppress(NotRunError):
            runs = _made(paper, sweep).drop_duplicates("seed")
            cells = [with_interval(estimate(runs[metric]), len(runs)) for metric in metrics]
            rows += [(traffic_name, *cells), ("published", "", *published[sweep])]
    return pd.DataFrame(rows, columns=["Traffic", *map(paper.heading, metrics)])
