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
from testbed.radio.budget import ROUNDING
from testbed.radio.outcome import Outcome
from testbed.radio.positions import Neighbours
from testbed.radio.settings import RadioSettings

if not cython.compiled:
    from testbed.radio.base import travel_time

_SENT = int(Outcome.SENT)


class IdealMedium(BaseMedium):
    """For closed forms."""

    def __init__(
        self, settings: RadioSettings, clock: EventQueue, world: World, journal: Journal
    ) -> None:
        super().__init__(settings, clock, world, journal)
        self.neighbours = Neighbours(world, settings.range * ROUNDING)
        self.in_flight: dict[MacFrame, None] = {}

    def make_room(self, first: int) -> None:
        self.neighbours.make_room(len(self.radios))

    def unfinished(self) -> list[MacFrame]:
        return list(self.in_flight)

    def accept(self, frame: MacFrame) -> None:
        near = self.neighbours
        near.search(frame.sender, self.clock.now)
        flight: Flight = Flight.__new__(Flight)
        flight.medium = self
        flight.receivers = []
        for i in range(near.found):
            if frame.channel < self.radios[near.stations[i]]:
                flight.receivers.append((near.stations[i], near.squares[i]))
        frame.add_try(self.clock.now)
        self.in_flight[frame] = None
        self.clock.push(self.clock.now + frame.airtime, flight, 0, frame)


class Flight(Actor):
    """The end of one frame."""

    medium: IdealMedium
    receivers: list[tuple[int, float]]  # stations, and the squares of their distances

    def act(self, kind: int, argument: Any) -> None:
        frame: MacFrame = argument
        medium = self.medium
        del medium.in_flight[frame]
        for receiver, square in self.receivers:
            present = medium.world.is_present(receiver, medium.clock.now)
            if present:
                medium.deliver(frame, receiver, travel_time(square))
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
