"""Stretches of time, and what falls in each."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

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


def ratio(part: Floats, whole: Floats) -> Floats:
    shares: Floats = np.divide(part, whole, out=np.full(len(part), np.nan), where=whole > 0)
    return shares


def middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def request_bins(runs: Sequence[Run]) -> Floats:
    """Bins over the time in which consumers ask, with a few requests in each."""
    end = max(min(run.scenario["settings"]["duration"], run.summary["ran_until"]) for run in runs)
    requests = max(len(run.table("requests")) for run in runs)
    return time_bins(end, min(_MOST_BINS, max(5, requests // 4)))
