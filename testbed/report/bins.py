"""Stretches of time, and what falls in each."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mobility.trace import Floats
from testbed.collectors.store import Run

_MOST_BINS = 30


def time_bins(end: float, most: int = _MOST_BINS) -> Floats:
    """Edges from 0 to `end`, a round number of seconds apart."""
    end = max(end, 1e-3)
    decade = 10.0 ** math.floor(math.log10(end / most))
    step = next(decade * n for n in (1, 2, 5, 10) if decade * n * most >= end)
    return np.append(np.round(np.arange(math.ceil(end / step - 1e-9)) * step, 9), end)


def binned(edges: Floats, times: Any, weights: Any = None) -> Floats:
    """The sum of `weights`, or the count, in each bin."""
    bins = np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 2)
    return np.bincount(bins, weights, minlength=len(edges) - 1).astype(np.float64)


def binned_sums(
    edges: Floats, windows: Iterable[pd.DataFrame], time: str, *columns: str
) -> list[Floats]:
    """In each bin of the column `time`: the number of rows, and then each column's sum."""
    sums = np.zeros((1 + len(columns), len(edges) - 1))
    for rows in windows:
        sums += [binned(edges, rows[time], own) for own in (None, *(rows[c] for c in columns))]
    return list(sums)


def ratio(part: Floats, whole: Floats) -> Floats:
    """One over the other, with a gap where the other is 0."""
    shares: Floats = np.divide(part, whole, out=np.full(len(part), np.nan), where=whole > 0)
    return shares


def middles(edges: Floats) -> Floats:
    """The middle of each bin."""
    return (edges[:-1] + edges[1:]) / 2


def request_bins(runs: Sequence[Run]) -> Floats:
    """Bins over the time in which consumers ask, with a few requests in each."""
    end = max(min(run.scenario["settings"]["duration"], run.summary["ran_until"]) for run in runs)
    requests = max(len(run.windowed("requests")) for run in runs)
    return time_bins(end, min(_MOST_BINS, max(5, requests // 4)))
