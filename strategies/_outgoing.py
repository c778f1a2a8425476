"""The packets that a link adaptation layer has not finished with, and what they wait to hear.

A packet waits, goes out, and is repeated until copies from other stations acknowledge it. The
strategy decides each step, by the methods that docs/strategies/v-ndn.md lists.
"""

from typing import TYPE_CHECKING, Any

import cython

from mobility.streets import Point
from testbed import Face, Message, PitEntry

if cython.compiled:
    from cython.cimports.libc.math import atan2, cos
else:
    from math import atan2, cos

if TYPE_CHECKING:
    from strategies._link_adaptation import LinkAdaptation, SentFrom


def nearest_bearing(bearings: tuple[float, ...], towards: float) -> float:
    """Of some bearings in radians, the one that points most nearly `towards`."""
    nearest, best = towards, -2.0
    for bearing in bearings:
        agreement = cos(bearing - towards)
        if agreement > best:
            nearest, best = bearing, agreement
    return nearest


def bearing_to(bearings: tuple[float, ...], here: Point, place: Point) -> float:
    """Of some bearings that lead away from `here`, the one that points most nearly at a place."""
    x, y = here
    to_x, to_y = place
    return nearest_bearing(bearings, atan2(to_y - y, to_x - x))


class FromEachDirection:
    """A copy is needed from each direction but the previous hop's. Bearings are in radians."""

    def __init__(self, here: Point, bearings: tuple[float, ...], previous: Point | None) -> None:
        self._here = here
        self._bearings = tuple(bearings)
        self._awaited = list(bearings)
        if previous is not None:
            self.is_completed_by(previous)

    def is_completed_by(self, place: Point) -> bool:
        """Note a copy that was sent from `place`. Returns whether nothing more is awaited."""
        heard = bearing_to(self._bearings, self._here, place)
        for i in range(len(self._awaited) - 1, -1, -1):
            awaited = self._awaited[i]
            if awaited == heard:
                del self._awaited[i]
        return not self._awaited


class Outgoing:
    """An Interest, or its Data, that the layer has not finished with."""

    def __init__(
        self,
        entry: PitEntry,
        name: str,
        is_data: bool,
        previous: Point | None,
        radios: tuple[Face, ...],
        headers: tuple[Message, ...],
    ) -> None:
        self.entry = entry
        self.name = name
        self.is_data = is_data
        self.previous = previous  # where it was heard from; None if it takes to the air here
        self.radios = radios
        self.headers = headers
        self.transmissions = 0
        self.timer: Any = None
        self.awaited: Any = None  # an Acknowledgement


class Repeater:
    """One station's outgoing packets, by name."""

    def __init__(self, station: "LinkAdaptation", sent_from: type["SentFrom"]) -> None:
        self._station = station
        self._sent_from = sent_from
        self._radios = station.radios
        self._interests: dict[str, Outgoing] = {}
        self._data: dict[str, Outgoing] = {}

    def broadcast_interest(self, entry: PitEntry, headers: tuple[Message, ...]) -> None:
        """Send the Interest that has just arrived on every radio."""
        name, previous = entry.interest.name, self._previous_hop()
        self._begin(Outgoing(entry, name, False, previous, self._radios, headers))

    def return_data(self, entry: PitEntry, headers: tuple[Message, ...]) -> None:
        """Send `entry.data` on each wire and radio that it was asked on."""
        data, source = entry.data, entry.source
        assert data is not None
        radios: tuple[Face, ...] = ()
        for face in entry.downstreams:
            if face.is_radio:
                radios = _joined(radios, (self._radios[face.link],))
            elif face.is_wired and face != source:
                self._station.send_data(entry, face, headers=headers)
        # After a hit in the store, the packet just heard is the Interest, not the Data.
        previous = None if source is None else self._previous_hop()
        self._begin(Outgoing(entry, data.name, True, previous, radios, headers))

    def is_waiting(self, entry: PitEntry) -> bool:
        """Whether the entry's Interest is still to be sent for the first time."""
        packet = self._interests.get(entry.interest.name)
        return packet is not None and packet.entry is entry and packet.transmissions == 0

    def hear_interest(self, entry: PitEntry) -> None:
        """The frame being handled is another station's copy of the entry's Interest."""
        packet = self._interests.get(entry.interest.name)
        if packet is not None and packet.entry is entry:
            self._hear_copy(packet)

    def hear_data(self, name: str) -> None:
        """The frame being handled is another station's copy of this Data."""
        packet = self._data.get(name) if self._data else None  # most often there is none
        if packet is not None:
            self._hear_copy(packet)

    def transmit(self, packet: Outgoing) -> None:
        """The packet's wait is over."""
        station, entry = self._station, packet.entry
        # Data is the best acknowledgement of an Interest.
        if not (packet.is_data or entry.is_pending):
            self._end(packet)
            return
        headers = (station.sent_from(), *packet.headers)
        for radio in packet.radios:
            if packet.is_data:
                station.send_data(entry, radio, 0.0, headers)
            else:
                station.send_interest(entry, radio, 0.0, headers)
        packet.transmissions += 1
        if station.on_transmission(packet):
            # Stations whose frames collided must not repeat them in step.
            wait = station.repeat_interval + station.random.random() * station.random_wait
            packet.timer = station.call_later(wait, _transmit, self, packet)
        else:
            self._end(packet)

    def _previous_hop(self) -> Point | None:
        sent = self._station.header(self._sent_from)
        return None if sent is None else sent.place

    def _begin(self, packet: Outgoing) -> None:
        if not packet.radios:
            return
        station, table = self._station, self._data if packet.is_data else self._interests
        earlier = table.get(packet.name)
        if earlier is not None:
            earlier.timer.cancel()
            earlier.timer = None
            packet.radios = _joined(packet.radios, earlier.radios)
        table[packet.name] = packet
        packet.awaited = station.acknowledgement(packet)
        packet.timer = station.call_later(station.waiting_time(packet), _transmit, self, packet)

    def _hear_copy(self, packet: Outgoing) -> None:
        place = self._previous_hop()
        if place is not None and (
            (packet.transmissions == 0 and self._station.is_silenced_by(packet, place))
            or packet.awaited.is_completed_by(place)
        ):
            packet.timer.cancel()
            self._end(packet)

    def _end(self, packet: Outgoing) -> None:
        table = self._data if packet.is_data else self._interests
        del table[packet.name]
        packet.timer = None  # it holds the packet: a cycle would wait for the garbage collector


def _transmit(repeater: Repeater, packet: Outgoing) -> None:
    """For timers, which would each need a new object for a bound method."""
    repeater.transmit(packet)


def _joined(radios: tuple[Face, ...], others: tuple[Face, ...]) -> tuple[Face, ...]:
    return tuple(sorted({*radios, *others})) if radios and radios != others else others
