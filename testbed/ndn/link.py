"""The link layer: NDNLPv2 framing, fragmentation and reassembly, by size alone.

A packet with no per-hop fields goes bare. Otherwise it is wrapped in an LpPacket, and above the
MTU it is split, with the per-hop fields in the first fragment. `wire.py` writes the same layout.
"""

from functools import lru_cache
from typing import Generic, TypeVar

from testbed.ndn.faces import RADIO, WIRE, Face, Frame, Part
from testbed.ndn.host import Host
from testbed.ndn.messages import HOP_COUNT_TYPE, Message
from testbed.ndn.packets import MAX_PACKET_SIZE, Nack, Packet
from testbed.ndn.runaway import RunawayGuard
from testbed.ndn.tlv import element_size, integer_size

MTU = 1500
MAX_FIELDS_SIZE = 1000
MAX_FRAGMENTS = 400  # NFD's limit

LP_PACKET, FRAGMENT, SEQUENCE, FRAG_INDEX, FRAG_COUNT = 100, 80, 81, 82, 83
PIT_TOKEN, NACK_FIELD, NACK_REASON = 98, 800, 801

_FRAGMENTATION_FIELDS_SIZE = 10 + 3 + 3
_WRAPPING_SIZE = 4 + 4  # the LpPacket's and the Fragment's type and length, at their longest
_REASSEMBLY_TIMEOUT = 0.5  # NFD's
_MOST_REASSEMBLIES = 256

Piece = TypeVar("Piece")


@lru_cache(maxsize=256)
def _hop_count_size(hops: int) -> int:
    return element_size(HOP_COUNT_TYPE, integer_size(hops)) if hops else 0


def fields_size(packet: Packet, headers: tuple[Message, ...], hops: int) -> int:
    """Bytes of the per-hop fields that go with a packet."""
    size = _hop_count_size(hops)
    for header in headers:
        size += header.encoded_size()
    if type(packet) is Nack:
        size += element_size(NACK_FIELD, element_size(NACK_REASON, integer_size(packet.reason)))
    return size


@lru_cache(maxsize=1024)
def wrapped_size(payload: int, fields: int) -> int:
    return element_size(LP_PACKET, fields + element_size(FRAGMENT, payload))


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
        self._clock = host.clock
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

    def send(self, face: Face, packet: Packet, headers: tuple[Message, ...], hops: int) -> None:
        """Send a packet on a radio or wire. A station that is off the road sends nothing."""
        now = self._clock.now
        self.guard.note_packet(now)
        if not self.is_up:
            return
        kind, link, to = face
        if kind == RADIO:
            myself, transmit = self._radio_ports[link]
            rows = self._journal.frames
        else:
            myself, transmit = self._wire_ports[link]
            rows = self._journal.wired
        size = packet.size
        fields = fields_size(packet, headers, hops) if hops or headers or kind != RADIO else 0
        if fields:
            size = wrapped_size(size, fields)
        if size <= MTU:
            rows += (now, self._address, link, to, packet.kind, packet.name, size)
            transmit(to, size, Frame(packet, myself, to, headers, hops))
            return
        for part, size in self._fragments(packet, fields):
            rows += (now, self._address, link, to, packet.kind, packet.name, size)
            transmit(to, size, Frame(packet, myself, to, headers, hops, part))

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
