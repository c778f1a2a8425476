"""Where every station is, and when: flat arrays that the radio reads directly.

Station `i` owns the samples `offsets[i]:offsets[i + 1]`, in order of time. It is present at each
sample's instant. Where `onward[k]` is set it is also present until the next sample and moves there
in a straight line; after its last sample it then stays put for ever. At all other times it is
absent. Two samples of one station at the same time are a jump, and the later one holds.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mobility.geo import GeoReference
from mobility.track import Track

Area = tuple[float, float, float, float]  # xmin, ymin, xmax, ymax
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Trace:
    """The movement of some stations, in seconds and metres.

    Attributes:
        ids: The stations' names.
        warnings: What the file's reader had to assume.
    """

    ids: tuple[str, ...]
    offsets: NDArray[np.int64]
    time: NDArray[np.float64]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    onward: NDArray[np.bool_]
    geo: GeoReference | None = None  # for a file in longitude and latitude
    warnings: tuple[str, ...] = ()  # what its reader had to assume

    @classmethod
    def fixed(cls, places: Mapping[str, tuple[float, float]]) -> "Trace":
        """Stations that stand still from time 0 on."""
        count = len(places)
        x, y = np.array(list(places.values()), dtype=np.float64).reshape(count, 2).T.copy()
        offsets = np.arange(count + 1, dtype=np.int64)
        return cls(tuple(places), offsets, np.zeros(count), x, y, np.ones(count, dtype=np.bool_))

    def joined(self, other: "Trace") -> "Trace":
        """This trace's stations, followed by the other's."""
        return Trace(
            self.ids + other.ids,
            np.concatenate([self.offsets, other.offsets[1:] + self.offsets[-1]]),
            np.concatenate([self.time, other.time]),
            np.concatenate([self.x, other.x]),
            np.concatenate([self.y, other.y]),
            np.concatenate([self.onward, other.onward]),
            self.geo or other.geo,
            self.warnings + other.warnings,
        )

    @property
    def start(self) -> float:
        """The time of the first sample; 0 with no stations."""
        return float(self.time.min()) if self.ids else 0.0

    @property
    def end(self) -> float:
        """The time of the last sample; 0 with no stations."""
        return float(self.time.max()) if self.ids else 0.0

    @property
    def bounds(self) -> Area:
        """The smallest rectangle that holds every position; zeros with no stations."""
        if not self.ids:
            return 0.0, 0.0, 0.0, 0.0
        return float(self.x.min()), float(self.y.min()), float(self.x.max()), float(self.y.max())

    @property
    def owners(self) -> Indices:
        """Each sample's station."""
        return np.repeat(np.arange(len(self.ids), dtype=np.int64), np.diff(self.offsets))

    @property
    def legs(self) -> Indices:
        """The samples from which a station travels to the next one, jumps left out."""
        travels = self.onward.copy()
        travels[:-1] &= self.time[1:] > self.time[:-1]
        travels[self.offsets[1:] - 1] = False
        return np.flatnonzero(travels)

    @cached_property
    def _keys(self) -> NDArray[np.complex128]:
        # numpy orders complex numbers by their real part first: one search serves all stations.
        return np.asarray(self.owners + 1j * self.time, dtype=np.complex128)

    @cached_property
    def _ends(self) -> tuple[Floats, ...]:
        """Each station's first and last time, then its x at each, then its y."""
        first, last = self.offsets[:-1], self.offsets[1:] - 1
        return tuple(axis[k] for axis in (self.time, self.x, self.y) for k in (first, last))

    def positions(self, time: float) -> tuple[Floats, Floats, Flags]:
        """Every station's x, y and presence. An absent one is at its nearest sample in time."""
        begins, ends, first_x, last_x, first_y, last_y = self._ends
        is_over = ends <= time
        x, y = np.where(is_over, last_x, first_x), np.where(is_over, last_y, first_y)
        present = is_over & (self.onward[self.offsets[1:] - 1] | (ends == time))
        # In a long trace, few stations are between their first sample and their last.
        under_way = np.flatnonzero((begins <= time) & ~is_over)
        k = np.searchsorted(self._keys, under_way + complex(0, time), side="right") - 1
        since, onward = time - self.time[k], self.onward[k]
        share = since / (self.time[k + 1] - self.time[k])
        share = np.where(onward, share, share > 0.5)
        x[under_way] = self.x[k] + share * (self.x[k + 1] - self.x[k])
        y[under_way] = self.y[k] + share * (self.y[k + 1] - self.y[k])
        present[under_way] = onward | (since == 0)
        return x, y, present

    def track(self, station: int) -> Track:
        """One station's samples, by its place in `ids`."""
        own = slice(self.offsets[station], self.offsets[station + 1])
        return Track(*(column[own].tolist() for column in (self.time, self.x, self.y, self.onward)))

    def presence(self, station: int) -> list[tuple[float, float]]:
        """One station's stays, as (start, end). The last may end at infinity."""
        return self.track(station).presence

    def shifted(self, seconds: float) -> "Trace":
        """The same movement, this much later."""
        # Rounding keeps 21600.1 - 21600 at 0.1.
        return replace(self, time=np.round(self.time + seconds, 9))

    def cropped(
        self, start: float = -math.inf, end: float = math.inf, area: Area | None = None
    ) -> "Trace":
        """Only what happens between two times, inside a rectangle. The clock stays as it is.

        A station enters and leaves exactly at the edge, and one that is never inside is dropped.
        One that has parked for ever by `end` stays.
        """
        trace = self
        if self.ids and start > self.start:
            trace = self._parked_until(start)._cut("time", start, 1)
        trace = trace._cut("time", end, -1)
        if area is not None:
            for axis, edge, side in zip("xyxy", area, (1, 1, -1, -1), strict=True):
                trace = trace._cut(axis, edge, side)
        return trace

    def _parked_until(self, time: float) -> "Trace":
        """With a sample at `time` for the stations that have parked for ever before it."""
        last = self.offsets[1:] - 1
        parked = last[self.onward[last] & (self.time[last] < time)]
        return self._with_samples(
            parked, np.full(len(parked), time), self.x[parked], self.y[parked]
        )

    def _with_samples(self, after: Indices, time: Floats, x: Floats, y: Floats) -> "Trace":
        return replace(
            self,
            offsets=self.offsets + np.searchsorted(after, self.offsets),
            time=np.insert(self.time, after + 1, time),
            x=np.insert(self.x, after + 1, x),
            y=np.insert(self.y, after + 1, y),
            onward=np.insert(self.onward, after + 1, True),
        )

    def _cut(self, axis: str, edge: float, side: int) -> "Trace":
        """What lies at or above (`side` 1), or at or below (-1), an edge on one axis."""
        depth = side * (getattr(self, axis) - edge)
        if (depth >= 0).all():
            return self
        legs = self.legs
        legs = legs[np.sign(depth[legs]) * np.sign(depth[legs + 1]) < 0]
        share = depth[legs] / (depth[legs] - depth[legs + 1])
        crossings = {
            name: values[legs] + share * (values[legs + 1] - values[legs])
            for name, values in (("time", self.time), ("x", self.x), ("y", self.y))
        }
        crossings[axis][:] = edge
        split = self._with_samples(legs, **crossings)
        kept = side * (getattr(split, axis) - edge) >= 0
        next_kept = np.roll(kept, -1)
        next_kept[split.offsets[1:] - 1] = True
        return replace(split, onward=split.onward & next_kept).only(kept)

    def only(self, kept: Flags) -> "Trace":
        """The trace through these samples. A station with none of them is dropped."""
        counts = np.diff(np.searchsorted(np.flatnonzero(kept), self.offsets))
        return replace(
            self,
            ids=tuple(name for name, count in zip(self.ids, counts, strict=True) if count),
            offsets=np.concatenate([[0], np.cumsum(counts[counts > 0])]).astype(np.int64),
            time=self.time[kept],
            x=self.x[kept],
            y=self.y[kept],
            onward=self.onward[kept],
        )
