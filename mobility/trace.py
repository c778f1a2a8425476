"""Where every station is, and when: flat arrays that the radio reads directly.

Station `i` owns the samples `offsets[i]:offsets[i + 1]`, in order of time. It is present at each
sample's instant. Where `onward[k]` is set it is also present until the next sample and moves there
in a straight line; after its last sample it then stays put for ever. At all other times it is
absent. Two samples of one station at the same time are a jump, and the later one holds.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Trace:
    """The movement of some stations, in seconds and metres."""

    ids: tuple[str, ...]
    offsets: NDArray[np.int64]
    time: NDArray[np.float64]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    onward: NDArray[np.bool_]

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
        )
