"""One look for each strategy, in every figure.

No two built-in strategies share a marker, so a figure reads in grey. The colours are Okabe and
Ito's and Paul Tol's, which colour-blind readers can tell apart; those that one paper compares, and
the papers' own protocols, all differ.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, INDIGO, WINE = "#e69f00", "#56b4e9", "#332288", "#882255"
OLIVE, BLACK, GREY = "#999933", "#1a1a1a", "#8a8f98"
PATH_SHARE = "#dde3ec"

_SOLID: tuple[float, ...] = ()
_DASHED, _DOTTED, _DASH_DOT, _LONG = (4, 1.5), (1, 1.2), (4, 1.2, 1, 1.2), (8, 1.5)
_DASH_DOT_DOT, _SHORT = (4, 1.2, 1, 1.2, 1, 1.2), (2, 2)


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    dashes: tuple[float, ...] = _SOLID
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


BUILT_IN = {
    "flooding": Style(VERMILION, "s", _DASHED),
    "immm-vndn": Style(BLUE, "o"),
    "rsblq": Style(GREEN, "^", _DASH_DOT),
    "navigo": Style(PURPLE, "D", _DOTTED),
    "hybrid-npa": Style(ORANGE, "v", _LONG),
    "mp-rdv": Style(SKY, "P", _DASH_DOT_DOT),
    "adaptive": Style(BLACK, "*", _SHORT),
    "best-route": Style(GREEN, "<", _DOTTED, True),
    "ncc": Style(ORANGE, ">", _DASH_DOT, True),
    "mmm-vndn": Style(SKY, "o", _LONG, True),
    "ccvn": Style(WINE, "p", _SHORT),
    "codie": Style(INDIGO, "X", _DASH_DOT_DOT),
    "v-ndn": Style(INDIGO, "^", _SOLID, True),
    "hop-threshold": Style(OLIVE, "s", _DOTTED, True),
    "host-ip": Style(ORANGE, "d", _LONG),
    "gpsr": Style(OLIVE, "D", _SOLID, True),
    "top-ccn": Style(INDIGO, "v", _DOTTED, True),
    "remif": Style(WINE, "<", _SOLID),
    "rdv": Style(INDIGO, "P", _LONG, True),
    "sadv": Style(OLIVE, ">", _DASH_DOT),
}

_COLOURS = (BLUE, GREEN, PURPLE, ORANGE, SKY, INDIGO, WINE, OLIVE, BLACK, VERMILION)
_DASHES = (_SOLID, _DASHED, _DOTTED, _DASH_DOT, _LONG, _DASH_DOT_DOT, _SHORT)
# No built-in strategy has these, as (marker, hollow).
_MARKS = (
    *((marker, True) for marker in "p*Xdh"),
    *((marker, False) for marker in "hx+1"),
)


def styles_of(labels: Iterable[str]) -> dict[str, Style]:
    """A style for each label, whatever their order.

    A name that is not built in, or a variant such as "immm-vndn (latency)", gets a style from its
    text. It moves off that only where another of these labels has the colour, marker or dashes.
    """
    labels = list(labels)
    styles = {label: BUILT_IN[label] for label in labels if label in BUILT_IN}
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
