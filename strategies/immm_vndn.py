"""iMMM-VNDN (Kalogeiton, Kolonko and Braun, 2018). See docs/strategies/immm-vndn.md."""

from collections.abc import MutableMapping, Sequence
from typing import Annotated, Literal

from strategies._broadcast import Staggered
from testbed import EVERYONE, Data, Neighbour, NextHop, Packet, PitEntry, Setting

Rule = Literal["counter", "latency", "combined"]


def choose(hops: Sequence[NextHop], rule: Rule) -> NextHop:
    """The paper's three approaches, in its order. `hops` is oldest first; ties go to the newest."""
    newest_first = reversed(hops)
    if rule == "counter":
        return min(newest_first, key=lambda hop: hop.uses)
    if rule == "latency":
        return min(newest_first, key=lambda hop: hop.latency)
    return min(newest_first, key=lambda hop: (hop.uses, hop.latency))


class ImmmVndn(Staggered):
    """Flood now and then, learn next hops from the returning Data, and unicast in between."""

    rule: Annotated[
        Rule, Setting("next hop by lowest use counter, lowest latency, or counter then latency")
    ] = "combined"
    flood_interval: Annotated[
        float, Setting("seconds between a requester's floods", above=0, at_most=86_400)
    ] = 10.0
    learn_overheard: Annotated[
        bool, Setting("also learn from Data meant for others, as Algorithm 1 does")
    ] = False
    relays_answer_all: Annotated[
        bool, Setting("relays too return flooded Data to every neighbour that asked")
    ] = False
    drop_failed_hops: Annotated[
        bool, Setting("forget a next hop when the MAC gives up on it; not in the paper")
    ] = False

    def start(self) -> None:
        # The prefixes that this station, as a requester, has flooded within the interval.
        self.flooded: MutableMapping[str, None] = self.memory(self.flood_interval)
        # Floods outlive their PIT entries here: later copies of the Data bring the other paths.
        self.floods: MutableMapping[str, PitEntry] = self.memory(self.flood_interval)

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        # By address: the station that asked may also be a next hop on another radio.
        hops = [hop for hop in self.fib.lookup(entry.name) if hop.face.address != sender.address]
        is_due = sender.is_local and entry.prefix not in self.flooded
        if is_due or not hops or self.is_flooded():
            self.flood(entry, sender)
        else:
            hop = choose(hops, self.rule)
            hop.uses += 1
            self.unicast_interest(entry, hop.face)

    def flood(self, entry: PitEntry, sender: Neighbour) -> None:
        """Forget the content's routes, and broadcast the Interest to find new ones."""
        self.fib.clear(entry.prefix)
        self.floods[entry.name] = entry
        if sender.is_local:
            self.flooded[entry.prefix] = None
        wait = self.relay_wait() if self.is_flooded() else 0.0
        self.broadcast_interest(entry, wait)

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender in entry.downstreams or not (self.is_flooded() or sender.is_wired):
            return
        is_source = entry.data is not None and (entry.source is None or entry.source.is_local)
        if is_source:
            self.add_downstream(entry, sender)
            self.return_data(entry, sender)
        elif entry.is_pending and self.relays_answer_all:
            self.add_downstream(entry, sender)

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.learn(entry, sender)

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if entry := self.floods.get(data.name):
            self.learn(entry, sender)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        if self.drop_failed_hops:
            self.fib.remove(neighbour)

    def learn(self, entry: PitEntry, neighbour: Neighbour) -> None:
        """Make the neighbour that answered a next hop, with the latency that it took."""
        sent_at = entry.sent_at(neighbour)
        if sent_at is not None and not neighbour.is_local:
            self.fib.add(entry.prefix, neighbour).latency = self.now - sent_at

    def wants_overheard(self) -> bool:
        return self.learn_overheard

    def after_overhear(self, packet: Packet, sender: Neighbour, to: int) -> None:
        is_wanted = self.learn_overheard and isinstance(packet, Data)
        if is_wanted and (entry := self.pending(packet.name)):
            self.learn(entry, sender)

    # How packets are addressed, which is all that sets the older MMM-VNDN apart.

    def is_flooded(self) -> bool:
        """Whether the Interest that has just arrived was meant for everyone."""
        return self.was_broadcast

    def broadcast_interest(self, entry: PitEntry, wait: float) -> None:
        """Send the Interest to everyone. MMM-VNDN overrides this and the next two."""
        self.send_interest(entry, EVERYONE, wait)

    def unicast_interest(self, entry: PitEntry, to: Neighbour) -> None:
        """Send the Interest to one neighbour."""
        self.send_interest(entry, to)

    def return_data(self, entry: PitEntry, to: Neighbour) -> None:
        """Send the Data to one neighbour."""
        self.send_data(entry, to)
