"""Signatures of Data: their kinds, their sizes and their bytes.

No keys exist. A signature has the fields and the length of a real one, but its value is a hash of
the packet, or a fixed pattern if it is forged. So every back end can tell the two apart, and none
spends time on cryptography.
"""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from testbed.ndn import names, tlv

SignatureKind = Literal["digest", "hmac", "ecdsa", "ed25519", "rsa"]

# The SignatureType, and the bytes of the value. RSA has 2,048 bits. ECDSA is on P-256, whose values
# take 70, 71 or 72 bytes, and half of them 71.
_KINDS = {"digest": (0, 32), "rsa": (1, 256), "ecdsa": (3, 71), "hmac": (4, 32), "ed25519": (5, 64)}
_KIND_OF_TYPE = {number: kind for kind, (number, _) in _KINDS.items()}
_INFO, _VALUE, _TYPE, _KEY_LOCATOR = 22, 23, 27, 28
_KEY = (names.GENERIC, b"KEY")
_KEY_ID_SIZE = 8
_FORGED = b"forged! " * 32


@dataclass(frozen=True, slots=True)
class Signature:
    """How a Data is signed. A forged signature names a signer who did not make it."""

    kind: str = "digest"  # "other" for a real program's, if it is none of ours
    signer: str = ""  # an NDN name. A digest has none
    forged: bool = False

    info: bytes = field(init=False, repr=False, compare=False)  # the SignatureInfo element
    size: int = field(init=False, repr=False, compare=False)  # of that and the SignatureValue

    def __post_init__(self) -> None:
        if self.kind not in _KINDS and self.kind != "other":
            raise ValueError(f"'{self.kind}' is no kind of signature; use {', '.join(_KINDS)}")
        if self.kind == "digest" and self.signer:
            raise ValueError("a digest names no signer; choose another kind of signature")
        number, length = _KINDS.get(self.kind, _KINDS["digest"])
        info = tlv.write_element(_TYPE, tlv.write_integer(number))
        if self.signer:
            object.__setattr__(self, "signer", names.canonical(self.signer))
            key_id = (names.GENERIC, hashlib.shake_128(self.signer.encode()).digest(_KEY_ID_SIZE))
            key = names.from_components([*names.components(self.signer), _KEY, key_id])
            info += tlv.write_element(_KEY_LOCATOR, names.encode(key))
        object.__setattr__(self, "info", tlv.write_element(_INFO, info))
        object.__setattr__(self, "size", len(self.info) + tlv.element_size(_VALUE, length))

    def sign(self, elements: bytes) -> bytes:
        """A Data's name, MetaInfo and content, followed by this signature."""
        covered, length = elements + self.info, _KINDS.get(self.kind, _KINDS["digest"])[1]
        if self.forged:
            value = _FORGED[:length]
        elif self.kind == "digest":
            value = hashlib.sha256(covered).digest()
        else:
            value = hashlib.shake_128(covered).digest(length)
        return covered + tlv.write_element(_VALUE, value)


DIGEST = Signature()


@lru_cache(maxsize=1024)
def signed_by(kind: str, station: str, signer: str | None, forged: bool) -> Signature:
    """A station's signature, in its own name unless it gives another. A digest names nobody."""
    if kind == "digest":
        return Signature(forged=True) if forged else DIGEST
    own = names.from_components([(names.GENERIC, station.encode())])
    return Signature(kind, own if signer is None else signer, forged)


def read_signature(info: bytes, value: bytes) -> Signature:
    """The signature whose two elements have these values. A real program's is never forged."""
    return _read(info, len(value) >= _KINDS["digest"][1] and _FORGED.startswith(value))


@lru_cache(maxsize=256)
def _read(info: bytes, forged: bool) -> Signature:
    try:
        fields = dict(tlv.read_elements(info))
        kind = _KIND_OF_TYPE.get(tlv.read_integer(fields.get(_TYPE, b"\xff")), "other")
        key = dict(tlv.read_elements(fields.get(_KEY_LOCATOR, b""))).get(names.NAME)
        if key is None or kind == "digest":
            return Signature(kind, "", forged)
        parts = names.components(names.decode(key))
        end = max((n for n, part in enumerate(parts) if part == _KEY), default=len(parts))
        return Signature(kind, names.from_components(parts[:end]), forged)
    except ValueError:  # a forwarder passes on what it cannot verify
        return Signature("other", "", forged)
