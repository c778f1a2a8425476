"""The outgoing pipelines: sends that may wait, and may be cancelled while they do.

With `EVERYONE`, only the radios wait. A wire has no contention to avoid, and what is overheard on
the air says nothing about what the far end of a wire has seen.
"""

from collections.abc import Callable
from typing import Any

from testbed.ndn import names
from testbed.ndn.faces import APPLICATION, EVERY_LINK, RADIO, WIRE, Face
from testbed.ndn.host import Host
from testbed.ndn.link import Links
from testbed.ndn.messages import Message
from testbed.ndn.packets import DATA, Data, Interest, Nack, Packet, is_localhost
from testbed.ndn.tables import PitEntry

# Hands a packet to an application, with the radio hops that it made.
Deliver = Callable[[Packet, int], None]


class Send:
    """A packet on its way out."""

    __slots__ = ("entry", "faces", "headers", "hops", "is_waiting", "packet")

    def __init__(
        self,
        packet: Packet,
        faces: tuple[Face, ...],
        headers: tuple[Message, ...],
        hops: int = 0,
        entry: PitEntry | None = None,
    ) -> None:
        self.packet = packet
        self.faces = faces
        self.headers = headers
        self.hops = hops
        self.entry = entry
        self.is_waiting = bool(faces)

    def cancel(self) -> bool:
        """Stop it, if it has not reached the MAC yet. Returns whether it had not."""
        was_waiting, self.is_waiting = self.is_waiting, False
        return was_waiting


class Outbox:
    """Everything that leaves a forwarder."""

    def __init__(self, host: Host) -> None:
        self.links = Links(host)
        self.applications: dict[Face, Deliver] = {}
        self.waiting_data: dict[str, tuple[Send, ...]] = {}
        self._clock = host.clock

    def send_interest(
        self, entry: PitEntry, to: Face, wait: float, headers: tuple[Message, ...]
    ) -> Send:
        interest, links = entry.interest, self.links
        if not entry.is_pending or (interest.is_confined and not _may_leave(entry)):
            return Send(interest, (), headers)
        if to.kind == EVERY_LINK:
            faces = links.radios
            if links.wires:
                wires = tuple([wire for wire in links.wires if wire not in entry.downstreams])
                self._on_outgoing_interest(Send(interest, wires, headers, 0, entry))
        else:
            faces = self._remote(to)
        send = Send(interest, faces, headers, 0, entry)
        if wait:
            entry.waiting += (send,)
            self._later(wait, self._on_outgoing_interest, send)
        else:
            self._on_outgoing_interest(send)
        return send

    def _on_outgoing_interest(self, send: Send) -> None:
        entry, interest = send.entry, send.packet
        send.entry = None
        assert entry is not None
        if send.is_waiting and entry.is_pending:
            assert isinstance(interest, Interest)
            entry.sent_nonce = interest.nonce
            for face in send.faces:
                entry.upstreams[face] = self._clock.now
                self.links.send(face, interest, send.headers, 0)
        send.is_waiting = False
        if entry.waiting:
            entry.waiting = tuple([other for other in entry.waiting if other.is_waiting])

    def send_data(
        self, entry: PitEntry, to: Face | None, wait: float, headers: tuple[Message, ...]
    ) -> Send:
        data = entry.data
        if data is None:
            raise ValueError(f"there is no Data for {entry.name} yet")
        if to is None:
            faces = tuple([face for face in entry.downstreams if face != entry.source])
        elif to.kind == EVERY_LINK:
            faces = ()
            for face in entry.downstreams:
                if face.kind == RADIO:
                    if self.links.radios[face.link] not in faces:
                        faces += (self.links.radios[face.link],)
                elif face != entry.source:
                    self._on_outgoing(Send(data, (face,), headers, entry.hops))
        else:
            faces = self._remote(to)
        return self._start(Send(data, faces, headers, entry.hops), wait)

    def send_unasked(
        self, packet: Packet, to: Face, wait: float, headers: tuple[Message, ...], hops: int
    ) -> Send:
        """Send a control packet, or Data that no PIT entry calls for."""
        if to.kind != EVERY_LINK:
            return self._start(Send(packet, self._remote(to), headers, hops), wait)
        self._on_outgoing(Send(packet, self.links.wires, headers, hops))
        return self._start(Send(packet, self.links.radios, headers, hops), wait)

    def _start(self, send: Send, wait: float) -> Send:
        if wait and send.is_waiting:
            if send.packet.kind == DATA:
                name = send.packet.name
                self.waiting_data[name] = (*self.waiting_data.get(name, ()), send)
            self._later(wait, self._end_wait, send)
        else:
            self._on_outgoing(send)
        return send

    def _end_wait(self, send: Send) -> None:
        self._on_outgoing(send)
        name = send.packet.name
        sends = self.waiting_data.pop(name, ())
        if others := tuple([other for other in sends if other.is_waiting]):
            self.waiting_data[name] = others

    def _on_outgoing(self, send: Send) -> None:
        if not send.is_waiting:
            return
        send.is_waiting = False
        packet = send.packet
        is_data = isinstance(packet, Data)
        if packet.name.startswith("/localhost") and is_localhost(packet.name):
            return
        for face in send.faces:
            hops = send.hops + (face.kind == RADIO) if is_data else 0
            self.links.send(face, packet, send.headers, hops)

    def send_nack(self, to: Face, interest: Interest, reason: int) -> None:
        """Nacks are for point-to-point faces: on a radio this does nothing."""
        if to.kind == WIRE:
            self.links.send(to, Nack(interest, reason), (), 0)
        elif to.kind == APPLICATION and to in self.applications:
            self.applications[to](Nack(interest, reason), 0)

    def _later(self, wait: float, action: Callable[[Any], None], send: Send) -> None:
        if not wait > 0:
            raise ValueError(f"cannot wait {wait} seconds")
        self.links.guard.note_timer(self._clock.now, wait)
        self._clock.call_later(wait, action, send)

    def _remote(self, to: Face) -> tuple[Face, ...]:
        """The forwarder serves applications itself, so a send to one is a send to nobody."""
        if to.kind == APPLICATION:
            return ()
        if not (
            0 <= to.link < len(self.links.radios) if to.kind == RADIO else to in self.links.wires
        ):
            raise ValueError(f"this station has no {to}")
        return (to,)


def _may_leave(entry: PitEntry) -> bool:
    interest = entry.interest
    if interest.hop_limit == 0 or is_localhost(interest.name):
        return False
    if names.is_prefix("/localhop", interest.name):
        return any(face.kind == APPLICATION for face in entry.downstreams)
    return True
