"""The link layer: NDNLPv2 framing, fragmentation and reassembly, by size alone.

A packet with no per-hop fields goes bare. Otherwise it is wrapped in an LpPacket, and above the
MTU it is split, with the per-hop fields in the first fragment. `wire.py` writes the same layout.
"""

from typing import Any, Generic, TypeVar

import cython

from testbed.engine.records import FRAMES_A_STATION, NOBODY
from testbed.ndn.faces import RADIO, WIRE, Face, Frame, Part
from testbed.ndn.host import Host
from testbed.ndn.messages import Message, Packet
from testbed.ndn.packets import MAX_PACKET_SIZE, Data, Nack
from testbed.ndn.runaway import RunawayGuard
from testbed.ndn.tlv import integer_size

if not cython.compiled:
    from testbed.ndn.faces import fields_of, new_frame

MTU = 1500
MAX_FIELDS_SIZE = 1000
MAX_FRAGMENTS = 400  # NFD's limit

LP_PACKET, FRAGMENT, SEQUENCE, FRAG_INDEX, FRAG_COUNT = 100, 80, 81, 82, 83
PIT_TOKEN, NACK_FIELD, NACK_REASON, CONGESTION_MARK = 98, 800, 801, 832

_RADIO, _MTU = RADIO, MTU
_FRAGMENTATION_FIELDS_SIZE = 10 + 3 + 3
_WRAPPING_SIZE = 4 + 4  # the LpPacket's and the Fragment's type and length, at their longest
_REASSEMBLY_TIMEOUT = 0.5  # NFD's
_MOST_REASSEMBLIES = 256

Piece = TypeVar("Piece")


def _element_size(type_size: int, length: int) -> int:
    return type_size + (1 if length < 253 else 3 if length < 0x10000 else 5) + length


def fields_size(packet: Packet, headers: tuple[Message, ...], hops: int, owner: int) -> int:
    """Bytes of the per-hop fields that go with a packet. The types of all take three bytes."""
    size = 0
    if hops:
        size += _element_size(3, 1 if hops < 0x100 else integer_size(hops))
    if owner:
        size += _element_size(3, integer_size(owner))
    for header in headers:
        size += _element_size(3, len(header._packed))
    if packet.congestion_mark:
        size += _element_size(3, integer_size(packet.congestion_mark))
    if type(packet) is Data and packet.wires:
        size += _element_size(3, integer_size(packet.wires))
    if type(packet) is Nack:
        size += _element_size(3, _element_size(3, integer_size(packet.reason)))
    return size


def wrapped_size(payload: int, fields: int) -> int:
    """Bytes of the LpPacket that holds a payload and these fields."""
    return _element_size(1, fields + _element_size(1, payload))


def fragment_bounds(packet_size: int, fields: int) -> list[int]:
    """The offsets at which a packet is cut, with 0 and its size."""
    room = MTU - _WRAPPING_SIZE - _FRAGMENTATION_FIELDS_SIZE
    return [0, *range(room - fields, packet_size, room), packet_size]


class Links:
    """A station's radios and wires."""

    def __init__(self, host: Host) -> None:
        self.radios = tuple(Face(RADIO, radio, -1) for radio in range(len(host.radios)))
        self.wires = tuple(host.wires)
        self.is_up = False
        self.guard = RunawayGuard(host.shared_burst)
        self._address = host.address
        self._id = host.id
        self.clock = host.clock
        self._journal = host.journal
        self._radio_ports = [
            (Face(RADIO, radio, host.address), transmit)
            for radio, transmit in enumerate(host.radios)
        ]
        self._wire_ports = {
            face.link: (Face(WIRE, face.link, host.address), transmit)
            for face, transmit in host.wires.items()
        }
        self._sequence = 0
        self._next_id = host.address * FRAMES_A_STATION
        self._mixed_types = host.message_types if len(host.message_types.lists) > 1 else None
        self._addressee = NOBODY  # of the next radio frame
        self._last_row, self._last_chunk, self._last_at, self._named_at = -1, -1, -1.0, -1.0

    def send(
        self, face: Face, packet: Packet, headers: tuple[Message, ...], hops: int, priority: int = 1
    ) -> None:
        """Send a packet on a radio or wire. A station that is off the road sends nothing."""
        self.guard.note_packet(self.clock.now)
        if not self.is_up:
            return
        kind, link, to = fields_of(face)
        port = self._radio_ports[link] if kind == _RADIO else self._wire_ports[link]
        owner = 0 if self._mixed_types is None else self._mixed_types.owner_of(packet, headers)
        size, fields = packet.size, fields_size(packet, headers, hops, owner)
        if fields:
            size = wrapped_size(size, fields)
        if size <= _MTU:
            frame = new_frame(packet, port[0], to, headers, hops, None)
            self._transmit(frame, port[1], kind, link, size, priority)
            return
        for part, size in self._fragments(packet, fields):
            frame = new_frame(packet, port[0], to, headers, hops, part)
            self._transmit(frame, port[1], kind, link, size, priority)

    def _transmit(
        self, frame: Frame, transmit: Any, kind: int, link: int, size: int, priority: int
    ) -> None:
        now, journal, addressee = self.clock.now, self._journal, -1
        rows = journal.frames if kind == _RADIO else journal.wired
        if kind == _RADIO:
            if self._addressee >= 0:
                addressee = self._take_addressee()
            self._last_row = -1 if addressee >= 0 else rows.used // rows.width
            self._last_chunk, self._last_at = journal.chunks, now
        frame.id, frame.priority = self._next_id, priority
        self._next_id += 1
        name, to = frame.packet.name, frame.to
        journal.frame(
            rows,
            now,
            self._address,
            link,
            to,
            frame.kind,
            name,
            size,
            frame.id,
            addressee,
            priority,
        )
        transmit(to, size, frame, frame.id)

    def name_addressee(self, address: int) -> None:
        """Say whom a broadcast is for: the next one, or else the one that has just gone."""
        self._addressee, self._named_at = address, -1.0
        if self._amend_last(address):
            self._named_at = self.clock.now

    def _take_addressee(self) -> int:
        addressee, self._addressee = self._addressee, NOBODY
        if self._named_at >= 0 and not self._amend_last(NOBODY):
            return NOBODY
        return addressee

    def _amend_last(self, address: int) -> bool:
        is_at_hand = self._last_row >= 0 and self._last_chunk == self._journal.chunks
        if is_at_hand and self._last_at == self.clock.now:
            self._journal.frames.amend(self._last_row, "addressed_to", address)
            return True
        return False

    def sign(self, error: Any) -> None:
        """Note on an exception which station it came out of."""
        vars(error).setdefault("vndn_station", self._id)

    def _fragments(self, packet: Packet, fields: int) -> list[tuple[Part, int]]:
        if packet.size > MAX_PACKET_SIZE:
            raise ValueError(f"a packet of {packet.size} bytes; NDN allows {MAX_PACKET_SIZE}")
        if fields > MAX_FIELDS_SIZE:
            raise ValueError(f"{fields} bytes of headers; the limit is {MAX_FIELDS_SIZE}")
        bounds = fragment_bounds(packet.size, fields)
        total = len(bounds) - 1
        first = self._sequence
        self._sequence += total
        return [
            (
                Part(first, number, total),
                wrapped_size(
                    bounds[number + 1] - bounds[number],
                    _FRAGMENTATION_FIELDS_SIZE + (0 if number else fields),
                ),
            )
            for number in range(total)
        ]


class Reassembler(Generic[Piece]):
    """Collects the fragments of packets. One that stalls for half a second is forgotten."""

    def __init__(self) -> None:
        self._open: dict[tuple[Face, int, int], tuple[float, dict[int, Piece]]] = {}

    def add(self, sender: Face, part: Part, piece: Piece, now: float) -> list[Piece] | None:
        """All pieces of the packet, in order, if this was the last one missing."""
        key = (sender, part.first_sequence, part.total)
        deadline, pieces = self._open.pop(key, (now, {}))
        if deadline < now:
            pieces = {}
        pieces[part.number] = piece
        if len(pieces) == part.total:
            return [pieces[number] for number in range(part.total)]
        self._open[key] = (now + _REASSEMBLY_TIMEOUT, pieces)
        for oldest, (deadline, _) in list(self._open.items()):
            if deadline >= now and len(self._open) <= _MOST_REASSEMBLIES:
                break
            del self._open[oldest]
        return None
