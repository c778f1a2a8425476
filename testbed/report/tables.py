"""A table of a page, which is also saved as CSV and LaTeX. Text stays text in all three."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from testbed.report.text import for_latex, for_spreadsheet, is_missing, shown


def to_csv(frame: pd.DataFrame) -> str:
    """Numbers in full, an empty cell for no value, and no text that a spreadsheet would run."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (tuple(frame.columns), *frame.itertuples(index=False, name=None)):
        writer.writerow(map(_csv_cell, row))
    return text.getvalue()


def _csv_cell(value: object) -> str:
    if is_missing(value):
        return ""
    return for_spreadsheet(value) if isinstance(value, str) else str(value)


@dataclass(frozen=True, eq=False)
class Table:
    """`frame`'s column names are the headings. `name` is the stem of its files."""

    name: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    exact: pd.DataFrame | None = None  # for the CSV, if `frame` has cells such as "0.9 ± 0.1"
    wide: bool = True  # a row of the page to itself
    span: int = 1  # if it is not wide: the width of one figure, or of two

    @property
    def headings(self) -> list[str]:
        return [shown(column) for column in self.frame.columns]

    @property
    def rows(self) -> list[list[str]]:
        return [list(map(shown, row)) for row in self.frame.itertuples(index=False, name=None)]

    @property
    def flush_right(self) -> list[bool]:
        """For each column, whether it holds figures."""
        return [
            all(not isinstance(cell, str) or _is_figure(cell) for cell in column)
            for _, column in self.frame.items()
        ]

    def csv(self) -> str:
        return to_csv(self.frame if self.exact is None else self.exact)

    def latex(self) -> str:
        """A `tabular` that needs no package."""
        columns = "".join("r" if right else "l" for right in self.flush_right)
        head, *body = (
            " & ".join(map(for_latex, row)) + r" \\" for row in (self.headings, *self.rows)
        )
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
        return "\n".join([*lines, r"\end{tabular}", ""])

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{self.name}.csv").write_text(self.csv(), encoding="utf-8")
        (folder / f"{self.name}.tex").write_text(self.latex(), encoding="utf-8")


def _is_figure(cell: str) -> bool:
    return cell in ("", shown(None)) or cell.lstrip("+-−")[:1].isdigit()
