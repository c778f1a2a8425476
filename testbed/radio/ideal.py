"""The `ideal` medium: a disc with no loss, no contention and no queue.

A frame goes out at once. It reaches the stations that are within range, inclusive, as it starts
and are still present as it ends. Buildings and the channel model play no part.
"""

from collections.abc import Sequence
from typing import Any

import cython

from mobility import Trace
from testbed.engine.clock import Actor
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

    def __init__(self, settings: RadioSettings, trace: Trace, radios: Sequence[int]) -> None:
        super().__init__(settings, trace, radios)
        self.neighbours = Neighbours(self.positions, settings.range * ROUNDING)

    def accept(self, frame: MacFrame) -> None:
        near = self.neighbours
        near.search(frame.sender, self.now)
        flight: Flight = Flight.__new__(Flight)
        flight.medium = self
        flight.receivers = []
        for i in range(near.found):
            if frame.channel < self.radios[near.stations[i]]:
                flight.receivers.append((near.stations[i], near.squares[i]))
        self.ledger.add_try(frame.row, self.now, frame.airtime)
        self.push(self.now + frame.airtime, flight, 0, frame)


class Flight(Actor):
    """The end of one frame."""

    medium: IdealMedium
    receivers: list[tuple[int, float]]  # stations, and the squares of their distances

    def act(self, kind: int, argument: Any) -> None:
        frame: MacFrame = argument
        medium = self.medium
        ledger = medium.ledger
        for receiver, square in self.receivers:
            present = medium.positions.is_present(receiver, medium.now)
            if present:
                medium.deliver(frame, receiver, travel_time(square))
            if frame.to < 0 or frame.to == receiver:
                ledger.heard[frame.row] += present
                ledger.missed_gone[frame.row] += not present
        if frame.to < 0 or ledger.heard[frame.row]:
            medium.finish(frame, _SENT, False)
        elif medium.positions.is_present(frame.to, medium.now):
            ledger.missed_weak[frame.row] = 1
            medium.finish(frame, Outcome.OUT_OF_RANGE, True)
        else:
            ledger.missed_gone[frame.row] = 1
            medium.finish(frame, Outcome.STATION_GONE, True)
