"""The incoming pipelines, in NFD's order and under its names.

It differs from NFD where vehicles need it to. A strategy hears of duplicates, unsolicited Data and
failed unicasts. Every finished entry's nonces go to the dead nonce list, or a flood's stragglers
would each be answered from the store. And the forwarder, not the strategy, serves the station's own
applications, so that no strategy can forget them.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from testbed.engine.records import HIT, MISS, NO_LOOKUP
from testbed.ndn.faces import APPLICATION, RADIO, WIRE, Face, Frame, Neighbour
from testbed.ndn.host import Host
from testbed.ndn.link import Reassembler
from testbed.ndn.packets import (
    DATA,
    INTEREST,
    Control,
    Data,
    Interest,
    Nack,
    NackReason,
    Packet,
    is_localhost,
)
from testbed.ndn.sending import Deliver, Outbox
from testbed.ndn.strategy import Strategy
from testbed.ndn.tables import ContentStore, Fib, Pit, PitEntry

# A timer may fire this much before the time that floating-point addition gave.
_CLOCK_SLACK = 1e-6


def _last_forwarded(entry: PitEntry) -> float:
    return max(entry.upstreams.values(), default=-1.0)


class Forwarder:
    """One station's NDN layer."""

    def __init__(
        self,
        host: Host,
        strategy: type[Strategy],
        settings: Mapping[str, Any],
        store_capacity: int,
    ) -> None:
        self.host = host
        self.store = ContentStore(store_capacity)
        self.pit = Pit()
        self.fib = Fib()
        self.registrations = Fib()  # the prefixes that local applications serve
        self.outbox = Outbox(host)
        self.frame: Frame | None = None  # the one being handled
        self._links = self.outbox.links
        self._address = host.address
        self._clock = host.clock
        self._journal = host.journal
        self._reassembler = Reassembler[Frame]()
        self._applications_added = 0
        self._last_failed: tuple[Face, int] | None = None
        # Calls that nobody listens to are skipped.
        self._hears_duplicates = strategy.overrides("after_receive_duplicate")
        self._hears_unsolicited = strategy.overrides("after_receive_unsolicited_data")
        self._hears_expiry = strategy.overrides("before_expire_interest")
        self._screens_interests = strategy.overrides("should_accept_interest")
        self._screens_data = strategy.overrides("should_accept_data")
        self.strategy = strategy(self, settings)

    # Applications

    def add_application(self, deliver: Deliver) -> Face:
        self._applications_added += 1
        face = Face(APPLICATION, self._applications_added, self._address)
        self.outbox.applications[face] = deliver
        return face

    def remove_application(self, face: Face) -> None:
        del self.outbox.applications[face]
        self.registrations.remove(face)

    def receive_from_application(self, face: Face, packet: Packet) -> None:
        if not isinstance(packet, Control):
            self.receive(Frame(packet, face, self._address))

    # Frames

    def receive(self, frame: Frame) -> None:
        """A broadcast, or a unicast to this station."""
        # Most frames of a flood end here.
        if frame.loop_key is not None:
            entry = self.pit.nonces.get(frame.loop_key)
            if entry is not None and (entry.is_pending or entry.forget_at > self._clock.now):
                if self._hears_duplicates:
                    self.frame = frame
                    self.strategy.after_receive_duplicate(entry, frame.sender)
                return
        # The medium keeps frames from an absent station, but a wire does not.
        if not self._links.is_up and frame.sender.kind == WIRE:
            return
        if frame.part is not None and not self._completes(frame):
            return
        self.frame = frame
        packet: Any = frame.packet
        kind = frame.kind
        if kind == INTEREST:
            self._on_incoming_interest(packet, frame.sender)
        elif kind == DATA:
            self._on_incoming_data(packet, frame.sender, frame.hops)
        elif isinstance(packet, Control):
            self.strategy.after_receive_control(packet.message, frame.sender)
        else:
            self._on_incoming_nack(packet, frame.sender)

    def overhear(self, frame: Frame) -> None:
        """A unicast to another station."""
        if frame.part is None or self._completes(frame):
            self.frame = frame
            self.strategy.after_overhear(frame.packet, frame.sender, frame.to)

    def give_up(self, frame: Frame) -> None:
        """A unicast of this station's that was never acknowledged."""
        neighbour = Face(RADIO, frame.sender.link, frame.to)
        if frame.part is not None:
            # One failure a packet, however many of its fragments were lost.
            if self._last_failed == (neighbour, frame.part.first_sequence):
                return
            self._last_failed = (neighbour, frame.part.first_sequence)
        self.frame = frame
        self.strategy.after_link_failure(neighbour, frame.packet)

    def _completes(self, frame: Frame) -> bool:
        assert frame.part is not None
        return self._reassembler.add(frame.sender, frame.part, frame, self._clock.now) is not None

    # Interests

    def _on_incoming_interest(self, interest: Interest, sender: Neighbour) -> None:
        if interest.is_confined:
            if interest.hop_limit == 0 or (is_localhost(interest.name) and not sender.is_local):
                return
            interest = interest.one_hop_on()
        pit, now = self.pit, self._clock.now
        entry = pit.nonces.get(interest.loop_key)
        if entry is not None and entry.forget_at > now:
            if sender.kind == RADIO:
                if self._hears_duplicates:
                    self.strategy.after_receive_duplicate(entry, sender)
                return
            # On a point-to-point face, the same nonce again is a retransmission.
            is_same = entry.interest.pit_key == interest.pit_key
            if not (is_same and entry.is_pending and sender in entry.downstreams):
                self._on_interest_loop(entry, interest, sender)
                return
        else:
            is_screened = self._screens_interests and sender.kind != APPLICATION
            if is_screened and not self.strategy.should_accept_interest(interest, sender):
                return
            entry = pit.entries.get(interest.pit_key)
            if entry is None:
                entry = pit.insert(interest)
            pit.nonces[interest.loop_key] = entry
            entry.loop_keys += (interest.loop_key,)
        data = None if entry.downstreams else self.store.find(interest, now)
        lookup = MISS if data is None else HIT
        row = (now, self._address, sender.address, INTEREST, interest.name, lookup)
        self._journal.arrivals += row
        entry.interest = interest
        entry.downstreams[sender] = (now + interest.lifetime, interest)
        if data is None:
            self._on_content_store_miss(entry, sender, now)
        else:
            self._on_content_store_hit(entry, sender, data, now)

    def _on_interest_loop(self, entry: PitEntry, interest: Interest, sender: Neighbour) -> None:
        was_downstream = entry.downstreams.pop(sender, None)
        if not sender.is_local:
            self.strategy.after_receive_duplicate(entry, sender)
        if sender not in entry.downstreams:
            self.outbox.send_nack(sender, interest, NackReason.DUPLICATE)
        if was_downstream:
            entry.downstreams.setdefault(sender, was_downstream)

    def _on_content_store_hit(
        self, entry: PitEntry, sender: Neighbour, data: Data, now: float
    ) -> None:
        data = self.as_stored(data)
        self._journal.answers += (now, self._address, entry.name, data.cached)
        self._satisfy(entry, data, None, 0, now)
        self._serve_applications([entry], data, 0)
        if sender.kind != APPLICATION:
            self.strategy.after_content_store_hit(entry, sender)

    def as_stored(self, data: Data) -> Data:
        """The Data as a store here gives it out. A producer's own store counts as the producer."""
        return data.tagged(cached=not self.registrations.lookup(data.name))

    def _on_content_store_miss(self, entry: PitEntry, sender: Neighbour, now: float) -> None:
        interest = entry.interest
        is_new = not entry.expires_at
        if now + interest.lifetime > entry.expires_at:
            entry.expires_at = now + interest.lifetime
        if is_new:
            self._clock.call_later(interest.lifetime, self._on_interest_finalize, entry)
        if self.outbox.applications and self._offer_to_producer(entry, sender):
            return
        if is_new or not self.strategy.should_suppress(entry):
            self.strategy.after_receive_interest(entry, sender)

    def _offer_to_producer(self, entry: PitEntry, sender: Neighbour) -> bool:
        producers = [hop for hop in self.registrations.lookup(entry.name) if hop.face != sender]
        if producers:
            face = min(producers, key=lambda hop: hop.cost).face
            entry.upstreams[face] = self._clock.now
            entry.sent_nonce = entry.interest.nonce
            self.outbox.applications[face](entry.interest, 0)
        return bool(producers)

    def _on_interest_finalize(self, entry: PitEntry) -> None:
        if not entry.is_pending:
            return
        now = self._clock.now
        if entry.expires_at > now + _CLOCK_SLACK:
            self.pit.prune(entry, now)
            self._clock.call_later(entry.expires_at - now, self._on_interest_finalize, entry)
            return
        self._expire_if_due(entry)

    def _expire_if_due(self, entry: PitEntry) -> None:
        now = self._clock.now
        if entry.is_pending and entry.expires_at <= now + _CLOCK_SLACK:
            self.frame = None
            self.pit.finish(entry, now)
            if self._hears_expiry:
                self.strategy.before_expire_interest(entry)

    def set_expiry(self, entry: PitEntry, seconds: float) -> None:
        if not seconds >= 0:
            raise ValueError(f"cannot keep a PIT entry for {seconds} seconds")
        self._links.guard.note_timer(self._clock.now, seconds)
        entry.expires_at = end = self._clock.now + seconds
        entry.downstreams = {face: (end, record[1]) for face, record in entry.downstreams.items()}
        self._clock.call_later(seconds, self._expire_if_due, entry)

    def refresh_nonce(self, entry: PitEntry) -> None:
        if entry.is_pending:
            entry.interest = replace(entry.interest, nonce=self.host.random.getrandbits(32))
            self.pit.nonces[entry.interest.loop_key] = entry
            entry.loop_keys += (entry.interest.loop_key,)

    # Data

    def _on_incoming_data(self, data: Data, sender: Neighbour, hops: int) -> None:
        entries = self.pit.matches(data)
        if not entries:
            is_local = data.name.startswith("/localhost") and is_localhost(data.name)
            if self._hears_unsolicited and not is_local:
                self.strategy.after_receive_unsolicited_data(data, sender)
            return
        if sender.kind != APPLICATION and data.name.startswith("/localhost/"):
            return
        if len(entries) > 1:
            # The strategy decides on one entry for all: that which the Data most likely answers.
            entries.sort(key=_last_forwarded, reverse=True)
        now, strategy, first = self._clock.now, self.strategy, entries[0]
        is_screened = self._screens_data and sender.kind != APPLICATION
        if is_screened and not strategy.should_accept_data(first, data, sender):
            return
        if strategy.should_cache(data, sender):
            self.store.insert(data, now)
        for entry in entries:
            name = entry.interest.name
            self._journal.arrivals += (now, self._address, sender.address, DATA, name, NO_LOOKUP)
            if sender.kind == APPLICATION:
                self._journal.answers += (now, self._address, name, False)
            self._satisfy(entry, data, sender, hops, now)
            strategy.before_satisfy_interest(entry, sender)
            # Whoever asked in several ways still gets one copy.
            if entry is not first:
                first.downstreams.update(entry.downstreams)
        if self.outbox.applications:
            self._serve_applications(entries, data, hops)
        if first.downstreams:
            strategy.after_receive_data(first, sender)

    def _satisfy(
        self, entry: PitEntry, data: Data, source: Neighbour | None, hops: int, now: float
    ) -> None:
        entry.data, entry.source, entry.hops = data, source, hops
        for send in entry.waiting:
            send.is_waiting = False
        self.pit.finish(entry, now)
        if len(entry.downstreams) > 1:
            entry.downstreams = {
                face: record for face, record in entry.downstreams.items() if record[0] > now
            }

    def _serve_applications(self, entries: list[PitEntry], data: Data, hops: int) -> None:
        first, frame = entries[0], self.frame
        for face in [face for face in first.downstreams if face.kind == APPLICATION]:
            del first.downstreams[face]
            if face != first.source and face in self.outbox.applications:
                self.outbox.applications[face](data, hops)
        self.frame = frame

    # Nacks

    def _on_incoming_nack(self, nack: Nack, sender: Neighbour) -> None:
        entry = self.pit.entries.get(nack.interest.pit_key)
        if sender.kind == RADIO or entry is None or sender not in entry.upstreams:
            return
        if nack.interest.nonce == entry.sent_nonce:
            del entry.upstreams[sender]
            self.strategy.after_receive_nack(entry, sender, nack.reason)
