"""A paper's own values, drawn into our version of its figure."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes

from testbed.papers.results import PaperResults
from testbed.report.figures import Chart, label
from testbed.sweeps.tomlfile import TomlTable, flattened

_KEYS = ("label", "low", "high", "x", "y", "strategy", "where")
_INK = "#555b66"
_LINES = ((1, 1.5), (5, 2), (5, 1.5, 1, 1.5))
_MARKERS = "*PX"
_CAPTION = "What the legend calls “Paper” is taken from the paper's text."


class PublishedValues:
    """A figure's `published` list: bounds, bands, levels and points."""

    def __init__(self, figure: TomlTable) -> None:
        where = f"{figure.where}, published"
        self._tables = [TomlTable(each, where, _KEYS) for each in figure.get("published", list, [])]
        for table in self._tables:
            table.get("label", str)
            given = {key for key in ("low", "high", "x", "y") if key in table.values}
            if given == {"x", "y"}:
                if len(table.get("x", list)) != len(table.get("y", list)):
                    raise table.fault("x and y must be lists of one length")
            elif given == {"y"} or (given and given <= {"low", "high"}):
                for key in given:
                    table.get(key, float)
            else:
                raise table.fault("give low, high or both; or y; or the lists x and y")

    def drawn_in(
        self,
        chart: Chart,
        paper: PaperResults,
        point: Mapping[str, Any] | None = None,
        is_sideways: bool = False,
    ) -> Chart:
        """The chart with the values of its panel. Sideways, the metric runs along the x axis."""
        tables = [table for table in self._tables if _is_for(table, point or {})]
        if not tables:
            return chart

        def draw(axes: Axes) -> None:
            chart.draw(axes)
            for number, table in enumerate(tables if axes.axison else ()):
                look = paper.looks.get(table.get("strategy", str, ""))
                _draw(table.values, axes, look.colour if look else _INK, number, is_sideways)

        return replace(chart, draw=draw, caption=f"{chart.caption} {_CAPTION}".strip())


def _is_for(table: TomlTable, point: Mapping[str, Any]) -> bool:
    for key, wanted in flattened(table.get("where", dict, {})).items():
        if key in point and point[key] not in (wanted if isinstance(wanted, list) else [wanted]):
            return False
    return True


def _draw(values: Mapping[str, Any], axes: Axes, colour: str, n: int, is_sideways: bool) -> None:
    text = values["label"]
    name = label(text if text.lower().startswith(("paper", "published")) else f"Paper: {text}")
    look: dict[str, Any] = {"color": colour, "label": name}
    if "x" in values:
        levels = values["y"]
        marker = _MARKERS[n % len(_MARKERS)]
        axes.plot(values["x"], levels, marker, markersize=7, markerfacecolor="none", **look)
    else:
        levels = [values[key] for key in ("low", "high", "y") if key in values]
        if len(levels) == 2:
            span = axes.axvspan if is_sideways else axes.axhspan
            span(*levels, alpha=0.18, linewidth=0, zorder=0.9, **look)
        else:
            line = axes.axvline if is_sideways else axes.axhline
            line(levels[0], linewidth=0.9, linestyle=(0, _LINES[n % len(_LINES)]), **look)
    _make_room(axes, "x" if is_sideways else "y", min(levels), max(levels))


def _make_room(axes: Axes, which: str, least: float, most: float) -> None:
    low, high = getattr(axes, f"get_{which}lim")()
    if least < low:
        low = least - 0.1 * abs(least)
    if most > high:
        high = most + 0.1 * abs(most)
    axes.set(**{f"{which}lim": (low, high)})
