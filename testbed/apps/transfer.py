"""Fetches objects chunk by chunk, under a congestion window that follows TCP's rules.

The window doubles in each round trip until the first loss. Then it grows by `increase` in each
round trip, and shrinks by `decrease` for each round trip that has a loss (AIMD). A chunk is lost
when one that was asked for three later has come and it is itself overdue; the second condition is
there because a nearby store answers out of turn. If nothing comes for the timeout of RFC 6298, the
window starts again from one.
"""

from dataclasses import dataclass
from math import inf
from typing import Annotated

from testbed.apps.application import Application
from testbed.config.errors import InputError
from testbed.config.limits import Setting
from testbed.ndn import names
from testbed.ndn.packets import Data, Interest
from testbed.ndn.timers import Timer

_OVERTAKEN_BY = 3
_OVERDUE = 1.125  # times the smoothed round trip
_FIRST_TIMEOUT, _LEAST_TIMEOUT = 1.0, 0.2
_LONGEST_TIMEOUT = 2.0  # so that a car soon notices the next roadside unit


@dataclass(frozen=True, slots=True)
class _Asked:
    turn: int
    time: float
    is_first: bool  # only then does its Data tell the round trip


class Transfer(Application):
    """A subclass calls `transfer`, and hears of its end in `transferred`."""

    prefix: Annotated[str, Setting("the names that it asks for lie under this")] = "/file"
    begin: Annotated[float, Setting("the second at which it begins", at_least=0)] = 0.0
    increase: Annotated[float, Setting("chunks gained in a round trip", above=0)] = 1.0
    decrease: Annotated[
        float, Setting("share of the window that a loss leaves", above=0, at_most=1)
    ] = 0.5
    max_window: Annotated[int, Setting("Interests pending at most", at_least=1, at_most=10_000)] = (
        1000
    )

    def check_settings(self) -> None:
        """Raise InputError for what the limits of each setting cannot tell."""
        try:
            names.canonical(self.prefix)
        except ValueError as error:
            raise InputError(f"'{self.prefix}' is not an NDN name: {error}") from None

    def start(self) -> None:
        self.window = 1.0
        self.received = 0.0  # bytes, by `duration`
        self.began_at = max(self.now, self.begin)
        self._threshold = inf
        self._round_trip = self._deviation = 0.0
        self._timeout = _FIRST_TIMEOUT
        self._timer: Timer | None = None
        self._turns = self._shrunk_at_turn = 0
        self._in_flight: dict[str, _Asked] = {}  # oldest first
        self._lost: dict[str, None] = {}
        self._chunk_size = 0  # the producer's choice, which the first Data shows
        self._object, self._size, self._missing, self._next = "", 0.0, 0.0, 0

    def transfer(self, name: str, size: float) -> None:
        """Fetch `name/0`, `name/1`, ... until they add up to `size` bytes."""
        self._object, self._size, self._missing, self._next = names.canonical(name), size, size, 0
        self._fill()

    def transferred(self) -> None:
        """The whole object has come."""

    def stop(self) -> None:
        """Give the object up."""
        self._size = self._missing = 0
        self._in_flight.clear()
        self._lost.clear()

    def on_data(self, data: Data) -> None:
        asked = self._in_flight.pop(data.name, None)
        is_wanted = asked is not None or self._lost.pop(data.name, False) is None
        if not is_wanted or self.now > self.duration:
            return
        self._chunk_size = self._chunk_size or max(1, data.content_size)
        before = int(data.name.rpartition("/")[2]) * self._chunk_size
        useful = min(self._chunk_size, self._size - before)
        self.received += min(useful, data.content_size)
        self._missing -= useful
        if asked is not None:
            self._grow(asked)
            if asked.is_first:
                self._time(self.now - asked.time)
                self._find_overtaken(asked)
        if self._missing <= 0:
            self.transferred()
        else:
            self._fill()

    def on_timeout(self, interest: Interest) -> None:
        if interest.name in self._in_flight:
            self._lose(interest.name)
            self._fill()

    def _grow(self, asked: _Asked) -> None:
        # A window that is not used has not been shown to fit.
        if asked.turn > self._shrunk_at_turn and 2 * (len(self._in_flight) + 1) >= self.window:
            step = 1.0 if self.window < self._threshold else self.increase / self.window
            self.window = min(self.window + step, self.max_window)

    def _time(self, sample: float) -> None:
        if self._round_trip:
            self._deviation += (abs(self._round_trip - sample) - self._deviation) / 4
            self._round_trip += (sample - self._round_trip) / 8
        else:
            self._round_trip, self._deviation = sample, sample / 2
        self._timeout = self._round_trip + max(_LEAST_TIMEOUT, 4 * self._deviation)

    def _find_overtaken(self, by: _Asked) -> None:
        due = self.now - _OVERDUE * self._round_trip
        while self._in_flight:
            name, oldest = next(iter(self._in_flight.items()))
            if oldest.turn > by.turn - _OVERTAKEN_BY or oldest.time > due:
                break
            self._lose(name)

    def _lose(self, name: str) -> None:
        self._lost[name] = None
        if self._in_flight.pop(name).turn > self._shrunk_at_turn:
            self._shrunk_at_turn = self._turns
            self._threshold = max(2.0, self.window * self.decrease)
            self.window = min(self.window, self._threshold)

    def _fill(self) -> None:
        if self.now >= self.duration or self._missing <= 0:
            return
        chunks = self._size / self._chunk_size if self._chunk_size else 1
        is_on_the_road = self._runtime.links.is_up
        while is_on_the_road and len(self._in_flight) < int(self.window):
            if is_first := not self._lost:
                if self._next >= chunks:
                    break
                name = names.child(self._object, self._next)
                self._next += 1
            else:
                del self._lost[name := next(iter(self._lost))]
            self._turns += 1
            self._in_flight[name] = _Asked(self._turns, self.now, is_first)
            if is_first or not self.retransmit(name):
                self.fetch(name, retries=0)
        if self._timer is None or not self._timer.is_waiting:
            self._timer = self.call_later(_LEAST_TIMEOUT / 4, self._look)

    def _look(self) -> None:
        oldest = next(iter(self._in_flight.values()), None)
        if oldest is not None and self.now - oldest.time >= self._timeout:
            for name in list(self._in_flight):
                self._lose(name)
            self.window = 1.0
            self._timeout = max(self._timeout, min(2 * self._timeout, _LONGEST_TIMEOUT))
        self._fill()
