"""The world of a trace that can be paused, and whose stations can be put elsewhere by hand.

The trace has a clock of its own, which stands still during a pause. That clock, and the places of
the stations that are held, lie in shared memory, where each process reads them.
"""

import mmap
import struct
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from math import inf

import numpy as np

from mobility import Trace
from testbed.engine.changes import MOVES, Change
from testbed.engine.clock import Clock
from testbed.engine.events import EventQueue
from testbed.engine.world import Body, Enter, Leave, World
from testbed.station.contacts import Event, polled_contacts

Place = tuple[float, float]

_CLOCK = struct.Struct("2d")  # how far the trace's clock is behind, and since when it has stood
_HOLD = struct.Struct("?2d")
_STILL = (0.0, 0.0)


class SteeredWorld(World):
    """Make it before the stations are forked. The hub calls `drive`, and makes the changes."""

    def __init__(self, trace: Trace) -> None:
        super().__init__()
        self.track = cache(trace.track)
        self._planned = trace
        self._memory = mmap.mmap(-1, _CLOCK.size + _HOLD.size * len(trace.ids))
        self._set_clock(0.0, inf)
        self._turns = [0] * len(trace.ids)  # a timer of an earlier turn is void
        self._watched: list[Callable[[], None]] = []
        for id in trace.ids:
            self.add(id)

    # In every process

    @property
    def is_paused(self) -> bool:
        """Whether the trace's clock stands still."""
        return bool(_CLOCK.unpack_from(self._memory)[1] < inf)

    def trace_time(self, now: float) -> float:
        """What the trace's clock shows."""
        behind, since = _CLOCK.unpack_from(self._memory)
        return float(min(now, since) - behind)

    def held_at(self, station: int) -> Place | None:
        """Where a station has been put, unless it follows the trace."""
        is_held, x, y = _HOLD.unpack_from(self._memory, _CLOCK.size + station * _HOLD.size)
        return (x, y) if is_held else None

    def body(self, station: int) -> Body:
        return _SteeredBody(self, station)

    def contacts(
        self, cars: list[int], units: list[int], radius: float, until: float
    ) -> Callable[[int], Iterator[Event]]:
        return polled_contacts(self, cars, units, radius)

    # In a station's process

    def watch(self, station: int, clock: Clock, end: float, enter: Enter, leave: Leave) -> None:
        stays = [stay for stay in self.track(station).presence if stay[0] < stay[1]]
        edges = [edge for stay in stays for edge in stay]
        is_here, last_turn = False, 0

        def look(due: tuple[int, float]) -> None:
            nonlocal is_here
            turn, time = due
            if turn != last_turn:
                return
            passed, is_held = bisect_right(edges, time), self.held_at(station) is not None
            was_here, is_here = is_here, is_held or passed % 2 == 1
            if is_here and not was_here:
                enter(None)
            elif was_here and not is_here:
                leave(passed == len(edges))
            if not (is_held or self.is_paused) and passed < len(edges) and edges[passed] < inf:
                clock.call_later(edges[passed] - time, look, (turn, edges[passed]))

        def look_again() -> None:
            nonlocal last_turn
            last_turn += 1
            clock.call_later(0.0, look, (last_turn, self.trace_time(clock.now)))

        self._watched.append(look_again)
        look_again()

    def notice_change(self) -> None:
        """The hub has changed the movement, which may put this station on the road or off it."""
        for look_again in self._watched:
            look_again()

    # In the hub

    def drive(self, clock: Clock) -> None:
        """From now on, tell the media of each new leg by this clock."""
        self._clock = clock
        self._follow_anew(range(self.count))

    def put(self, station: int, x: float, y: float) -> None:
        """Hold a station here, on the road, until it is released."""
        self._hold(station, True, x, y)

    def release(self, station: int) -> None:
        """Let a station jump to where the trace has it now, and follow that."""
        self._hold(station, False, 0.0, 0.0)

    def pause(self) -> None:
        """Stop the trace's clock."""
        self._set_clock(_CLOCK.unpack_from(self._memory)[0], self._clock.now)
        self._follow_anew(self._movers())

    def resume(self) -> None:
        """Let the trace's clock go on from where it stood."""
        self._set_clock(self._clock.now - self.trace_time(self._clock.now), inf)
        self._follow_anew(self._movers())

    def _movers(self) -> list[int]:
        moves = np.diff(self._planned.offsets) > 1
        moves |= self._planned.time[self._planned.offsets[:-1]] > 0
        return [n for n in np.flatnonzero(moves).tolist() if self.held_at(n) is None]

    def _set_clock(self, behind: float, since: float) -> None:
        # Not `pack_into`, which clears the bytes first, while another process may be reading them.
        self._memory[: _CLOCK.size] = _CLOCK.pack(behind, since)

    def _hold(self, station: int, is_held: bool, x: float, y: float) -> None:
        start = _CLOCK.size + station * _HOLD.size
        self._memory[start : start + _HOLD.size] = _HOLD.pack(is_held, x, y)
        self._follow_anew([station])

    def _follow_anew(self, stations: Iterable[int]) -> None:
        for station in stations:
            self._turns[station] += 1
            self._follow((station, self._turns[station], self.trace_time(self._clock.now)))

    def _follow(self, due: tuple[int, int, float]) -> None:
        station, turn, time = due
        if turn != self._turns[station]:
            return
        now, track = self._clock.now, self.track(station)
        if (at := self.held_at(station)) is not None:
            self.move(station, now, at, _STILL)
            return
        upcoming = bisect_right(track.time, time)
        if upcoming and track.onward[upcoming - 1]:
            velocity = _STILL if self.is_paused else track.velocity(time)
            self.move(station, now, track.position(time), velocity)
        else:
            self.remove(station, now)
        if upcoming < len(track.time) and not self.is_paused:
            then = track.time[upcoming]
            self._clock.call_later(then - time, self._follow, (station, turn, then))


class _SteeredBody:
    def __init__(self, world: SteeredWorld, station: int) -> None:
        self._world, self._station, self._track = world, station, world.track(station)

    def position(self, time: float) -> Place:
        world = self._world
        return world.held_at(self._station) or self._track.position(world.trace_time(time))

    def velocity(self, time: float) -> tuple[float, float]:
        world = self._world
        is_still = world.is_paused or world.held_at(self._station)
        return _STILL if is_still else self._track.velocity(world.trace_time(time))

    def is_present(self, time: float) -> bool:
        world = self._world
        return bool(world.held_at(self._station)) or self._track.is_present(world.trace_time(time))


def as_steered(trace: Trace, changes: Iterable[Change], end: float) -> Trace:
    """The movement that came about by the time `end`, with these changes to a trace."""
    if not (moves := [change for change in changes if change.kind in MOVES]):
        return trace
    world, clock = SteeredWorld(trace), EventQueue()
    world.drive(clock)
    for change in moves:
        clock.run_until(change.time)
        getattr(world, change.kind)(*change.details)
    clock.run_until(end := max(end, clock.now))
    came = world.trace(end)
    # A world has a station that it never saw at (0, 0) at time 0. Here that one is yet to come.
    firsts, counts = came.offsets[:-1], np.diff(came.offsets)
    unseen, planned = firsts[counts == 1], trace.offsets[:-1][counts == 1]
    came.time[unseen], came.x[unseen], came.y[unseen] = end + 1, trace.x[planned], trace.y[planned]
    # One that was fixed, and was left alone, keeps its single sample.
    kept = np.ones(len(came.time), dtype=np.bool_)
    kept[
        firsts[(counts == 2) & (np.diff(trace.offsets) == 1) & came.onward[firsts + counts - 1]] + 1
    ] = False
    return came.only(kept)
