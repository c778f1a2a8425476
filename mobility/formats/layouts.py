"""Where a text table's rows begin, what divides their cells, and what the cells hold."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from mobility.errors import InputError
from mobility.files import lines, quoted
from mobility.formats import data_sets
from mobility.formats.columns import Columns, are_positional, find_columns, what_is_missing
from mobility.formats.options import TraceOptions, option

_LINES_ABOVE_HEADER = 100
_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"[-+\d.,eE]*\d")
_TITLE = re.compile(r"(?!.*\d[.:]\d).*\n")  # a line with no position or time in it
_AXES = ("x", "y", "lon", "lat", "longitude", "latitude")
_LATITUDE_FIRST = (
    "POINT was read with the latitude first, as in the file of Rome's taxis. If that is wrong, "
    f"give {option('coordinates', 'lon-lat')}"
)
POINT = re.compile(r"(?:SRID=\d+;)?POINT ?Z? ?\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)


class NoColumnsError(InputError):
    """The file is no table of positions, or none that the options describe."""


@dataclass(frozen=True)
class Layout:
    """How to read a table. A cell `POINT(a b)` counts as two."""

    skipped: int  # lines above the rows
    delimiter: str
    header: list[str]  # empty cells, if there is none
    columns: Columns
    point: int | None = None  # the place of that cell
    name: str = "CSV"
    is_gps_log: bool = False
    are_waypoints: bool = False
    warning: str = ""


def cell_reader(text: Iterator[str] | list[str], delimiter: str) -> Any:
    """A CSV reader, for which a blank as the delimiter stands for any run of blanks and tabs."""
    if delimiter == " ":
        text = (line.strip().replace("\t", " ") for line in text)
    return csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=False)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(cell_reader([line.lstrip("#% ")], delimiter), [])


def top_lines(path: Path) -> list[str]:
    """The lines among which a header is looked for."""
    return [line[:10_000] for line in islice(lines(path), _LINES_ABOVE_HEADER)]


def find_layout(path: Path, options: TraceOptions, needs_id: bool) -> Layout:
    """The layout of a table. Without `needs_id` it may be one station's log."""
    top, given = top_lines(path), options.columns
    known = data_sets.recognise(top)
    if known and (layout := _as_data_set(path, top, known, options)):
        return layout
    for number, line in enumerate(top):
        for delimiter in sorted(_DELIMITERS, key=lambda mark: mark == ","):
            if delimiter == " " and any(mark in line for mark in ";\t|"):
                continue
            if delimiter == " " and "," in line and not are_positional(given):
                continue
            find = _by_position if are_positional(given) else _by_heading
            if layout := find(path, top, number, delimiter, options, needs_id):
                return _with_waypoints(layout, top, options)
    titles = len(list(takewhile(_TITLE.fullmatch, top)))
    known = data_sets.recognise(["\n"] * titles + top[titles:])
    if known and (layout := _as_data_set(path, top, known, options)):
        return layout
    raise _no_columns(path, top, given)


def _as_data_set(
    path: Path, top: list[str], known: data_sets.DataSet, options: TraceOptions
) -> Layout | None:
    cells = _cells(top[known.skipped], known.delimiter) if known.skipped < len(top) else []
    headings = known.headings + ["-"] * (len(cells) - len(known.headings))
    own = _with_headings(path, headings, cells, replace(options, columns=()), known, False)
    layout = _with_headings(path, headings, cells, options, known, False)
    if not (layout and own):
        return None
    places = layout.columns.places
    return replace(
        layout,
        header=[""] * len(layout.header),
        columns=replace(layout.columns, is_ngsim=own.columns.is_ngsim),
        name=known.name,
        is_gps_log=known.is_gps_log,
        are_waypoints="node" in headings and (places.get("id"), places["time"]) == (0, 1),
    )


def _with_headings(
    path: Path,
    headings: list[str],
    cells: list[str],
    options: TraceOptions,
    table: data_sets.DataSet,
    needs_id: bool,
) -> Layout | None:
    """The layout of a table with these headings, whose first row is `cells`."""
    given = options.columns
    point = next((k for k, cell in enumerate(cells) if POINT.fullmatch(cell.strip())), None)
    is_whole = point is None or not are_positional(given)
    if is_whole and (columns := find_columns(path, headings, given, needs_id)):
        return Layout(table.skipped, table.delimiter, headings, columns)
    if point is None or point >= len(headings):
        return None
    pair, warning = _point_headings(cells[point], options, is_romes=table.is_gps_log)
    if are_positional(given) and len(given) > point and given[point].lower() not in _AXES:
        given = (*given[:point], *pair, *given[point + 1 :])  # one word for the whole cell
    elif are_positional(given):
        warning = ""
    else:
        given = tuple(i for i in given if i.partition("=")[2].strip() != headings[point].strip())
    headings = [*headings[:point], *pair, *headings[point + 1 :]]
    if not (columns := find_columns(path, headings, given, needs_id)):
        return None
    return Layout(table.skipped, table.delimiter, headings, columns, point, warning=warning)


def _point_headings(cell: str, options: TraceOptions, is_romes: bool) -> tuple[list[str], str]:
    """Well-known text puts the longitude first. The file of Rome's taxis does not."""
    match = POINT.fullmatch(cell.strip())
    assert match is not None
    try:
        one, other = float(match[1]), float(match[2])
    except ValueError:
        return ["x", "y"], ""
    if options.coordinates not in (None, "degrees") or max(abs(one), abs(other)) > 180:
        return ["x", "y"], ""
    if abs(other) > 90 or (41 < one < 43 and 11 < other < 14):
        return ["lat", "lon"], ""
    if abs(one) > 90 or (41 < other < 43 and 11 < one < 14):
        return ["lon", "lat"], ""
    if is_romes:
        return ["lat", "lon"], _LATITUDE_FIRST
    return ["x", "y"], ""


def _by_heading(
    path: Path, top: list[str], number: int, delimiter: str, options: TraceOptions, needs_id: bool
) -> Layout | None:
    below = next((line for line in top[number + 1 :] if line.strip()), "")
    table = data_sets.DataSet("", [], delimiter, number + 1)
    headings = _cells(top[number], delimiter)
    return _with_headings(path, headings, _cells(below, delimiter), options, table, needs_id)


def _by_position(
    path: Path, top: list[str], number: int, delimiter: str, options: TraceOptions, needs_id: bool
) -> Layout | None:
    cells = _cells(top[number], delimiter)
    table = data_sets.DataSet("", [], delimiter, number)
    layout = _with_headings(path, [""] * len(cells), cells, options, table, needs_id)
    if not layout or top[number].startswith("#"):
        return None
    if layout.point is None and not _NUMBER.fullmatch(cells[layout.columns.places["x"]].strip()):
        return None
    return replace(layout, header=[""] * len(layout.header))


def _with_waypoints(layout: Layout, top: list[str], options: TraceOptions) -> Layout:
    """BonnMotion's table lists the points at which a node turns, however far apart they are."""
    header = top[layout.skipped - 1] if layout.skipped else ""
    names = [name.strip() for name in _cells(header, layout.delimiter)]
    rows = list(cell_reader(top[layout.skipped :], layout.delimiter))
    is_bonnmotions = (
        names[:4] == ["node", "time", "x", "y"]
        and names[4:] in ([], ["z"])
        and data_sets.are_waypoints(rows)
        and (layout.delimiter == " " or not data_sets.are_evenly_timed(rows))
    )
    if is_bonnmotions or options.format == "bonnmotion":
        return replace(layout, name="BonnMotion's CSV", are_waypoints=True)
    return layout


def _no_columns(path: Path, top: list[str], given: Sequence[str]) -> NoColumnsError:
    def width(line: str) -> int:
        return sum(map(line.count, _DELIMITERS[:-1])) or len(line.split()) - 1

    has_marks = [line for line in top if any(mark in line for mark in _DELIMITERS[:-1])]
    widest = max(has_marks or top, key=width, default="").strip()
    if are_positional(given):
        widest = next((line.strip() for line in reversed(top) if line.strip()), "")
    delimiter = next((mark for mark in ";\t|," if mark in widest), " ")
    return no_columns(path, _cells(widest, delimiter), widest, given)


def no_columns(path: Path, cells: list[str], line: str, given: Sequence[str]) -> NoColumnsError:
    """The error for a table whose header, or else whose first row, is `cells`."""
    return NoColumnsError(f"{path}: {what_is_missing(cells, quoted(line), given)}")
