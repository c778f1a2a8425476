"""One station's movement, in plain Python: what a station's process carries with it.

The samples mean what they mean in `mobility.trace`.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Track:
    """Where one station is, and how fast it moves, at any time."""

    time: list[float]
    x: list[float]
    y: list[float]
    onward: list[bool]

    def position(self, time: float) -> tuple[float, float]:
        """Metres. While the station is absent: at its nearest sample in time."""
        k = bisect_right(self.time, time) - 1
        if k < 0 or k == len(self.time) - 1:
            k = max(k, 0)
            return self.x[k], self.y[k]
        share = (time - self.time[k]) / (self.time[k + 1] - self.time[k])
        if not self.onward[k]:
            k += share > 0.5
            return self.x[k], self.y[k]
        x, y = self.x[k], self.y[k]
        return x + share * (self.x[k + 1] - x), y + share * (self.y[k + 1] - y)

    def velocity(self, time: float) -> tuple[float, float]:
        """Metres a second. While the station is absent: as at its nearest sample in time."""
        times, last = self.time, len(self.time) - 1
        k = bisect_right(times, time) - 1
        if k < 0:
            k = 0
        elif not self.onward[k]:
            k += 1 if k < last and times[k + 1] - time < time - times[k] else -1
        if not 0 <= k < last or not self.onward[k] or times[k + 1] == times[k]:
            return 0.0, 0.0
        span = times[k + 1] - times[k]
        return (self.x[k + 1] - self.x[k]) / span, (self.y[k + 1] - self.y[k]) / span

    def is_present(self, time: float) -> bool:
        """Whether the station is on the road."""
        k = bisect_right(self.time, time) - 1
        return k >= 0 and (self.onward[k] or self.time[k] == time)

    @cached_property
    def presence(self) -> list[tuple[float, float]]:
        """The station's stays, as (start, end) with both included. The last may end at infinity."""
        stays: list[tuple[float, float]] = []
        start = None
        for time, onward in zip(self.time, self.onward, strict=True):
            if start is None:
                start = stays.pop()[0] if stays and stays[-1][1] == time else time
            if not onward:
                stays.append((start, time))
                start = None
        if start is not None:
            stays.append((start, math.inf))
        return stays
