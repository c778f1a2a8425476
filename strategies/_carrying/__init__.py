"""Store, carry and forward: what RDV, MP-RDV and SADV share. See docs/strategies/rdv.md.

Roadside units are the static nodes, and cars carry between them. This module joins both to the
forwarder: it turns Interests and Data into loads at one end, and back at the other.

Every copy is counted as it is made, handed over, and taken in or dropped.
"""

from typing import Annotated

from strategies._carrying import datagrams, messages
from strategies._carrying.beacons import CarBeacons, NodeBeacons
from strategies._carrying.car import Car
from strategies._carrying.direct import Direct
from strategies._carrying.messages import Bundle, Load
from strategies._carrying.node import Node
from testbed import Control, Interest, Message, Neighbour, Packet, PitEntry, Setting

_LARGEST_PACKET = 8600  # bytes that leave room for a bundle's own fields
_RETRY_WAIT = 0.1  # seconds


class Carrying(Direct):
    """Subclasses give `make_node`."""

    car_buffer: Annotated[int, Setting("copies that a car holds", at_least=1, at_most=750)] = 128
    node_buffer: Annotated[
        int, Setting("copies in each queue of a static node", at_least=1, at_most=1_000_000)
    ] = 1280
    messages_per_car: Annotated[
        int, Setting("nodes' reports that a car holds", at_least=1, at_most=1000)
    ] = 20
    update_period: Annotated[
        float, Setting("seconds between a node's tables", at_least=0.1, at_most=3600)
    ] = 60.0
    window: Annotated[
        float,
        Setting("seconds in which a car's weight in the statistics falls to 1/e", at_least=10),
    ] = 3600.0
    road_mode: Annotated[bool, Setting("between nodes, pass copies to cars ahead")] = True
    probe_period: Annotated[
        float, Setting("seconds between a loaded car's calls for cars ahead", at_least=0.1)
    ] = 10.0
    payload: Annotated[int, Setting("bytes of a datagram", at_least=0, at_most=8000)] = 64
    tables_at_every_car: Annotated[
        bool, Setting("also make a node's table whenever a car comes, as the paper does")
    ] = False
    poll_window: Annotated[
        float,
        Setting("seconds over which polling packets time links; with 0, Hellos do", at_least=0),
    ] = 0.0
    contact_beacons: Annotated[
        float,
        Setting("seconds between a node's beacons; 0 takes contacts from the oracle", at_least=0),
    ] = 0.0

    uses_oracle = "when a car and a node meet and part, unless `contact_beacons` is set"
    messages = (
        messages.Hello,
        messages.Arrival,
        messages.Greeting,
        messages.Report,
        messages.Bundle,
        messages.Probe,
        messages.Ahead,
        messages.Where,
        messages.Here,
        messages.Polls,
        messages.Beacon,
        messages.Goodbye,
    )

    def make_node(self) -> Node:
        """The protocol's part that runs on a static node."""
        raise NotImplementedError

    def start(self) -> None:
        super().start()
        self.node = self.make_node() if self.role == "rsu" and self.radios else None
        self.part = self.node or Car(self)
        self._loads_made = 0
        self._is_opening = False
        self._unsent: dict[str, PitEntry] = {}  # until there is a route, or a node to hand it to
        self._askers: dict[str, list[Load]] = {}  # carried Interests that are being answered here
        self._contact_finder: NodeBeacons | CarBeacons | None = None
        if self.node is not None:
            self.every(self.update_period, self._update, jitter=0.0)
            if self.contact_beacons:
                self._contact_finder = NodeBeacons(self)
        elif self.contact_beacons:
            self._contact_finder = CarBeacons(self, self._begin_contact)

    def count(self, key: str, copies: int) -> None:
        """Record a number of copies in `measures`, unless it is zero."""
        if copies:
            self.measure(key, copies)

    # Contacts

    def after_contact_start(self, neighbour: Neighbour) -> None:
        if self._contact_finder is None:
            self._begin_contact(neighbour)

    def _begin_contact(self, neighbour: Neighbour) -> None:
        self.part.meet(neighbour)
        if self._unsent and self.node is None:
            for entry in self._unsent.values():
                self.send_interest(entry, neighbour)

    def after_contact_end(self, neighbour: Neighbour) -> None:
        if self._contact_finder is None:
            self.part.part(neighbour)

    def after_leave_road(self) -> None:
        if self._contact_finder is not None:
            self._contact_finder.leave_road()
        self.part.leave_road()

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        if self._contact_finder is not None:
            self._contact_finder.hear(message, sender)
        self.part.hear(message, sender)

    def hand_over(self, bundle: Bundle, to: Neighbour) -> None:
        """Send a bundle to a neighbour, and count its parcels."""
        self.measure("handovers_sent", len(bundle.parcels))
        self.send_control(bundle, to)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        if isinstance(packet, Control):
            if self._contact_finder is not None:
                self._contact_finder.fail(neighbour)
            self.call_later(_RETRY_WAIT, self._send_again, packet.message, neighbour)
        else:
            super().after_link_failure(neighbour, packet)

    def _send_again(self, message: Message, to: Neighbour) -> None:
        if to.address not in self.part.contacts:
            if isinstance(message, Bundle) and isinstance(self.part, Car):
                self.part.take_back(message)
        elif isinstance(message, Bundle):
            self.count("copies_resent", len(message.parcels))
            self.hand_over(message, to)
        else:
            self.send_control(message, to)

    # From the forwarder

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if self.send_by_wire(entry, sender) or self._is_opening or self._consign(entry):
            return
        if self.node is not None or sender.is_local:
            self._unsent[entry.name] = entry
        if self.direct:
            self.send_directly(entry, sender)
        elif isinstance(self.part, Car) and sender.is_local:
            for node in self.part.contacts.values():
                self.send_interest(entry, node)

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self._unsent.pop(entry.name, None)
        if not self._is_opening:
            self.note_trail(entry, sender)
        self._answer_askers(entry)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self._answer_askers(entry)
        super().after_content_store_hit(entry, sender)

    def before_expire_interest(self, entry: PitEntry) -> None:
        if self._unsent.pop(entry.name, None) and self.node is not None:
            self.count("packets_unrouted", 1)

    def _consign(self, entry: PitEntry) -> bool:
        """Have the entry's Interest carried, if this is a node that has a route for it."""
        if self.node is None:
            return False
        to = datagrams.destination_of(entry.name)
        is_datagram = to is not None
        if to is None:
            to = self.node.nearest_producer(entry.name)
        if to is None or not self.node.table.routes(to):
            return False
        self._unsent.pop(entry.name, None)
        self._loads_made += 1
        id = self.address.to_bytes(6) + self._loads_made.to_bytes(4)
        label = (id, self.address, to, entry.expires_at)
        if is_datagram:
            padding = bytes(max(self.payload - len(entry.name), 0))
            self.node.send(Load(*label, entry.name, padding))
        elif self._fits(entry.interest):
            self.node.send(Load(*label, interest=entry.interest))
        return True

    def _answer_askers(self, entry: PitEntry) -> None:
        for asked in self._askers.pop(entry.name, ()):
            assert self.node is not None
            assert entry.data is not None
            entry.downstreams.pop(self._face_of(asked.source), None)
            if self._fits(entry.data):
                # All answers to one Interest share an id, so that they count as copies.
                id = bytes([asked.id[0] | 0x80]) + asked.id[1:]
                self.node.send(Load(id, self.address, asked.source, asked.expires, data=entry.data))

    def _fits(self, packet: Packet) -> bool:
        self.count("packets_too_large", packet.size > _LARGEST_PACKET)
        return packet.size <= _LARGEST_PACKET

    def _update(self) -> None:
        assert self.node is not None
        self.node.update()
        for entry in list(self._unsent.values()):
            self._consign(entry)
        now = self.now
        live = {name: [a for a in asked if a.expires > now] for name, asked in self._askers.items()}
        self._askers = {name: asked for name, asked in live.items() if asked}

    # To the forwarder

    def offered_prefixes(self) -> list[str]:
        """What is served here, or behind a wire."""
        prefixes = (*self.served_prefixes, *self.fib.prefixes())
        return [prefix for prefix in prefixes if datagrams.destination_of(prefix) is None]

    def open(self, load: Load, hops: int) -> bool:
        """Show the forwarder a load that has been carried here. Returns whether it ends here."""
        is_for_here = load.destination == self.address
        if load.datagram and not is_for_here:
            self.note_arrival(load.datagram, load.source)
            return False
        sender = self._face_of(load.source)
        self._is_opening = True
        if load.data is not None:
            self.take_in(load.data, sender, hops)
            self.cache(load.data)
        elif load.interest is None:
            limit = datagrams.HOP_LIMIT - hops
            self.take_in(Interest(load.datagram, 0, 0.001, hop_limit=limit), sender)
        elif is_for_here or self.can_answer(load.interest):
            is_for_here = True
            self._askers.setdefault(load.interest.name, []).append(load)
            self.take_in(load.interest, sender)
        else:
            self.note_arrival(load.interest.name, load.source)
        self._is_opening = False
        return is_for_here

    def _face_of(self, node: int) -> Neighbour:
        return self.radios[0]._replace(address=node)
