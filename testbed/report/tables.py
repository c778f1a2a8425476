"""A table of a page, which is also saved as CSV and LaTeX. Text stays text in all three."""

import csv
import io
import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from testbed.report.cells import as_numbers
from testbed.report.intervals import with_interval
from testbed.report.latex import to_latex
from testbed.report.text import for_spreadsheet, is_missing, shown
from testbed.sweeps.statistics import Estimate

_FIGURE = re.compile(r"[-+−]?\d[\d,.]{0,30}(e[-+]?\d+)?([ %×]|$)")


def to_csv(frame: pd.DataFrame) -> str:
    """Numbers in full, an empty cell for no value, and no text that a spreadsheet would run."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, frame.columns))
    writer.writerows(zip(*(_csv_column(column) for _, column in frame.items()), strict=True))
    return text.getvalue()


def _csv_column(column: "pd.Series[Any]") -> list[Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return ["" if value != value else value for value in column.tolist()]
    if isinstance(column.dtype, pd.StringDtype):  # a few labels, each many times
        return list(map(cache(_csv_cell), column.tolist()))
    return list(map(_csv_cell, column.tolist()))


def _csv_cell(value: object) -> str:
    if is_missing(value):
        return ""
    return for_spreadsheet(value) if isinstance(value, str) else str(value)


@dataclass(frozen=True, eq=False)
class Table:
    """`frame`'s column names are the headings. `name` is the stem of its files.

    A cell may be an `Estimate`. The page rounds it, and the CSV has its mean and its ends in full.
    """

    name: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    exact: pd.DataFrame | None = None  # the CSV, if it is to hold more than `frame`
    wide: bool = True  # a row of the page to itself
    span: int = 1  # if it is not wide: the width of one figure, or of two

    @cached_property
    def headings(self) -> list[str]:
        """The column names, as text for a reader."""
        return [shown(column) for column in self.frame.columns]

    @cached_property
    def rows(self) -> list[list[str]]:
        """The cells, as text for a reader."""
        return list(map(_texts, self.frame.itertuples(index=False, name=None)))

    @cached_property
    def flush_right(self) -> list[bool]:
        """For each column, whether it holds figures."""
        return [
            all(not isinstance(cell, str) or _is_figure(cell) for cell in column)
            for _, column in self.frame.items()
        ]

    def csv(self) -> str:
        """The table with its numbers as numbers."""
        return to_csv(as_numbers(self.frame) if self.exact is None else self.exact)

    def latex(self) -> str:
        """LaTeX that needs no package, and fits the page of a two-column paper."""
        return to_latex(self.headings, self.rows, self.flush_right)

    def save(self, folder: Path) -> None:
        """Write the CSV and LaTeX files."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}.csv").write_text(self.csv(), encoding="utf-8")
        (folder / f"{self.name}.tex").write_text(self.latex(), encoding="utf-8")


def _texts(row: tuple[Any, ...]) -> list[str]:
    seeds = max((cell.n for cell in row if isinstance(cell, Estimate)), default=0)
    return [with_interval(c, seeds) if isinstance(c, Estimate) else shown(c) for c in row]


def _is_figure(cell: str) -> bool:
    """A number, perhaps with its interval or a unit; not a name that begins with a digit."""
    return cell in ("", shown(None)) or (len(cell) <= 60 and _FIGURE.match(cell) is not None)
