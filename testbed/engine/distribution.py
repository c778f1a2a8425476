"""Quantiles of any number of values, in bounded memory."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mobility.trace import Floats

_MOST_EXACT = 20_000  # different values
_DROPPED_BITS = 42  # of a float's 52, which leaves it right to 0.1%


def _coarse(values: Floats) -> Floats:
    return (values.view(np.int64) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float64)


class Distribution:
    """Counts values. Once there are many different ones, each is rounded down by up to 0.1%."""

    def __init__(self, most_exact: float = _MOST_EXACT) -> None:
        self.count, self.least, self.most, self.is_exact = 0, np.inf, -np.inf, True
        self._most_exact = most_exact
        self._values, self._counts = np.empty(0), np.empty(0)

    def add(self, values: Any) -> None:
        """Count an array of values."""
        values = np.asarray(values, np.float64)
        if not len(values):
            return
        self.count += len(values)
        self.least = min(self.least, float(values.min()))
        self.most = max(self.most, float(values.max()))
        self._merge(np.r_[self._values, values], np.r_[self._counts, np.ones(len(values))])
        if self.is_exact and len(self._values) > self._most_exact:
            self.is_exact = False
            self._merge(self._values, self._counts)

    def _merge(self, values: Floats, counts: Floats) -> None:
        values = values if self.is_exact else _coarse(values)
        self._values, places = np.unique(values, return_inverse=True)
        self._counts = np.bincount(places, counts).astype(np.float64)

    def ranked(self, ranks: Any) -> Any:
        """The values at these places in rising order, from 0."""
        return self._values[self._counts.cumsum().searchsorted(ranks, side="right")]

    def quantile(self, share: float, again: Callable[[], Iterable[Any]] | None = None) -> float:
        """Interpolated linearly between samples. It is exact if `again` gives all values anew."""
        place = (self.count - 1) * share
        ranks = np.array([np.floor(place), np.ceil(place)])
        around = self.ranked(ranks)
        if again is not None and not self.is_exact:
            near = Distribution(most_exact=np.inf)
            for values in again():
                exact = np.asarray(values, np.float64)
                near.add(exact[np.isin(_coarse(exact), around)])
            around = near.ranked(ranks - self._counts[self._values < around[0]].sum())
        return float(np.quantile(around, place - ranks[0]))
