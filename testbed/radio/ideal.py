"""The `ideal` medium: a disc with no loss, no contention and no queue.

A frame goes out at once. It reaches the stations that are within range, inclusive, as it starts
and are still present as it ends. Buildings and the channel model play no part.
"""

from typing import Any

import cython

from testbed.engine.clock import Actor
from testbed.engine.events import EventQueue
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.radio.base import BaseMedium, MacFrame
from testbed.radio.outcome import Outcome
from testbed.radio.positions import Neighbours
from testbed.radio.settings import RadioSettings
from testbed.radio.transceiver import Transceiver

if not cython.compiled:
    from testbed.radio.base import travel_time

_SENT = int(Outcome.SENT)


class IdealMedium(BaseMedium):
    """For closed forms."""

    def __init__(
        self, settings: RadioSettings, clock: EventQueue, world: World, journal: Journal
    ) -> None:
        super().__init__(settings, clock, world, journal)
        self.neighbours = Neighbours(world, 1.0)
        self.in_flight: dict[MacFrame, None] = {}

    def make_room(self, first: int) -> None:
        self.neighbours.reach = self.longest_range()
        self.neighbours.make_room(len(self.radios))

    def unfinished(self) -> list[MacFrame]:
        return list(self.in_flight)

    def accept(self, frame: MacFrame) -> None:
        near = self.neighbours
        near.search(frame.sender, self.clock.now)
        if self.cut_off is not None:
            near.leave_out(self.cut_off(frame.sender, frame.radio))
        flight: Flight = Flight.__new__(Flight)
        flight.medium = self
        flight.receivers = []
        for i in range(near.found):
            station, square = near.stations[i], near.squares[i]
            if not self.is_uniform:
                self.add_radios(flight, frame, station, square)
            elif frame.radio < self.radios[station]:
                flight.receivers.append((station, frame.radio, square))
        frame.add_try(self.clock.now)
        self.in_flight[frame] = None
        self.clock.push(self.clock.now + frame.airtime, flight, 0, frame)

    def add_radios(self, flight: "Flight", frame: MacFrame, station: int, square: float) -> None:
        sender = frame.transceiver
        for radio in range(self.radios[station]):
            other: Transceiver = self.equipment[station][radio]
            is_heard = other.channel_number == sender.channel_number
            if station == frame.to:
                is_heard = radio == frame.to_radio
            if is_heard and square <= sender.range_square(other):
                flight.receivers.append((station, radio, square))


class Flight(Actor):
    """The end of one frame."""

    medium: IdealMedium
    receivers: list[tuple[int, int, float]]  # stations, their radios, and squared distances

    def act(self, kind: int, argument: Any) -> None:
        frame: MacFrame = argument
        medium = self.medium
        del medium.in_flight[frame]
        for receiver, radio, square in self.receivers:
            present = medium.world.is_present(receiver, medium.clock.now)
            if present:
                medium.deliver(frame, receiver, radio, travel_time(square))
            if frame.to < 0 or frame.to == receiver:
                frame.heard += present
                frame.missed_gone += not present
        if frame.to < 0 or frame.heard:
            medium.finish(frame, _SENT, False)
        elif medium.world.is_present(frame.to, medium.clock.now):
            frame.missed_weak = 1
            medium.finish(frame, Outcome.OUT_OF_RANGE, True)
        else:
            frame.missed_gone = 1
            medium.finish(frame, Outcome.STATION_GONE, True)
