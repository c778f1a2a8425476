"""The figures that join several sweeps or measures, and the one claim that is not about a mean."""

from collections.abc import Callable
from contextlib import suppress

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

_WHOLE_RUNS = {"music": ", sparse", "dense": ", dense"}
_MUSIC = (
    ("6a", "isr", "success"),
    ("6b", "smooth", "songs played without a stall"),
    ("6c", "frames_each", "frames for each satisfied Interest"),
    ("7", "server_load", "load on the server"),
    ("8-all", "offload", "offload, all caches"),
    ("8-cars", "offload_cars", "offload, cars only"),
)
_LOAD = (
    ("figure-9c", "queue", "Figure 9c: MAC queue length", "y"),
    ("load-success", "isr", "Figure 6a under load: success", ""),
    (
        "load-smooth",
        "smooth",
        "Figure 6b under load: songs that start, and do not stall",
        "",
    ),
    ("load-frames", "frames_each", "Figure 6c under load: frames", "y"),
    ("load-server", "server_load", "Figure 7 under load: the server", ""),
    ("load-offload", "offload", "Figure 8 under load: all caches", ""),
    ("load-offload-cars", "offload_cars", "Figure 8 under load: cars only", ""),
)
_LOADS = ("load", "load-dense", "load-thin")
_TABLE_1 = {0.01: 0.19, 0.1: 0.36, 0.3: 0.54, 0.5: 0.63}


def _made(paper: PaperResults, *sweeps: str) -> pd.DataFrame:
    """Without the share that had a path, which figures would draw behind the success rate."""
    return paper.finished(*sweeps).drop(columns="path_share")


def _whole_runs(paper: PaperResults) -> pd.DataFrame:
    parts = []
    for sweep, suffix in _WHOLE_RUNS.items():
        with suppress(NotRunError):
            runs = _made(paper, sweep)
            parts.append(runs.assign(line=runs["strategy"].astype("str") + suffix))
    if not parts:
        raise NotRunError("No whole run of the music has been made.")
    return pd.concat(parts, ignore_index=True)


def _chart(
    paper: PaperResults, rows: pd.DataFrame, name: str, metric: str, title: str, log: str = ""
) -> Chart:
    """Against the share of consumers; with one share, a row for each line."""
    shares = rows["consumers"].unique()
    seeds = rows.groupby(["line", "consumers"])["seed"].nunique()
    caption = f"{seeds.min()}{f' to {seeds.max()}' * (seeds.nunique() > 1)} seed(s) a point."
    if len(shares) == 1:
        plot = Plot(rows, metric, None, paper.looks, paper.heading, "line", "x" * bool(log))
        return plot.chart(name, f"{title}, {shares[0]:.0%} of consumers", caption)
    plot = Plot(rows, metric, "consumers", paper.looks, paper.heading, "line", "x" + log)
    return plot.chart(name, title, caption)


def music(paper: PaperResults) -> list[Chart]:
    """The paper's figures of music streaming, against the share of listeners."""
    rows = _whole_runs(paper)
    return [
        _chart(paper, rows, f"figure-{n}", metric, f"Figure {n.partition('-')[0]}: {title}")
        for n, metric, title in _MUSIC
    ]


def areas(paper: PaperResults) -> list[Chart]:
    """Figure 9a: success by the kind of area that was asked."""
    runs = _made(paper, "music")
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
    paper.finished("music")
    rows = paper["music"].series("one_song").query("strategy == 'navigo'")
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


def load(paper: PaperResults) -> list[Chart]:
    """Queues, success and playback under load, in sparse and in dense traffic."""
    runs = _made(paper, *_LOADS)
    rows = runs.assign(line=runs["strategy"].astype("str") + ", " + runs["density"].astype("str"))
    return [_chart(paper, rows, *each) for each in _LOAD]


def library(paper: PaperResults) -> list[Chart]:
    """The music figures, for a small library beside the large one."""
    small, large = _made(paper, "library"), _made(paper, "load")
    large = large[large["consumers"].isin(small["consumers"])]
    lines = [
        runs.assign(line=runs["strategy"].astype("str") + f", {songs} songs")
        for runs, songs in ((large, "10,000"), (small, "100"))
    ]
    rows = pd.concat(lines, ignore_index=True)
    return [
        _chart(paper, rows, f"library-{n}", metric, f"Figure {n.partition('-')[0]}: {title}")
        for n, metric, title in _MUSIC
    ]


def traffic(paper: PaperResults) -> Callable[[Axes], None]:
    """The success of requests for traffic reports, beside the paper's Table 1."""
    by_share = _made(paper, "traffic").groupby("consumers")["traffic_success"]
    found = pd.DataFrame([estimate(values) for _, values in by_share], list(by_share.groups))

    def draw(axes: Axes) -> None:
        low, high = found["low"].clip(0), found["high"].clip(upper=1)
        errors = [found["mean"] - low, high - found["mean"]]
        look = paper.looks["navigo"].line
        axes.errorbar(found.index, found["mean"], errors, label="navigo", **look)
        axes.plot(list(_TABLE_1), list(_TABLE_1.values()), "x:", color="grey", label="published")
        axes.set(xlabel=paper.heading("consumers"), ylabel=paper.heading("traffic_success"))
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.set_ylim(0, 1.02)
        axes.legend()

    return draw


def never_over_nine_faces(paper: PaperResults) -> Verdict:
    """One run with more refutes it, so there is no mean to take."""
    runs = _made(paper, "music").query("strategy == 'navigo'")
    if runs.empty:
        raise NotRunError("No run has finished.")
    most = runs["most_faces"].max()
    return Verdict(FAILS if most > 9 else HOLDS, f"the most in {len(runs)} run(s): {most:.0f}")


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
