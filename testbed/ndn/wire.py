"""Interests and Data as NDN v0.3 bytes, through python-ndn.

Bytes that an application wrote stay as they are, but for the two fields that forwarders own and
no signature covers: a missing Nonce is added, and the HopLimit is kept up to date.
"""

import hashlib
import struct
from collections.abc import Callable
from functools import cache
from typing import Any

from testbed.ndn import names, tlv
from testbed.ndn.packets import (
    DATA_TYPE,
    DEFAULT_LIFETIME,
    INTEREST_TYPE,
    MAX_PACKET_SIZE,
    Data,
    Interest,
    milliseconds,
)
from testbed.ndn.tlv import MalformedError

_NONCE, _HOP_LIMIT, _SIGNATURE_VALUE = 10, 34, 23
_BEFORE_NONCE = (names.NAME, 33, 18, 30)  # CanBePrefix, MustBeFresh, ForwardingHint
_LONGEST_LIFETIME = 10 * 86_400.0  # NFD's


@cache
def _encoding() -> Any:
    # Imported late, because a simulated run seldom needs real bytes.
    from ndn import encoding

    return encoding


@cache
def _signer() -> Any:
    # Imported late: it loads a whole cryptography library, which the simulator never needs.
    from ndn.security import DigestSha256Signer

    return DigestSha256Signer()


def _component_list(name: str) -> list[bytes]:
    return [tlv.write_element(*component) for component in names.components(name)]


def encode_interest(interest: Interest) -> bytes:
    """An Interest's bytes, with its present nonce and hop limit."""
    if interest.wire is None:
        parameters = _encoding().InterestParam(
            can_be_prefix=interest.can_be_prefix,
            must_be_fresh=interest.must_be_fresh,
            nonce=interest.nonce,
            lifetime=milliseconds(interest.lifetime),
            hop_limit=interest.hop_limit,
        )
        return bytes(_encoding().make_interest(_component_list(interest.name), parameters))
    # A forwarder may change these two fields, and no signature covers them.
    wire = bytearray(interest.wire)
    _, value, end = tlv.read_element(interest.wire)
    offset = end - len(value)
    while offset < end:
        kind, _, offset = tlv.read_element(interest.wire, offset)
        if kind == _NONCE:
            wire[offset - 4 : offset] = interest.nonce.to_bytes(4)
        elif kind == _HOP_LIMIT and interest.hop_limit is not None:
            wire[offset - 1] = interest.hop_limit
            break
    return bytes(wire)


def make_data(name: str, content: bytes, freshness: float = 0.0) -> bytes:
    """A Data packet with a SHA-256 digest for a signature."""
    meta = _encoding().MetaInfo(freshness_period=milliseconds(freshness) or None)
    return bytes(_encoding().make_data(_component_list(name), meta, content, _signer()))


def encode_data(data: Data) -> bytes:
    """A Data's bytes."""
    return data.wire or make_data(data.name, data.content, data.freshness)


def full_name(data: Data) -> str:
    """The Data's name with its implicit digest."""
    digest = (names.IMPLICIT_DIGEST, hashlib.sha256(encode_data(data)).digest())
    return names.from_components([*names.components(data.name), digest])


def _elements(wire: bytes, expected: int) -> list[tuple[int, bytes]]:
    """A packet's elements. python-ndn would read past a false length, so lengths are checked."""
    if len(wire) > MAX_PACKET_SIZE:
        raise MalformedError(f"a packet of {len(wire)} bytes")
    kind, value, end = tlv.read_element(wire)
    elements = list(tlv.read_elements(value))
    if kind != expected or end != len(wire) or not elements or elements[0][0] != names.NAME:
        raise MalformedError("not a packet")
    return elements


def _parse(parser: Callable[[bytes], Any], wire: bytes) -> Any:
    try:
        return parser(wire)
    except (_encoding().DecodeError, ValueError, IndexError, TypeError, struct.error) as error:
        raise MalformedError(str(error)) from None


def decode_interest(wire: bytes, new_nonce: Callable[[], int]) -> Interest:
    """The Interest in these bytes. One without a nonce is given one."""
    elements = _elements(wire, INTEREST_TYPE)
    name = names.decode(elements[0][1])
    widths = {_NONCE: 4, _HOP_LIMIT: 1}
    if name == "/" or any(widths.get(kind, len(value)) != len(value) for kind, value in elements):
        raise MalformedError("an Interest with no name, or a field of the wrong size")
    parameters = _parse(_encoding().parse_interest, wire)[1]
    if parameters.nonce is None:
        if any(kind == _NONCE for kind, _ in elements):
            raise MalformedError("a Nonce out of order")
        place = max(n for n, (kind, _) in enumerate(elements) if kind in _BEFORE_NONCE) + 1
        elements.insert(place, (_NONCE, new_nonce().to_bytes(4)))
        value = b"".join(tlv.write_element(*element) for element in elements)
        return decode_interest(tlv.write_element(INTEREST_TYPE, value), new_nonce)
    lifetime = DEFAULT_LIFETIME if parameters.lifetime is None else parameters.lifetime / 1000
    return Interest(
        name,
        parameters.nonce,
        min(lifetime, _LONGEST_LIFETIME),
        bool(parameters.can_be_prefix),
        bool(parameters.must_be_fresh),
        parameters.hop_limit,
        wire,
    )


def decode_data(wire: bytes) -> tuple[Data, bytes]:
    """The Data, and its content."""
    elements = _elements(wire, DATA_TYPE)
    if all(kind != _SIGNATURE_VALUE for kind, _ in elements):
        raise MalformedError("a Data with no signature")
    _, meta, view, _ = _parse(_encoding().parse_data, wire)
    content = b"" if view is None else bytes(view)
    freshness = (meta.freshness_period or 0) / 1000
    name = names.decode(elements[0][1])
    return Data(name, len(content), freshness, wire, payload=content), content
