"""Parsed packets. They are immutable, so all stations that hear one share it.

`size` is the packet's exact length on the wire, worked out without encoding it. A packet that came
from real bytes keeps them in `wire`, because signatures depend on them.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import ClassVar

from testbed.ndn import names
from testbed.ndn.signatures import DIGEST, Signature
from testbed.ndn.tlv import element_size, integer_size

MAX_PACKET_SIZE = 8800
DEFAULT_LIFETIME = 4.0
CONTROL_NAME = "/localhop/vndn"

# What a frame carries. Plain integers, because the hot path compares them.
INTEREST, DATA, CONTROL, NACK, BEACON, WARNING = range(6)
KIND_NAMES = ("interest", "data", "control", "nack", "beacon", "warning")

INTEREST_TYPE = 5
DATA_TYPE = 6
_NONCE_SIZE = 6
_CONTENT_TYPE_SIZE = 3
_DIGEST_MARK = f"/{names.IMPLICIT_DIGEST}="


def milliseconds(seconds: float) -> int:
    """A time in the whole milliseconds that packets hold."""
    return round(seconds * 1000)


def is_localhost(name: str) -> bool:
    """Whether a name must not leave its station."""
    return names.is_prefix("/localhost", name)


@dataclass(frozen=True, slots=True, eq=False)
class Interest:
    """A request for Data. In a test, make one with `Interest(name, nonce)`.

    Attributes:
        name: A string in canonical URI form, such as `/video/12`.
        stem: The name without its implicit digest, if it has one.
        nonce: The random number by which copies of one Interest are recognised.
        lifetime: The seconds for which it waits.
        must_be_fresh: Whether a store may answer only with fresh Data.
        size: Its encoded bytes.
    """

    kind: ClassVar[int] = INTEREST

    name: str
    nonce: int
    lifetime: float = DEFAULT_LIFETIME  # seconds, in whole milliseconds
    can_be_prefix: bool = False
    must_be_fresh: bool = False
    hop_limit: int | None = None
    wire: bytes | None = field(default=None, repr=False)
    hints: tuple[str, ...] = ()  # the ForwardingHint: names to look up in place of its own
    congestion_mark: int = field(default=0, repr=False)  # an NDNLPv2 field, which is passed on

    size: int = field(init=False, repr=False)
    # The name without an implicit digest.
    stem: str = field(init=False, repr=False)
    # Only Data of exactly this name can answer, and any such Data can.
    is_exact: bool = field(init=False, repr=False)
    # A hop limit or a scope may stop it, or a hint steer it.
    is_confined: bool = field(init=False, repr=False)
    pit_key: object = field(init=False, repr=False)
    loop_key: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        name, derive = self.name, object.__setattr__
        stem = names.parent(name) if name.startswith(_DIGEST_MARK, name.rfind("/")) else name
        is_exact = stem == name and not self.can_be_prefix and not self.must_be_fresh
        scoped = is_localhost(name) or names.is_prefix("/localhop", name)
        derive(self, "lifetime", milliseconds(self.lifetime) / 1000)
        derive(self, "size", self._encoded_size() if self.wire is None else len(self.wire))
        derive(self, "stem", stem)
        derive(self, "is_exact", is_exact)
        derive(self, "is_confined", scoped or self.hop_limit is not None or bool(self.hints))
        derive(
            self, "pit_key", name if is_exact else (name, self.can_be_prefix, self.must_be_fresh)
        )
        derive(self, "loop_key", f"{name} {self.nonce}")

    def _encoded_size(self) -> int:
        return element_size(
            INTEREST_TYPE,
            names.encoded_size(self.name)
            + 2 * (self.can_be_prefix + self.must_be_fresh)
            + (element_size(0, sum(map(names.encoded_size, self.hints))) if self.hints else 0)
            + _NONCE_SIZE
            + 2
            + integer_size(milliseconds(self.lifetime))
            + (0 if self.hop_limit is None else 3),
        )

    def one_hop_on(self) -> "Interest":
        """This Interest with its hop limit, if it has one, decremented."""
        return self if self.hop_limit is None else replace(self, hop_limit=self.hop_limit - 1)


@dataclass(frozen=True, slots=True, eq=False)
class Data:
    """Named content. Make it with `Data(name, content_size)` or `Data(name, payload=content)`.

    Without `payload` it holds zeros.

    Attributes:
        name: A string in canonical URI form.
        freshness: The seconds for which it stays fresh in a store.
        size: Its encoded bytes.
        cached: Whether this copy set out from a store, which decides `cache_hit_ratio`. It stays
            with the Data when a strategy holds it, passes it on or puts it in a message. Data that
            a strategy gives to `push_data` or `take_in` as its Interest arrives counts as cached.
            To answer later from a store of your own, send `data.tagged(cached=True)`.
    """

    kind: ClassVar[int] = DATA

    name: str
    content_size: int = 0
    freshness: float = 0.0  # seconds, in whole milliseconds
    wire: bytes | None = field(default=None, repr=False)
    # This copy set out from a store, and not from a producer. A tag: no part of the packet.
    cached: bool = False
    payload: bytes | None = field(default=None, repr=False)
    # NDNLPv2 fields. The first holds for one forwarder, and the second is passed on.
    no_cache: bool = field(default=False, repr=False)
    congestion_mark: int = field(default=0, repr=False)
    signature: Signature = field(default=DIGEST, repr=False, kw_only=True)
    # The wires that this copy has crossed, if a placement policy needs that. Also a tag.
    wires: int = field(default=0, repr=False, kw_only=True)

    size: int = field(init=False, repr=False)
    _original: "Data | None" = field(default=None, init=False, repr=False)

    def __eq__(self, other: object) -> bool:
        """A packet is equal only to itself, however it is tagged."""
        return isinstance(other, Data) and (self._original or self) is (other._original or other)

    def __hash__(self) -> int:
        return id(self._original or self)

    @property
    def content(self) -> bytes:
        """The bytes that its producer put in it."""
        return bytes(self.content_size) if self.payload is None else self.payload

    def tagged(self, cached: bool) -> "Data":
        """The same packet, as coming from a store or from a producer."""
        if cached == self.cached:
            return self
        return self._with_tags(cached, self.wires)

    def after_wires(self, wires: int) -> "Data":
        """The same packet, as having crossed that many wires."""
        return self if wires == self.wires else self._with_tags(self.cached, wires)

    def _with_tags(self, cached: bool, wires: int) -> "Data":
        original, put = self._original or self, object.__setattr__
        if (original.cached, original.wires) == (cached, wires):
            return original
        copy = object.__new__(Data)
        for slot in Data.__slots__:
            put(copy, slot, getattr(self, slot))
        put(copy, "cached", cached)
        put(copy, "wires", wires)
        put(copy, "_original", original)
        return copy

    @property
    def signer(self) -> str:
        """Who the Data says has signed it: an NDN name, or "" if its signature is a digest."""
        return self.signature.signer

    def __post_init__(self) -> None:
        if self.payload is not None:
            object.__setattr__(self, "content_size", len(self.payload))
        object.__setattr__(self, "freshness", milliseconds(self.freshness) / 1000)
        size = self._encoded_size() if self.wire is None else len(self.wire)
        object.__setattr__(self, "size", size)

    def _encoded_size(self) -> int:
        freshness = 2 + integer_size(milliseconds(self.freshness)) if self.freshness else 0
        return element_size(
            DATA_TYPE,
            names.encoded_size(self.name)
            + 2
            + _CONTENT_TYPE_SIZE
            + freshness
            + element_size(0, self.content_size)
            + self.signature.size,
        )


class NackReason(IntEnum):
    """Why an Interest was refused: `NO_ROUTE`, `CONGESTION` or `DUPLICATE`."""

    CONGESTION = 50
    DUPLICATE = 100
    NO_ROUTE = 150


@dataclass(frozen=True, slots=True, eq=False)
class Nack:
    """An Interest sent back unanswered. It travels only over wires and to applications."""

    kind: ClassVar[int] = NACK
    congestion_mark: ClassVar[int] = 0

    interest: Interest
    reason: int

    @property
    def name(self) -> str:
        return self.interest.name

    @property
    def size(self) -> int:
        return self.interest.size
