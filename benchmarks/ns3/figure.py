"""The figure of docs/validation/radio.md: ns-3 as lines, this medium as dots."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.ns3.agreement import Comparison
from benchmarks.ns3.run import PLANS


class Panel(NamedTuple):
    case: str
    figure: str
    y_label: str
    x: str
    x_label: str
    lines: dict[str, dict[str, Any]]  # a label, and the options that its points share


_MODES: dict[str, dict[str, Any]] = {mode: {"mode": mode} for mode in ("broadcast", "unicast")}
_RANGE = {f"nakagami, {mode}": {"channel": "nakagami", "mode": mode} for mode in _MODES} | {
    "tworay": {"channel": "tworay", "mode": "broadcast"}
}
_HIDDEN = {
    f"{mode}, {2 * distance} m apart": {"mode": mode, "distance": distance}
    for mode in _MODES
    for distance in (170, 200)
}
_PANELS = (
    Panel("range", "delivery_ratio", "delivery ratio", "distance", "metres", _RANGE),
    Panel("saturation", "goodput_mbps", "goodput (Mbit/s)", "senders", "senders", _MODES),
    Panel("hidden", "delivery_ratio", "delivery ratio", "rate", "frames a second, each", _HIDDEN),
    Panel("flood", "answered_ratio", "requests answered", "nodes", "cars", {"": {}}),
)


def draw(comparisons: Sequence[Comparison], path: Path) -> None:
    figure = Figure(figsize=(10, 7), layout="constrained")
    for axes, panel in zip(figure.subplots(2, 2).flat, _PANELS, strict=True):
        planned = [point for point, _ in PLANS["expected"][panel.case]]
        for number, (label, options) in enumerate(panel.lines.items()):
            rows = sorted(
                (each.point[panel.x], each.reference, each.ours)
                for each in comparisons
                if each.figure == panel.figure
                and each.point in planned
                and options.items() <= each.point.items()
            )
            x, reference, ours = zip(*rows, strict=True)
            axes.plot(x, reference, color=f"C{number}", label=label)
            axes.plot(x, ours, "o", color=f"C{number}", markersize=5)
        axes.set(title=panel.case, xlabel=panel.x_label, ylabel=panel.y_label)
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        axes.grid(alpha=0.3)
        if len(panel.lines) > 1:
            axes.legend(loc="lower left", fontsize="small")
    marks = [Line2D([], [], color="black"), Line2D([], [], color="black", marker="o", linestyle="")]
    figure.legend(marks, ["ns-3.37", "vndn-testbed"], loc="outside upper center", ncols=2)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)
