"""One look for each strategy, in every figure.

A package of strategies declares theirs as `LOOKS`, in its module `_looks`. A look goes by the
strategy's name, so a report finds it from stored results without loading the strategy. The colours
are Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from typing import Any

BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, INDIGO, WINE = "#e69f00", "#56b4e9", "#332288", "#882255"
OLIVE, BLACK, GREY = "#999933", "#1a1a1a", "#8a8f98"
PATH_SHARE = "#dde3ec"

SOLID: tuple[float, ...] = ()
DASHED, DOTTED, DASH_DOT, LONG = (4, 1.5), (1, 1.2), (4, 1.2, 1, 1.2), (8, 1.5)
DASH_DOT_DOT, SHORT = (4, 1.2, 1, 1.2, 1, 1.2), (2, 2)


@dataclass(frozen=True)
class Style:
    """A colour, a matplotlib marker, and the lengths of a line's dashes and gaps."""

    colour: str
    marker: str
    dashes: tuple[float, ...] = SOLID
    hollow: bool = False

    @property
    def points(self) -> dict[str, Any]:
        """Keywords for `plot` or `errorbar`: markers that no line joins."""
        return {
            "color": self.colour,
            "marker": self.marker,
            "markerfacecolor": "white" if self.hollow else self.colour,
            "linestyle": "none",
        }

    @property
    def line(self) -> dict[str, Any]:
        """Keywords for `plot` or `errorbar`: a line with markers."""
        return {**self.points, "linestyle": (0, self.dashes) if self.dashes else "-"}


_COLOURS = (BLUE, GREEN, PURPLE, ORANGE, SKY, INDIGO, WINE, OLIVE, BLACK, VERMILION)
_DASHES = (SOLID, DASHED, DOTTED, DASH_DOT, LONG, DASH_DOT_DOT, SHORT)
# For labels with no declared look, as (marker, hollow). No strategy that ships has these.
_MARKS = (
    *((marker, True) for marker in "p*Xdh"),
    *((marker, False) for marker in "hx+1"),
)


@cache
def declared_looks() -> dict[str, Style]:
    """The looks that the installed packages of strategies declare, by the strategy's name."""
    looks: dict[str, Style] = {}
    for point in entry_points(group="vndn.strategies"):
        name = f"{point.module}._looks"
        if not point.attr and hasattr(point.load(), "__path__") and find_spec(name):
            looks |= import_module(name).LOOKS
    return looks


def styles_of(labels: Iterable[str]) -> dict[str, Style]:
    """A style for each label, whatever their order.

    A label with no declared look, such as a user's file or a variant, gets a style from its text.
    It moves off that only where another of these labels has the colour, marker or dashes.
    """
    labels, looks = list(labels), declared_looks()
    styles = {label: looks[label] for label in labels if label in looks}
    for label in sorted(set(labels) - set(styles)):
        digest = hashlib.sha256(label.encode(errors="replace")).digest()
        taken = list(styles.values())
        marker, hollow = _least_used(_MARKS, digest[0], [(s.marker, s.hollow) for s in taken])
        colour = _least_used(_COLOURS, digest[1], [style.colour for style in taken])
        dashes = _least_used(_DASHES, digest[2], [style.dashes for style in taken])
        styles[label] = Style(colour, marker, dashes, hollow)
    return {label: styles[label] for label in labels}


def _least_used(choices: tuple[Any, ...], preferred: int, taken: list[Any]) -> Any:
    first = preferred % len(choices)
    return min(choices[first:] + choices[:first], key=taken.count)
