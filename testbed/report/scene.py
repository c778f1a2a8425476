"""The map of a run, and the stations on it."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from mobility import Trace
from testbed.collectors.store import Run
from testbed.report import styles
from testbed.report.figures import Chart, label, say_empty

Area = tuple[float, float, float, float]

_MOST_NAMED = 6
_MOST_ROUTES = 12
_ROUTE_POINTS = 200
_MOST_VECTOR_POINTS = 20_000
_MARKS = {
    "car": ("o", "#59626f", 5),
    "consumer": ("D", styles.VERMILION, 20),
    "RSU": ("^", styles.BLUE, 36),
    "server": ("s", styles.INDIGO, 24),
    "producer": ("*", styles.GREEN, 70),
}


def parts(run: Run) -> NDArray[np.str_]:
    """What each station is drawn as: car, consumer, RSU, server or producer."""
    part = run.table("stations")["role"].replace("rsu", "RSU").to_numpy().astype("U8")
    applications = run.table("applications")
    serves = applications["kind"].isin(("producer", "forger"))
    part[applications["station"][~serves]] = "consumer"
    part[applications["station"][serves]] = "producer"
    return part


def view(trace: Trace) -> Area:
    """Where the stations go, with a margin, and never a thin strip."""
    xmin, ymin, xmax, ymax = trace.bounds
    longest = max(xmax - xmin, ymax - ymin, 100.0)
    half_x, half_y = (
        max(side, 0.4 * longest) / 2 + 0.06 * longest for side in (xmax - xmin, ymax - ymin)
    )
    x, y = (xmin + xmax) / 2, (ymin + ymax) / 2
    return x - half_x, y - half_y, x + half_x, y + half_y


def map_chart(run: Run) -> Chart:
    """Streets, buildings and stations half-way through a run, and the consumers' routes."""
    end = min(run.scenario["settings"]["duration"], run.summary["ran_until"])
    reach = run.radio_range
    usual = "" if "radios" in run.summary["tables"] else f"{reach:g} m, "
    caption = (
        f"The stations at {end / 2:g} s. A dashed circle is a fixed producer's or RSU's range, "
        f"{usual}and a line from a consumer is its route. {run.scenario.get('credit') or ''}"
    )
    return Chart("map", "Map", partial(_draw, run, end, reach), caption.strip(), height=2.9)


def _draw(run: Run, end: float, reach: float, axes: Axes) -> None:
    trace, part = run.trace(), parts(run)
    if not trace.ids:
        return say_empty(axes, "There are no stations")
    _draw_town(run, axes)
    x, y, present = trace.positions(end / 2)
    stations, wires = run.table("stations"), run.table("wires")
    for ends in wires[["one", "other"]].to_numpy():
        axes.plot(x[ends], y[ends], color=styles.INDIGO, linewidth=0.6)
    is_fixed = np.diff(trace.offsets) == 1
    has_disc = is_fixed & np.isin(part, ("RSU", "producer")) & (stations["radios"] > 0).to_numpy()
    ranges = np.full(len(stations), reach)
    if "radios" in run.summary["tables"]:
        own = run.table("radios").groupby("station")["range"].max()
        ranges[own.index] = own
    for station in np.flatnonzero(has_disc):
        reach = ranges[station]
        circle = Circle((x[station], y[station]), reach, fill=False, linestyle="--", linewidth=0.6)
        circle.set_edgecolor(_MARKS[part[station]][1])
        axes.add_artist(circle)
    consumers = np.flatnonzero(part == "consumer")[:_MOST_ROUTES]
    samples = np.array([trace.positions(time) for time in np.linspace(0, end, _ROUTE_POINTS)])
    route_x, route_y, on_the_road = samples[:, :, consumers].swapaxes(0, 1)
    route_x[on_the_road == 0] = np.nan
    axes.plot(route_x, route_y, color=styles.VERMILION, linewidth=0.8)
    for name, (marker, colour, size) in _MARKS.items():
        if (chosen := present & (part == name)).any():
            look = {"edgecolors": "white", "linewidths": 0.3, "zorder": 3, "label": name}
            axes.scatter(x[chosen], y[chosen], size, colour, marker=marker, **look)  # type: ignore[arg-type]
    named = np.flatnonzero(present & np.isin(part, ("consumer", "producer")))
    for station in named if len(named) <= _MOST_NAMED else ():
        axes.annotate(
            label(trace.ids[station]),
            (x[station], y[station]),
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=6.5,
            in_layout=False,
        )
    xmin, ymin, xmax, ymax = view(trace)
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(xmin, xmax), ylim=(ymin, ymax), aspect="equal")
    axes.locator_params(nbins=5)
    axes.grid(False)


def _draw_town(run: Run, axes: Axes) -> None:
    streets, buildings = run.table("streets"), run.table("buildings")
    # As vectors, a whole city would make a figure of many megabytes.
    as_pixels = len(streets) + len(buildings) > _MOST_VECTOR_POINTS
    for points, look in (
        (buildings, {"facecolor": "#ebe7df", "linewidth": 0}),
        (streets, {"fill": False, "edgecolor": "#c3c9d3", "linewidth": 0.7}),
    ):
        if len(points):
            is_first = np.diff(points.iloc[:, 0].to_numpy(), prepend=-1) != 0
            outline = Path(points[["x", "y"]], np.where(is_first, Path.MOVETO, Path.LINETO))
            axes.add_artist(PathPatch(outline, rasterized=as_pixels, zorder=0.5, **look))
