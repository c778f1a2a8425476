"""A table that may not fit in memory, as windows of rows that follow each other in time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

import pandas as pd
from pandas.api.types import union_categoricals

from testbed.engine.spool import Spool, Ticket

WINDOW_ROWS = 32_768

Names = Sequence[str] | None  # of columns; None is all


class Window(NamedTuple):
    """Some rows, from the time `first` to the time `last`, and how to read their columns."""

    first: float
    last: float
    rows: int
    read: Callable[[Names], pd.DataFrame]


def time_column(columns: Iterable[str]) -> str | None:
    """The column by which a table is in order, if it is one of events."""
    return next((name for name in columns if name in ("time", "first_sent")), None)


def spooled(frame: pd.DataFrame, spool: Spool) -> Window:
    """A window whose rows wait in a spool."""
    time = time_column(frame.columns)
    first, last = frame[time].iloc[[0, -1]] if time and len(frame) else (inf, -inf)
    return Window(first, last, len(frame), partial(_fetch, spool, spool.put(frame)))


def _fetch(spool: Spool, ticket: Ticket, columns: Names) -> pd.DataFrame:
    return _only(spool.get(ticket), columns)


def _only(frame: pd.DataFrame, columns: Names) -> pd.DataFrame:
    return frame.copy(deep=False) if columns is None else frame[list(columns)]


def joined(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One frame after another, numbered from 0. Categorical columns stay so."""
    parts = list(frames)
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0].reset_index(drop=True)
    columns = {
        name: union_categoricals([part[name] for part in parts])
        if isinstance(dtype, pd.CategoricalDtype)
        else pd.concat([part[name] for part in parts], ignore_index=True)
        for name, dtype in parts[0].dtypes.items()
    }
    return pd.DataFrame(columns, copy=False)


def trimmed(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows that are kept for long, without the texts that only other rows had."""
    texts = [name for name in ("name", "key", "label", "shape") if name in frame]
    return frame.assign(**{name: frame[name].cat.remove_unused_categories() for name in texts})


class WindowedTable:
    """A table as its windows, of which there is at least one."""

    def __init__(self, windows: Iterable[Window]) -> None:
        self.windows = list(windows)
        self._whole: pd.DataFrame | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "WindowedTable":
        """A table that is in memory already."""
        return cls([Window(-inf, inf, len(frame), partial(_only, frame))])

    def __len__(self) -> int:
        return sum(window.rows for window in self.windows)

    @property
    def is_small(self) -> bool:
        """Whether it is read in one piece."""
        return len(self) <= WINDOW_ROWS

    def whole(self) -> pd.DataFrame:
        """All rows at once. They stay in memory from then on."""
        if self._whole is None:
            self._whole = joined(window.read(None) for window in self.windows)
        return self._whole.copy(deep=False)

    def read(
        self, columns: Names = None, start: float = -inf, end: float = inf, backwards: bool = False
    ) -> Iterator[pd.DataFrame]:
        """The rows, some tens of thousands at a time. There is always at least an empty frame.

        Windows that lie wholly before `start` or after `end` may be left out.
        """
        if self.is_small:
            yield self.whole()[list(columns)] if columns else self.whole()
            return
        groups: list[list[Window]] = []
        rows = WINDOW_ROWS
        for window in self.windows:
            if window.last >= start and window.first <= end:
                if (rows := rows + window.rows) > WINDOW_ROWS:
                    rows = window.rows
                    groups.append([])
                groups[-1].append(window)
        if not groups:
            yield self.windows[0].read(columns).iloc[:0]
        for group in reversed(groups) if backwards else groups:
            yield joined(window.read(columns) for window in group)


def side_by_side(
    tables: Mapping[str, Iterator[pd.DataFrame]],
) -> Iterator[dict[str, pd.DataFrame]]:
    """Several tables' rows, stretch by stretch of their `time`. No instant is cut in two."""
    held = {name: next(frames) for name, frames in tables.items()}
    coming = {name: next(frames, None) for name, frames in tables.items()}
    while more := {name: frame for name, frame in coming.items() if frame is not None}:
        starts = {
            name: frame["time"].iloc[0] if len(frame) else -inf for name, frame in more.items()
        }
        turn = min(starts, key=starts.__getitem__)
        cuts = {name: frame["time"].searchsorted(starts[turn]) for name, frame in held.items()}
        yield {name: frame.iloc[: cuts[name]] for name, frame in held.items()}
        held = {name: frame.iloc[cuts[name] :] for name, frame in held.items()}
        held[turn], coming[turn] = (
            joined([trimmed(held[turn]), more[turn]]),
            next(tables[turn], None),
        )
    yield held
