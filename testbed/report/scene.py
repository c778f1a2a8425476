"""The map of a run, and the stations on it."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from mobility import Trace
from testbed.collectors.store import Run
from testbed.report import styles
from testbed.report.figures import Chart, say_empty
from testbed.report.labels import distinct

Area = tuple[float, float, float, float]

_MOST_NAMED = 6
_LONGEST_NAME = 32
_RISES = (8, -8, 17, -17, 26, -26, 35, -35)  # points above a station at which its name may stand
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


def station_names(run: Run) -> list[str]:
    """The stations' ids. One that is only a number, as SUMO's often are, follows its role."""
    ids, roles = (run.table("stations")[key].tolist() for key in ("id", "role"))
    names = [f"{role} {id}" if id.isdigit() else id for id, role in zip(ids, roles, strict=True)]
    return names if len(set(names)) == len(names) else ids


def radio_ranges(run: Run) -> list[list[float]]:
    """For each station, the different ranges of its radios, in metres."""
    if "radios" not in run.summary["tables"]:
        return [[run.radio_range] * bool(count) for count in run.table("stations")["radios"]]
    ranges: list[list[float]] = [[] for _ in range(len(run.table("stations")))]
    radios = run.table("radios")[["station", "range"]].drop_duplicates().sort_values("range")
    for station, reach in radios.itertuples(index=False):
        ranges[station].append(reach)
    return ranges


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
    return Chart("map", "Map", partial(_draw, run, end), caption.strip(), height=2.9)


def _draw(run: Run, end: float, axes: Axes) -> None:
    trace, part = run.trace(), parts(run)
    if not trace.ids:
        return say_empty(axes, "There are no stations")
    _draw_town(run, axes)
    x, y, present = trace.positions(end / 2)
    wires = run.table("wires")
    for ends in wires[["one", "other"]].to_numpy():
        axes.plot(x[ends], y[ends], color=styles.INDIGO, linewidth=0.6)
    is_fixed = np.diff(trace.offsets) == 1
    ranges = radio_ranges(run)
    for station in np.flatnonzero(is_fixed & np.isin(part, ("RSU", "producer"))):
        for reach in ranges[station]:
            dashed: dict[str, Any] = {"fill": False, "linestyle": "--", "linewidth": 0.6}
            colour = _MARKS[part[station]][1]
            axes.add_artist(Circle((x[station], y[station]), reach, edgecolor=colour, **dashed))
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
    if len(named) <= _MOST_NAMED:
        labels = list(distinct(station_names(run), _LONGEST_NAME).values())
        axes.add_artist(_Names([(labels[k], x[k], y[k]) for k in named]))
    xmin, ymin, xmax, ymax = view(trace)
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(xmin, xmax), ylim=(ymin, ymax), aspect="equal")
    axes.locator_params(nbins=5)
    axes.grid(False)


class _Names(Artist):
    """Stations' names, placed once the map has its size, so that none covers another."""

    zorder = 4

    def __init__(self, names: list[tuple[str, float, float]]) -> None:
        super().__init__()
        self._texts = [Text(text=name, size=6.5, ha="center", va="center") for name, *_ in names]
        self._places = [place for _, *place in names]
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        axes = self.axes
        assert isinstance(axes, Axes)
        point, frame = axes.figure.dpi / 72, axes.bbox
        spots = [axes.transData.transform(place) for place in self._places]
        taken = [Bbox([spot, spot]).padded(3 * point) for spot in spots]
        for text, (x, y) in zip(self._texts, spots, strict=True):
            text.set_figure(axes.figure)
            half = text.get_window_extent(renderer).width / 2 + point
            middle = max(frame.x0 + half, min(frame.x1 - half, x))
            for height in (y + rise * point for rise in _RISES):
                box = Bbox(
                    [(middle - half, height - 4 * point), (middle + half, height + 4 * point)]
                )
                if frame.y0 < box.y0 and box.y1 < frame.y1 and not box.count_overlaps(taken):
                    taken.append(box)
                    text.set_position((middle, height))
                    text.draw(renderer)
                    if abs(height - y) > 9 * point:
                        edge = box.y0 if height > y else box.y1
                        Line2D([x, x], [y, edge], linewidth=0.3, color=styles.GREY).draw(renderer)
                    break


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
