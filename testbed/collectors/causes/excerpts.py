"""The rows of a run that concern some Interests, picked out of its tables window by window."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from testbed.collectors.store import Run
from testbed.collectors.windows import Names, joined, trimmed

_MOST_ROWS = 150_000
_MOST_INTERESTS = 20_000


def batch_size(run: Run) -> int:
    """How many of a run's Interests can be followed at once, going by the events that each made."""
    events = sum(len(run.windowed(name)) for name in ("frames", "wired", "arrivals"))
    each = max(1.0, events / max(1, len(run.windowed("interests"))))
    return int(np.clip(_MOST_ROWS / each, 16, _MOST_INTERESTS))


class Excerpts:
    """Rows with the name of one of some `interests`, from its `time` to its `deadline`."""

    def __init__(self, run: Run, interests: pd.DataFrame) -> None:
        self._run = run
        codes, self.names = pd.factorize(interests["name"].astype("str"))
        # numpy orders complex numbers by their real part first.
        self._starts = np.sort(codes + 1j * interests["time"].to_numpy())
        self._ends = np.sort(codes + 1j * interests["deadline"].to_numpy())

    def of(
        self, table: str, columns: Names = None, before: float = 0, after: float = 0
    ) -> pd.DataFrame:
        """A table's rows, from `before` seconds earlier on.

        Of those up to `after` seconds later, it has each station's first of each kind.
        """
        return joined(self._pick(table, columns, before, after))

    def _pick(
        self, table: str, columns: Names, before: float, after: float
    ) -> Iterator[pd.DataFrame]:
        start, end = self._starts.imag.min() - before, self._ends.imag.max() + after
        for rows in self._run.windowed(table).read(columns, start, end):
            names = rows["name"].cat
            codes = self.names.get_indexer(names.categories)[names.codes.to_numpy()]
            named = np.flatnonzero(codes >= 0)
            keys = codes[named] + 1j * rows["time"].to_numpy()[named]
            ended = self._ends.searchsorted(keys)
            kept = self._starts.searchsorted(keys + 1j * before, side="right") > ended
            if after:
                late = np.flatnonzero(~kept & (self._ends.searchsorted(keys - 1j * after) < ended))
                kinds = rows["kind"].cat.codes.to_numpy()[named[late]]
                stations = rows["station"].to_numpy(np.int64)[named[late]]
                whose = (ended[late] << 40) + (stations << 8) + kinds
                kept[late[np.unique(whose, return_index=True)[1]]] = True
            yield trimmed(rows.take(named[kept]))
