"""The world of a live SUMO: a trace, which stations leave as commands change their ways.

A station keeps to the trace until a `Revision` names it. From then on it has at most one leg in
each of SUMO's steps, and is off the road outside it. Each revision is given just before it begins.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any

import numpy as np

from mobility import Trace, Track
from mobility.sumo.revisions import Leg, Revision
from testbed.engine.clock import Clock
from testbed.engine.revised_contacts import RevisedContacts
from testbed.engine.trace_world import TraceWorld
from testbed.engine.world import Enter, Leave, World

JUST_BEFORE = 1e-9  # seconds by which a revision comes first, ahead of all events at its start
_NEVER_THERE = -1.0  # the time of the one sample of a station that never came


class RevisedWorld(TraceWorld):
    """The run is over at `end`. Only a world that `remembers` can give its `trace`."""

    def __init__(self, forecast: Trace, end: float) -> None:
        super().__init__(forecast)
        self._forecast, self._end = forecast, end
        self.remembers = False
        self.step_end = 0.0
        self.revised: dict[int, float] = {}  # when each station left the trace
        self.last_legs: dict[int, Leg] = {}
        self._current: dict[int, Leg] = {}
        self._history: list[Any] = []
        self._told: dict[int, tuple[Enter, Leave]] = {}
        self._is_up: set[int] = set()  # as those who watch have been told
        self._contacts: RevisedContacts | None = None
        self._without_radio: set[int] = set()

    def add_newcomer(self, id: str, has_radio: bool) -> None:
        """Gain a station that the trace lacks."""
        station = World.add(self, id)
        self.revised[station] = 0.0
        if not has_radio:
            self._without_radio.add(station)

    def revise(self, revision: Revision, clock: Clock) -> None:
        """Take the next step. Legs of stations that it has not been given are left out."""
        start, count = revision.start, self.count
        self.revised |= dict.fromkeys(revision.revised, start)
        self.step_end = revision.end
        before, self._current = (
            self._current,
            {leg[0]: leg for leg in revision.legs if leg[0] < count},
        )
        current, gone = self._current, set(revision.gone)
        self.last_legs |= current
        if self.remembers and current:
            self._history.append(np.array(list(current.values())))

        def at(time: float, action: Callable[[Any], None], argument: Any) -> None:
            clock.call_later(max(0.0, time - clock.now), action, argument)

        for station in (*revision.revised, *before):
            if station not in current or current[station][1] > start:
                self.steer(station, False, start, 0.0, 0.0, 0.0, 0.0)
                if station in self._is_up and start < self._end:
                    at(start, self._leave, (station, station in gone))
        for station, leg in current.items():
            if leg[1] > start:
                at(leg[1], self._begin, leg)
            else:
                self._set_out(leg)
                if station not in self._is_up and station in self._told:
                    at(start, self._enter, station)
            if leg[4] < revision.end:
                at(leg[4], self._break_off, leg)
        if self._contacts is not None and self.revised:
            legs = [leg for station, leg in current.items() if station not in self._without_radio]
            self._contacts.revise(start, revision.end, legs, clock)

    def _set_out(self, leg: Leg) -> None:
        station, since, x, y, until, to_x, to_y = leg
        seconds = until - since
        self.steer(station, True, since, x, y, (to_x - x) / seconds, (to_y - y) / seconds)

    def _begin(self, leg: Leg) -> None:
        self._set_out(leg)
        self._enter(leg[0])

    def _break_off(self, leg: Leg) -> None:
        if self._current.get(leg[0], leg) is leg or self._current[leg[0]][1] > leg[4]:
            self.steer(leg[0], False, leg[4], 0.0, 0.0, 0.0, 0.0)
            if leg[4] < self._end:
                self._leave((leg[0], False))

    def _enter(self, station: int) -> None:
        if station in self._told and station not in self._is_up:
            self._is_up.add(station)
            self._told[station][0](None)

    def _leave(self, event: tuple[int, bool]) -> None:
        station, for_good = event
        if station in self._is_up:
            self._is_up.remove(station)
            self._told[station][1](for_good)

    def body(self, station: int) -> Any:
        is_foreseen = station < len(self._forecast.ids)
        track = super().body(station) if is_foreseen else Track([-inf], [0.0], [0.0], [False])
        return _RevisedBody(self, station, track)

    def watch(self, station: int, clock: Clock, end: float, enter: Enter, leave: Leave) -> None:
        def enter_as_foreseen(_: None) -> None:
            if station not in self.revised:
                self._enter(station)

        def leave_as_foreseen(for_good: bool) -> None:
            if station not in self.revised:
                self._leave((station, for_good))

        self._told[station] = (enter, leave)
        if station not in self.revised:
            super().watch(station, clock, end, enter_as_foreseen, leave_as_foreseen)

    def contacts(
        self, cars: list[int], units: list[int], radius: float, until: float
    ) -> Callable[[int], Iterator[tuple[float, int, bool]]]:
        self._without_radio |= set(range(len(self._forecast.ids))) - set(cars)
        foreseen = super().contacts(cars, units, radius, until)
        self._contacts = RevisedContacts(self._forecast, foreseen, units, radius, self.revised)
        return self._contacts.of

    def trace(self, now: float) -> Trace:
        """The movement that has come about, as far as SUMO has confirmed it."""
        forecast = self._forecast
        is_whole = self.step_end >= self._end
        if not self.revised and is_whole:
            return forecast
        cuts = np.full(len(forecast.ids), inf if is_whole else self.step_end)
        for station, since in self.revised.items():
            cuts[station : station + 1] = since
        legs = np.concatenate([np.zeros((0, 7)), *self._history])
        rows = np.concatenate([_samples_before(forecast, cuts), _samples_of(legs)])
        return _as_trace(rows, tuple(self.ids), forecast)


class _RevisedBody:
    def __init__(self, world: RevisedWorld, station: int, track: Track) -> None:
        self._world, self._revised, self._legs = world, world.revised, world.last_legs
        self._station, self._track = station, track

    def position(self, time: float) -> tuple[float, float]:
        if (leg := self._legs.get(self._station)) is None:
            return self._track.position(min(time, self._revised.get(self._station, inf)))
        _, since, x, y, until, to_x, to_y = leg
        share = min(max((time - since) / (until - since), 0.0), 1.0)
        return x + share * (to_x - x), y + share * (to_y - y)

    def velocity(self, time: float) -> tuple[float, float]:
        if (leg := self._legs.get(self._station)) is None:
            return self._track.velocity(min(time, self._revised.get(self._station, inf)))
        _, since, x, y, until, to_x, to_y = leg
        return (to_x - x) / (until - since), (to_y - y) / (until - since)

    def is_present(self, time: float) -> bool:
        if (leg := self._legs.get(self._station)) is None:
            is_foreseen = time <= self._revised.get(self._station, inf)
            return is_foreseen and self._track.is_present(time)
        is_open = leg[4] == self._world.step_end  # in real time, the next step may be late
        return leg[1] - 2 * JUST_BEFORE <= time and (time <= leg[4] or is_open)


# Samples are rows of a station, a time, x, y and whether it goes onward.


def _samples_before(trace: Trace, cuts: Any) -> Any:
    """Each station's samples up to its own time, and one at that time if it is under way."""
    rows = np.column_stack([trace.owners, trace.time, trace.x, trace.y, trace.onward])
    cut = cuts[trace.owners]
    legs = trace.legs
    legs = legs[(trace.time[legs] < cut[legs]) & (cut[legs] <= trace.time[legs + 1])]
    share = (cut[legs] - trace.time[legs]) / (trace.time[legs + 1] - trace.time[legs])
    ends = np.where(
        (share == 1)[:, None],
        rows[legs + 1],
        rows[legs] + share[:, None] * np.diff(rows, axis=0)[legs],
    )
    ends[:, 1], ends[:, 4] = cut[legs], False
    return np.concatenate([rows[trace.time < cut], ends])


def _samples_of(legs: Any) -> Any:
    rows = np.empty((len(legs), 2, 5))
    rows[:, :, 0], rows[:, :, 4] = legs[:, :1], (True, False)
    rows[:, :, 1:4] = legs[:, 1:].reshape(-1, 2, 3)
    return rows.reshape(-1, 5)


def _as_trace(rows: Any, ids: tuple[str, ...], forecast: Trace) -> Trace:
    """Of a station's two samples at one time, the later holds."""
    absent = np.setdiff1d(np.arange(len(ids)), rows[:, 0])
    first = forecast.offsets[np.minimum(absent, len(forecast.ids) - 1)]
    times = np.full(len(absent), _NEVER_THERE)
    nowhere = np.column_stack([absent, times, forecast.x[first], forecast.y[first], 0 * times])
    rows = np.concatenate([rows, nowhere])
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    rows = rows[np.append((np.diff(rows[:, :2], axis=0) != 0).any(axis=1), True)]
    owners, time, x, y, onward = rows.T.copy()
    offsets = owners.searchsorted(np.arange(len(ids) + 1)).astype(np.int64)
    return Trace(ids, offsets, time, x, y, onward.astype(np.bool_), forecast.geo)
