"""What consumers got, over time and by strategy: the figures of one run, or of several compared.

The runs of one label, such as a strategy's seeds, are pooled. A request belongs to the moment it
was first sent, and a stretch of time with no samples is a gap in the line, never a zero.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mobility.trace import Floats
from testbed.collectors.metrics import latency_steps
from testbed.collectors.store import Run
from testbed.report import styles
from testbed.report.bins import binned, middles, ratio, request_bins
from testbed.report.figures import Chart, label, logarithmic, say_empty
from testbed.report.text import delay_unit, shown
from testbed.report.titles import LATENCY, RESPONSE, SHORT, WITH_A_PATH

NO_DATA = "No Data was received"
NO_INTEREST = "No Interest was sent"

_KINDS = (
    ("interest", "Interests", styles.ORANGE, ""),
    ("data", "Data", styles.BLUE, ""),
    ("control", "Control", "#d5d9e0", "////"),
)


@dataclass(frozen=True)
class _Series:
    label: str | None  # None if it is alone in its figures
    style: styles.Style
    runs: Sequence[Run]
    requests: pd.DataFrame
    steps: pd.DataFrame

    @property
    def satisfied(self) -> pd.DataFrame:
        return self.requests[self.requests["satisfied"]]


def comparison_charts(
    runs: Mapping[str, Sequence[Run]], looks: Mapping[str, styles.Style] | None = None
) -> list[Chart]:
    """Success and delays over time, the delays' distributions and overhead, a line a label."""
    looks = looks or styles.styles_of(runs)
    series = [
        _Series(
            label(name) if len(runs) > 1 else None,
            looks[name],
            own,
            pd.concat([run.table("requests") for run in own]),
            pd.concat([latency_steps(run.table("requests")) for run in own]),
        )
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
            over_time(partial(_draw_delay, "latency_ms", LATENCY)),
            f"The mean, from a request's last Interest to its Data, for {span}",
        ),
        Chart(
            "response-over-time",
            "Response time",
            over_time(partial(_draw_delay, "response_ms", RESPONSE)),
            f"The mean, from a request's first Interest to its Data, for {span}",
        ),
        Chart(
            "jitter-over-time",
            "Jitter",
            over_time(_draw_jitter),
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
    if all(each.requests.empty for each in series):
        return say_empty(axes, NO_INTEREST)
    for each in series:
        times = each.requests["first_sent"]
        sent, got = (binned(edges, times, each.requests[key]) for key in ("attempts", "satisfied"))
        axes.plot(middles(edges), ratio(got, sent), label=each.label, **each.style.line)
    _frame_share("isr", edges, axes)


def _draw_delivery(series: list[_Series], edges: Floats, axes: Axes) -> None:
    def share(requests: pd.DataFrame, column: str) -> Floats:
        times = requests["first_sent"]
        return ratio(binned(edges, times, requests[column]), binned(edges, times))

    everyone = pd.concat([each.requests for each in series])
    if everyone.empty:
        return say_empty(axes, NO_INTEREST)
    if "had_path" in everyone and everyone["had_path"].any():
        paths = share(everyone, "had_path")
        axes.stairs(paths, edges, fill=True, color=styles.PATH_SHARE, label=WITH_A_PATH, zorder=0)
    for each in series:
        delivered = share(each.requests, "satisfied")
        axes.plot(middles(edges), delivered, label=each.label or "satisfied", **each.style.line)
    _frame_share("delivery_ratio", edges, axes)


def _frame_share(metric: str, edges: Floats, axes: Axes) -> None:
    axes.set(xlabel="Time (s)", ylabel=f"{SHORT[metric]} (0 to 1)")
    axes.set(xlim=(0, edges[-1]), ylim=(-0.03, 1.03))


def _draw_means(
    samples: list[tuple[_Series, pd.DataFrame]], column: str, title: str, edges: Floats, axes: Axes
) -> None:
    unit, size = delay_unit(pd.concat([rows[column] for _, rows in samples]).max())
    for each, rows in samples:
        times = rows["first_sent"]
        means = ratio(binned(edges, times, rows[column] / size), binned(edges, times))
        axes.plot(middles(edges), means, label=each.label, **each.style.line)
    axes.set(xlabel="Time (s)", ylabel=f"{title} ({unit})", xlim=(0, edges[-1]))
    axes.set_ylim(0, max(1.08 * axes.dataLim.ymax, 0.01))


def _draw_delay(column: str, title: str, series: list[_Series], edges: Floats, axes: Axes) -> None:
    if all(each.satisfied.empty for each in series):
        return say_empty(axes, NO_DATA)
    _draw_means([(each, each.satisfied) for each in series], column, title, edges, axes)


def _draw_jitter(series: list[_Series], edges: Floats, axes: Axes) -> None:
    if all(each.steps.empty for each in series):
        return say_empty(axes, "No consumer received two Data")
    _draw_means(
        [(each, each.steps) for each in series], "step_ms", "Jitter of latency", edges, axes
    )


def _draw_distribution(column: str, title: str, series: list[_Series], axes: Axes) -> None:
    delays = pd.concat([each.satisfied[column] for each in series])
    if delays.empty:
        return say_empty(axes, NO_DATA)
    unit, size = delay_unit(delays.max())
    shares = np.linspace(0, 1, 501)
    for each in series:
        if not each.satisfied.empty:
            values = np.quantile(each.satisfied[column], shares, method="inverted_cdf")
            look = {"markevery": (25, 50), "drawstyle": "steps-post", **each.style.line}
            axes.plot(values / size, shares, label=each.label, **look)
    axes.set(xlabel=f"{title} ({unit})", ylabel="Share of Data (0 to 1)", ylim=(0, 1.03))
    if delays.min() > 0 and delays.max() > 20 * delays.median():
        logarithmic(axes, "x")
    else:
        axes.set_xlim(0, max(1.05 * delays.max() / size, 0.01))


def _draw_overhead(series: list[_Series], axes: Axes) -> None:
    series = [each for each in series if len(each.requests)]
    if not series:
        return say_empty(axes, NO_INTEREST)
    frames = np.array(
        [
            [
                sum(run.summary[f"frames_{kind}"] for run in each.runs) / len(each.requests)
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
