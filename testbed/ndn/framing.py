"""Frames as NDNLPv2 bytes: what emulated stations send, and what captures hold.

The layout is the one that `link.py` measures. python-ndn has no fragmentation, so the LpPacket is
written here; the packets inside go through `wire.py`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from testbed.ndn import link, tlv, wire
from testbed.ndn.bulletins import BULLETINS
from testbed.ndn.faces import Frame, Neighbour, Part
from testbed.ndn.messages import (
    CACHED_HOP_COUNT_TYPE,
    HOP_COUNT_TYPE,
    MESSAGE_TYPES,
    OWNER_TYPE,
    WIRE_COUNT_TYPE,
    Control,
    Message,
    MessageTypes,
    Packet,
)
from testbed.ndn.packets import CONTROL_NAME, DATA_TYPE, INTEREST_TYPE, Data, Interest, Nack
from testbed.ndn.tlv import MalformedError

_MOST_HOPS = 0x7FFF
_PACKETS_KEPT = 16
_CACHE_POLICY, _CACHE_POLICY_TYPE, _NO_CACHE = 820, 821, 1
_KNOWN_FIELDS = (link.SEQUENCE, link.FRAG_INDEX, link.FRAG_COUNT, link.PIT_TOKEN, link.FRAGMENT)


class LpPacket:
    """An LpPacket's fields by type, and its payload. A bare packet has no fields."""

    def __init__(self, payload: bytes = b"", fields: dict[int, bytes] | None = None) -> None:
        self.payload = payload
        self.fields = {} if fields is None else fields

    @classmethod
    def decode(cls, raw: bytes) -> "LpPacket":
        """Bytes after the packet are ignored: Ethernet pads short frames."""
        kind, value, end = tlv.read_element(raw)
        if kind in (INTEREST_TYPE, DATA_TYPE):
            return cls(raw[:end])
        if kind != link.LP_PACKET:
            raise MalformedError(f"a packet of type {kind}")
        fields = dict(tlv.read_elements(value))
        for kind in fields:
            if kind not in _KNOWN_FIELDS and not (800 <= kind <= 959 and kind % 4 == 0):
                raise MalformedError(f"a header field of type {kind}")
        return cls(fields.pop(link.FRAGMENT, b""), fields)

    def encode(self) -> bytes:
        """Its bytes: those of the payload alone, if it has no fields."""
        if not self.fields:
            return self.payload
        elements = [*sorted(self.fields.items()), (link.FRAGMENT, self.payload)]
        value = b"".join([tlv.write_element(kind, content) for kind, content in elements])
        return tlv.write_element(link.LP_PACKET, value)

    def integer(self, kind: int, default: int) -> int:
        """A field that holds a number."""
        return tlv.read_integer(self.fields[kind]) if kind in self.fields else default

    def part(self) -> Part | None:
        """Which fragment this is, unless it is a whole packet."""
        number, total = self.integer(link.FRAG_INDEX, 0), self.integer(link.FRAG_COUNT, 1)
        if not number < total <= link.MAX_FRAGMENTS:
            raise MalformedError(f"fragment {number} of {total}")
        if total == 1:
            return None
        if link.SEQUENCE not in self.fields:
            raise MalformedError("a fragment with no sequence number")
        return Part(self.integer(link.SEQUENCE, 0) - number, number, total)


def _with_link_fields(packet: Packet, received: LpPacket) -> Packet:
    mark = received.integer(link.CONGESTION_MARK, 0)
    if isinstance(packet, Data):
        policy = dict(tlv.read_elements(received.fields.get(_CACHE_POLICY, b"")))
        no_cache = tlv.read_integer(policy.get(_CACHE_POLICY_TYPE, b"\0")) == _NO_CACHE
        return replace(packet, no_cache=no_cache, congestion_mark=mark)
    return replace(packet, congestion_mark=mark) if isinstance(packet, Interest) else packet


class Framing:
    """Turns frames into bytes and back, for one station."""

    def __init__(self, messages: MessageTypes, new_nonce: Callable[[], int]) -> None:
        self._messages = messages
        self._classes = [dict(zip(MESSAGE_TYPES, each, strict=False)) for each in messages.lists]
        self._types = [{cls: kind for kind, cls in each.items()} for each in self._classes]
        self._new_nonce = new_nonce
        self._reassembler = link.Reassembler[LpPacket]()
        # A flood brings one Data with several hop counts.
        self._decode_data = lru_cache(_PACKETS_KEPT)(wire.decode_data)

    def encode(self, frame: Frame) -> bytes:
        """A frame's bytes above the link's own header."""
        return self.wrap(frame).encode()

    def wrap(self, frame: Frame) -> LpPacket:
        """A frame as an LpPacket."""
        packet, part = frame.packet, frame.part
        owner = len(self._types) > 1 and self._messages.owner_of(packet, frame.headers)
        types = self._types[owner]
        payload = self._encode_packet(packet, types)
        fields = {types[type(header)]: header.encode() for header in frame.headers}
        if owner:
            fields[OWNER_TYPE] = tlv.write_integer(owner)
        if frame.hops:
            is_cached = isinstance(packet, Data) and packet.cached
            kind = CACHED_HOP_COUNT_TYPE if is_cached else HOP_COUNT_TYPE
            fields[kind] = tlv.write_integer(frame.hops)
        if packet.congestion_mark:
            fields[link.CONGESTION_MARK] = tlv.write_integer(packet.congestion_mark)
        if isinstance(packet, Data) and packet.wires:
            fields[WIRE_COUNT_TYPE] = tlv.write_integer(packet.wires)
        if isinstance(packet, Nack):
            reason = tlv.write_integer(packet.reason)
            fields[link.NACK_FIELD] = tlv.write_element(link.NACK_REASON, reason)
        if part is not None:
            size = link.fields_size(packet, frame.headers, frame.hops, owner)
            bounds = link.fragment_bounds(len(payload), size)
            payload = payload[bounds[part.number] : bounds[part.number + 1]]
            if part.number:
                fields.clear()
            fields[link.SEQUENCE] = (part.first_sequence + part.number).to_bytes(8)
            fields[link.FRAG_INDEX] = tlv.write_integer(part.number)
            fields[link.FRAG_COUNT] = tlv.write_integer(part.total)
        return LpPacket(payload, fields)

    def _encode_packet(self, packet: Packet, types: dict[type[Message], int]) -> bytes:
        if isinstance(packet, Interest):
            return wire.encode_interest(packet)
        if isinstance(packet, Data):
            return wire.encode_data(packet)
        if isinstance(packet, Nack):
            return wire.encode_interest(packet.interest)
        body = tlv.write_element(types[type(packet.message)], packet.message.encode())
        return wire.make_data(CONTROL_NAME, body)

    def decode(self, raw: bytes, sender: Neighbour, to: int, now: float) -> Frame | None:
        """The whole frame, or None for a keep-alive or a fragment that completes nothing.

        Bad bytes raise MalformedError, and nothing else.
        """
        received = LpPacket.decode(raw)
        if part := received.part():
            pieces = self._reassembler.add(sender, part, received, now)
            if pieces is None:
                return None
            received = LpPacket(b"".join(piece.payload for piece in pieces), pieces[0].fields)
        return self.unwrap(received, sender, to)

    def unwrap(self, received: LpPacket, sender: Neighbour, to: int) -> Frame | None:
        """The frame in a whole LpPacket, or None for a keep-alive."""
        if not received.payload:
            return None
        if (owner := received.integer(OWNER_TYPE, 0)) >= len(self._classes):
            raise MalformedError(f"the messages of a strategy number {owner}")
        classes = self._classes[owner]
        fields = received.fields
        headers = tuple([classes[each].decode(fields[each]) for each in fields if each in classes])
        packet, kind = self._decode_packet(received, classes), HOP_COUNT_TYPE
        if isinstance(packet, Data) and CACHED_HOP_COUNT_TYPE in received.fields:
            packet, kind = packet.tagged(cached=True), CACHED_HOP_COUNT_TYPE
        if link.CONGESTION_MARK in received.fields or _CACHE_POLICY in received.fields:
            packet = _with_link_fields(packet, received)
        if isinstance(packet, Data) and WIRE_COUNT_TYPE in received.fields:
            packet = packet.after_wires(min(received.integer(WIRE_COUNT_TYPE, 0), _MOST_HOPS))
        return Frame(packet, sender, to, headers, min(received.integer(kind, 0), _MOST_HOPS))

    def _decode_packet(self, received: LpPacket, classes: dict[int, type[Message]]) -> Packet:
        nack = received.fields.get(link.NACK_FIELD)
        if nack is not None:
            reason = dict(tlv.read_elements(nack)).get(link.NACK_REASON, b"\0")
            interest = wire.decode_interest(received.payload, self._new_nonce)
            return Nack(interest, tlv.read_integer(reason))
        if received.payload[0] == INTEREST_TYPE:
            return wire.decode_interest(received.payload, self._new_nonce)
        data, content = self._decode_data(received.payload)
        if data.name in BULLETINS:
            return BULLETINS[data.name].of(data)
        if data.name != CONTROL_NAME:
            return data
        kind, value, _ = tlv.read_element(content)
        if kind not in classes:
            raise MalformedError(f"a control message of type {kind}")
        return Control(classes[kind].decode(value))
