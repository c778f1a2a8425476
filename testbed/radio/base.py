# cython: boundscheck=False, wraparound=False
"""What both media share: the stations, the frames they send, and the calls back to them.

A station is only ever called from the event queue: never from inside `send`, and never while the
medium is half-way through a change. So it may send from any callback.
"""

from collections.abc import Callable, Container, Sequence
from typing import Any

import cython

from testbed.engine.events import EventQueue
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.radio.outcome import Outcome
from testbed.radio.radios import Radio
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import LIGHT_SPEED, STANDARDS
from testbed.radio.transceiver import Transceiver

if cython.compiled:
    from cython.cimports.libc.math import sqrt
else:
    from math import sqrt

_Handler = Callable[[Any], None]
_BROADCAST = -1
_NEVER = float("nan")
_SECONDS_A_METRE = 1 / LIGHT_SPEED


def travel_time(square: float) -> float:
    """Seconds for a signal to cover a distance, given as its square."""
    distance: float = sqrt(square)
    return distance * _SECONDS_A_METRE


class MacFrame:
    """One call of `send`, and what has become of it so far. `to` is negative for a broadcast."""

    id: int
    sender: int
    radio: int  # the sender's
    transceiver: Transceiver
    priority: int
    to: int
    to_radio: int  # of a unicast: the one that is to acknowledge it
    airtime: float  # of one try
    queued_at: float
    content: Any
    decoded_by: set[int]  # a unicast only, whose tries must not arrive twice
    behind: "MacFrame | None"  # the next in its radio's queue
    start: float
    end: float
    airtime_used: float
    tries: int
    heard: int
    missed_weak: int
    missed_collision: int
    missed_busy: int
    missed_gone: int

    def add_try(self, now: float) -> None:
        if self.tries == 0:
            self.start = now
        self.end = now + self.airtime
        self.airtime_used += self.airtime
        self.tries += 1


class BaseMedium:
    """A `Medium` but for `accept`, `unfinished` and `make_room`."""

    def __init__(
        self, settings: RadioSettings, clock: EventQueue, world: World, journal: Journal
    ) -> None:
        self.on_miss: Callable[..., None] | None = None
        self.cut_off: Callable[[int, int], Container[int]] | None = None
        self.clock = clock
        self.world = world
        self.journal = journal
        # Lists by station, not an object for each: on a large map those leave the cache.
        self.radios: list[int] = []
        self.receivers: list[_Handler | None] = []
        self.overhearers: list[_Handler | None] = []
        self.on_give_up: list[_Handler | None] = []
        self.on_done: list[_Handler | None] = []
        self.standard = STANDARDS[settings.standard]
        self.settings = settings
        self.equipment: list[tuple[Transceiver, ...]] = []
        self.transceivers: dict[Radio, Transceiver] = {}  # one of each kind
        self.hearings: dict[object, int] = {}
        self.is_uniform = True  # all radios have the run's settings, and radio k channel k

    def add_stations(self, radios: Sequence[int | Sequence[Radio]]) -> None:
        if len(self.radios) + len(radios) > self.world.count:
            raise ValueError(f"{len(radios)} more radio counts for {self.world.count} stations")
        first = len(self.radios)
        equipped: dict[object, tuple[Transceiver, ...]] = {}
        for own in radios:
            key = tuple(own) if isinstance(own, Sequence) else own
            if key not in equipped:
                equipped[key] = self.equip(own)
            self.equipment.append(equipped[key])
            self.radios.append(len(equipped[key]))
        for handlers in (self.receivers, self.overhearers, self.on_give_up, self.on_done):
            handlers += [None] * len(radios)
        self.make_room(first)

    def equip(self, own: int | Sequence[Radio]) -> tuple[Transceiver, ...]:
        if not isinstance(own, Sequence):
            own = [Radio(number, self.settings) for number in range(own)]
        for number, radio in enumerate(own):
            if radio != Radio(number, self.settings):
                self.is_uniform = False
        return tuple([self.transceiver(radio) for radio in own])

    def transceiver(self, radio: Radio) -> Transceiver:
        if radio not in self.transceivers:
            self.transceivers[radio] = Transceiver(radio, self.hearings)
        return self.transceivers[radio]

    def longest_range(self) -> float:
        """Of any radio towards any other."""
        listeners = {}
        for each in self.transceivers.values():
            listeners[each.hearing] = each
        square = 1e-6
        for each in self.transceivers.values():
            for listener in listeners.values():
                square = max(square, each.range_square(listener))
        longest: float = sqrt(square)
        return longest

    def make_room(self, first: int) -> None:
        """The stations from `first` on are new."""
        raise NotImplementedError

    def attach(
        self,
        station: int,
        receive: _Handler,
        give_up: _Handler,
        overhear: _Handler | None = None,
        done: _Handler | None = None,
    ) -> None:
        self.check_station(station)
        self.receivers[station] = receive
        self.on_give_up[station] = give_up
        self.overhearers[station] = overhear
        self.on_done[station] = done

    def check_station(self, number: int) -> None:
        if not 0 <= number < len(self.radios):
            raise ValueError(f"there is no station {number}")

    def send(
        self,
        station: int,
        radio: int,
        to: int,
        size: int,
        frame: Any,
        id: int = -1,
        priority: int = 1,
    ) -> None:
        self.check_station(station)
        if not 0 <= radio < self.radios[station]:
            raise ValueError(f"station {station} has no radio {radio}")
        if to != _BROADCAST:
            self.check_station(to)
        if not 0 <= priority <= 3:
            raise ValueError(f"there is no priority {priority}")
        own: tuple[Transceiver, ...] = self.equipment[station]
        transceiver: Transceiver = own[radio]
        queued: MacFrame = MacFrame.__new__(MacFrame)
        queued.id = id
        queued.start = queued.end = _NEVER
        queued.airtime_used = queued.tries = queued.heard = queued.missed_weak = 0
        queued.missed_collision = queued.missed_busy = queued.missed_gone = 0
        queued.sender = station
        queued.radio = queued.to_radio = radio
        queued.transceiver = transceiver
        queued.priority = priority
        queued.to = to
        queued.airtime = transceiver.airtime(size)
        queued.queued_at = self.clock.now
        queued.content = frame
        queued.behind = None
        if to != _BROADCAST:
            queued.decoded_by = set()
            if not self.is_uniform:
                self.choose_receiver(queued)
        if self.world.is_present(station, self.clock.now):
            self.accept(queued)
        else:
            self.finish(queued, Outcome.STATION_GONE, False)

    def choose_receiver(self, frame: MacFrame) -> None:
        """Of the receiver's radios on the channel, the one with the longest link both ways."""
        sender, best = frame.transceiver, 0.0
        frame.to_radio = -1
        for radio in range(self.radios[frame.to]):
            other: Transceiver = self.equipment[frame.to][radio]
            if other.channel_number == sender.channel_number:
                square = min(sender.range_square(other), other.range_square(sender))
                if square > best or (square == best and radio == frame.radio):
                    best, frame.to_radio = square, radio

    def accept(self, frame: MacFrame) -> None:
        """Take charge of a present station's frame, and `finish` it some time."""
        raise NotImplementedError

    def deliver(self, frame: MacFrame, receiver: int, radio: int, delay: float) -> None:
        """Hand over a frame that has just ended at its sender, once it has come the distance."""
        is_addressed = frame.to < 0 or frame.to == receiver
        handler = self.receivers[receiver] if is_addressed else self.overhearers[receiver]
        if handler is not None:
            content = frame.content if radio == frame.radio else frame.content.heard_on(radio)
            self.clock.call_at(self.clock.now + delay, handler, content)

    def finish(self, frame: MacFrame, outcome: int, give_up: bool) -> None:
        self.record(frame, outcome)
        if give_up and (handler := self.on_give_up[frame.sender]) is not None:
            self.clock.call_at(self.clock.now, handler, frame.content)
        if (handler := self.on_done[frame.sender]) is not None:
            self.clock.call_at(self.clock.now, handler, frame.content)

    def record(self, frame: MacFrame, outcome: int) -> None:
        rows = self.journal.fates.begin()
        rows.put(frame.id)
        rows.put(frame.start)
        rows.put(frame.end)
        rows.put(frame.airtime_used)
        rows.put(frame.tries)
        rows.put(outcome)
        rows.put(frame.heard)
        rows.put(frame.missed_weak)
        rows.put(frame.missed_collision)
        rows.put(frame.missed_busy)
        rows.put(frame.missed_gone)

    def unfinished(self) -> list[MacFrame]:
        """The frames that are queued or on the air."""
        raise NotImplementedError

    def busy_ratio(self, station: int, radio: int) -> float:
        return 0.0

    def busy_seconds(self) -> list[float]:
        return [0.0] * sum(self.radios)

    def close(self) -> None:
        for frame in self.unfinished():
            self.record(frame, Outcome.PENDING)
