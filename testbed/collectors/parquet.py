"""A table's Parquet file, written and read a row group at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from testbed.collectors.windows import Names, Window, WindowedTable, time_column
from testbed.config.errors import InputError
from testbed.config.files import file_digest

_TEXT = pa.dictionary(pa.int32(), pa.string())  # windows differ in how many texts they have


def write_table(file: Path, table: WindowedTable) -> None:
    """Store a table, with a row group for each of its windows."""
    parts = (pa.Table.from_pandas(part, preserve_index=False, nthreads=1) for part in table.read())
    first = next(parts)
    fields = [f.with_type(_TEXT) if pa.types.is_dictionary(f.type) else f for f in first.schema]
    schema = pa.schema(fields, first.schema.metadata)
    with pq.ParquetWriter(
        file,
        schema,
        compression="zstd",
        write_page_checksum=True,
        # Times and ids never repeat, and looking for repeats is the costly part.
        use_dictionary=[f.name for f in fields if f.type not in (pa.float64(), pa.int64())],
        write_statistics=[name for name in [time_column(schema.names)] if name],
    ) as writer:
        for part in chain([first], parts):
            writer.write_table(part.cast(schema))


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{file} is missing from the run") from None
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{file} is damaged: {error}") from None


def open_table(file: Path, checksum: str | None) -> WindowedTable:
    """A stored table. A file that does not have the checksum is refused."""
    with _reading(file):
        if checksum is not None and file_digest(file) != checksum:
            raise ValueError("its SHA-256 is not the one in summary.json")
        metadata = pq.read_metadata(file)
        names, windows = metadata.schema.names, []
        time = time_column(names)
        for number in range(metadata.num_row_groups):
            group = metadata.row_group(number)
            known = group.column(names.index(time)).statistics if time else None
            first, last = (known.min, known.max) if known and known.has_min_max else (-inf, inf)
            read = partial(_read, file, metadata, [number])
            windows.append(Window(first, last, group.num_rows, read))
    return WindowedTable(windows or [Window(inf, -inf, 0, partial(_read, file, metadata, []))])


def _read(file: Path, metadata: Any, groups: list[int], columns: Names) -> pd.DataFrame:
    with _reading(file), pq.ParquetFile(file, metadata=metadata) as stored:
        part = stored.read_row_groups(groups, columns, use_threads=False)
        frame: pd.DataFrame = part.to_pandas(use_threads=False)
    for name, column in frame.items():
        # With no categories, their type is lost.
        if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.empty:
            frame[name] = column.cat.set_categories(pd.Index([], dtype="str"))
    return frame
