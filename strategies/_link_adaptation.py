"""V-NDN's link adaptation layer, which makes broadcast cheap and fairly reliable.

Every packet on a radio is a broadcast that says where its sender is. It waits before it is first
sent, and is then repeated until copies heard from other stations acknowledge it. Copies heard
during the wait count too, which is how one relay suppresses the others. All Data heard is cached.

docs/strategies/v-ndn.md says what a subclass may replace.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Protocol

from mobility.streets import Point
from strategies._outgoing import FromEachDirection, Outgoing, Repeater
from testbed import Data, Float32, Message, Neighbour, PitEntry, Setting, Strategy

__all__ = [
    "Acknowledgement",
    "FromEachDirection",
    "FromFarther",
    "LinkAdaptation",
    "Outgoing",
    "SentFrom",
]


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
        self._repeater = Repeater(self, SentFrom)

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
        self._repeater.broadcast_interest(entry, headers)

    def return_data(self, entry: PitEntry, headers: tuple[Message, ...] = ()) -> None:
        """Send `entry.data` on each wire and radio that it was asked on."""
        self._repeater.return_data(entry, headers)

    def previous_hop(self) -> Point | None:
        """Where the packet that fired this trigger was sent from, if it came by radio."""
        sent = self.header(SentFrom)
        return None if sent is None else sent.place

    # Triggers

    def should_suppress(self, entry: PitEntry) -> bool:
        return self._repeater.is_waiting(entry) or super().should_suppress(entry)

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        self._repeater.hear_interest(entry)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.return_data(entry)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        self.return_data(entry)

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if self.cache_overheard:
            self.cache(data)
        self._repeater.hear_data(data.name)
