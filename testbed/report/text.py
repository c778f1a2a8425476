"""Numbers for people, and users' text made harmless wherever it goes."""

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real

import pandas as pd

MISSING = "n/a"

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """On one line, and without the characters that XML or UTF-8 cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def is_missing(value: object) -> bool:
    """Whether it is None, NaN or pandas' NA."""
    return value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value))


def shown(value: object) -> str:
    """A value for a reader: whole counts, and three or four significant digits otherwise."""
    if isinstance(value, str):
        return printable(value)
    if is_missing(value):
        return MISSING
    if isinstance(value, bool) or not isinstance(value, Real):
        return printable(str(value))
    number = float(value)
    if isinstance(value, Integral) or abs(number) >= 1000 or number == 0:
        return f"{number:,.0f}"
    if abs(number) < 0.01:
        return f"{number:.2g}"
    return f"{number:.{3 if abs(number) < 10 else 2 if abs(number) < 100 else 1}f}"


def delay_unit(milliseconds: float) -> tuple[str, int]:
    """The unit in which to show delays up to this one, and its milliseconds."""
    return ("s", 1000) if milliseconds >= 10_000 else ("ms", 1)


def for_spreadsheet(text: str) -> str:
    """With an apostrophe before whatever a spreadsheet would take for a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def listed(words: Sequence[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, thing: str, things: str = "") -> str:
    """`1 car`, `2 cars`. Give `things` for an irregular plural."""
    return f"{number:,} {thing if number == 1 else things or thing + 's'}"
