"""The "strategy based on hops" (Wu, 2015), reconstructed. See docs/strategies/hop-threshold.md."""

from collections.abc import MutableMapping
from typing import Annotated

from strategies._broadcast import Broadcasting
from testbed import EVERYONE, Interest, Message, Neighbour, PitEntry, Setting, UInt16

_MOST_HOPS = 0xFFFF
_LONGEST_ANSWER = 10.0  # seconds


class Travelled(Message):
    """On an Interest: its hops, this one included."""

    hops: UInt16


class Remaining(Message):
    """On Data: the hops of the Interest that was answered, less those that the Data has made."""

    hops: int


class HopThreshold(Broadcasting):
    """Flood Interests; relay Data only on paths at most a threshold longer than the Interest's."""

    threshold: Annotated[
        int, Setting("hops by which the Data's path may be longer", at_least=0, at_most=1000)
    ] = 1
    messages = (Travelled, Remaining)

    def start(self) -> None:
        # The hops of each name's latest Interest, for when this station is the one to answer.
        self.asked_from: MutableMapping[str, int] = self.memory(_LONGEST_ANSWER)

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        travelled = self.header(Travelled)
        self.asked_from[interest.name] = travelled.hops if travelled and sender.is_radio else 0
        return True

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        hops = self.note_distance(entry, self.header(Travelled))
        header = Travelled(min(hops + 1, _MOST_HOPS))
        self.send_interest(entry, EVERYONE, self.wait_after(sender), (header,))

    def should_suppress(self, entry: PitEntry) -> bool:
        self.note_distance(entry, self.header(Travelled))
        return super().should_suppress(entry)

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        # The echo of a requester's own Interest says nothing about anyone else who asks.
        if entry.state is not None:
            self.note_distance(entry, self.header(Travelled))

    def note_distance(self, entry: PitEntry, travelled: Travelled | None) -> int:
        """Keep in `entry.state` the fewest hops from a requester that is not this station."""
        if travelled is None:
            return 0
        entry.state = min(travelled.hops, entry.state or _MOST_HOPS)
        return travelled.hops

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.answer(entry, sender)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        remaining = self.header(Remaining)
        if remaining is None or not sender.is_radio:
            self.answer(entry, sender)
        elif entry.state is None or entry.state <= remaining.hops + self.threshold:
            self.relay_data(entry, sender, remaining.hops)

    def answer(self, entry: PitEntry, sender: Neighbour) -> None:
        """Send Data from this station, for as many hops as its Interest made."""
        self.relay_data(entry, sender, self.asked_from.get(entry.name, 0))

    def relay_data(self, entry: PitEntry, sender: Neighbour, remaining: int) -> None:
        """Broadcast the Data with one hop fewer remaining."""
        self.send_data(entry, EVERYONE, self.wait_after(sender), (Remaining(remaining - 1),))
