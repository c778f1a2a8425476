"""Waiting for descriptors and timers, to the microsecond, in the run's own time."""

import os
import select
from array import array
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from time import monotonic
from typing import Any

from testbed.backends.emulation.linux import Alarm
from testbed.engine.clock import Clock

_MOST_EVENTS = 64
_LONGEST_WAIT = 3600.0
_NEVER = inf


class Poller:
    """Calls a handler for each descriptor that is ready."""

    def __init__(self) -> None:
        self.origin = 0.0  # the `time.monotonic()` of time 0
        self.is_stopped = False  # a handler sets it to end `serve`
        self._epoll = select.epoll()
        self._poll = self._epoll.poll
        self._handlers: dict[int, Callable[[], None]] = {}
        self._alarm = Alarm()
        self._set_alarm = self._alarm.set
        self._alarm_time = -inf
        self.watch(self._alarm.descriptor, self._ring)

    def time(self) -> float:
        return monotonic() - self.origin

    def fileno(self) -> int:
        return self._epoll.fileno()

    def watch(self, descriptor: int, handler: Callable[[], None]) -> None:
        self._epoll.register(descriptor, select.EPOLLIN)
        self._handlers[descriptor] = handler

    def watch_writing(self, descriptor: int, wanted: bool) -> None:
        """Whether the handler is also called when there is room to write."""
        self._epoll.modify(descriptor, select.EPOLLIN | (select.EPOLLOUT if wanted else 0))

    def forget(self, descriptor: int) -> None:
        self._epoll.unregister(descriptor)
        del self._handlers[descriptor]

    def wait(self, until: float) -> None:
        """Return once some handlers have run, or at the time `until`."""
        if until != self._alarm_time:
            self._alarm_time = until
            self._set_alarm(min(self.origin + until, monotonic() + _LONGEST_WAIT))
        self.poll(-1)

    def serve(self, clock: "WallClock", until: float) -> None:
        """Run handlers and a clock's timers up to the time `until`."""
        while not self.is_stopped and self.time() < until:
            self.wait(min(clock.next_timer(), until))
            clock.catch_up()

    def poll(self, seconds: float) -> None:
        """Like `wait`, for a span that need not be exact."""
        for descriptor, _ in self._poll(seconds, _MOST_EVENTS):
            if (handler := self._handlers.get(descriptor)) is not None:
                handler()

    def _ring(self) -> None:
        self._alarm_time = -inf

    def close(self) -> None:
        self._epoll.close()
        os.close(self._alarm.descriptor)


class WallClock(Clock):
    """A station's `Clock`. No event runs early, and `now` is when the current one was due.

    So a wait counts from a frame's arrival, as on a car with a processor of its own, and the
    lateness of one event is not added to that of the next.
    """

    def __init__(self, read: Callable[[], float]) -> None:
        super().__init__()
        self.read = read  # the real time
        self.lateness = array("d")  # for each timer, when it was due and how late it ran
        self._timers: list[tuple[float, int, Callable[[Any], None], Any]] = []
        self._order = count()
        self._next_tick = inf
        self._period = inf
        self._tick: Callable[[], None] = lambda: None

    def call_later(self, delay: float, callback: Callable[[Any], None], argument: Any) -> None:
        if not delay >= 0:
            raise ValueError(f"a delay cannot be {delay} seconds")
        heappush(self._timers, (self.now + delay, next(self._order), callback, argument))

    def observe(self, period: float, tick: Callable[[], None]) -> None:
        """Call `tick` as of each multiple of `period`, just before the first event after it.

        Nothing has changed in between, and so stations need not all wake at the same instant.
        """
        self._next_tick, self._period, self._tick = period, period, tick

    def advance(self, time: float) -> None:
        """Run the timers up to `time`, and set `now` for an event that is due then."""
        timers = self._timers
        while timers and self.next_timer() <= time:
            due, _, callback, argument = heappop(timers)
            self._set(due)
            self.lateness.append(due)
            self.lateness.append(self.read() - due)
            callback(argument)
        self._set(time)

    def catch_up(self) -> None:
        """Run the timers that are due. `now` goes no further, as a frame may be on its way."""
        time = self.read()
        while self._timers and self.next_timer() <= time:
            self.advance(self.next_timer())

    def next_timer(self) -> float:
        return self._timers[0][0] if self._timers else _NEVER

    def _set(self, time: float) -> None:
        while time >= self._next_tick:
            self.now = self._next_tick
            self._next_tick += self._period
            self._tick()
        if time > self.now:
            self.now = time
