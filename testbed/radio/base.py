# cython: boundscheck=False, wraparound=False
"""What both media share: the stations, the frames they send, and the calls back to them.

A station is only ever called from the event queue: never from inside `send`, and never while the
medium is half-way through a change. So it may send from any callback.
"""

from collections.abc import Callable, Sequence
from typing import Any

import cython
from numpy.typing import NDArray

from mobility import Trace
from testbed.engine.clock import EventQueue
from testbed.radio.ledger import Ledger
from testbed.radio.outcome import Outcome
from testbed.radio.positions import Positions
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import DATA_OVERHEAD, LIGHT_SPEED, STANDARDS

if cython.compiled:
    from cython.cimports.libc.math import sqrt
else:
    from math import sqrt

_Handler = Callable[[Any], None]
_BROADCAST = -1
_SECONDS_A_METRE = 1 / LIGHT_SPEED


def travel_time(square: float) -> float:
    """Seconds for a signal to cover a distance, given as its square."""
    distance: float = sqrt(square)
    return distance * _SECONDS_A_METRE


class MacFrame:
    """One call of `send`. `to` is negative for a broadcast."""

    row: int
    sender: int
    channel: int
    to: int
    airtime: float
    queued_at: float
    content: Any
    decoded_by: set[int]  # a unicast only, whose tries must not arrive twice
    behind: "MacFrame | None"  # the next in its radio's queue


class BaseMedium(EventQueue):
    """A `Medium` but for `accept`."""

    def __init__(self, settings: RadioSettings, trace: Trace, radios: Sequence[int]) -> None:
        super().__init__()
        if len(radios) != len(trace.ids):
            raise ValueError(f"{len(radios)} radio counts for {len(trace.ids)} stations")
        self.positions = Positions(trace)
        self.ledger = Ledger()
        # Lists by station, not an object for each: on a large map those leave the cache.
        self.radios = list(radios)
        self.receivers: list[_Handler | None] = [None] * len(radios)
        self.overhearers = self.receivers.copy()
        self.on_give_up = self.receivers.copy()
        self.on_done = self.receivers.copy()
        self.standard = STANDARDS[settings.standard]
        self.bitrate = settings.bitrate
        self.airtimes: dict[int, float] = {}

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
        if not 0 <= number < self.positions.count:
            raise ValueError(f"there is no station {number}")

    def send(self, station: int, radio: int, to: int, size: int, frame: Any) -> None:
        self.check_station(station)
        if not 0 <= radio < self.radios[station]:
            raise ValueError(f"station {station} has no radio {radio}")
        if to != _BROADCAST:
            self.check_station(to)
        airtime = self.airtimes.get(size)
        if airtime is None:
            if size < 0:
                raise ValueError(f"a frame cannot hold {size} bytes")
            airtime = self.standard.airtime(self.bitrate, size + DATA_OVERHEAD)
            self.airtimes[size] = airtime
        queued: MacFrame = MacFrame.__new__(MacFrame)
        queued.row = self.ledger.add_row()
        queued.sender = station
        queued.channel = radio
        queued.to = to
        queued.airtime = airtime
        queued.queued_at = self.now
        queued.content = frame
        queued.behind = None
        if to != _BROADCAST:
            queued.decoded_by = set()
        if self.positions.is_present(station, self.now):
            self.accept(queued)
        else:
            self.finish(queued, Outcome.STATION_GONE, False)

    def accept(self, frame: MacFrame) -> None:
        """Take charge of a present station's frame, and `finish` it some time."""
        raise NotImplementedError

    def deliver(self, frame: MacFrame, receiver: int, delay: float) -> None:
        """Hand over a frame that has just ended at its sender, once it has come the distance."""
        is_addressed = frame.to < 0 or frame.to == receiver
        handler = self.receivers[receiver] if is_addressed else self.overhearers[receiver]
        if handler is not None:
            self.call_at(self.now + delay, handler, frame.content)

    def finish(self, frame: MacFrame, outcome: int, give_up: bool) -> None:
        self.ledger.outcome[frame.row] = outcome
        if give_up and (handler := self.on_give_up[frame.sender]) is not None:
            self.call_at(self.now, handler, frame.content)
        if (handler := self.on_done[frame.sender]) is not None:
            self.call_at(self.now, handler, frame.content)

    def log(self) -> dict[str, NDArray[Any]]:
        return self.ledger.columns()
