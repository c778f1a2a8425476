"""Interests and Data as NDN v0.3 bytes.

python-ndn writes them. They are read here, by the rules of NFD's library: a forwarder must pass on
much that an end host's parser refuses.

Bytes that an application wrote stay as they are, but for the two fields that forwarders own and
no signature covers: a missing Nonce is added, and the HopLimit is kept up to date.
"""

import hashlib
from collections.abc import Callable, Iterator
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
from testbed.ndn.signatures import DIGEST, read_signature
from testbed.ndn.tlv import MalformedError

_CAN_BE_PREFIX, _MUST_BE_FRESH, _FORWARDING_HINT, _DELEGATION = 33, 18, 30, 31
_NONCE, _LIFETIME, _HOP_LIMIT, _PARAMETERS = 10, 12, 34, 36
_META_INFO, _CONTENT, _SIGNATURE_INFO, _SIGNATURE_VALUE = 20, 21, 22, 23
_CONTENT_TYPE, _FRESHNESS_PERIOD = 24, 25
_SIGNATURE_TYPE, _KEY_LOCATOR, _VALIDITY_PERIOD = 27, 28, 253
_BEFORE_NONCE = (names.NAME, _CAN_BE_PREFIX, _MUST_BE_FRESH, _FORWARDING_HINT)
_INTEREST_ORDER = (*_BEFORE_NONCE, _NONCE, _LIFETIME, _HOP_LIMIT, _PARAMETERS)
_DATA_ORDER = (names.NAME, _META_INFO, _CONTENT, _SIGNATURE_INFO, _SIGNATURE_VALUE)
_WIDTHS = {_CAN_BE_PREFIX: 0, _MUST_BE_FRESH: 0, _NONCE: 4, _HOP_LIMIT: 1}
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
    return [tlv.write_element(kind, value) for kind, value in names.components(name)]


def encode_interest(interest: Interest) -> bytes:
    """An Interest's bytes, with its present nonce and hop limit."""
    if interest.wire is None:
        parameters = _encoding().InterestParam(
            can_be_prefix=interest.can_be_prefix,
            must_be_fresh=interest.must_be_fresh,
            nonce=interest.nonce,
            lifetime=milliseconds(interest.lifetime),
            hop_limit=interest.hop_limit,
            forwarding_hint=list(map(_component_list, interest.hints)),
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


def make_data(name: str, content: bytes, freshness: float = 0.0, **meta_info: Any) -> bytes:
    """A Data packet with a SHA-256 digest for a signature. Keywords are python-ndn's `MetaInfo`."""
    meta = _encoding().MetaInfo(freshness_period=milliseconds(freshness) or None, **meta_info)
    return bytes(_encoding().make_data(_component_list(name), meta, content, _signer()))


def encode_data(data: Data) -> bytes:
    """A Data's bytes."""
    if data.wire is not None:
        return data.wire
    wire = make_data(data.name, data.content, data.freshness)
    if data.signature == DIGEST:
        return wire
    unsigned = tlv.read_element(wire)[1][: -DIGEST.size]
    return tlv.write_element(DATA_TYPE, data.signature.sign(unsigned))


def full_name(data: Data) -> str:
    """The Data's name with its implicit digest."""
    digest = (names.IMPLICIT_DIGEST, hashlib.sha256(encode_data(data)).digest())
    return names.from_components([*names.components(data.name), digest])


def _body(wire: bytes, expected: int) -> bytes:
    """A packet's elements, of which the first is its name."""
    if len(wire) > MAX_PACKET_SIZE:
        raise MalformedError(f"a packet of {len(wire)} bytes")
    kind, value, end = tlv.read_element(wire)
    if kind != expected or end != len(wire) or tlv.read_element(value)[0] != names.NAME:
        raise MalformedError("not a packet")
    return value


def _fields(body: bytes, order: tuple[int, ...]) -> dict[int, bytes]:
    """The known elements. One that is unknown or out of order is skipped, unless it is critical."""
    fields, still_allowed = {}, order
    for kind, value in tlv.read_elements(body):
        if kind in still_allowed:
            fields[kind] = value
            still_allowed = order[order.index(kind) + 1 :]
        elif tlv.is_critical(kind):
            raise MalformedError(f"an element of the critical type {kind}, unknown or out of order")
    return fields


def _have_their_widths(fields: dict[int, bytes]) -> bool:
    for kind, value in fields.items():
        if kind in _WIDTHS and _WIDTHS[kind] != len(value):
            return False
    return True


def _offset_after(body: bytes, kinds: tuple[int, ...]) -> int:
    """Where the last element of one of these types ends."""
    offset = found = 0
    while offset < len(body):
        kind, _, offset = tlv.read_element(body, offset)
        found = offset if kind in kinds else found
    return found


def _hints(value: bytes) -> Iterator[str]:
    for kind, inner in tlv.read_elements(value):
        if kind == _DELEGATION:  # the older form: a preference, then the name
            elements = dict(tlv.read_elements(inner))
            if names.NAME not in elements:
                raise MalformedError("a delegation with no name")
            yield names.decode(elements[names.NAME])
        elif kind == names.NAME:
            yield names.decode(inner)
        elif tlv.is_critical(kind):
            raise MalformedError(f"an element of type {kind} in a forwarding hint")


def _check_parameters(name: bytes, body: bytes) -> None:
    """The name must hold the digest of the parameters, and of all that follows them."""
    stated = [value for kind, value in tlv.read_elements(name) if kind == names.PARAMETERS_DIGEST]
    covered, offset = b"", 0
    while offset < len(body):
        kind, _, end = tlv.read_element(body, offset)
        if (kind not in _INTEREST_ORDER) if covered else (kind == _PARAMETERS):
            covered += body[offset:end]
        offset = end
    if stated != ([hashlib.sha256(covered).digest()] if covered else []):
        raise MalformedError("an Interest whose parameters do not match their digest")


def decode_interest(wire: bytes, new_nonce: Callable[[], int]) -> Interest:
    """One without a nonce is given one. Raises MalformedError for what NFD would drop."""
    body = _body(wire, INTEREST_TYPE)
    fields = _fields(body, _INTEREST_ORDER)
    name = names.decode(fields[names.NAME])
    if name == "/" or not _have_their_widths(fields):
        raise MalformedError("an Interest with no name, or a field of the wrong size")
    if _NONCE not in fields:
        place = _offset_after(body, _BEFORE_NONCE)
        body = body[:place] + tlv.write_element(_NONCE, new_nonce().to_bytes(4)) + body[place:]
        return decode_interest(tlv.write_element(INTEREST_TYPE, body), new_nonce)
    if _PARAMETERS in fields or f"/{names.PARAMETERS_DIGEST}=" in name:
        _check_parameters(fields[names.NAME], body)
    lifetime = DEFAULT_LIFETIME
    if _LIFETIME in fields:
        lifetime = tlv.read_integer(fields[_LIFETIME]) / 1000
    return Interest(
        name,
        int.from_bytes(fields[_NONCE]),
        min(lifetime, _LONGEST_LIFETIME),
        _CAN_BE_PREFIX in fields,
        _MUST_BE_FRESH in fields,
        fields[_HOP_LIMIT][0] if _HOP_LIMIT in fields else None,
        wire,
        tuple(_hints(fields[_FORWARDING_HINT])) if _FORWARDING_HINT in fields else (),
    )


def _freshness(meta_info: bytes) -> float:
    """Whatever else follows the standard fields is the application's own, of any type."""
    elements = tlv.read_elements(meta_info)
    if elements and elements[0][0] == _CONTENT_TYPE:
        tlv.read_integer(elements.pop(0)[1])
    if elements and elements[0][0] == _FRESHNESS_PERIOD:
        return tlv.read_integer(elements[0][1]) / 1000
    return 0.0


def decode_data(wire: bytes) -> tuple[Data, bytes]:
    """The Data, and its content. Raises MalformedError for what NFD would drop."""
    fields = _fields(_body(wire, DATA_TYPE), _DATA_ORDER)
    signature = _fields(
        fields.get(_SIGNATURE_INFO, b""), (_SIGNATURE_TYPE, _KEY_LOCATOR, _VALIDITY_PERIOD)
    )
    if _SIGNATURE_TYPE not in signature or _SIGNATURE_VALUE not in fields:
        raise MalformedError("a Data with no signature")
    content, freshness = fields.get(_CONTENT, b""), _freshness(fields.get(_META_INFO, b""))
    name = names.decode(fields[names.NAME])
    signed = read_signature(fields[_SIGNATURE_INFO], fields[_SIGNATURE_VALUE])
    return Data(name, len(content), freshness, wire, payload=content, signature=signed), content
