"""The outgoing pipelines: sends that may wait, and may be cancelled while they do.

With `EVERYONE`, only the radios wait. A wire has no contention to avoid, and what is overheard on
the air says nothing about what the far end of a wire has seen.
"""

from collections.abc import Callable
from typing import Any

import cython

from testbed.engine.clock import Actor
from testbed.ndn import names
from testbed.ndn.faces import APPLICATION, EVERY_LINK, RADIO, WIRE, Face
from testbed.ndn.host import Host
from testbed.ndn.link import Links
from testbed.ndn.messages import Message, Packet
from testbed.ndn.packets import Data, Interest, Nack, is_localhost
from testbed.ndn.pit import PitEntry, Send

if not cython.compiled:
    from testbed.ndn.faces import fields_of

# Hands a packet to an application, with the radio hops that it made.
Deliver = Callable[[Packet, int], None]
Headers = tuple[Message, ...]

_RADIO, _APPLICATION, _EVERY_LINK = RADIO, APPLICATION, EVERY_LINK
_INTEREST_IS_DUE, _OTHER_IS_DUE = 0, 1  # events


def _send(
    packet: Packet, faces: tuple[Face, ...], headers: Headers, hops: int, priority: int
) -> Send:
    send: Send = Send.__new__(Send)
    send.packet, send.faces, send.headers, send.hops = packet, faces, headers, hops
    send.entry, send.is_waiting, send.priority = None, len(faces) > 0, priority
    return send


class Outbox(Actor):
    """Everything that leaves a forwarder."""

    def __init__(self, host: Host) -> None:
        self.narrator: Any = None  # only in a run that records some names' stories
        self.links = Links(host)
        self.applications: dict[Face, Deliver] = {}
        self.waiting_data: dict[str, tuple[Send, ...]] = {}

    def send_interest(
        self, entry: PitEntry, to: Face, wait: float, headers: Headers, priority: int
    ) -> Send:
        interest, links = entry.interest, self.links
        if not entry.is_pending or (interest.is_confined and not _may_leave(entry)):
            return _send(interest, (), headers, 0, priority)
        if _kind(to) == _EVERY_LINK:
            send = _send(interest, links.radios, headers, 0, priority)
            if links.wires:
                wires = tuple([wire for wire in links.wires if wire not in entry.askers()])
                self._on_outgoing_interest(entry, _send(interest, wires, headers, 0, priority))
        else:
            send = _send(interest, self._remote(to), headers, 0, priority)
        if wait:
            send.entry = entry
            entry.waiting = (*entry.waiting, send) if entry.waiting else (send,)
            self._later(wait, _INTEREST_IS_DUE, send)
        else:
            self._on_outgoing_interest(entry, send)
        return send

    def _on_outgoing_interest(self, entry: PitEntry, send: Send) -> None:
        interest: Any = send.packet
        if send.is_waiting and entry.is_pending:
            for face in send.faces:
                entry.add_out_record(face, self.links.clock.now)
                entry.note_sent(face, interest)
                self.links.send(face, interest, send.headers, 0, send.priority)
        send.is_waiting = False
        if entry.waiting:
            entry.waiting = _still_waiting(entry.waiting)

    def send_data(
        self, entry: PitEntry, to: Face | None, wait: float, headers: Headers, priority: int
    ) -> Send:
        data = entry.data
        if data is None:
            raise ValueError(f"there is no Data for {entry.name} yet")
        faces: tuple[Face, ...] = ()
        if to is None:
            faces = tuple([face for face in entry.askers() if face != entry.source])
        elif _kind(to) == _EVERY_LINK:
            for face in entry.askers():
                if _kind(face) == _RADIO:
                    if (radio := self.links.radios[fields_of(face)[1]]) not in faces:
                        faces += (radio,)
                elif face != entry.source:
                    self._on_outgoing(_send(data, (face,), headers, entry.hops, priority))
        else:
            faces = self._remote(to)
        return self._start(_send(data, faces, headers, entry.hops, priority), wait)

    def send_unasked(
        self, packet: Packet, to: Face, wait: float, headers: Headers, hops: int, priority: int
    ) -> Send:
        """Send a control packet, or Data that no PIT entry calls for."""
        if _kind(to) != _EVERY_LINK:
            return self._start(_send(packet, self._remote(to), headers, hops, priority), wait)
        self._on_outgoing(_send(packet, self.links.wires, headers, hops, priority))
        return self._start(_send(packet, self.links.radios, headers, hops, priority), wait)

    def _start(self, send: Send, wait: float) -> Send:
        if wait and send.is_waiting:
            if type(send.packet) is Data:
                name = send.packet.name
                others = self.waiting_data.get(name)
                self.waiting_data[name] = (send,) if others is None else (*others, send)
            self._later(wait, _OTHER_IS_DUE, send)
        else:
            self._on_outgoing(send)
        return send

    def act(self, kind: int, argument: Any) -> None:
        send: Send = argument
        if kind == _INTEREST_IS_DUE:
            entry, send.entry = send.entry, None
            assert entry is not None
            self._on_outgoing_interest(entry, send)
            return
        self._on_outgoing(send)
        name = send.packet.name
        if others := _still_waiting(self.waiting_data.pop(name, ())):
            self.waiting_data[name] = others

    def _on_outgoing(self, send: Send) -> None:
        if not send.is_waiting:
            return
        send.is_waiting = False
        packet = send.packet
        name: str = packet.name
        if name.startswith("/localhost") and is_localhost(name):
            return
        is_data = type(packet) is Data
        for face in send.faces:
            hops = send.hops + (_kind(face) == _RADIO) if is_data else 0
            self.links.send(face, packet, send.headers, hops, send.priority)

    def send_nack(self, to: Face, interest: Interest, reason: int) -> None:
        """Nacks are for point-to-point faces: on a radio this does nothing."""
        if to.kind == WIRE:
            self.links.send(to, Nack(interest, reason), (), 0)
        elif to.kind == APPLICATION and to in self.applications:
            self.applications[to](Nack(interest, reason), 0)

    def refuse(self, entry: PitEntry, reason: int) -> None:
        """Nack all askers that can take a Nack, unless an application here may yet answer."""
        if not entry.is_with_application():
            for face in [face for face in entry.downstreams if not face.is_radio]:
                self.send_nack(face, entry.downstreams.pop(face)[1], reason)

    def _later(self, wait: float, event: int, send: Send) -> None:
        if not wait > 0:
            raise ValueError(f"cannot wait {wait:g} seconds")
        self.links.guard.note_timer(self.links.clock.now, wait)
        if self.narrator is not None:
            self.narrator.note_wait(send, wait)
        self.links.clock.schedule(wait, self, event, send)

    def _remote(self, to: Face) -> tuple[Face, ...]:
        """The forwarder serves applications itself, so a send to one is a send to nobody."""
        kind = _kind(to)
        if kind == _APPLICATION:
            return ()
        link: int = fields_of(to)[1]
        if not (0 <= link < len(self.links.radios) if kind == _RADIO else to in self.links.wires):
            raise ValueError(f"this station has no {to}")
        return (to,)


def _kind(face: Face) -> int:
    kind: int = fields_of(face)[0]
    return kind


def _still_waiting(sends: tuple[Send, ...]) -> tuple[Send, ...]:
    waiting: tuple[Send, ...] = ()
    for send in sends:
        if send.is_waiting:
            waiting += (send,)
    return waiting


def _may_leave(entry: PitEntry) -> bool:
    interest = entry.interest
    if interest.hop_limit == 0 or is_localhost(interest.name):
        return False
    if names.is_prefix("/localhop", interest.name):
        return any(face.kind == APPLICATION for face in entry.downstreams)
    return True
