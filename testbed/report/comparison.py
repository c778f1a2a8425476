"""What consumers got, over time and by strategy: the figures of one run, or of several compared.

The runs of one label, such as a strategy's seeds, are pooled. A request belongs to the moment it
was first sent, and a stretch of time with no samples is a gap in the line, never a zero.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mobility.trace import Floats
from testbed.collectors.metrics import latency_steps
from testbed.collectors.store import Run
from testbed.engine.distribution import Distribution
from testbed.report import styles
from testbed.report.bins import binned, binned_sums, middles, ratio, request_bins
from testbed.report.figures import Chart, label, logarithmic, say_empty
from testbed.report.text import delay_unit, shown
from testbed.report.titles import LATENCY, RESPONSE, SHORT, WITH_A_PATH

NO_DATA = "No Data was received"
NO_INTEREST = "No Interest was sent"
_NO_STEP = "No consumer received two Data"

_KINDS = (
    ("interest", "Interests", styles.ORANGE, ""),
    ("data", "Data", styles.BLUE, ""),
    ("control", "Control", "#d5d9e0", "////"),
)


@dataclass(frozen=True)
class _Series:
    name: str | None  # None if it is alone in its figures
    style: styles.Style
    runs: Sequence[Run]

    @property
    def label(self) -> str | None:
        return None if self.name is None else label(self.name)

    @property
    def requests(self) -> int:
        return sum(len(run.windowed("requests")) for run in self.runs)

    def sums(self, edges: Floats, *columns: str) -> list[Floats]:
        """In each bin, the requests and the sum of each column."""
        tables = (run.windowed("requests") for run in self.runs)
        windows = (rows for table in tables for rows in table.read(["first_sent", *columns]))
        return binned_sums(edges, windows, "first_sent", *columns)

    def samples(self, column: str) -> Iterator[pd.DataFrame]:
        """The requests that have a `latency_ms`, a `response_ms` or a `step_ms`."""
        for table in (run.windowed("requests") for run in self.runs):
            if column == "step_ms":
                yield from latency_steps(table)
            else:
                yield from (rows.dropna() for rows in table.read(["first_sent", column]))


def comparison_charts(
    runs: Mapping[str, Sequence[Run]], looks: Mapping[str, styles.Style] | None = None
) -> list[Chart]:
    """Success and delays over time, the delays' distributions and overhead, a line a label."""
    looks = looks or styles.styles_of(runs)
    series = [
        _Series(name if len(runs) > 1 else None, looks[name], [r.counted() for r in own])
        for name, own in runs.items()
        if own
    ]
    if not series:
        return []
    edges = request_bins([run for each in series for run in each.runs])
    pooled = " Seeds are pooled." * any(len(each.runs) > 1 for each in series)
    span = f"the requests first sent in each {edges[1]:g} s.{pooled}"
    within = "The share of satisfied requests whose Data came at most this long after"

    def over_time(draw: Callable[[list[_Series], Floats, Axes], None]) -> Callable[[Axes], None]:
        return partial(draw, series, edges)

    return [
        Chart(
            "isr-over-time",
            "Interest satisfaction ratio",
            over_time(_draw_isr),
            f"Data received ÷ Interests sent, retransmissions included, for {span}",
        ),
        Chart(
            "delivery-over-time",
            "Delivery ratio",
            over_time(_draw_delivery),
            f"Requests satisfied ÷ requests made, however many Interests each took, for {span}",
        ),
        Chart(
            "latency-over-time",
            "Latency",
            over_time(partial(_draw_means, "latency_ms", LATENCY, NO_DATA)),
            f"The mean, from a request's last Interest to its Data, for {span}",
        ),
        Chart(
            "response-over-time",
            "Response time",
            over_time(partial(_draw_means, "response_ms", RESPONSE, NO_DATA)),
            f"The mean, from a request's first Interest to its Data, for {span}",
        ),
        Chart(
            "jitter-over-time",
            "Jitter",
            over_time(partial(_draw_means, "step_ms", "Jitter of latency", _NO_STEP)),
            f"The mean change between one consumer's successive latencies, for {span}",
        ),
        Chart(
            "latency-distribution",
            "Distribution of latency",
            partial(_draw_distribution, "latency_ms", LATENCY, series),
            f"{within} their last Interest.{pooled}",
        ),
        Chart(
            "response-distribution",
            "Distribution of response time",
            partial(_draw_distribution, "response_ms", RESPONSE, series),
            f"{within} their first Interest.{pooled}",
        ),
        Chart(
            "overhead",
            "Overhead",
            partial(_draw_overhead, series),
            "Frames handed to all radios, MAC retries not counted, for each request made." + pooled,
            height=max(2.3, 0.9 + 0.25 * len(series)),
        ),
    ]


def _draw_isr(series: list[_Series], edges: Floats, axes: Axes) -> None:
    if not any(each.requests for each in series):
        return say_empty(axes, NO_INTEREST)
    for each in series:
        _, sent, got = each.sums(edges, "attempts", "satisfied")
        axes.plot(middles(edges), ratio(got, sent), label=each.label, **each.style.line)
    _frame_share("isr", edges, axes)


def _draw_delivery(series: list[_Series], edges: Floats, axes: Axes) -> None:
    if not any(each.requests for each in series):
        return say_empty(axes, NO_INTEREST)
    sums = [each.sums(edges, "satisfied", "had_path") for each in series]
    everyone, _, with_path = np.sum(sums, axis=0)
    if with_path.any():
        paths = ratio(with_path, everyone)
        axes.stairs(paths, edges, fill=True, color=styles.PATH_SHARE, label=WITH_A_PATH, zorder=0)
    for each, (made, satisfied, _) in zip(series, sums, strict=True):
        delivered = ratio(satisfied, made)
        axes.plot(middles(edges), delivered, label=each.label or "satisfied", **each.style.line)
    _frame_share("delivery_ratio", edges, axes)


def _frame_share(metric: str, edges: Floats, axes: Axes) -> None:
    axes.set(xlabel="Time (s)", ylabel=SHORT[metric])
    axes.set(xlim=(0, edges[-1]), ylim=(-0.03, 1.03))


def _draw_means(
    column: str, title: str, if_empty: str, series: list[_Series], edges: Floats, axes: Axes
) -> None:
    counts, totals = np.zeros((2, len(series), len(edges) - 1))
    longest = 0.0
    for number, each in enumerate(series):
        for rows in each.samples(column):
            counts[number] += binned(edges, rows["first_sent"])
            totals[number] += binned(edges, rows["first_sent"], rows[column])
            longest = rows[column].to_numpy().max(initial=longest)
    if not counts.any():
        return say_empty(axes, if_empty)
    unit, size = delay_unit(longest)
    for each, total, count in zip(series, totals, counts, strict=True):
        axes.plot(middles(edges), ratio(total / size, count), label=each.label, **each.style.line)
    axes.set(xlabel="Time (s)", ylabel=f"{title} ({unit})", xlim=(0, edges[-1]))
    axes.set_ylim(0, max(1.08 * axes.dataLim.ymax, 0.01))


def _draw_distribution(column: str, title: str, series: list[_Series], axes: Axes) -> None:
    delays, spreads = Distribution(), [Distribution() for _ in series]
    for each, spread in zip(series, spreads, strict=True):
        for rows in each.samples(column):
            spread.add(rows[column])
            delays.add(rows[column])
    if not delays.count:
        return say_empty(axes, NO_DATA)
    unit, size = delay_unit(delays.most)
    shares = np.linspace(0, 1, 501)
    for each, spread in zip(series, spreads, strict=True):
        if spread.count:
            values = spread.ranked(np.ceil(shares * spread.count - 1).clip(min=0))
            look = {"markevery": (25, 50), "drawstyle": "steps-post", **each.style.line}
            axes.plot(values / size, shares, label=each.label, **look)
    axes.set(xlabel=f"{title} ({unit})", ylabel="Share of Data", ylim=(0, 1.03))
    if delays.least > 0 and delays.most > 20 * delays.quantile(0.5):
        logarithmic(axes, "x")
    else:
        axes.set_xlim(0, max(1.05 * delays.most / size, 0.01))


def _draw_overhead(series: list[_Series], axes: Axes) -> None:
    series = [each for each in series if each.requests]
    if not series:
        return say_empty(axes, NO_INTEREST)
    frames = np.array(
        [
            [
                sum(run.summary[f"frames_{kind}"] for run in each.runs) / each.requests
                for each in series
            ]
            for kind, *_ in _KINDS
        ]
    )
    if series[0].label is None:
        _, kinds, colours, hatches = zip(*_KINDS, strict=True)
        names, totals = list(kinds), frames[:, 0]
        bars = axes.barh(range(3), totals, 0.6, color=colours, hatch=hatches)
    else:
        names, totals = [str(each.label) for each in series], np.zeros(len(series))
        for (_, name, colour, hatch), own in zip(_KINDS, frames, strict=True):
            bars = axes.barh(
                range(len(series)), own, 0.6, left=totals, color=colour, hatch=hatch, label=name
            )
            totals = totals + own
    axes.bar_label(bars, [shown(total) for total in totals], padding=3, fontsize=7)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Frames a request", xlim=(0, 1.2 * totals.max() or 1))
    axes.invert_yaxis()
    axes.grid(False, axis="y")
