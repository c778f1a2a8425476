"""A table as LaTeX that needs no package and fits the page of a two-column paper.

One that fits a column is a plain `tabular`. Any other is set in 8 points, and its headings and then
its long texts are wrapped. If that is not enough, it is cut into parts that stand under each other
and repeat the columns that name the rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from testbed.report.latex_text import for_latex, lacking, plain, width

# In points. IEEE's page is 516 wide, ACM's 506, and that of `article` with two columns 469.
_COLUMN, _PAGE = 229, 465
_SIZE = 8
_EM = 8.55  # the letters of 8-point Computer Modern are wider than their size suggests
_GAP = 8
_NARROWEST_TEXT, _WIDEST_WORD = 80, 130
_MOST_LINES = 46  # in one part, so that it fits a page's height
_BREAK = "\0"  # no cell holds it


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: Sequence[str]
    is_figures: bool

    @cached_property
    def body(self) -> float:
        """The width of the widest cell, unwrapped."""
        return _EM * max(map(width, set(self.cells)), default=0)

    @property
    def whole(self) -> float:
        return max(self.body, _EM * width(self.heading))

    @cached_property
    def least(self) -> float:
        """The narrowest that still reads well: no figure is split, nor any ordinary word."""
        words = {word for text in (self.heading, *self.cells) for word in text.split()}
        longest = min(_WIDEST_WORD, _EM * max(map(width, words), default=0))
        three_lines = min(_NARROWEST_TEXT, _EM * width(self.heading) / 2.6)
        body = min(self.body, _WIDEST_WORD if self.is_figures else _NARROWEST_TEXT)
        return max(longest, three_lines, body)

    def cell(self, text: str, room: float, is_heading: bool = False) -> str:
        if _EM * width(text) <= room:
            return for_latex(text)
        broken = " ".join(_BREAK.join(w) if _EM * width(w) > room else w for w in text.split())
        words = r"\allowbreak{}".join(map(for_latex, broken.split(_BREAK)))
        edge, side = "b" if is_heading else "t", "left" if self.is_figures else "right"
        return rf"\parbox[{edge}]{{{room:.1f}pt}}{{\ragged{side}\strut {words}\strut}}"


def to_latex(headings: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool]) -> str:
    """`right` says which columns hold figures."""
    columns = [
        _Column(plain(heading), [plain(row[number]) for row in rows], right[number])
        for number, heading in enumerate(headings)
    ]
    if not columns:
        return "% The table is empty.\n"
    notes = []
    if any(lacking(text) for column in columns for text in (column.heading, *column.cells)):
        notes.append("% pdfLaTeX shows characters that it lacks as [U+...]. XeLaTeX can set them.")
    at_ten_points = sum(10 / _EM * column.whole + 12 for column in columns)
    if at_ten_points <= _COLUMN and len(rows) <= 0.8 * _MOST_LINES:
        rooms = [column.whole for column in columns]
        return "\n".join([*notes, *_tabular(columns, rooms, range(len(rows))), ""])
    groups = [(group, _rooms(group)) for group in _side_by_side(columns)]
    parts = [_tabular(*group, span) for group in groups for span in _spans(*group)]
    if max(sum(rooms) + _GAP * len(rooms) for _, rooms in groups) > _COLUMN:
        notes.append("% This is wider than one column: put it in table*.")
    size = rf"\fontsize{{{_SIZE}}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}%"
    size += "\n" + r"\renewcommand{\arraystretch}{1.15}%"
    if len(parts) == 1:
        return "\n".join([*notes, r"\noindent{" + size, *parts[0]]) + "}\n"
    notes.append(f"% It has {len(parts)} parts. Outside a float, a page may end between two.")
    boxes = "\\medskip\n".join("\\hbox{" + "\n".join(part) + "}" for part in parts)
    return "\n".join([*notes, r"\ifinner\leavevmode\vbox\else\par\fi{" + size, boxes]) + "}\n"


def _side_by_side(columns: list[_Column]) -> Iterator[list[_Column]]:
    """Groups of columns that fit the page. Each begins with those that tell the rows apart."""

    def needed(group: list[_Column]) -> float:
        return sum(column.least + _GAP for column in group)

    count = 1
    while count < len(columns) and needed(columns[: count + 1]) <= 0.6 * _PAGE:
        names = list(zip(*(column.cells for column in columns[:count]), strict=True))
        # A setting that was varied is a column of figures too, but has no intervals.
        if len(set(names)) == len(names) or any("±" in cell for cell in columns[count].cells):
            break
        count += 1
    group = columns[:count]
    for column in columns[count:]:
        if needed([*group, column]) > _PAGE:
            yield group
            group = columns[:count]
        group.append(column)
    yield group


def _rooms(group: list[_Column]) -> list[float]:
    """Each column's width. What is to spare goes to wrapped cells; headings stay wrapped."""
    wishes = [max(0, column.body - column.least) for column in group]
    spare = _PAGE - sum(column.least + _GAP for column in group)
    rooms = [column.least for column in group]
    wanting = sorted((wish, number) for number, wish in enumerate(wishes) if wish)
    for served, (wish, number) in enumerate(wanting):
        given = min(wish + 0.01, spare / (len(wanting) - served))
        rooms[number] += given
        spare -= given
    return rooms


def _spans(group: list[_Column], rooms: list[float]) -> Iterator[range]:
    """Runs of rows that fit a page's height."""
    start, lines, count = 0, 0, len(group[0].cells)
    for row in range(count):
        shares = (_EM * width(c.cells[row]) / (w or 1) for c, w in zip(group, rooms, strict=True))
        own = max(1 if share <= 1 else 1 + int(1.2 * share) for share in shares)
        if lines + own > _MOST_LINES and row > start:
            yield range(start, row)
            start, lines = row, 0
        lines += own
    yield range(start, count)


def _tabular(group: list[_Column], rooms: list[float], span: range) -> list[str]:
    sides = "".join("r" if column.is_figures else "l" for column in group)
    sized = list(zip(group, rooms, strict=True))
    head = " & ".join(column.cell(column.heading, room, True) for column, room in sized)
    body = (
        " & ".join(column.cell(column.cells[row], room) for column, room in sized) for row in span
    )
    lines = [r"\hline", head + r" \\", r"\hline", *(row + r" \\" for row in body), r"\hline"]
    return [rf"\begin{{tabular}}{{{sides}}}", *lines, r"\end{tabular}"]
