"""Hybrid NPA (Minh, Yamamoto, Ohzahata and Kato). See docs/strategies/hybrid-npa.md.

Fixed stations keep routes ahead of time: each producer floods a request in rounds, from which `dag`
picks upstreams. Cars keep no such routes: they flood an Interest, and learn a next hop from Data.
"""

from collections.abc import MutableMapping
from dataclasses import dataclass, field
from typing import Annotated

from strategies._broadcast import Staggered
from strategies.hybrid_npa.dag import Candidate, Dag
from strategies.hybrid_npa.messages import NpaReply, NpaRequest
from testbed import (
    EVERYONE,
    Interest,
    Message,
    Neighbour,
    Packet,
    PitEntry,
    Setting,
)

PRODUCER_SIDE, CONSUMER_SIDE = "producer-side", "consumer-side"  # a topology's tags
FIRST_ROUND_WITHIN = 0.5  # seconds
_STEPS = 256  # into which a slot is cut
_MOST_HOPS = 65_535


@dataclass
class Round:
    """What a station has done about one producer's latest announcement."""

    nonce: int
    downstreams_before: int  # replies come after the rebroadcast, so it tells the last round's
    downstreams: int = 0
    repeated: dict[str, int] = field(default_factory=dict)  # at how many hops, by prefix
    heard: set[int] = field(default_factory=set)  # the neighbours that are known to have it


class HybridNpa(Staggered):
    """Fixed stations announce prefixes ahead of time; cars flood once, then follow the Data."""

    round_interval: Annotated[
        float, Setting("seconds between a producer's announcements", at_least=0.1, at_most=86_400)
    ] = 10.0
    route_lifetime: Annotated[
        float, Setting("seconds that a car's route outlives its last Data", above=0, at_most=86_400)
    ] = 10.0
    flood_producer_side: Annotated[
        bool, Setting("the producer side too repeats a flooded Interest, as the paper counts")
    ] = False
    repeat_for_each_upstream: Annotated[
        bool, Setting("rebroadcast an NPAreq for each equal path, as step 3-2-2-B says")
    ] = False
    repair: Annotated[
        bool, Setting("unicast an NPAreq to a known neighbour that seems to have missed it")
    ] = True

    messages = (NpaRequest, NpaReply)

    def start(self) -> None:
        is_fixed = self.role != "car" and CONSUMER_SIDE not in self.tags
        self.is_producer_side = is_fixed or PRODUCER_SIDE in self.tags
        self.grace = grace = 2 * self.max_wait + 0.01
        lifetime = 2 * self.round_interval + grace
        self.dag = Dag(self.memory(lifetime), self.round_interval + grace, lifetime)
        self.rounds: MutableMapping[int, Round] = self.memory(lifetime)
        self.peers: MutableMapping[int, Neighbour] = self.memory(lifetime + self.round_interval)
        self.failed_at: MutableMapping[int, float] = self.memory(self.round_interval)
        self.timed_out: MutableMapping[str, None] = self.memory(self.route_lifetime)
        if self.is_producer_side:
            first = self.random.uniform(0, min(FIRST_ROUND_WITHIN, self.round_interval))
            self.call_later(first, self.announce, 1)

    # The producer side's routing

    def announce(self, nonce: int) -> None:
        """Begin a round with an NPAreq for this station's prefixes, and schedule the next."""
        self.call_later(self.round_interval, self.announce, nonce + 1)
        if prefixes := tuple(self.served_prefixes):
            downstreams = self.round_of(self.address, nonce).downstreams_before
            self.broadcast(NpaRequest(self.address, nonce, prefixes, 1, downstreams, _STEPS - 1))

    def broadcast(self, request: NpaRequest) -> None:
        """Broadcast an NPAreq. With `repair`, check later who has missed it."""
        self.send_control(request)
        if self.repair:
            self.call_later(2 * self.grace, self.tell_the_silent, request)

    def tell_the_silent(self, request: NpaRequest) -> None:
        """Whoever has the round replies or rebroadcasts. A unicast has the MAC's retries."""
        known = self.rounds.get(request.producer)
        if known and known.nonce == request.nonce:
            for address in sorted(self.peers.keys() - known.heard):
                self.send_control(request, self.peers[address])

    def round_of(self, producer: int, nonce: int) -> Round:
        """The producer's latest round, begun anew if this nonce is later."""
        known = self.rounds.get(producer)
        if known is None or known.nonce < nonce:
            known = self.rounds[producer] = Round(nonce, known.downstreams if known else 0)
        return known

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        if not (self.is_producer_side and isinstance(message, NpaRequest | NpaReply)):
            return
        self.peers[sender.address] = sender
        this = self.round_of(message.producer, message.nonce)
        if this.nonce == message.nonce:
            this.heard.add(sender.address)
            this.downstreams += isinstance(message, NpaReply)
        if isinstance(message, NpaRequest) and message.producer != self.address:
            self.take_request(message, sender)

    def take_request(self, request: NpaRequest, sender: Neighbour) -> None:
        """Offer the sender as an upstream. If it is taken, reply and spread the round."""
        self.failed_at.pop(sender.address, None)
        producer, nonce, hops = request.producer, request.nonce, request.hops
        candidate = Candidate(sender, producer, nonce, hops, request.downstreams, self.now)
        served = self.served_prefixes
        taken = [p for p in request.prefixes if p not in served and self.dag.offer(p, candidate)]
        if not taken:
            return
        self.send_control(NpaReply(producer, nonce), sender, self.relay_wait())
        this = self.round_of(producer, nonce)
        if not self.repeat_for_each_upstream:
            taken = [prefix for prefix in taken if hops < this.repeated.get(prefix, _MOST_HOPS)]
        if taken and hops < _MOST_HOPS:
            this.repeated |= dict.fromkeys(taken, hops)
            # Each hop count has a slot of its own, so no longer path overtakes a shorter one.
            step = self.random.randrange(_STEPS)
            wait = self.max_wait * (_STEPS - request.step + step) / _STEPS
            onward = NpaRequest(
                producer, nonce, tuple(taken), hops + 1, this.downstreams_before, step
            )
            self.call_later(wait, self.broadcast, onward)

    # Forwarding. An entry's state is the addresses that its Interest must not go to (again).

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        entry.state = [sender.address]
        is_flood = self.was_broadcast
        wait = self.relay_wait() if is_flood else 0.0
        hop = None if is_flood and self.flood_producer_side else self.upstream(entry)
        if hop is None and not is_flood and not (sender.is_local and self.was_lost(entry)):
            hop = self.learnt_hop(entry)
        self.send_interest(entry, hop or EVERYONE, wait)

    def upstream(self, entry: PitEntry) -> Neighbour | None:
        """The best candidate that is left. Those that have lately failed come last."""
        ranked = [each.upstream for each in self.dag.ranked(entry.name, self.now)]
        left = [face for face in ranked if face.address not in entry.state]
        return min(left, key=lambda face: self.failed_at.get(face.address, -1.0), default=None)

    def learnt_hop(self, entry: PitEntry) -> Neighbour | None:
        """A next hop from recent Data that has not been ruled out for this entry."""
        for hop in self.fib.lookup(entry.name):
            is_current = hop.state is not None and self.now < hop.state + self.route_lifetime
            if is_current and hop.face.address not in entry.state:
                return hop.face
        return None

    def was_lost(self, entry: PitEntry) -> bool:
        """Another asker may have kept the entry alive past this station's own timeout."""
        due = self.now - entry.interest.lifetime + 1e-6
        return entry.name in self.timed_out or any(at <= due for at in entry.upstreams.values())

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.timed_out.pop(entry.name, None)
        self.failed_at.pop(sender.address, None)
        if not sender.is_local and not self.dag.ranked(entry.name, self.now):
            self.fib.clear(entry.prefix)
            self.fib.add(entry.prefix, sender).state = self.now

    def before_expire_interest(self, entry: PitEntry) -> None:
        if any(asker.is_local for asker in entry.downstreams):
            self.timed_out[entry.name] = None
        for hop in self.fib.lookup(entry.name):
            # Data that has come this way since shows that the route still works.
            if hop.state is not None and hop.state <= entry.upstreams.get(hop.face, -1.0):
                self.fib.remove(hop.face, entry.prefix)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        self.fib.remove(neighbour)
        self.failed_at[neighbour.address] = self.now
        entry = self.pending(packet.name) if isinstance(packet, Interest) else None
        if entry and neighbour in entry.upstreams and neighbour.address not in entry.state:
            entry.state.append(neighbour.address)
            self.send_interest(entry, self.upstream(entry) or self.learnt_hop(entry) or EVERYONE)
