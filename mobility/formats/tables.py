"""Tables of time, id and position: CSV as people save it, and SUMO's CSV and Parquet.

A row is either read as meant or refused with its line. Only blank rows, comments, repeated
headers, units and SUMO's rows for empty time steps are passed over.
"""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.errors import InputError
from mobility.files import fault, lines, quoted, raw_blocks, stem
from mobility.formats.cells import Cells, Table
from mobility.formats.columns import Columns, find_columns
from mobility.formats.layouts import POINT, Layout, cell_reader, find_layout, no_columns
from mobility.formats.options import Reading, TraceOptions, Window
from mobility.formats.samples import Samples

_BATCH = 20_000
_PLAIN_UNITS = ("", "-", "s", "m", "m/s", "deg", "°")  # a row of these may follow the header


def _rows(path: Path, layout: Layout) -> Iterator[list[Any]]:
    """Each row of data, as wide as the header and followed by its line."""
    skipped, header, point, columns = layout.skipped, layout.header, layout.point, layout.columns
    last = ""
    source = ((last := text) for text in islice(lines(path), skipped, None))
    reader = cell_reader(source, layout.delimiter)
    width = len(header)
    filled = max((k + 1 for k, name in enumerate(header) if name.strip()), default=width)
    # Some of SUMO's rows for empty steps hold the time alone.
    places = [columns.places.get(role, 0) for role in ("time", "id", "x", "y")]
    needed = 1 if columns.is_from_sumo else 1 + max(places)
    # If it names its columns after a person, a vehicle's row may go on past them.
    may_be_wider = columns.sumo_subject in ("person", "container")
    try:
        for row in reader:
            line = skipped + reader.line_num
            if point is not None and "".join(row[point : point + 1]).strip() and row[0][:1] != "#":
                if not (match := POINT.fullmatch(row[point].strip())):
                    raise fault(path, line, f"{quoted(row[point])} is no POINT, or is truncated")
                row[point : point + 1] = match.groups()
            if len(row) != width or not row[0] or row[0][0] == "#" or row == header:
                is_comment = row and row[0].startswith("# " if len(row) == width else "#")
                if not "".join(row).strip() or is_comment or row == header:
                    continue
                if len(row) < (needed if last.endswith("\n") else filled):
                    cause = f"{len(row)} of {width} columns: the row or the file is truncated"
                    raise fault(path, line, f"{quoted(last.strip())} has {cause}")
                if "".join(row[width:]).strip() and not may_be_wider:
                    cause = "Is a decimal comma or an id not in quotes?"
                    raise fault(path, line, f"has {len(row)} columns, not {width}. {cause}")
                row = (row + [""] * width)[:width]
            if reader.line_num == 1 and all(cell.strip(" []()") in _PLAIN_UNITS for cell in row):
                continue
            row.append(line)
            yield row
    except csv.Error as error:
        raise fault(path, skipped + reader.line_num, f"not readable as CSV: {error}") from None


def _check_is_one_log(samples: Samples, columns: Columns) -> None:
    """Whole recordings each have their own clock and ids, so a folder of them is no trace."""
    is_recording = columns.is_from_sumo or columns.is_ngsim or columns.counts_frames
    if samples.file != samples.path and is_recording and "id" in columns.places:
        raise InputError(
            f"{samples.path}: a folder is read as a log for each station, but {samples.file.name} "
            "is a whole recording. Give that file"
        )


def add_csv(samples: Samples, station: str | None = None) -> str:
    """Add the table of text `samples.file`, which may be the log of `station`. Names its format."""
    path = samples.file
    layout = find_layout(path, samples.options, needs_id=station is None)
    columns = layout.columns
    _check_is_one_log(samples, columns)
    samples.is_gps_log |= layout.is_gps_log
    samples.are_waypoints |= layout.are_waypoints
    samples.warnings += [layout.warning] if layout.warning else []
    samples.used.add("decimal")
    table = Table(samples, columns, station or stem(path), layout.delimiter)
    rows = _rows(path, layout)
    while batch := list(islice(rows, _BATCH)):
        cells: Cells = {
            role: np.array([row[place].strip() for row in batch], dtype=object)
            for role, place in columns.places.items()
        }
        table.add(cells, np.array([row[-1] for row in batch]))
    if columns.is_from_sumo:
        return "SUMO FCD (CSV)"
    return "NGSIM" if columns.is_ngsim else layout.name


def read_csv(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read a table of text."""
    samples = Samples(path, options, window)
    return samples.reading(add_csv(samples))


def is_parquet(path: Path) -> bool:
    """Whether the file begins as a Parquet table does."""
    return next(raw_blocks(path), b"").startswith(b"PAR1")


def _parquet_cells(column: Any, role: str) -> NDArray[Any]:
    import pyarrow as pa

    if role == "time" and pa.types.is_timestamp(column.type):
        return np.asarray(column.to_numpy(zero_copy_only=False))
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if role in ("time", "x", "y") and is_number:
        return np.asarray(column.to_numpy(zero_copy_only=False), dtype=np.float64)
    return np.asarray(column.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False))


def add_parquet(samples: Samples, station: str | None = None) -> str:
    """As `add_csv`, for a Parquet table."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    path, options = samples.file, samples.options
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    try:
        source = pq.ParquetFile(io.BytesIO(b"".join(raw_blocks(path))) if is_packed else path)
        names = source.schema_arrow.names
        if not (columns := find_columns(path, names, options.columns, station is None)):
            raise no_columns(path, names, ",".join(names), options.columns)
        _check_is_one_log(samples, columns)
        table = Table(samples, columns, station or stem(path))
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
    return "SUMO FCD (Parquet)" if columns.is_from_sumo else "Parquet"


def read_parquet(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read a Parquet table, a batch at a time."""
    samples = Samples(path, options, window, row_word="row")
    return samples.reading(add_parquet(samples))
