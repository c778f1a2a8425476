"""Inside the network: latency by hop count, channel load, caches and table sizes."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from mobility.trace import Floats
from testbed.collectors.store import Run
from testbed.engine.distribution import Distribution
from testbed.radio.budget import ROUNDING
from testbed.report import styles
from testbed.report.bins import binned_sums, middles, time_bins
from testbed.report.comparison import NO_DATA
from testbed.report.figures import Chart, say_empty
from testbed.report.text import delay_unit
from testbed.report.titles import LATENCY

_MOST_BINS = 60
_TABLES = (
    ("store", "Content store", styles.Style(styles.GREEN, "")),
    ("pit", "PIT", styles.Style(styles.WINE, "", (4, 1.5))),
    ("fib", "FIB", styles.Style(styles.INDIGO, "", (4, 1.2, 1, 1.2))),
    ("nonces", "Nonces", styles.Style(styles.GREY, "", (1, 1.2))),
)


def hops_chart(run: Run) -> Chart:
    """Latency by the number of radio hops that the Data made."""
    caption = "The median, and the 5th to 95th percentile. Numbers above count the Data."
    return Chart("latency-by-hops", "Latency by hop count", partial(_draw_hops, run), caption)


def network_charts(run: Run) -> list[Chart]:
    """Channel load, answers from caches and table sizes, over time."""
    edges = time_bins(run.summary["ran_until"], _MOST_BINS)
    return [
        Chart(
            "channel-load",
            "Channel load",
            partial(_draw_load, run, edges),
            "Airtime used on a radio's channel within its range, with retries and without "
            "acknowledgements. Frames that overlap both count, so it can pass 100%.",
        ),
        Chart(
            "cache-hits",
            "Answers from caches",
            partial(_draw_answers, run, edges),
            "Who answered Interests. A flood can be answered in several places, so these are "
            "answers, not requests.",
        ),
        Chart(
            "table-sizes",
            "Table sizes",
            partial(_draw_tables, run),
            "The mean over the stations on the road. The scale is logarithmic above 1.",
        ),
    ]


def _draw_hops(run: Run, axes: Axes) -> None:
    latency: defaultdict[Any, Distribution] = defaultdict(Distribution)
    for rows in run.windowed("requests").read(["hops", "latency_ms"]):
        for hops, own in rows.groupby("hops")["latency_ms"]:
            latency[hops].add(own)
    if not latency:
        return say_empty(axes, NO_DATA)
    unit, size = delay_unit(max(own.most for own in latency.values()))
    counts = pd.Series({hops: latency[hops].count for hops in sorted(latency)})
    low, median, high = (
        np.array([latency[hops].quantile(share) for hops in counts.index]) / size
        for share in (0.05, 0.5, 0.95)
    )
    strategy = run.scenario["strategy"]
    look = styles.styles_of([strategy])[strategy].points
    axes.errorbar(counts.index, median, (median - low, high - median), linewidth=0.8, **look)
    if len(counts) <= 12:
        for hops, top, count in zip(counts.index, high, counts, strict=True):
            axes.annotate(
                f"{count:,}", (hops, top), (0, 4), textcoords="offset points", ha="center", size=6
            )
    axes.set(xlabel="Radio hops of the Data", ylabel=f"{LATENCY} ({unit})")
    axes.set(xlim=(counts.index[0] - 0.7, counts.index[-1] + 0.7), ylim=(0, 1.15 * high.max() or 1))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def channel_load(run: Run, edges: Floats) -> tuple[Floats, Floats]:
    """In each bin, the mean and the greatest share of time that a radio had frames within range.

    Stations are taken to be where they are in the middle of the bin.
    """
    trace = run.trace()
    radios = run.table("stations")["radios"].to_numpy()
    # For each station and radio, the place of its channel among the run's.
    channels = np.tile(np.arange(max(1, radios.max())), (len(radios), 1))
    if "radios" in run.summary["tables"]:
        own = run.table("radios")
        channels[own["station"], own["radio"]] = pd.factorize(own["channel_number"])[0]
    shape = (len(edges) - 1, channels.max() + 1, len(radios))
    airtime = np.zeros(shape)
    for rows in run.windowed("frames").read(["start", "station", "link", "airtime"]):
        frames = rows.dropna()
        bins = np.clip(np.searchsorted(edges, frames["start"], side="right") - 1, 0, shape[0] - 1)
        used = channels[frames["station"], frames["link"]]
        cells = np.ravel_multi_index((bins, used, frames["station"]), shape)
        np.add.at(airtime.reshape(-1), cells, frames["airtime"].to_numpy())
    has_radio = np.zeros(shape[1:], dtype=np.bool_)
    stations, numbers = np.nonzero(np.arange(channels.shape[1]) < radios[:, None])
    has_radio[channels[stations, numbers], stations] = True
    reach = run.radio_range * ROUNDING
    mean, most = np.full((2, shape[0]), np.nan)
    for number, (time, span) in enumerate(zip(middles(edges), np.diff(edges), strict=True)):
        x, y, present = trace.positions(time)
        active = np.flatnonzero(present | airtime[number].any(axis=0))
        one, other = active[_pairs_within(reach, x[active], y[active])].T
        near = [
            own + np.bincount(one, own[other], len(x)) + np.bincount(other, own[one], len(x))
            for own in airtime[number]
        ]
        if len(loads := np.array(near)[has_radio & present] / span):
            mean[number], most[number] = loads.mean(), loads.max()
    return mean, most


def _pairs_within(reach: float, x: Floats, y: Floats) -> Any:
    if len(x) <= 200:  # comparing all pairs is then quicker than importing scipy
        return np.argwhere(np.triu(np.hypot(x - x[:, None], y - y[:, None]) <= reach, 1))
    from scipy.spatial import cKDTree

    return cKDTree(np.column_stack([x, y])).query_pairs(reach, output_type="ndarray")


def _draw_load(run: Run, edges: Floats, axes: Axes) -> None:
    if not run.windowed("frames"):
        return say_empty(axes, "No frame was sent")
    if run.scenario["settings"]["radio.medium"] == "wmediumd":
        return say_empty(axes, "Not known: wmediumd does not report airtime")
    mean, most = channel_load(run, edges)
    axes.plot(middles(edges), 100 * most, "--", color=styles.GREY, label="busiest radio")
    axes.plot(middles(edges), 100 * mean, color=styles.INDIGO, label="mean")
    axes.set(xlabel="Time (s)", ylabel="Channel load (%)", xlim=(0, edges[-1]), ylim=(0, None))


def _draw_answers(run: Run, edges: Floats, axes: Axes) -> None:
    answers = run.windowed("answers")
    if not answers:
        return say_empty(axes, "No Interest was answered")
    every, cached = binned_sums(
        edges, answers.read(["time", "cached"]), "time", "cached"
    ) / np.diff(edges)
    axes.stairs(every, edges, baseline=cached, fill=True, color="#d5d9e0", label="from producers")
    axes.stairs(cached, edges, fill=True, color=styles.GREEN, label="from caches")
    axes.set(xlabel="Time (s)", ylabel="Answers a second", xlim=(0, edges[-1]), ylim=(0, None))


def _draw_tables(run: Run, axes: Axes) -> None:
    samples = run.table("samples")
    if samples.empty:
        return say_empty(axes, "The run ended before the first sample")
    # Samples are whole seconds apart. In emulation each station's comes a moment late.
    means = samples.groupby(samples["time"].round())[[key for key, *_ in _TABLES]].mean()
    for key, name, style in _TABLES:
        look: dict[str, Any] = style.line | {"marker": "." if len(means) == 1 else ""}
        axes.plot(means.index, means[key], label=name, **look)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.set(xlabel="Time (s)", ylabel="Entries a station", xlim=(0, run.summary["ran_until"]))
    axes.set_ylim(-0.05, max(1.5, 1.5 * means.to_numpy().max()))
