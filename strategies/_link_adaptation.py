"""V-NDN's link adaptation layer, which makes broadcast cheap and fairly reliable.

Every packet on a radio is a broadcast that says where its sender is. It waits before it is first
sent, and is then repeated until copies heard from other stations acknowledge it. Copies heard
during the wait count too, which is how one relay suppresses the others. All Data heard is cached.

docs/strategies/v-ndn.md says what a subclass may replace.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, ClassVar, Protocol

from mobility.streets import Point
from strategies._street_graph import bearing_of
from testbed import Data, Face, Float32, Message, Neighbour, PitEntry, Setting, Strategy, Timer


class SentFrom(Message):
    x: Float32
    y: Float32

    @cached_property
    def place(self) -> Point:
        return self.x, self.y


class Acknowledgement(Protocol):
    """What one packet is waiting to hear."""

    def is_completed_by(self, place: Point) -> bool:
        """Note a copy that was sent from `place`. Returns whether nothing more is awaited."""
        ...


@dataclass(frozen=True)
class FromFarther:
    """One copy will do, from anywhere at least `distance` from `origin`."""

    origin: Point
    distance: float

    def is_completed_by(self, place: Point) -> bool:
        return math.dist(self.origin, place) >= self.distance


def nearest_bearing(bearings: tuple[float, ...], towards: float) -> float:
    nearest, best = towards, -math.inf
    for bearing in bearings:
        if (agreement := math.cos(bearing - towards)) > best:
            nearest, best = bearing, agreement
    return nearest


class FromEachDirection:
    """A copy is needed from each direction but the previous hop's. Bearings are in radians."""

    __slots__ = ("_awaited", "_bearings", "_here")

    def __init__(self, here: Point, bearings: tuple[float, ...], previous: Point | None) -> None:
        self._here = here
        self._bearings = bearings
        self._awaited = set(bearings)
        if previous is not None:
            self.is_completed_by(previous)

    def is_completed_by(self, place: Point) -> bool:
        self._awaited.discard(nearest_bearing(self._bearings, bearing_of(self._here, place)))
        return not self._awaited


@dataclass(eq=False, slots=True)
class Outgoing:
    """An Interest, or its Data, that the layer has not finished with."""

    entry: PitEntry
    name: str
    is_data: bool
    previous: Point | None  # where it was heard from; None if it takes to the air here
    radios: tuple[Face, ...]
    headers: tuple[Message, ...]
    transmissions: int = 0
    timer: Timer = field(init=False)
    awaited: Acknowledgement = field(init=False)


class LinkAdaptation(Strategy):
    """The layer. A subclass decides which Interests go to `broadcast_interest`."""

    messages: ClassVar[tuple[type[Message], ...]] = (SentFrom,)

    distance_wait: Annotated[
        float, Setting("seconds that a relay beside the previous hop waits", at_least=0, at_most=10)
    ] = 0.005
    far_distance: Annotated[
        float, Setting("metres from the previous hop at which that wait is 0", above=0, at_most=1e4)
    ] = 150.0
    random_wait: Annotated[
        float, Setting("longest random wait on top, in seconds", at_least=0, at_most=10)
    ] = 0.002
    transmissions: Annotated[
        int, Setting("most times that a station sends one packet", at_least=1, at_most=100)
    ] = 8
    repeat_interval: Annotated[
        float, Setting("seconds between them", at_least=0.001, at_most=10)
    ] = 0.5
    cache_overheard: Annotated[bool, Setting("also cache Data that nobody here asked for")] = True

    def start(self) -> None:
        self.outgoing_interests: dict[str, Outgoing] = {}
        self.outgoing_data: dict[str, Outgoing] = {}

    # What a subclass may replace

    def waiting_time(self, packet: Outgoing) -> float:
        """Seconds before the first transmission: the farther from the previous hop, the fewer."""
        wait = self.random.random() * self.random_wait
        if packet.previous is not None:
            distance = math.dist(self.position, packet.previous)
            wait += self.distance_wait * max(0.0, 1 - distance / self.far_distance)
        return wait

    def acknowledgement(self, packet: Outgoing) -> Acknowledgement:
        """By default, a copy from a station farther from the previous hop than this one."""
        origin = packet.previous or self.position
        return FromFarther(origin, math.dist(origin, self.position))

    def is_silenced_by(self, packet: Outgoing, place: Point) -> bool:
        """Whether a copy that is no acknowledgement still cancels a packet not yet sent."""
        return False

    def on_transmission(self, packet: Outgoing) -> bool:
        """The packet has gone out. Returns whether to repeat it unless it is acknowledged."""
        return packet.transmissions < self.transmissions

    def sent_from(self) -> SentFrom:
        return SentFrom(*self.position)

    # What a subclass calls

    def broadcast_interest(self, entry: PitEntry, headers: tuple[Message, ...] = ()) -> None:
        """Send the Interest that has just arrived on every radio."""
        name, previous = entry.interest.name, self.previous_hop()
        self._begin(Outgoing(entry, name, False, previous, self.radios, headers))

    def return_data(self, entry: PitEntry, headers: tuple[Message, ...] = ()) -> None:
        """Send `entry.data` on each wire and radio that it was asked on."""
        assert entry.data is not None
        radios: tuple[Face, ...] = ()
        for face in entry.downstreams:
            if face.is_radio:
                radios = _joined(radios, (self.radios[face.link],))
            elif face.is_wired and face != entry.source:
                self.send_data(entry, face, headers=headers)
        # After a hit in the store, the packet just heard is the Interest, not the Data.
        previous = None if entry.source is None else self.previous_hop()
        self._begin(Outgoing(entry, entry.data.name, True, previous, radios, headers))

    def previous_hop(self) -> Point | None:
        """Where the packet that fired this trigger was sent from, if it came by radio."""
        sent = self.header(SentFrom)
        return None if sent is None else sent.place

    # Triggers

    def should_suppress(self, entry: PitEntry) -> bool:
        packet = self.outgoing_interests.get(entry.interest.name)
        is_waiting = packet is not None and packet.entry is entry and not packet.transmissions
        return is_waiting or super().should_suppress(entry)

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        packet = self.outgoing_interests.get(entry.interest.name)
        if packet is not None and packet.entry is entry:
            self.hear_copy(packet)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.return_data(entry)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        self.return_data(entry)

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if self.cache_overheard:
            self.cache(data)
        if data.name in self.outgoing_data:
            self.hear_copy(self.outgoing_data[data.name])

    # The life of a packet

    def _begin(self, packet: Outgoing) -> None:
        if not packet.radios:
            return
        table = self.outgoing_data if packet.is_data else self.outgoing_interests
        if earlier := table.get(packet.name):
            earlier.timer.cancel()
            del earlier.timer
            packet.radios = _joined(packet.radios, earlier.radios)
        table[packet.name] = packet
        packet.awaited = self.acknowledgement(packet)
        packet.timer = self.call_later(self.waiting_time(packet), self._transmit, packet)

    def _transmit(self, packet: Outgoing) -> None:
        # Data is the best acknowledgement of an Interest.
        if not (packet.is_data or packet.entry.is_pending):
            self._end(packet)
            return
        send = self.send_data if packet.is_data else self.send_interest
        headers = (self.sent_from(), *packet.headers)
        for radio in packet.radios:
            send(packet.entry, radio, headers=headers)
        packet.transmissions += 1
        if self.on_transmission(packet):
            # Stations whose frames collided must not repeat them in step.
            wait = self.repeat_interval + self.random.random() * self.random_wait
            packet.timer = self.call_later(wait, self._transmit, packet)
        else:
            self._end(packet)

    def hear_copy(self, packet: Outgoing) -> None:
        """The frame that fired this trigger is another station's copy of the packet."""
        sent = self.header(SentFrom)
        if sent is not None and (
            (not packet.transmissions and self.is_silenced_by(packet, sent.place))
            or packet.awaited.is_completed_by(sent.place)
        ):
            packet.timer.cancel()
            self._end(packet)

    def _end(self, packet: Outgoing) -> None:
        del (self.outgoing_data if packet.is_data else self.outgoing_interests)[packet.name]
        del packet.timer  # which holds the packet: a cycle would wait for the garbage collector


def _joined(radios: tuple[Face, ...], others: tuple[Face, ...]) -> tuple[Face, ...]:
    return tuple(sorted({*radios, *others})) if radios and radios != others else others
