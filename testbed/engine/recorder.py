"""Takes journals' rows as a run goes on, and puts them in a spool, a block at a time.

In a block each table is in order of time and has typed columns and texts of its own, and each frame
has its fate beside it. A fate that comes after its frame's block has gone is spooled as a patch. So
memory holds one block, and the ids of the frames that are still on their way.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import count
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from testbed.engine.changes import Change
from testbed.engine.records import SCHEMA, Chunk
from testbed.engine.spool import Spool, Ticket

BLOCK_BYTES = 4 << 20  # of rows as a journal holds them

Columns = dict[str, NDArray[Any]]

_FATE = list(SCHEMA["fates"])[1:]
_NO_FATE = np.array([[np.nan if name in ("start", "end") else 0 for name in SCHEMA["fates"]]])
_FRAME_ID = list(SCHEMA["frames"]).index("frame")
_TEXTS = {
    table: [place for place, kind in enumerate(columns.values()) if kind == "text"]
    for table, columns in SCHEMA.items()
}


class Texts(NamedTuple):
    """A column of text: for each row, its place among the `words`."""

    codes: NDArray[np.int32]
    words: list[str]


class Block(NamedTuple):
    """Some rows of one table, from the time `first` to the time `last`."""

    first: float
    last: float
    rows: int
    columns: dict[str, Ticket]
    patches: list[Ticket]

    def read(self, spool: Spool, names: Collection[str] | None = None) -> dict[str, Any]:
        """Its columns, or those named. Each is an array, or `Texts`."""
        found = {name: spool.get(self.columns[name]) for name in names or self.columns}
        for rows, fates in map(spool.get, self.patches):
            for name in found.keys() & _FATE:
                found[name][rows] = fates[:, 1 + _FATE.index(name)]
        return found


@dataclass
class Recording:
    """What a back end returns. It is picklable.

    `tables` has those of the journal's schema, with the columns of `fates` joined to `frames` and
    `wired`. Each has at least one block.
    """

    spool: Spool
    tables: dict[str, list[Block]]
    ran_until: float
    cpu_s: float = 0.0
    partial: str | None = None  # why the run stopped early, if it did
    interrupted: bool = False  # by the user
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # JSON: what the back end measured
    changes: list[Change] = field(default_factory=list)  # made by hand while it ran
    came_about: dict[str, Any] = field(default_factory=dict)  # in place of these parts of the plan
    trips: list[Any] | None = None  # a live SUMO's


class _Unsettled(NamedTuple):
    """The frames of a block that have no fate yet."""

    table: str
    block: Block
    rows: NDArray[Any]
    ids: NDArray[Any]
    times: NDArray[Any]


class _FateRows:
    """Rows of `fates`, found by their frames' ids."""

    def __init__(self, rows: NDArray[Any]) -> None:
        self._rows = rows
        ids = rows[:, 0].astype(np.int64)
        self._order = np.argsort(ids)
        self._ids = ids[self._order]
        self._is_unclaimed = ids >= 0  # the frames of other programs have no id

    def claim(self, ids: NDArray[Any]) -> tuple[NDArray[np.bool_], NDArray[Any]]:
        """For each id, whether it has a fate, and that row."""
        if not len(self._rows):
            return np.zeros(len(ids), np.bool_), _NO_FATE.repeat(len(ids), axis=0)
        ids = ids.astype(np.int64)
        order, places = np.argsort(ids), np.empty_like(ids)  # sorted, they are found much sooner
        places[order] = self._ids.searchsorted(ids[order]).clip(max=len(self._ids) - 1)
        found, rows = self._ids[places] == ids, self._order[places]
        own = self._rows.take(rows, axis=0)
        own[~found] = _NO_FATE
        self._is_unclaimed[rows[found]] = False
        return found, own

    def unclaimed(self) -> NDArray[Any]:
        return self._rows[self._is_unclaimed]


class Recorder:
    """Collects what `Journal.take` returns, from any number of journals, up to the time `end`."""

    def __init__(self, end: float = inf) -> None:
        self._end = end
        self._spool = Spool()
        self._blocks: dict[str, list[Block]] = {table: [] for table in SCHEMA if table != "fates"}
        self._chunks: list[Chunk] = []
        self._bytes = 0
        self._unsettled: list[_Unsettled] = []

    def add(self, chunk: Chunk, whole_before: float = inf) -> None:
        """Take some rows. With several journals, say before what time no more rows will come."""
        if chunk.tables:
            self._chunks.append(chunk)
            self._bytes += sum(map(len, chunk.tables.values()))
        if self._bytes >= BLOCK_BYTES:
            self._flush(whole_before)

    def without_fate(self, before: float, tables: Collection[str] = SCHEMA) -> list[int]:
        """When all rows are in: the ids of the frames before a time that nothing has carried."""
        self._flush(inf)
        own = (each for each in self._unsettled if each.table in tables)
        return [int(id) for each in own for id in each.ids[each.times < before]]

    def finish(self, ran_until: float) -> Recording:
        """All that was added."""
        self._flush(inf)
        for table, blocks in self._blocks.items():
            if not blocks:
                self._write(table, _rows(table, b""), [], _FateRows(_rows("fates", b"")))
        return Recording(self._spool, self._blocks, ran_until)

    def _flush(self, whole_before: float) -> None:
        tables, texts = _joined(self._chunks)
        self._chunks, self._bytes = [], 0
        fates = _FateRows(tables.pop("fates", _rows("fates", b"")))
        self._patch(fates)
        later = {}
        for table, rows in tables.items():
            if (np.diff(rows[:, 0]) < 0).any():
                rows = rows[np.argsort(rows[:, 0], kind="stable")]
            wanted = rows[: rows[:, 0].searchsorted(self._end, side="right")]
            ready, later[table] = np.split(wanted, [wanted[:, 0].searchsorted(whole_before)])
            if len(ready):
                self._write(table, ready, texts, fates)
        if whole_before < inf:
            # A fate may also come before its frame, from another journal.
            later["fates"] = fates.unclaimed()
            self._chunks.append(_as_chunk(later, texts))

    def _patch(self, fates: _FateRows) -> None:
        waiting, self._unsettled = self._unsettled, []
        for table, block, rows, ids, times in waiting:
            found, own = fates.claim(ids)
            if found.any():
                block.patches.append(self._spool.put((rows[found], own[found])))
            if not found.all():
                left = rows[~found], ids[~found], times[~found]
                self._unsettled.append(_Unsettled(table, block, *left))

    def _write(self, table: str, rows: NDArray[Any], texts: list[str], fates: _FateRows) -> None:
        first, last = rows[[0, -1], 0].tolist() if len(rows) else (inf, -inf)
        self._blocks[table].append(block := Block(first, last, len(rows), {}, []))
        columns = _typed(table, rows, texts)
        if table in ("frames", "wired"):
            found, own = fates.claim(rows[:, _FRAME_ID])
            columns |= {name: c for name, c in _typed("fates", own, []).items() if name in _FATE}
            if len(left := np.flatnonzero(~found)):
                ids, times = rows[left, _FRAME_ID], rows[left, 0]
                self._unsettled.append(_Unsettled(table, block, left, ids, times))
        block.columns.update({name: self._spool.put(each) for name, each in columns.items()})


def _rows(table: str, values: bytes | bytearray) -> NDArray[Any]:
    return np.frombuffer(values).reshape(-1, len(SCHEMA[table]))


def _joined(chunks: Iterable[Chunk]) -> tuple[Columns, list[str]]:
    """Each table's rows, with one list of texts for all."""
    code_of: defaultdict[str, int] = defaultdict(count().__next__)
    parts = defaultdict(list)
    for chunk in chunks:
        codes = np.fromiter(map(code_of.__getitem__, chunk.texts), np.float64, len(chunk.texts))
        for table, values in chunk.tables.items():
            parts[table].append((values, codes))
    tables = {}
    for table, own in parts.items():
        tables[table] = rows = _rows(table, bytearray().join(values for values, _ in own))
        start = 0
        for values, codes in own if _TEXTS[table] else ():
            end = start + len(values) // rows[0].nbytes
            for place in _TEXTS[table]:
                rows[start:end, place] = codes[rows[start:end, place].astype(np.intp)]
            start = end
    return tables, list(code_of)


def _used(codes: NDArray[Any], texts: list[str]) -> Texts:
    codes = codes.astype(np.intp)
    is_used = np.bincount(codes) > 0
    words = [texts[code] for code in np.flatnonzero(is_used).tolist()]
    return Texts((is_used.cumsum(dtype=np.int32) - 1)[codes], words)


def _typed(table: str, rows: NDArray[Any], texts: list[str]) -> dict[str, Any]:
    return {
        name: _used(column, texts) if kind == "text" else column.astype(kind)
        for (name, kind), column in zip(SCHEMA[table].items(), rows.T, strict=True)
    }


def _as_chunk(tables: Columns, texts: list[str]) -> Chunk:
    kept: list[str] = []
    for table, rows in tables.items():
        for place in _TEXTS[table]:
            codes, words = _used(rows[:, place], texts)
            rows[:, place] = codes + len(kept)
            kept += words
    return Chunk({table: rows.tobytes() for table, rows in tables.items() if len(rows)}, kept)
