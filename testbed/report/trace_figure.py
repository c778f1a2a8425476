"""The picture of a trace: where its stations go, how many there are, how fast and how close."""

from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mobility import Trace
from mobility.survey import Survey
from testbed.report.styles import BLUE, GREY, VERMILION

_MOST_LEGS = 150_000  # drawn; of more, an even selection
_LOOK = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 12),
    "legend.frameon": False,
}


def draw_trace(trace: Trace, found: Survey, title: str, path: Path) -> None:
    """Save the figure, in the format that the path's suffix names."""
    with matplotlib.style.context(["default", _LOOK]):
        figure = Figure(figsize=(12, 7), layout="constrained")
        axes = figure.subplot_mosaic(
            [["map", "stations"], ["map", "speeds"], ["map", "neighbours"]], width_ratios=(3, 2)
        )
        figure.suptitle(title, fontweight="bold")
        _map(axes["map"], trace, float(found.time[np.argmax(found.present)]))
        _stations(axes["stations"], found)
        _speeds(axes["speeds"], found)
        _neighbours(axes["neighbours"], found)
        figure.savefig(path, dpi=130)


def _map(axes: Axes, trace: Trace, busiest: float) -> None:
    legs = trace.legs
    legs = legs[:: 1 + len(legs) // _MOST_LEGS]
    for part in np.array_split(legs, 1 + len(legs) // 2000):
        x, y = (
            np.column_stack([axis[part], axis[part + 1], np.full(len(part), np.nan)]).ravel()
            for axis in (trace.x, trace.y)
        )
        axes.plot(x, y, color=GREY, linewidth=0.6, rasterized=True)
    x, y, present = trace.positions(busiest)
    size = 4 if present.sum() < 500 else 1.5
    axes.plot(x[present], y[present], "o", color=BLUE, markersize=size)
    axes.set_aspect("equal", adjustable="datalim")
    axes.xaxis.set_major_locator(MaxNLocator(7))
    axes.set(
        title=f"Paths, and the stations at {round(busiest, 1):.12g} s",
        xlabel="UTM easting (m)" if trace.geo else "x (m)",
        ylabel="UTM northing (m)" if trace.geo else "y (m)",
    )


def _stations(axes: Axes, found: Survey) -> None:
    marker = "o" if len(found.time) == 1 else ""
    axes.plot(found.time, found.present, color=BLUE, marker=marker, label="present")
    axes.plot(
        found.time,
        found.largest_group,
        color=VERMILION,
        linestyle="--",
        marker=marker,
        label=f"largest connected group at {found.radio_range:g} m",
    )
    axes.set(
        title="Stations over time", xlabel="time (s)", ylim=(0, 1.35 * found.present.max() + 0.5)
    )
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend(loc="upper left", ncols=2)


def _speeds(axes: Axes, found: Survey) -> None:
    top = max(float(found.speeds.max()), 1.0)
    seconds, edges = np.histogram(found.speeds, 40, (0, top), weights=found.seconds)
    axes.stairs(seconds / (seconds.sum() or 1), edges, fill=True, color=BLUE)
    axes.set(title="Speeds", xlabel="m/s", ylabel="of the time")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _neighbours(axes: Axes, found: Survey) -> None:
    most = int(found.neighbours.max(initial=1))
    width = 1 + most // 60
    counts, edges = np.histogram(found.neighbours, np.arange(0, most + 1 + width, width) - 0.5)
    axes.stairs(counts / (counts.sum() or 1), edges, fill=True, color=BLUE)
    axes.set(
        title=f"Neighbours within {found.radio_range:g} m",
        xlabel="neighbours",
        ylabel="of stations",
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
