"""Packs journal rows into typed columns as a run goes on, so that memory grows only by results."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.config.errors import RunError
from testbed.engine.records import SCHEMA, Chunk

MOST_ROWS = 250_000_000

Columns = dict[str, NDArray[Any]]


@dataclass
class Recording:
    """What a back end returns. It is picklable.

    `tables` has those of the journal's schema; a text column holds indices into `texts`. The
    columns of `fates` are joined to `frames` and `wired`.
    """

    tables: dict[str, Columns]
    texts: list[str]
    ran_until: float
    cpu_s: float = 0.0
    partial: str | None = None  # why the run stopped early, if it did
    interrupted: bool = False  # by the user
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # JSON: what the back end measured


class Recorder:
    """Collects what `Journal.take` returns, from any number of journals."""

    def __init__(self) -> None:
        self._codes: defaultdict[str, int] = defaultdict(count().__next__)
        self._rows = 0
        # A bytearray grows in place, where chunks would need as much again to be joined.
        self._packed = {table: {name: bytearray() for name in SCHEMA[table]} for table in SCHEMA}

    def add(self, chunk: Chunk) -> None:
        codes = np.fromiter(map(self._codes.__getitem__, chunk.texts), np.int32, len(chunk.texts))
        for table, values in chunk.tables.items():
            rows = np.frombuffer(values).reshape(-1, len(SCHEMA[table]))
            for (name, kind), column in zip(SCHEMA[table].items(), rows.T, strict=True):
                typed = column.astype(_dtype(kind))
                self._packed[table][name] += (codes[typed] if kind == "text" else typed).data
            self._rows += len(rows)
        if self._rows > MOST_ROWS:
            raise RunError(
                f"the run passed {MOST_ROWS:,} recorded events. Shorten it or lighten its load"
            )

    def finish(self, ran_until: float) -> Recording:
        tables = {
            table: {
                name: np.frombuffer(self._packed[table][name], _dtype(kind))
                for name, kind in columns.items()
            }
            for table, columns in SCHEMA.items()
        }
        fates = tables.pop("fates")
        order = np.argsort(fates["frame"])
        for frames in (tables["frames"], tables["wired"]):
            rows = np.append(order, -1)[fates["frame"][order].searchsorted(frames["frame"])]
            rows[np.append(fates["frame"], -1)[rows] != frames["frame"]] = -1
            for name in list(fates)[1:]:
                unknown = np.array(np.nan if name in ("start", "end") else 0, fates[name].dtype)
                frames[name] = np.append(fates[name], unknown)[rows]
        return Recording(tables, list(self._codes), ran_until)


def _dtype(kind: str) -> str:
    return "i4" if kind == "text" else kind
