"""The numbers in a table's cells, for its CSV. A mean with its interval becomes several columns."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import pandas as pd

from testbed.report.text import MISSING, is_missing
from testbed.sweeps.statistics import Estimate

# 007 is a name, and so is 1,2.
_NUMBER = r"[-+−]?(?:0|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d*)(?:\.\d+)?(?:e[-+]\d{1,3})?"
_CELL = re.compile(
    rf"(?P<mean>{_NUMBER})"
    rf"(?:%? ± (?P<half>{_NUMBER})| \((?P<low>{_NUMBER}) to (?P<high>{_NUMBER})\)|(?=$| \())"
    r"(?: \((?P<seeds>\d+) of \d+ seeds\))?(?P<note>(?:[ %].*)?)",
    re.ASCII,
)
_PARTS = ("", "_low", "_high", "_seeds", "_note")


def as_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with numbers in place of text such as `14,400 ± 2,500`, and of each `Estimate`.

    The ends of a column's intervals follow it, as `NAME_low` and `NAME_high`. Words among its
    figures go to `NAME_note`.
    """
    columns = [part for name, cells in frame.items() for part in _split(str(name), cells.tolist())]
    parts = {number: pd.Series(cells, dtype=object) for number, (_, cells) in enumerate(columns)}
    return pd.DataFrame(parts).set_axis([name for name, _ in columns], axis=1)


def _split(name: str, cells: list[Any]) -> list[tuple[str, Sequence[Any]]]:
    read = list(map(_read, cells))
    has_intervals = any(isinstance(cell, Estimate) for cell in cells)
    has_intervals |= any(own["_low"] is not None for own in read)
    has_words = any(own["_note"] is not None for own in read)
    if has_words and not has_intervals:
        return [(name, cells)]
    kept = {"", *("_low", "_high") * has_intervals}
    kept |= {part for own in read for part, value in own.items() if value is not None}
    return [(name + part, [own[part] for own in read]) for part in _PARTS if part in kept]


def _read(cell: Any) -> dict[str, Any]:
    blank = dict.fromkeys(_PARTS)
    if isinstance(cell, Estimate):
        return blank | dict(zip(_PARTS, cell, strict=False))
    if is_missing(cell) or not isinstance(cell, str):
        return blank | {"": cell}
    if not (found := _CELL.fullmatch(cell)):
        return blank | {"_note": None if cell in ("", MISSING) else cell}
    mean, half, low, high = (
        found[key] and Decimal(found[key].replace(",", "").replace("−", "-"))
        for key in ("mean", "half", "low", "high")
    )
    if isinstance(mean, Decimal) and isinstance(half, Decimal):
        low, high = mean - half, mean + half
    seeds = found["seeds"] and int(found["seeds"])
    return dict(zip(_PARTS, (mean, low, high, seeds, found["note"].strip() or None), strict=True))
