"""Contacts in a `RevisedWorld`: as foreseen until a car leaves the trace, then a step at a time."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence

import numpy as np

from mobility import Trace
from mobility.contacts import DELAY, shares_near
from mobility.sumo.revisions import Leg
from testbed.engine.clock import Clock

Event = tuple[float, int, bool]  # when, with which station, and whether it starts
Tell = Callable[[int, bool], None]

_ROUNDING = 1e-6  # seconds


class Forecasts:
    """One station's foreseen events. `revising` wraps its listener, so that only the true come."""

    def __init__(self, events: Iterator[Event], revising: Callable[[Tell], Tell]) -> None:
        self._events, self.revising = events, revising

    def __iter__(self) -> "Forecasts":
        return self

    def __next__(self) -> Event:
        return next(self._events)


class RevisedContacts:
    """`revised` holds the cars that have left the trace."""

    def __init__(
        self,
        trace: Trace,
        foreseen: Callable[[int], Iterator[Event]],
        units: list[int],
        radius: float,
        revised: Container[int],
    ) -> None:
        self._foreseen, self._count = foreseen, len(trace.ids)
        self._units, self._radius, self._revised = units, radius, revised
        self._centres = trace.x[trace.offsets[units]] + 1j * trace.y[trace.offsets[units]]
        self._stays = {unit: trace.presence(unit) for unit in units}
        self._listeners: dict[int, list[Tell]] = defaultdict(list)
        self._open: set[tuple[int, int]] = set()  # each car and unit, either of which knows

    def of(self, station: int) -> Forecasts:
        """What `World.contacts` gives for a station."""

        def revising(tell: Tell) -> Tell:
            partners: set[int] = set()

            def tell_once(other: int, starts: bool) -> None:
                if starts != (other in partners):
                    partners.symmetric_difference_update([other])
                    pair = (other, station) if station in self._stays else (station, other)
                    (self._open.add if starts else self._open.discard)(pair)
                    tell(other, starts)

            def tell_as_foreseen(other: int, starts: bool) -> None:
                if station not in self._revised and other not in self._revised:
                    tell_once(other, starts)

            self._listeners[station].append(tell_once)
            return tell_as_foreseen

        return Forecasts(self._foreseen(station) if station < self._count else iter(()), revising)

    def revise(self, start: float, end: float, legs: Sequence[Leg], clock: Clock) -> None:
        """Have the starts and ends of the revised cars' contacts told, for one step."""
        lasting, events = set(), []
        for car, unit, since, until in self._spans(legs):
            if since < start + _ROUNDING and (car, unit) in self._open:
                lasting.add((car, unit))
            elif since + DELAY < until:
                events.append((since + DELAY, car, unit, True))
            if until < end - _ROUNDING:
                events.append((until, car, unit, False))
        over = sorted(pair for pair in self._open - lasting if pair[0] in self._revised)
        for time, *event in [*((start, *pair, False) for pair in over), *events]:
            clock.call_later(max(0.0, time - clock.now), self._announce, event)

    def _spans(self, legs: Sequence[Leg]) -> Iterator[tuple[int, int, float, float]]:
        if self._listeners.keys().isdisjoint(self._units):
            legs = [leg for leg in legs if leg[0] in self._listeners]
        if not (legs and self._units):
            return
        cars, since, x, y, until, to_x, to_y = np.array(legs).T
        origin = x + 1j * y
        leg, unit, enters, leaves = shares_near(
            origin, to_x + 1j * to_y - origin, self._centres, self._radius
        )
        near = enters < leaves
        leg, seconds = leg[near], (until - since)[leg[near]]
        times = (since[leg] + shares[near] * seconds for shares in (enters, leaves))
        columns = (cars[leg].astype(np.int64), np.array(self._units)[unit[near]], *times)
        for car, own, first, last in dict.fromkeys(
            zip(*(c.tolist() for c in columns), strict=True)
        ):
            for on, off in self._stays[own]:
                if max(first, on) < min(last, off):
                    yield car, own, max(first, on), min(last, off)

    def _announce(self, event: tuple[int, int, bool]) -> None:
        car, unit, starts = event
        for station, other in ((car, unit), (unit, car)):
            for tell in self._listeners.get(station, ()):
                tell(other, starts)
