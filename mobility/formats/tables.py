"""Tables of time, id and position: CSV as people save it, and SUMO's CSV and Parquet.

A row is either read as meant or refused with its line. Only blank rows, comments, repeated
headers, units and SUMO's rows for empty time steps are passed over.
"""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.errors import InputError
from mobility.files import fault, lines, quoted, raw_blocks
from mobility.formats.columns import Columns, are_positional, find_columns
from mobility.formats.options import Reading, TraceOptions, Window, option
from mobility.formats.samples import Samples
from mobility.formats.values import clock_seconds, date_seconds, decimal_mark, local_number
from mobility.trace import Flags, Floats, Indices

Cells = dict[str, NDArray[Any]]  # by role: numbers, or text as objects

_BATCH = 20_000
_LINES_ABOVE_HEADER = 100
_PLAIN_UNITS = ("", "-", "s", "m", "m/s", "deg", "°")  # a row of these may follow the header
_DELIMITERS = ",;\t| "
# Past each of these, a time in the next larger unit would be after the year 5138.
_EPOCH_UNITS = ((1e17, 1e-9, "nano"), (1e14, 1e-6, "micro"), (1e11, 1e-3, "milli"))
_DAY, _HOUR = 86_400, 3600


class _Table:
    """Turns batches of cells into samples."""

    def __init__(self, samples: Samples, columns: Columns, delimiter: str = "") -> None:
        self.samples = samples
        self.columns = columns
        self._delimiter = delimiter
        self._mark = {"point": ".", "comma": ",", None: None}[samples.options.decimal]
        self._time_scale = columns.scales.get("time")
        self._has_noon, self._last_clock = False, 0.0
        self._time_kind: str | None = None
        samples.in_degrees = columns.in_degrees

    def add(self, cells: Cells, line: Indices) -> None:
        self._mark = self._mark or self._find_mark(cells, line)
        time = self._times(cells, line)
        wanted = cells["id"] != ""
        if self.columns.is_from_sumo:
            self.samples.steps.append(np.unique(time))
            wanted = self._sumo_stations(cells, wanted)
        elif not wanted.all():
            raise self.samples.fault(line[np.argmin(wanted)], "the id is empty")
        line = line[wanted]
        names = ("the longitude", "the latitude") if self.columns.in_degrees else ("x", "y")
        x, y = (
            self._numbers(cells[axis][wanted], name, line) * self.columns.scales.get(axis, 1)
            for axis, name in zip("xy", names, strict=True)
        )
        speed = np.full(len(line), math.nan)
        if "speed" in cells and (stated := cells["speed"][wanted] != "").any():
            speed[stated] = self._numbers(cells["speed"][wanted][stated], "speed", line[stated])
        station = self.samples.stations(cells["id"][wanted])
        self.samples.add(station=station, time=time[wanted], x=x, y=y, speed=speed, line=line)

    def _sumo_stations(self, cells: Cells, named: Flags) -> Flags:
        """The rows of vehicles, and of pedestrians if they are wanted."""
        people = self.samples.options.people
        if people and {"person", "person_x", "person_y"} <= cells.keys():
            walks = cells["person"] != ""
            for role, own in (("id", "person"), ("x", "person_x"), ("y", "person_y")):
                cells[role] = np.where(walks, cells[own], cells[role])
            return np.asarray(named | walks)
        # SUMO's own tables put people in the vehicles' columns, on an edge but on no lane.
        if not people and {"lane", "edge"} <= cells.keys():
            return np.asarray(named & ((cells["lane"] != "") | (cells["edge"] == "")))
        return named

    def _find_mark(self, cells: Cells, line: Indices) -> str:
        texts = [cells[role] for role in ("x", "y", "time") if cells[role].dtype == object]
        mark = decimal_mark(text for column in texts for text in column)
        if mark is None and self._delimiter == ",":
            k, text = next((k, t) for column in texts for k, t in enumerate(column) if "," in t)
            raise self.samples.fault(
                line[k],
                f"the comma in {quoted(text)} may be a decimal mark or set thousands apart. Say "
                f"which mark is the decimal one with {option('decimal', 'comma')}, or point",
            )
        return mark or ","

    def _numbers(self, cells: NDArray[Any], what: str, line: Indices) -> Floats:
        if cells.dtype != object or self._mark == ".":
            try:
                return cells.astype(np.float64)
            except ValueError:
                pass
        values = np.empty(len(cells))
        for k, text in enumerate(cells):
            try:
                values[k] = local_number(text, self._mark or ".")
            except ValueError:
                cause = f"{quoted(text)}, not a number" if text else "empty"
                raise self.samples.fault(line[k], f"{what} is {cause}") from None
        return values

    def _times(self, cells: Cells, line: Indices) -> Floats:
        column = cells["time"]
        if self._time_kind is None:
            self._time_kind = self._kind_of_time(column, "date" in cells)
            self.samples.is_dated = self._time_kind == "date"
        if column.dtype.kind == "M":
            return np.asarray((column - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        if self._time_kind == "number":
            time = self._numbers(column, "the time", line)
            if self._time_scale is None:
                self._refuse_spreadsheet_days(time, line)
                self._time_scale = self._scale_of(time[0])
            return time if self._time_scale == 1 else np.round(time * self._time_scale, 9)
        if "date" in cells and clock_seconds(column[0]) is not None:
            column = cells["date"].astype(str).astype(object) + " " + column
        seconds: dict[str, float] = {}
        for text, number in zip(column, line, strict=True):
            if text not in seconds:
                seconds[text] = self._moment(text, number)
        time = np.array([seconds[text] for text in column])
        if self._time_kind == "clock":
            self._refuse_midnight(time, line)
        return time

    def _scale_of(self, time: float) -> float:
        for least, scale, prefix in _EPOCH_UNITS:
            if time > least:
                self.samples.warnings.append(f"times were read as {prefix}seconds since 1970")
                return scale
        return 1.0

    def _refuse_midnight(self, time: Floats, line: Indices) -> None:
        """Its end would be put first. A table of whole days, car after car, also steps back."""
        self._has_noon |= bool((time // _HOUR == 12).any())
        steps = np.diff(time, prepend=self._last_clock)
        self._last_clock = time[-1]
        if len(back := np.flatnonzero(steps < _HOUR - _DAY)) and not self._has_noon:
            raise self.samples.fault(
                line[back[0]], "the time passes midnight. Add the date, or count on past 24:00"
            )

    def _refuse_spreadsheet_days(self, time: Floats, line: Indices) -> None:
        steps = np.diff(np.unique(time))
        if 30_000 < time[0] < 60_000 and len(steps) and np.median(steps) < 0.0009:
            raise self.samples.fault(
                line[0],
                f"the time {time[0]:.12g} may be a spreadsheet's date, in days. Save dates as "
                "ISO 8601, or head the column time_days, or time_s if it does hold seconds",
            )

    def _kind_of_time(self, column: NDArray[Any], has_date: bool) -> str:
        if column.dtype != object:
            return "date" if column.dtype.kind == "M" else "number"
        if self.samples.options.time_format:
            return "date"
        if clock_seconds(column[0]) is not None:
            return "date" if has_date else "clock"
        return "date" if re.search(r"\d[-/:T]\d", column[0]) else "number"

    def _moment(self, text: str, line: int) -> float:
        try:
            if self._time_kind == "date":
                return date_seconds(text, self.samples.options.time_format)
            if (seconds := clock_seconds(text)) is not None:
                return seconds
        except (ValueError, re.error):
            pass
        raise self.samples.fault(
            line,
            f"cannot read the time {quoted(text)}. Write seconds or ISO 8601 throughout, or give "
            f"""its form with {option("time_format", "'%d/%m/%Y %H:%M:%S'")}""",
        )


def _reader(text: Iterator[str] | list[str], delimiter: str) -> Any:
    if delimiter == " ":
        text = (line.strip().replace("\t", " ") for line in text)
    return csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=False)


def _no_columns(path: Path, found: str) -> InputError:
    return InputError(
        f"{path}: found no columns for time, id, and x and y or lon and lat in {quoted(found)}. "
        f"Name them with {option('columns', 'time=NAME,id=NAME,x=NAME,y=NAME')}, or, if there is "
        "no header, list them in order, as in time,id,-,x,y"
    )


def _find_header(path: Path, given: Sequence[str]) -> tuple[int, str, list[str], Columns]:
    """The lines above the data, the delimiter, the header's cells, and what they mean."""
    top = [line[:10_000] for line in islice(lines(path), _LINES_ABOVE_HEADER)]
    for number, line in enumerate(top):
        for delimiter in sorted(_DELIMITERS, key=lambda mark: mark == ","):
            if delimiter == " " and any(mark in line for mark in ";\t|"):
                continue
            if delimiter == " " and "," in line and not are_positional(given):
                continue
            cells: list[str] = next(_reader([line.lstrip("#% ")], delimiter), [])
            if not are_positional(given):
                if columns := find_columns(path, cells, given):
                    return number + 1, delimiter, cells, columns
            elif (columns := find_columns(path, [""] * len(cells), given)) and re.fullmatch(
                r"[-+\d.,eE]+", cells[columns.places["x"]].strip()
            ):
                return number, delimiter, [""] * len(cells), columns
    widest = max(top, key=lambda line: sum(map(line.count, _DELIMITERS[:-1])), default="")
    raise _no_columns(path, widest.strip())


def _rows(
    path: Path, skipped: int, delimiter: str, header: list[str], needed: int
) -> Iterator[list[Any]]:
    """Each row of data, as wide as the header and followed by its line."""
    last = ""
    reader = _reader(((last := text) for text in islice(lines(path), skipped, None)), delimiter)
    width = len(header)
    filled = max((k + 1 for k, name in enumerate(header) if name.strip()), default=width)
    try:
        for row in reader:
            line = skipped + reader.line_num
            if len(row) != width or not row[0] or row[0][0] == "#" or row == header:
                is_comment = row and row[0].startswith("# " if len(row) == width else "#")
                if not "".join(row).strip() or is_comment or row == header:
                    continue
                if len(row) < (needed if last.endswith("\n") else filled):
                    cause = f"{len(row)} of {width} columns: the row or the file is truncated"
                    raise fault(path, line, f"{quoted(last.strip())} has {cause}")
                if "".join(row[width:]).strip():
                    cause = "Is a decimal comma or an id not in quotes?"
                    raise fault(path, line, f"has {len(row)} columns, not {width}. {cause}")
                row = (row + [""] * width)[:width]
            if reader.line_num == 1 and all(cell.strip(" []()") in _PLAIN_UNITS for cell in row):
                continue
            row.append(line)
            yield row
    except csv.Error as error:
        raise fault(path, skipped + reader.line_num, f"not readable as CSV: {error}") from None


def read_csv(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read a table of text."""
    skipped, delimiter, header, columns = _find_header(path, options.columns)
    table = _Table(Samples(path, options, window), columns, delimiter)
    needed = 1 + max(columns.places[role] for role in ("time", "id", "x", "y"))
    # Some of SUMO's rows for empty steps hold the time alone.
    rows = _rows(path, skipped, delimiter, header, 1 if columns.is_from_sumo else needed)
    while batch := list(islice(rows, _BATCH)):
        cells: Cells = {
            role: np.array([row[place].strip() for row in batch], dtype=object)
            for role, place in columns.places.items()
        }
        table.add(cells, np.array([row[-1] for row in batch]))
    return table.samples.reading("SUMO FCD (CSV)" if columns.is_from_sumo else "CSV")


def _parquet_cells(column: Any, role: str) -> NDArray[Any]:
    import pyarrow as pa

    if role == "time" and pa.types.is_timestamp(column.type):
        return np.asarray(column.to_numpy(zero_copy_only=False))
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if role in ("time", "x", "y") and is_number:
        return np.asarray(column.to_numpy(zero_copy_only=False), dtype=np.float64)
    return np.asarray(column.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False))


def read_parquet(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read a Parquet table, a batch at a time."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    try:
        source = pq.ParquetFile(io.BytesIO(b"".join(raw_blocks(path))) if is_packed else path)
        names = source.schema_arrow.names
        if not (columns := find_columns(path, names, options.columns)):
            raise _no_columns(path, ",".join(names))
        table = _Table(Samples(path, options, window, row_word="row"), columns)
        wanted = sorted({names[place] for place in columns.places.values()})
        done = 0
        for batch in source.iter_batches(_BATCH, columns=wanted, use_threads=False):
            cells = {
                role: _parquet_cells(batch.column(names[place]), role)
                for role, place in columns.places.items()
            }
            table.add(cells, done + 1 + np.arange(len(batch)))
            done += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file is truncated or damaged: {error}") from None
    return table.samples.reading("SUMO FCD (Parquet)" if columns.is_from_sumo else "Parquet")
