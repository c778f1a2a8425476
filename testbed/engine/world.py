# cython: boundscheck=False, wraparound=False
"""Where the stations are. A world is asked only about the present, and time never runs backwards.

Each station is on a leg: a straight line, at a steady speed, until some time. This class is told of
each new leg as it begins, as a live source of movement would tell it. `TraceWorld` looks them up.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any, Protocol

import cython
import numpy as np

from mobility import Trace
from testbed.config.errors import RunError
from testbed.engine.arrays import Arrays, lines
from testbed.engine.clock import Clock

if cython.compiled:
    from cython.cimports.libc.math import fabs
else:
    from math import fabs

_UNTIL, _PRESENT, _SINCE, _X, _Y, _SPEED_X, _SPEED_Y = 0, 1, 2, 3, 4, 5, 6  # of a leg
_LEG_SIZE = 8

# Called when a station comes on the road, and when it leaves: then with whether that is for good.
Enter = Callable[[None], None]
Leave = Callable[[bool], None]


class Body(Protocol):
    """One station's place, as it knows it itself."""

    def position(self, time: float, /) -> tuple[float, float]: ...

    def velocity(self, time: float, /) -> tuple[float, float]: ...

    def is_present(self, time: float, /) -> bool: ...


class World:
    """Stations are numbered from 0, and keep their numbers. A new one is off the road."""

    def __init__(self) -> None:
        self.count = self.capacity = 0
        self.moves = 0  # how often it has been told of a move that it had not foreseen
        self.anchor_x = self.anchor_y = self.stray = 0.0
        self.ids: list[str] = []
        self._watchers: dict[int, tuple[Enter, Leave]] = {}
        self._samples: list[list[tuple[float, float, float, bool]]] = []
        self.make_room(1)

    def make_room(self, count: int) -> None:
        if count > self.capacity:
            self.capacity = max(count, 2 * self.capacity)
            arrays = Arrays()
            legs = arrays.floats(lines(self.capacity))
            for i in range(self.count * _LEG_SIZE):
                legs[i] = self.legs[i]
            self.legs: Any = legs
            self._leg_arrays = arrays

    # What its source of movement says

    def add(self, id: str) -> int:
        """Gain a station, and return its number."""
        self.make_room(self.count + 1)
        self.legs[self.count * _LEG_SIZE + _UNTIL] = inf
        self.ids.append(id)
        self._samples.append([])
        self.count += 1
        return self.count - 1

    def move(
        self, station: int, now: float, at: tuple[float, float], velocity: tuple[float, float]
    ) -> None:
        """A station is on the road at this place, and goes on at this velocity."""
        was_present = self._end_leg(station, now, True)
        leg = station * _LEG_SIZE
        self.legs[leg + _PRESENT], self.legs[leg + _SINCE] = 1.0, now
        self.legs[leg + _X], self.legs[leg + _Y] = at
        self.legs[leg + _SPEED_X], self.legs[leg + _SPEED_Y] = velocity
        self._samples[station].append((now, at[0], at[1], True))
        if not was_present and station in self._watchers:
            self._watchers[station][0](None)

    def remove(self, station: int, now: float, for_good: bool = True) -> None:
        """A station leaves the road."""
        if self._end_leg(station, now, False):
            leg = station * _LEG_SIZE
            self.legs[leg + _X], self.legs[leg + _Y] = self.x(station, now), self.y(station, now)
            self.legs[leg + _PRESENT] = self.legs[leg + _SPEED_X] = self.legs[leg + _SPEED_Y] = 0.0
            if station in self._watchers:
                self._watchers[station][1](for_good)

    def steer(
        self, station: int, is_present: bool, since: float, x: float, y: float, vx: float, vy: float
    ) -> None:
        """Put a station on a leg that has no end, whatever was foreseen. Nobody is told."""
        if not 0 <= station < self.count:
            raise ValueError(f"there is no station {station} that can be moved")
        self.moves += 1
        leg = station * _LEG_SIZE
        self.legs[leg + _UNTIL], self.legs[leg + _PRESENT] = inf, 1.0 if is_present else 0.0
        self.legs[leg + _SINCE], self.legs[leg + _X], self.legs[leg + _Y] = since, x, y
        self.legs[leg + _SPEED_X], self.legs[leg + _SPEED_Y] = vx, vy

    def _end_leg(self, station: int, now: float, onward: bool) -> bool:
        if not 0 <= station < len(self._samples):
            raise ValueError(f"there is no station {station} that can be moved")
        self.moves += 1
        if self.is_present(station, now):
            self._samples[station].append((now, self.x(station, now), self.y(station, now), onward))
            return True
        return False

    # What media ask

    def is_present(self, station: int, now: float) -> bool:
        """Ask this first: it brings `x` and `y` up to date."""
        if now >= self.legs[station * _LEG_SIZE + _UNTIL]:
            self.next_leg(station, now)
        return bool(self.legs[station * _LEG_SIZE + _PRESENT] != 0)

    def x(self, station: int, now: float) -> float:
        leg = station * _LEG_SIZE
        x: float = self.legs[leg + _X] + self.legs[leg + _SPEED_X] * (now - self.legs[leg + _SINCE])
        return x

    def y(self, station: int, now: float) -> float:
        leg = station * _LEG_SIZE
        y: float = self.legs[leg + _Y] + self.legs[leg + _SPEED_Y] * (now - self.legs[leg + _SINCE])
        return y

    def next_leg(self, station: int, now: float) -> None:
        """A station's leg has run out. Here none does."""

    def anchor(self, station: int, now: float, until: float) -> bool:
        """Whether a station may be on the road by then, unless `moves` changes first.

        If so, it stays within `stray` of (`anchor_x`, `anchor_y`), along each axis.
        """
        leg = station * _LEG_SIZE
        self.anchor_x, self.anchor_y = self.x(station, now), self.y(station, now)
        speed = max(fabs(self.legs[leg + _SPEED_X]), fabs(self.legs[leg + _SPEED_Y]))
        self.stray = speed * (until - now)
        return self.is_present(station, now)

    # What stations and collectors ask

    def body(self, station: int) -> Body:
        """A station's own view of where it is."""
        return _LiveBody(self, station)

    def watch(self, station: int, clock: Clock, end: float, enter: Enter, leave: Leave) -> None:
        """Have a station told when it comes on the road and when it leaves, until `end`."""
        self._watchers[station] = (enter, leave)
        if self.is_present(station, clock.now):
            clock.call_later(0.0, enter, None)

    def contacts(
        self, cars: list[int], units: list[int], radius: float, until: float
    ) -> Callable[[int], Iterator[tuple[float, int, bool]]]:
        """For a station, each time that a contact with another starts (true) or ends."""
        raise RunError("contacts are worked out from a trace, and this run's movement is live")

    def trace(self, now: float) -> Trace:
        """The movement that has come about."""
        tracks = [own[:] or [(0.0, 0.0, 0.0, False)] for own in self._samples]
        for station in range(self.count):
            if self.is_present(station, now):
                tracks[station].append((now, self.x(station, now), self.y(station, now), True))
        rows = np.array([row for own in tracks for row in own], dtype=np.float64).reshape(-1, 4)
        time, x, y, onward = rows.T.copy()
        offsets = np.cumsum([0, *map(len, tracks)], dtype=np.int64)
        return Trace(tuple(self.ids), offsets, time, x, y, onward.astype(np.bool_))


class _LiveBody:
    def __init__(self, world: World, station: int) -> None:
        self._world = world
        self._station = station

    def position(self, time: float) -> tuple[float, float]:
        return self._world.x(self._station, time), self._world.y(self._station, time)

    def velocity(self, time: float) -> tuple[float, float]:
        leg = self._station * _LEG_SIZE
        return self._world.legs[leg + _SPEED_X], self._world.legs[leg + _SPEED_Y]

    def is_present(self, time: float) -> bool:
        return self._world.is_present(self._station, time)
