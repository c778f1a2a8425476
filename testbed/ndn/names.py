"""Names are canonical URI strings, such as `/video/12`.

One name has one spelling, so names compare, hash and print as text. A typed component is written
`TYPE=value` with a decimal type, and so is an empty one (`8=`). All bytes but letters, digits and
`-._~` are percent-encoded. As in NDN's URI scheme, a component of periods alone gets three more.
"""

from collections.abc import Iterable, Iterator
from urllib.parse import quote_from_bytes, unquote_to_bytes

from testbed.ndn import tlv

NAME = 7
GENERIC = 8
IMPLICIT_DIGEST = 1
PARAMETERS_DIGEST = 2
_LARGEST_TYPE = 0xFFFF
_NUMBER_TYPES = {"seg": 50, "off": 52, "v": 54, "t": 56, "seq": 58}
_DIGEST_TYPES = {"sha256digest": IMPLICIT_DIGEST, "params-sha256": PARAMETERS_DIGEST}

Component = tuple[int, bytes]


def _escape(value: bytes) -> str:
    return quote_from_bytes(value, safe="") + ("..." if value and not value.strip(b".") else "")


def _unescape(text: str) -> bytes:
    value = unquote_to_bytes(text)
    return value if value.strip(b".") else value.removeprefix(b"...")


def from_components(components: Iterable[Component]) -> str:
    """The name that has these types and values."""
    return "/" + "/".join(
        ("" if kind == GENERIC and value else f"{kind}=") + _escape(value)
        for kind, value in components
    )


def _component(text: str) -> Component:
    label, typed, value = text.partition("=")
    if not typed:
        return GENERIC, _unescape(text)
    if label in _NUMBER_TYPES and value.isdecimal() and int(value) < 1 << 64:
        return _NUMBER_TYPES[label], tlv.write_integer(int(value))
    if label in _DIGEST_TYPES:
        return _DIGEST_TYPES[label], bytes.fromhex(value)
    if label.isdecimal() and 0 < int(label) <= _LARGEST_TYPE:
        return int(label), _unescape(value)
    raise ValueError(f"'{text}' is not a name component; write a literal '=' as %3D")


def components(name: str) -> list[Component]:
    """A name's components, each as its type and its value."""
    return [_component(text) for text in name.split("/") if text]


def canonical(text: str) -> str:
    """The one spelling of a name as a person wrote it. Raises ValueError if it is none."""
    if text.startswith("ndn://"):  # what follows is an authority, which NDN ignores
        text = "/" + text.removeprefix("ndn://").partition("/")[2]
    return from_components(components(text.removeprefix("ndn:")))


def encode(name: str) -> bytes:
    """The Name element."""
    return tlv.write_element(NAME, b"".join(tlv.write_element(*part) for part in components(name)))


def decode(value: bytes) -> str:
    """The name that a Name element's value spells."""
    parts = tlv.read_elements(value)
    name = ""
    for kind, text in parts:  # most names need no checks and no escapes
        if kind != GENERIC or not text.isalnum():
            break
        name += "/" + text.decode()
    else:
        return name or "/"
    if any(not 0 < kind <= _LARGEST_TYPE for kind, _ in parts):
        raise tlv.MalformedError("a name component of an invalid type")
    if any(kind in _DIGEST_TYPES.values() and len(value) != 32 for kind, value in parts):
        raise tlv.MalformedError("a digest component of the wrong size")
    return from_components(parts)


def encoded_size(name: str) -> int:
    """Bytes of the Name element."""
    if "%" in name or "=" in name or "/..." in name or not 1 < len(name) < 253:
        return len(encode(name))
    # Each slash stands for a component's type byte; add one length byte each.
    return tlv.element_size(NAME, len(name) + name.count("/"))


def parent(name: str) -> str:
    """The name without its last component."""
    return name.rpartition("/")[0] or "/"


def child(prefix: str, component: object) -> str:
    """The name with one more component, which must already be canonical."""
    return f"{prefix.rstrip('/')}/{component}"


def is_prefix(prefix: str, name: str) -> bool:
    """Whether a name is the prefix itself, or lies under it."""
    return name == prefix or prefix == "/" or name.startswith(prefix + "/")


def prefixes(name: str) -> Iterator[str]:
    """The name and each of its prefixes, longest first."""
    while name != "/":
        yield name
        name = parent(name)
    yield "/"


def canonical_order(name: str) -> list[tuple[int, int, bytes]]:
    """A sort key for NDN's order of names."""
    return [(kind, len(value), value) for kind, value in components(name)]
