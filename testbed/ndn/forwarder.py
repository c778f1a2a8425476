"""The incoming pipelines, in NFD's order and under its names.

It differs from NFD where vehicles need it to. A strategy hears of duplicates, unsolicited Data and
failed unicasts. And the forwarder, not the strategy, serves the station's own applications, so that
no strategy can forget them. docs/nfd.md lists every difference.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import cython

from testbed.engine.clock import Actor
from testbed.engine.records import FORGED, HIT, MISS, NO_LOOKUP, PIT_FULL
from testbed.ndn.bulletins import Bulletins
from testbed.ndn.choice import Chosen, StrategyChoice
from testbed.ndn.faces import APPLICATION, RADIO, WIRE, Face, Frame, Neighbour
from testbed.ndn.host import Host
from testbed.ndn.link import Reassembler
from testbed.ndn.messages import Control, Packet
from testbed.ndn.packets import (
    BEACON,
    CONTROL,
    DATA,
    INTEREST,
    Data,
    Interest,
    Nack,
    NackReason,
    is_localhost,
)
from testbed.ndn.pit import Pit, PitEntry
from testbed.ndn.registrations import Offer, Registrations
from testbed.ndn.sending import Deliver, Outbox
from testbed.ndn.store import ContentStore

if not cython.compiled:
    from testbed.ndn.faces import new_frame

# A timer may fire this much before the time that floating-point addition gave.
_CLOCK_SLACK = 1e-6
_RADIO, _WIRE, _APPLICATION = RADIO, WIRE, APPLICATION
_INTEREST, _DATA, _CONTROL = INTEREST, DATA, CONTROL
_NO_LOOKUP, _MISS, _HIT = NO_LOOKUP, MISS, HIT
_RECEIVED, _DUPLICATE, _OVERHEARD, _FAILED, _CHECKED = 0, 1, 2, 3, 4  # why a frame is being handled


def _last_forwarded(entry: PitEntry) -> float:
    return max(entry.upstreams.values(), default=-1.0)


def _with_packet(frame: Frame, packet: Packet) -> Frame:
    copy = Frame(packet, frame.sender, frame.to, frame.headers, frame.hops, frame.part)
    copy.id = frame.id
    return copy


class Forwarder(Actor):
    """One station's NDN layer. It needs a strategy for `/` in its `choice`."""

    def __init__(self, host: Host, store_capacity: int) -> None:
        self.host = host
        self.store = ContentStore(store_capacity)
        self.placement: Any = None  # without one, Data is kept everywhere
        self.counts_wires = False  # for the placement, on this station or another
        self.prefetch_face: Face | None = None
        self.signature_check: Any = None
        self.pit = Pit()
        self.pit_limit = sys.maxsize
        self.choice = StrategyChoice()
        self.registrations = Registrations()
        self.outbox = Outbox(host)
        self.frame: Frame | None = None  # the one being handled. Only `_handle` sets it
        self.hits = self.misses = self.satisfied = self.unsatisfied = 0
        self._ends_prefixes = False
        self._links = self.outbox.links
        self._bulletins: Bulletins | None = None
        self._address = host.address
        self._clock = host.clock
        self._journal = host.journal
        self._reassembler = Reassembler[Frame]()
        self._applications_added = 0
        self._last_failed: tuple[Face, int] | None = None

    @property
    def strategies(self) -> list[Any]:
        """Each of its strategies, the one for `/` first."""
        return [chosen.strategy for chosen in self.choice.by_prefix.values()]

    @property
    def bulletins(self) -> Bulletins:
        """What sends and hears beacons and warnings."""
        if self._bulletins is None:
            self._bulletins = Bulletins(self.host, self._links)
        return self._bulletins

    # Applications

    def add_application(self, deliver: Deliver) -> Face:
        """A new face, through which `deliver` is handed packets."""
        self._applications_added += 1
        face = Face(APPLICATION, self._applications_added, self._address)
        self.outbox.applications[face] = deliver
        return face

    def remove_application(self, face: Face) -> None:
        """Close an application's face."""
        del self.outbox.applications[face]
        self.registrations.remove(face)

    def end_prefix(self, prefix: str) -> None:
        """Interests under this prefix go to the station's applications, and no further."""
        self.registrations.end(prefix)
        self._ends_prefixes = True

    def receive_from_application(self, face: Face, packet: Packet, priority: int = 1) -> None:
        """An application has sent a packet through its face."""
        if not isinstance(packet, Control):
            frame = new_frame(packet, face, self._address, (), 0, None)
            frame.priority = priority
            self.receive(frame)

    # Frames

    def receive(self, frame: Frame) -> None:
        """A broadcast, or a unicast to this station."""
        # Most frames of a flood end here.
        if frame.loop_key is not None:
            known = self.pit.nonces.get(frame.loop_key)
            if known is not None and self._is_alive(known):
                if type(known) is not float:
                    entry: PitEntry = known  # type: ignore[assignment]
                    if entry.chosen.hears_duplicates:
                        self._handle(frame, _DUPLICATE, entry)
                return
        # The medium keeps frames from an absent station, but a wire does not.
        if not self._links.is_up and frame.face_kind == _WIRE:
            return
        if frame.part is None or self._completes(frame):
            self._handle(frame, _RECEIVED, None)

    def overhear(self, frame: Frame) -> None:
        """A unicast to another station."""
        if frame.part is None or self._completes(frame):
            self._handle(frame, _OVERHEARD, None)

    def give_up(self, frame: Frame) -> None:
        """A unicast of this station's that was never acknowledged."""
        if frame.part is not None:
            # One failure a packet, however many of its fragments were lost.
            failed = (Face(RADIO, frame.sender.link, frame.to), frame.part.first_sequence)
            if self._last_failed == failed:
                return
            self._last_failed = failed
        self._handle(frame, _FAILED, None)

    def _handle(self, frame: Frame, why: int, entry: PitEntry | None) -> None:
        """Triggers see this frame, and then again the one that it interrupted, if any."""
        outer, self.frame = self.frame, frame
        try:
            if why == _RECEIVED:
                self._on_incoming(frame)
            elif why == _DUPLICATE:
                assert entry is not None
                entry.chosen.strategy.after_receive_duplicate(entry, frame.sender)
            elif why == _CHECKED:
                self._on_incoming_data(frame.packet, frame, True)  # type: ignore[arg-type]
            else:
                self._on_others_frame(frame, why)
        except BaseException as error:
            self._links.sign(error)
            raise
        finally:
            self.frame = outer

    def _on_incoming(self, frame: Frame) -> None:
        packet: Any = frame.packet
        if frame.kind == _INTEREST:
            self._on_incoming_interest(packet, frame)
        elif frame.kind == _DATA:
            if self.counts_wires and frame.face_kind == _WIRE:
                packet = packet.after_wires(packet.wires + 1)
                self.frame = frame = _with_packet(frame, packet)
            self._on_incoming_data(packet, frame, False)
        elif frame.kind == _CONTROL:
            for chosen in self.choice.listening_to(packet.message):
                chosen.strategy.after_receive_control(packet.message, frame.sender)
        elif frame.kind >= BEACON:
            self.bulletins.receive(packet)
        else:
            self._on_incoming_nack(packet, frame.sender)

    def _on_others_frame(self, frame: Frame, why: int) -> None:
        packet: Any = frame.packet
        if frame.kind == _CONTROL:
            concerned = self.choice.listening_to(packet.message)
        else:
            concerned = [self.choice.effective(packet)]
        for chosen in concerned:
            if why == _FAILED:
                chosen.strategy.after_link_failure(Face(RADIO, frame.sender.link, frame.to), packet)
            elif chosen.overhears:
                chosen.strategy.after_overhear(packet, frame.sender, frame.to)

    def _completes(self, frame: Frame) -> bool:
        assert frame.part is not None
        return self._reassembler.add(frame.sender, frame.part, frame, self._clock.now) is not None

    def _is_alive(self, known: Any) -> bool:
        """Whether a nonce that leads to this entry, or to this time, still marks a duplicate."""
        if type(known) is float:
            forget_at: float = known
            return forget_at > self._clock.now
        entry: PitEntry = known
        return entry.forget_at > self._clock.now

    # Interests

    def _on_incoming_interest(self, interest: Interest, frame: Frame) -> None:
        sender, pit, now = frame.sender, self.pit, self._clock.now
        is_local = frame.face_kind == _APPLICATION
        known = None
        if frame.loop_key is None:  # or `receive` has looked
            if interest.is_confined:
                if interest.hop_limit == 0 or (is_localhost(interest.name) and not is_local):
                    return
                interest = interest.one_hop_on()
            known = pit.nonces.get(interest.loop_key)
        if known is not None and self._is_alive(known):
            entry = known if isinstance(known, PitEntry) else None
            if not self._is_retransmission(entry, interest, sender):
                self._on_interest_loop(entry, interest, sender)
                return
            assert entry is not None
        else:
            chosen: Chosen = self.choice.effective(interest)
            is_screened = chosen.screens_interests and not is_local
            if is_screened and not chosen.strategy.should_accept_interest(interest, sender):
                return
            entry = pit.entries.get(interest.pit_key)
            if entry is None:
                if len(pit.entries) >= self.pit_limit and self.store.peek(interest, now) is None:
                    self._on_pit_full(interest, frame)
                    return
                entry = pit.insert(interest, chosen)
            pit.add_nonce(entry, interest.loop_key)
            if frame.loop_key is None and interest.hints:
                pit.hints[interest.name] = interest.hints
        data = None if entry.count_askers() else self.store.find(interest, now)
        if sender is not self.prefetch_face:
            self._note_arrival(frame, interest.name, _MISS if data is None else _HIT)
        else:
            self._note_arrival(frame, interest.name, _NO_LOOKUP)
        lifetime: float = interest.lifetime
        entry.interest, entry.priority = interest, max(entry.priority, frame.priority)
        entry.add_in_record(sender, now + lifetime, interest)
        if data is None:
            self.misses += 1
            self._on_content_store_miss(entry, sender, lifetime)
            if pit.is_like_nfd and entry.more_loop_keys and entry.is_pending:
                pit.keep_last_nonces(entry)
        else:
            self.hits += 1
            self._on_content_store_hit(entry, sender, data)

    def _on_pit_full(self, interest: Interest, frame: Frame) -> None:
        self._note_arrival(frame, interest.name, _NO_LOOKUP)
        self._journal.add("incidents", self._clock.now, self._address, interest.name, PIT_FULL)

    def _note_answer(self, name: str, data: Data, cached: bool) -> None:
        self._journal.answer(self._clock.now, self._address, name, cached)
        if not cached and data.signature.forged:
            self._journal.add("incidents", self._clock.now, self._address, name, FORGED)

    def _note_arrival(self, frame: Frame, name: str, lookup: int) -> None:
        now, sender = self._clock.now, frame.sender_address
        self._journal.arrival(now, self._address, sender, frame.kind, name, lookup, frame.id)

    def _is_retransmission(self, entry: PitEntry | None, interest: Interest, sender: Face) -> bool:
        """On a point-to-point face, the same nonce again is one."""
        if entry is None or sender.is_radio or not entry.is_pending:
            return False
        return entry.interest.pit_key == interest.pit_key and sender in entry.downstreams

    def _on_interest_loop(self, entry: PitEntry | None, interest: Interest, sender: Face) -> None:
        if entry is None:
            self.outbox.send_nack(sender, interest, NackReason.DUPLICATE)
            return
        was_downstream = None if sender.is_radio else entry.downstreams.pop(sender, None)
        if not sender.is_local:
            entry.chosen.strategy.after_receive_duplicate(entry, sender)
        if sender not in entry.downstreams:
            self.outbox.send_nack(sender, interest, NackReason.DUPLICATE)
        if was_downstream:
            entry.downstreams.setdefault(sender, was_downstream)

    def _on_content_store_hit(self, entry: PitEntry, sender: Neighbour, data: Data) -> None:
        data = self.as_stored(data)
        self._note_answer(entry.interest.name, data, data.cached)
        self._satisfy(entry, data, None, 0)
        self._serve_applications(entry, data, 0)
        if not sender.is_local:
            entry.chosen.strategy.after_content_store_hit(entry, sender)

    def as_stored(self, data: Data) -> Data:
        """The Data as a store here gives it out. A producer's own store counts as the producer."""
        if self.counts_wires:
            data = data.after_wires(0)
        return data.tagged(not (self.outbox.applications and self.registrations.lookup(data.name)))

    def _on_content_store_miss(self, entry: PitEntry, sender: Neighbour, lifetime: float) -> None:
        is_new = not entry.expires_at
        entry.expires_at = max(entry.expires_at, self._clock.now + lifetime)
        if is_new:
            self._clock.schedule_timeout(lifetime, self, 2 * entry.serial, entry.interest.pit_key)
        if (self.outbox.applications or self._ends_prefixes) and self._stays_here(entry, sender):
            return
        if is_new or not entry.chosen.strategy.should_suppress(entry):
            entry.chosen.strategy.after_receive_interest(entry, sender)

    def _stays_here(self, entry: PitEntry, sender: Neighbour) -> bool:
        """Hand the Interest to the applications. True if that leaves nothing for the strategy."""
        if takers := self.registrations.takers(entry.interest, sender):
            self._offer(entry, takers)
            if not entry.is_pending:
                return True
        if not self.registrations.ends_here(entry.interest.name):
            return False
        self.outbox.refuse(entry, NackReason.NO_ROUTE)
        return True

    def _offer(self, entry: PitEntry, takers: list[list[Face]]) -> None:
        interest, now = entry.interest, self._clock.now
        if entry.offer is None:
            entry.offer = Offer(now)
        elif not entry.offer.renew(now):
            return
        for faces in takers:
            for face in faces:
                entry.offer.nonces[face] = interest.nonce
                self.outbox.applications[face](interest, 0)
            if not entry.is_pending:  # so the longest prefix has the last word
                return

    def act(self, kind: int, argument: Any) -> None:
        """An entry's timer. It holds the entry's key and serial, so a satisfied one can be freed.

        An odd `kind` is a strategy's own expiry, which does not wait for later Interests.
        """
        entry = self.pit.entries.get(argument)
        if entry is None or entry.serial != kind >> 1:
            return
        now = self._clock.now
        if entry.expires_at <= now + _CLOCK_SLACK:
            self._on_interest_finalize(entry)
        elif not kind & 1:
            self.pit.prune(entry, now)
            self._clock.schedule(entry.expires_at - now, self, kind, argument)

    def _on_interest_finalize(self, entry: PitEntry) -> None:
        self.unsatisfied += 1
        self.pit.finish(entry, self._clock.now)
        if entry.chosen.hears_expiry:
            entry.chosen.strategy.before_expire_interest(entry)

    def set_expiry(self, entry: PitEntry, seconds: float) -> None:
        """End an entry, and its askers' wait, that long from now."""
        if not seconds >= 0:
            raise ValueError(f"cannot keep a PIT entry for {seconds:g} seconds")
        if entry.is_with_application() and self._clock.now + seconds < entry.expires_at:
            return
        self._links.guard.note_timer(self._clock.now, seconds)
        entry.expires_at = end = self._clock.now + seconds
        entry.downstreams = {face: (end, record[1]) for face, record in entry.downstreams.items()}
        self._clock.schedule(seconds, self, 2 * entry.serial + 1, entry.interest.pit_key)

    def refresh_nonce(self, entry: PitEntry, random: Any) -> None:
        """Give a pending entry's Interest a nonce from this stream."""
        if entry.is_pending:
            entry.interest = replace(entry.interest, nonce=random.getrandbits(32))
            self.pit.add_nonce(entry, entry.interest.loop_key)

    # Data

    def _on_incoming_data(self, data: Data, frame: Frame, is_checked: bool) -> None:
        entries = self.pit.matches(data)
        if entries is None:
            self._on_data_unsolicited(data, frame.sender)
            return
        sender, is_local = frame.sender, frame.face_kind == _APPLICATION
        name: str = data.name
        if not is_local and name.startswith("/localhost/"):
            return
        if is_local:
            for entry in entries:
                if entry.offer is not None:
                    entry.add_out_record(sender, entry.offer.time)
        if len(entries) > 1:
            # The strategy decides on one entry for all: that which the Data most likely answers.
            entries.sort(key=_last_forwarded, reverse=True)
        first: PitEntry = entries[0]
        strategy = first.chosen.strategy
        is_screened = first.chosen.screens_data and not is_local and not is_checked
        if is_screened and not strategy.should_accept_data(first, data, sender):
            return
        if self.signature_check is not None and not is_local and not is_checked:
            is_needed = partial(self._is_awaited, data)
            self.signature_check.submit(data, is_needed, partial(self._after_check, frame))
            return
        if (
            strategy.should_cache(data, sender)
            and not data.no_cache
            and (
                self.placement is None or self.placement.should_cache(data, frame.hops + data.wires)
            )
        ):
            self.store.insert(data, self._clock.now)
        for entry in entries:
            self._note_arrival(frame, entry.interest.name, _NO_LOOKUP)
            if is_local:
                self._note_answer(entry.interest.name, data, False)
            self._satisfy(entry, data, sender, frame.hops)
            entry.chosen.strategy.before_satisfy_interest(entry, sender)
            # Whoever asked in several ways still gets one copy.
            if entry is not first:
                first.downstreams.update(entry.downstreams)
        if self.outbox.applications:
            self._serve_applications(first, data, frame.hops)
        if first.count_askers():
            strategy.after_receive_data(first, sender)

    def _is_awaited(self, data: Data) -> bool:
        return self.pit.matches(data) is not None

    def _after_check(self, frame: Frame) -> None:
        self._handle(frame, _CHECKED, None)

    def _on_data_unsolicited(self, data: Data, sender: Neighbour) -> None:
        chosen = self.choice.effective(data)
        if chosen.hears_unsolicited:
            name: str = data.name
            if not (name.startswith("/localhost") and is_localhost(name)):
                chosen.strategy.after_receive_unsolicited_data(data, sender)

    def _satisfy(self, entry: PitEntry, data: Data, source: Neighbour | None, hops: int) -> None:
        now = self._clock.now
        entry.data, entry.source, entry.hops = data, source, hops
        self.satisfied += 1
        for send in entry.waiting:
            send.is_waiting = False
        self.pit.finish(entry, now)
        if entry.count_askers() > 1:
            entry.downstreams = {f: each for f, each in entry.downstreams.items() if each[0] > now}

    def _serve_applications(self, entry: PitEntry, data: Data, hops: int) -> None:
        for face in [face for face in entry.askers() if face[0] == APPLICATION]:
            del entry.downstreams[face]
            if face != entry.source and face in self.outbox.applications:
                self.outbox.applications[face](data, hops)

    # Nacks

    def _on_incoming_nack(self, nack: Nack, sender: Neighbour) -> None:
        entry = self.pit.entries.get(nack.interest.pit_key)
        if sender.is_radio or entry is None:
            return
        nonce = nack.interest.nonce
        if sender.is_local:
            if entry.offer is None or entry.offer.nonces.get(sender) != nonce:
                return
            del entry.offer.nonces[sender]
            if self.registrations.ends_here(entry.name):
                self.outbox.refuse(entry, nack.reason)
                return
        elif sender in entry.upstreams and entry.last_sent(sender).nonce == nonce:
            del entry.upstreams[sender]
        else:
            return
        entry.chosen.strategy.after_receive_nack(entry, sender, nack.reason)
