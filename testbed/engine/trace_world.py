# cython: boundscheck=False, wraparound=False
"""The world of a trace. Its future is known, and no other code of a run looks at it."""

from collections.abc import Callable, Iterator
from functools import cache

import cython
import numpy as np

from mobility import Trace, Track
from mobility.contacts import Timetable
from testbed.engine.arrays import Arrays
from testbed.engine.clock import Clock
from testbed.engine.world import Enter, Leave, World

if cython.compiled:
    from cython.cimports.libc.math import fabs
else:
    from math import fabs

_INFINITY = float("inf")
_UNTIL, _PRESENT, _SINCE, _X, _Y, _SPEED_X, _SPEED_Y = 0, 1, 2, 3, 4, 5, 6  # as in `world`
_LEG_SIZE = 8


class TraceWorld(World):
    """A leg is the line from one sample to the next."""

    def __init__(self, trace: Trace) -> None:
        super().__init__()
        _check(trace)
        self._trace = trace
        self._track = cache(trace.track)
        self.make_room(len(trace.ids))
        self.ids += trace.ids
        self.count = len(trace.ids)
        self.arrays = arrays = Arrays()
        self.ends = arrays.integers(trace.offsets[1:])
        self.times = arrays.floats(trace.time)
        self.xs = arrays.floats(trace.x)
        self.ys = arrays.floats(trace.y)
        self.onward = arrays.integers(trace.onward)
        self.firsts = arrays.integers(trace.offsets[:-1])
        self.upcoming = arrays.integers(trace.offsets[:-1].copy())  # the first sample after now
        for station in range(self.count):
            self.legs[station * _LEG_SIZE + _UNTIL] = -_INFINITY

    def add(self, id: str) -> int:
        raise ValueError("a trace has all of its stations from the start")

    def next_leg(self, station: int, now: float) -> None:
        leg = station * _LEG_SIZE
        end = self.ends[station]
        upcoming = self.upcoming[station]
        while upcoming < end and self.times[upcoming] <= now:
            upcoming += 1
        self.upcoming[station] = upcoming
        self.legs[leg + _UNTIL] = self.times[upcoming] if upcoming < end else _INFINITY
        self.legs[leg + _PRESENT] = 0.0
        sample = upcoming - 1
        if sample < self.firsts[station]:
            return
        self.legs[leg + _SINCE] = self.times[sample]
        self.legs[leg + _X] = self.xs[sample]
        self.legs[leg + _Y] = self.ys[sample]
        self.legs[leg + _SPEED_X] = 0.0
        self.legs[leg + _SPEED_Y] = 0.0
        if self.onward[sample]:
            self.legs[leg + _PRESENT] = 1.0
            if upcoming < end:
                seconds = self.times[upcoming] - self.times[sample]
                self.legs[leg + _SPEED_X] = (self.xs[upcoming] - self.xs[sample]) / seconds
                self.legs[leg + _SPEED_Y] = (self.ys[upcoming] - self.ys[sample]) / seconds
        elif now == self.times[sample]:
            self.legs[leg + _PRESENT] = 1.0
            self.legs[leg + _UNTIL] = now

    def anchor(self, station: int, now: float, until: float) -> bool:
        present = self.is_present(station, now)
        if self.legs[station * _LEG_SIZE + _UNTIL] == _INFINITY:  # past its samples, or steered
            return World.anchor(self, station, now, until)
        sample = self.upcoming[station]
        if present:
            x = self.x(station, now)
            y = self.y(station, now)
        elif sample < self.ends[station] and self.times[sample] <= until:
            x = self.xs[sample]
            y = self.ys[sample]
        else:
            return False
        self.anchor_x, self.anchor_y, self.stray = x, y, 0.0
        while sample < self.ends[station]:
            to_x = self.xs[sample]
            to_y = self.ys[sample]
            beyond = self.times[sample] - until
            if beyond > 0:  # only a part of this leg lies in the period
                if not self.onward[sample - 1]:
                    break
                unused = beyond / (self.times[sample] - self.times[sample - 1])
                to_x -= unused * (to_x - self.xs[sample - 1])
                to_y -= unused * (to_y - self.ys[sample - 1])
            self.stray = max(self.stray, fabs(to_x - x), fabs(to_y - y))
            if beyond > 0:
                break
            sample += 1
        return True

    def body(self, station: int) -> Track:
        return self._track(station)

    def watch(self, station: int, clock: Clock, end: float, enter: Enter, leave: Leave) -> None:
        stays = self._track(station).presence
        for enters, leaves in stays:
            if enters < leaves and leaves > 0 and enters <= end:
                clock.call_later(max(0.0, enters - clock.now), enter, None)
                if leaves < end:
                    for_good = leaves == stays[len(stays) - 1][1]
                    clock.call_later(max(0.0, leaves - clock.now), leave, for_good)

    def contacts(
        self, cars: list[int], units: list[int], radius: float, until: float
    ) -> Callable[[int], Iterator[tuple[float, int, bool]]]:
        return Timetable(self._trace, cars, units, radius, until).of

    def trace(self, now: float) -> Trace:
        return self._trace


def _check(trace: Trace) -> None:
    """Refuse a trace that would lead an index out of its arrays."""
    samples = len(trace.time)
    if (
        len(trace.offsets) != len(trace.ids) + 1
        or {len(trace.x), len(trace.y), len(trace.onward)} != {samples}
        or (np.diff(trace.offsets, prepend=0, append=samples) < 0).any()
        or not np.isfinite([trace.x.sum(), trace.y.sum(), trace.time.sum()]).all()
    ):
        raise ValueError("a trace's arrays must be finite and fit its offsets")
