"""CODIE (Ahmed and others, 2016), reconstructed. See docs/strategies/codie.md."""

from collections.abc import MutableMapping
from typing import Annotated

from strategies._broadcast import Broadcasting
from testbed import EVERYONE, Data, Interest, Message, Neighbour, PitEntry, Setting, UInt8

MOST_HOPS = 255
PRODUCER_PATIENCE = 60.0  # seconds for which a producer's station remembers an Interest's count


class HopCount(Message):
    hops: UInt8  # that the Interest has made, this one included


class Limit(Message):
    hops: UInt8  # that the Data may still make, this one included


class Codie(Broadcasting):
    """Flood Interests, counting hops; let the Data travel no more hops than the Interest did."""

    margin: Annotated[
        int, Setting("hops that Data may make beyond the Interest's count", at_least=0, at_most=100)
    ] = 0
    messages = (HopCount, Limit)

    def start(self) -> None:
        # An Interest for a producer here reaches no trigger that is given its entry.
        self.offered: MutableMapping[str, int] = self.memory(PRODUCER_PATIENCE)

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        if self.served_prefixes:
            self.offered[interest.name] = self.hops_made()
        return True

    def should_suppress(self, entry: PitEntry) -> bool:
        self.note_hops(entry)
        return super().should_suppress(entry)

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.note_hops(entry)
        count = HopCount(min(MOST_HOPS, self.hops_made() + 1))
        self.send_interest(entry, EVERYONE, self.wait_after(sender), (count,))

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.broadcast_data(entry, sender, self.hops_made() + self.margin)

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        limit = self.header(Limit)
        return limit is None or min(entry.state or [0]) < limit.hops

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        if limit := self.header(Limit):
            if any(0 < hops < limit.hops for hops in entry.state or [1]):
                self.broadcast_data(entry, sender, limit.hops - 1)
        else:
            counted = self.offered.get(entry.name, max(entry.state or [MOST_HOPS]))
            self.broadcast_data(entry, sender, counted + self.margin)

    def broadcast_data(self, entry: PitEntry, sender: Neighbour, hops: int) -> None:
        """Broadcast the Data with a limit of that many hops."""
        self.send_data(entry, EVERYONE, self.wait_after(sender), (Limit(min(MOST_HOPS, hops)),))

    def hops_made(self) -> int:
        """The hops that the Interest's header counts, or 0 if it has none."""
        count = self.header(HopCount)
        return count.hops if count else 0

    def note_hops(self, entry: PitEntry) -> None:
        """Keep in the entry how far away each of those who asked is."""
        entry.state = {self.hops_made(), *(entry.state or ())}
