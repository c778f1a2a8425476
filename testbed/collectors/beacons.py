"""What became of beacons: delivery and the age of information, by distance.

Both are measured at the observed stations, for the beacons of any station.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mobility.trace import Floats
from testbed.collectors.channel_use import observed
from testbed.collectors.metrics import Metrics
from testbed.collectors.store import Run
from testbed.radio.budget import ROUNDING

BIN = 25.0  # metres
_LEAST_DISTANCE, _MOST_DISTANCE = 500.0, 10_000.0
_INSTANT = 0.05  # seconds in which stations are taken to stand still
_AGE_SAMPLES = 400
_STALE = 1.0  # seconds: a beacon heard longer before a meeting belongs to an earlier one


def _sent(run: Run) -> Iterator[pd.DataFrame]:
    for rows in run.windowed("frames").read(["time", "station", "kind"]):
        yield rows.loc[rows["kind"] == "beacon", ["time", "station"]]


def beacon_results(run: Run) -> tuple[Metrics, dict[str, pd.DataFrame]]:
    """The beacons' metrics and the table `by_distance`; nothing, if none was sent."""
    senders = np.zeros(len(run.windowed("stations")), dtype=np.bool_)
    for rows in _sent(run):
        senders[rows["station"]] = True
    if not senders.any():
        return {}, {}
    distances = _Distances(run)
    chances, heard = distances.chances(), distances.receptions()
    ages, samples = distances.ages(senders)
    with np.errstate(invalid="ignore", divide="ignore"):
        table = pd.DataFrame(
            {
                "distance_m": distances.middles,
                "delivered": heard[:-1] / chances[:-1],
                "chances": chances[:-1],
                "age_ms": 1e3 * ages / samples,
            }
        )
    metrics: Metrics = {
        "beacon_delivery": float(heard[-1] / chances[-1]) if chances[-1] else None,
        "beacon_age_ms": float(1e3 * ages.sum() / samples.sum()) if samples.any() else None,
    }
    return metrics, {"by_distance": table}


class _Distances:
    """Counts by bin of distance. Counts of beacons have one more entry, for all within range."""

    def __init__(self, run: Run) -> None:
        self._run, self._trace, self._observed = run, run.trace(), observed(run)
        self._range, self._start = run.radio_range * ROUNDING, run.warm_up
        furthest = min(max(_LEAST_DISTANCE, 1.5 * self._range), _MOST_DISTANCE)
        self.middles = BIN * np.arange(np.ceil(furthest / BIN) + 1)
        self._edges = self.middles + BIN / 2

    def _instants(self, times: Floats) -> Iterator[tuple[Any, Any, Any]]:
        """For each instant: which of the times are in it, all places, and who is listening."""
        instants = np.floor(times / _INSTANT)
        for instant, own in pd.Series(instants).groupby(instants).indices.items():
            x, y, present = self._trace.positions((float(instant) + 0.5) * _INSTANT)  # type: ignore[arg-type]
            counted = np.compress(times[own] >= self._start, own)
            yield counted, np.column_stack([x, y]), present

    def _binned(self, distances: Floats, weights: Floats | None = None) -> Any:
        bins = len(self._edges)
        return np.bincount(self._edges.searchsorted(distances), weights, bins + 1)[:bins]

    def chances(self) -> Any:
        """How many receivers each beacon had."""
        from scipy.spatial import cKDTree

        counts = np.zeros(len(self._edges) + 1, dtype=np.int64)
        for rows in _sent(self._run):
            for own, places, present in self._instants(rows["time"].to_numpy()):
                senders = rows["station"].to_numpy()[own]
                senders, listening = senders[present[senders]], present & self._observed
                trees = cKDTree(places[senders]), cKDTree(places[listening])
                limits = np.append(self._edges, self._range)
                within = trees[0].count_neighbors(trees[1], limits) - listening[senders].sum()
                counts += np.append(np.diff(within[:-1], prepend=0), within[-1])
        return counts

    def receptions(self) -> Any:
        """How many of those decoded it."""
        counts = np.zeros(len(self._edges) + 1, dtype=np.int64)
        for rows in self._run.windowed("beacons").read():
            pairs = rows[["station", "sender"]].to_numpy()
            for own, places, present in self._instants(rows["sent"].to_numpy()):
                one, other = pairs[own][present[pairs[own]].all(axis=1)].T
                distances = np.hypot(*(places[one] - places[other]).T)
                counts += np.append(self._binned(distances), (distances <= self._range).sum())
        return counts

    def ages(self, senders: Any) -> tuple[Floats, Floats]:
        """The sum and the number of samples of how old a neighbour's latest beacon was.

        For a neighbour that has not been heard yet, the age counts from when it came within range.
        """
        run, count = self._run, len(senders)
        end = min(run.scenario["settings"]["duration"], run.summary["ran_until"])
        # One random instant in each stretch, so that no period of the beacons is favoured.
        shares = np.arange(_AGE_SAMPLES) + np.random.default_rng(0).random(_AGE_SAMPLES)
        times = self._start + (end - self._start) * shares / _AGE_SAMPLES
        sums, samples = np.zeros((2, len(self._edges)))
        latest: Any = pd.Series([], index=pd.Index([], dtype="int64"), dtype="float64")
        met = latest
        for time, heard in _up_to(times, run):
            for rows in heard:
                keys = rows["station"].to_numpy(np.int64) * count + rows["sender"].to_numpy()
                news = pd.Series(rows["sent"].to_numpy(), index=keys)
                latest = pd.concat([latest, news]).groupby(level=0).max()
            keys, distances = self._neighbours(time, senders)
            met = met.reindex(keys).fillna(time)
            latest = latest[latest.index.isin(keys) | (latest >= time - _STALE)]
            known = latest.reindex(keys).to_numpy()
            since = np.where(np.isnan(known), met.to_numpy(), known)
            is_sample = since < time
            sums += self._binned(distances[is_sample], time - since[is_sample])
            samples += self._binned(distances[is_sample])
        return sums, samples

    def _neighbours(self, time: float, senders: Any) -> tuple[Any, Floats]:
        """Each pair of an observed station and a sender within range, as a key, and how far."""
        from scipy.spatial import cKDTree

        x, y, present = self._trace.positions(time)
        ends = np.flatnonzero(present & self._observed), np.flatnonzero(present & senders)
        one, other = (cKDTree(np.column_stack([x[end], y[end]])) for end in ends)
        pairs = one.sparse_distance_matrix(other, self._range, output_type="ndarray")
        listeners, talkers = ends[0][pairs["i"]], ends[1][pairs["j"]]
        apart = listeners != talkers
        return (listeners * len(senders) + talkers)[apart], pairs["v"][apart]


def _up_to(times: Floats, run: Run) -> Iterator[tuple[float, Iterator[pd.DataFrame]]]:
    """Each time, with the beacons that were heard since the one before it."""
    windows = run.windowed("beacons").read()
    held = next(windows)

    def heard_by(time: float) -> Iterator[pd.DataFrame]:
        nonlocal held
        while (cut := int(held["time"].searchsorted(time, side="right"))) == len(held):
            if (following := next(windows, None)) is None:
                break
            yield held
            held = following
        yield held.iloc[:cut]
        held = held.iloc[cut:]

    return ((time, heard_by(time)) for time in times.tolist())
