"""A row for every frame handed to a radio, as flat columns that grow.

A row is filled in as its frame goes, so the ledger is true at any moment. `Medium.log` says what
the columns mean.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.engine.arrays import Arrays

_TIMES = ("start", "end", "airtime")
_COUNTS = (
    "tries",
    "outcome",
    "heard",
    "missed_weak",
    "missed_collision",
    "missed_busy",
    "missed_gone",
)
_NEVER = float("nan")


class Ledger:
    """Index a column by the number that `add_row` gave."""

    def __init__(self) -> None:
        self.rows = 0
        self.arrays: dict[str, NDArray[Any]] = {name: np.zeros(0) for name in _TIMES}
        self.arrays |= {name: np.zeros(0, dtype=np.intc) for name in _COUNTS}
        self.grow()

    def grow(self) -> None:
        self.capacity = max(1024, 2 * self.rows)
        self.memory = memory = Arrays()
        for name, old in self.arrays.items():
            # Fresh zeros take no memory until they are written.
            self.arrays[name] = np.zeros(self.capacity, dtype=old.dtype)
            self.arrays[name][: self.rows] = old
        self.start = memory.floats(self.arrays["start"])
        self.end = memory.floats(self.arrays["end"])
        self.airtime = memory.floats(self.arrays["airtime"])
        self.tries = memory.integers(self.arrays["tries"])
        self.outcome = memory.integers(self.arrays["outcome"])
        self.heard = memory.integers(self.arrays["heard"])
        self.missed_weak = memory.integers(self.arrays["missed_weak"])
        self.missed_collision = memory.integers(self.arrays["missed_collision"])
        self.missed_busy = memory.integers(self.arrays["missed_busy"])
        self.missed_gone = memory.integers(self.arrays["missed_gone"])

    def add_row(self) -> int:
        if self.rows == self.capacity:
            self.grow()
        self.start[self.rows] = _NEVER
        self.end[self.rows] = _NEVER
        self.rows += 1
        return self.rows - 1

    def add_try(self, row: int, start: float, airtime: float) -> None:
        if self.tries[row] == 0:
            self.start[row] = start
        self.end[row] = start + airtime
        self.airtime[row] += airtime
        self.tries[row] += 1

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: array[: self.rows] for name, array in self.arrays.items()}
