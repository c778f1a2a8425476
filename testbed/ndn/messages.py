"""Typed messages of a strategy: per-hop header fields, and the bodies of control packets.

A message is a frozen dataclass whose fields are packed back to back, with no labels. It is packed
as it is made, so a value that does not fit fails at once and in every back end, and a `Float32`
holds in the simulator just what a receiver would read from the wire.
"""

import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache
from operator import attrgetter, call
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    NamedTuple,
    Self,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

from testbed.ndn import tlv, wire
from testbed.ndn.packets import CONTROL, CONTROL_NAME, DATA_TYPE, Data, Interest, Nack

# NDNLPv2 types that other forwarders ignore. The first of the range is the Data's hop count.
HOP_COUNT_TYPE = 900
CACHED_HOP_COUNT_TYPE = 896  # in its place if the Data came from a store, which so costs no byte
MESSAGE_TYPES = range(904, 957, 4)
OWNER_TYPE = 892  # says whose those types are, where strategies are mixed
WIRE_COUNT_TYPE = 888  # the wires that a Data has crossed, where a placement policy needs them

_CACHED_BIT = 0x80  # in the type of a Data inside a message, if it came from a store

_set = object.__setattr__


class _Codec(NamedTuple):
    write: Callable[[Any], bytes]
    read: Callable[[bytes, int], tuple[Any, int]]
    # Makes a value what a receiver would read, where that can differ from what was given.
    settle: Callable[[Any], Any] | None = None
    code: str = ""  # struct's, for a plain number


def _take(wire: bytes, offset: int, size: int) -> tuple[bytes, int]:
    if offset + size > len(wire):
        raise tlv.MalformedError("a truncated message")
    return wire[offset : offset + size], offset + size


def _packed(code: str) -> _Codec:
    packer = struct.Struct(f"!{code}")

    def rounded(value: float) -> Any:
        return packer.unpack(packer.pack(value))[0]

    def read(wire: bytes, offset: int) -> tuple[Any, int]:
        value, offset = _take(wire, offset, packer.size)
        return packer.unpack(value)[0], offset

    return _Codec(packer.pack, read, rounded if code == "f" else None, code)


_write_count = lru_cache(maxsize=1024)(tlv.write_number)


def _write_bytes(value: bytes) -> bytes:
    return _write_count(len(value)) + value


def _read_bytes(wire: bytes, offset: int) -> tuple[bytes, int]:
    size, offset = tlv.read_number(wire, offset)
    return _take(wire, offset, size)


def _read_text(wire: bytes, offset: int) -> tuple[str, int]:
    value, offset = _read_bytes(wire, offset)
    return value.decode(), offset


def _read_address(wire: bytes, offset: int) -> tuple[int, int]:
    value, offset = _take(wire, offset, 6)
    return int.from_bytes(value, signed=True), offset


def _optional(inner: _Codec) -> _Codec:
    def read(wire: bytes, offset: int) -> tuple[Any, int]:
        flag, offset = _take(wire, offset, 1)
        return inner.read(wire, offset) if flag[0] else (None, offset)

    write, settle = inner.write, inner.settle
    return _Codec(
        lambda value: b"\0" if value is None else b"\1" + write(value),
        read,
        settle and (lambda value: None if value is None else settle(value)),
    )


def _sequence(inner: _Codec) -> _Codec:
    def write(values: tuple[Any, ...]) -> bytes:
        if inner.code:
            return _write_count(len(values)) + struct.pack(f"!{len(values)}{inner.code}", *values)
        return _write_count(len(values)) + b"".join(map(inner.write, values))

    def settle(values: tuple[Any, ...]) -> tuple[Any, ...]:
        # Always a tuple, so that a list given by mistake cannot be changed under its receivers.
        if inner.code:
            layout = f"!{len(values)}{inner.code}"
            return struct.unpack(layout, struct.pack(layout, *values))
        return tuple(values if inner.settle is None else map(inner.settle, values))

    def read(wire: bytes, offset: int) -> tuple[Any, int]:
        count, offset = tlv.read_number(wire, offset)
        if count > len(wire) - offset:
            raise tlv.MalformedError("a truncated message")
        return _record([inner] * count).read(wire, offset)

    return _Codec(write, read, settle)


def _record(parts: list[_Codec]) -> _Codec:
    writers = [part.write for part in parts]

    def write(values: tuple[Any, ...]) -> bytes:
        if len(values) != len(writers):
            raise ValueError(f"{len(values)} values for {len(writers)} places")
        return b"".join(map(call, writers, values))

    def settle(values: tuple[Any, ...]) -> tuple[Any, ...]:
        pairs = zip(parts, values, strict=True)
        return tuple([part.settle(value) if part.settle else value for part, value in pairs])

    def read(wire: bytes, offset: int) -> tuple[Any, int]:
        values = []
        for part in parts:
            value, offset = part.read(wire, offset)
            values.append(value)
        return tuple(values), offset

    return _Codec(write, read, settle)


def _packet(kind: Any) -> _Codec:
    """An Interest or a Data, as the bytes that it has on the wire."""
    if kind not in (Interest, Data):
        raise TypeError(f"a message cannot carry {kind}")

    cached_type = DATA_TYPE | _CACHED_BIT

    def write_data(data: Any) -> bytes:
        raw = wire.encode_data(data)
        return bytes([cached_type]) + raw[1:] if data.cached else raw

    def read(raw: bytes, offset: int) -> tuple[Any, int]:
        end = tlv.read_element(raw, offset)[2]
        if kind is Interest:
            return wire.decode_interest(raw[offset:end], lambda: 0), end
        if raw[offset] != cached_type:
            return wire.decode_data(raw[offset:end])[0], end
        data, _ = wire.decode_data(bytes([DATA_TYPE]) + raw[offset + 1 : end])
        return data.tagged(cached=True), end

    if kind is Interest:
        return _Codec(wire.encode_interest, read)
    return _Codec(write_data, read, lambda data: data.after_wires(0))


UInt8 = Annotated[int, _packed("B")]
UInt16 = Annotated[int, _packed("H")]
UInt32 = Annotated[int, _packed("I")]
Float32 = Annotated[float, _packed("f")]
# A station's address costs what a MAC address does.
Address = Annotated[int, _Codec(lambda value: value.to_bytes(6, signed=True), _read_address)]

_PLAIN: dict[Any, _Codec] = {
    bool: _packed("?"),
    int: _packed("i"),
    float: _packed("d"),
    bytes: _Codec(_write_bytes, _read_bytes),
    str: _Codec(lambda value: _write_bytes(value.encode()), _read_text),
}


def _codec(hint: Any) -> _Codec:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return arguments[1] if isinstance(arguments[1], _Codec) else _codec(arguments[0])
    if origin in (Union, UnionType) and len(arguments) == 2 and arguments[1] is NoneType:
        return _optional(_codec(arguments[0]))
    if origin is tuple:
        if arguments[-1] is Ellipsis:
            return _sequence(_codec(arguments[0]))
        return _record([_codec(argument) for argument in arguments])
    if isinstance(hint, type) and issubclass(hint, Message):
        return _Codec(attrgetter("_packed"), hint._read)
    if hint in _PLAIN:
        return _PLAIN[hint]
    return _packet(hint)


@dataclass_transform(frozen_default=True)
class Message:
    """A header or control message. Subclass it, and list the subclass in a strategy's `messages`.

    Its annotated fields are encoded, and cost airtime. A message takes 4 bytes (6 if its fields
    take more than 252), and each field adds its own. `bool` and `UInt8` take 1 byte, `UInt16` 2,
    `int`, `UInt32` and `Float32` 4, `Address` 6 and `float` 8. `str`, `bytes` and `tuple[T, ...]`
    take their contents and 1 byte (3 above 252). `T | None` takes 1 byte, and `T` if it is there. A
    `tuple[A, B]` or another `Message` takes the sum of its parts, and an `Interest` or `Data` its
    `size`.

    A packet's headers may take 1,000 bytes in all. A control message travels in a signed Data
    packet, which adds about 66 bytes and may have 8,800 in all.
    """

    _fields: ClassVar[tuple[str, ...]]
    _layout: ClassVar[_Codec]
    _packed: ClassVar[bytes]  # each message's own, but no field
    _values: ClassVar[Any]
    _writers: ClassVar[list[Callable[[Any], bytes]]]
    _unsettled: ClassVar[list[tuple[str, Callable[[Any], Any]]]]

    def __init_subclass__(cls) -> None:
        declared: Any = dataclass(frozen=True)(cls)
        hints = get_type_hints(cls, include_extras=True)
        cls._fields = tuple(each.name for each in fields(declared))
        parts = {name: _codec(hints[name]) for name in cls._fields}
        cls._layout = _record(list(parts.values()))
        cls._values = attrgetter(*cls._fields, "__class__", "__class__")  # always gives a tuple
        cls._writers = [part.write for part in parts.values()]
        cls._unsettled = [(name, part.settle) for name, part in parts.items() if part.settle]

    def __post_init__(self) -> None:
        try:
            packed = b"".join(map(call, self._writers, self._values(self)))
        except (struct.error, OverflowError, AttributeError, TypeError, ValueError) as error:
            raise ValueError(f"{self} does not fit its fields' types: {error}") from None
        # Not through `__dict__`: once that has been asked for, every field is slower to read.
        _set(self, "_packed", packed)
        for name, settle in self._unsettled:
            _set(self, name, settle(getattr(self, name)))

    def encode(self) -> bytes:
        """The packed fields."""
        return self._packed

    def encoded_size(self) -> int:
        """Bytes on the air, with the type and length that precede the fields."""
        return tlv.element_size(HOP_COUNT_TYPE, len(self._packed))

    @classmethod
    def _read(cls, wire: bytes, offset: int) -> tuple[Self, int]:
        values, offset = cls._layout.read(wire, offset)
        return cls(*values), offset

    @classmethod
    def decode(cls, packed: bytes) -> Self:
        """The message that these packed fields spell. Bad bytes raise MalformedError."""
        try:
            message, end = cls._read(packed, 0)
        except ValueError as error:
            raise tlv.MalformedError(f"a bad {cls.__name__}: {error}") from None
        if end != len(packed):
            raise tlv.MalformedError(f"bytes after a {cls.__name__}")
        return message


class MessageTypes:
    """The type numbers of a run's messages. Each strategy's own list numbers its own.

    A packet whose messages are not from the first list says which list they are from. Strategies
    with the same messages, such as one and its subclass, share a list and understand each other.
    """

    def __init__(self, *lists: Sequence[type[Message]]) -> None:
        self.lists = [*dict.fromkeys(tuple(each) for each in lists if each)] or [()]

    def add(self, lists: Iterable[Sequence[type[Message]]]) -> None:
        """Take in those of a station that has come since."""
        self.lists = MessageTypes(*self.lists, *lists).lists

    def owner_of(self, packet: "Packet", headers: Iterable[Message]) -> int:
        """The first list that has all of a packet's messages."""
        kinds = {type(packet.message)} if isinstance(packet, Control) else set(map(type, headers))
        return next(n for n, each in enumerate(self.lists) if kinds.issubset(each))


@dataclass(frozen=True, slots=True, eq=False, init=False)
class Control:
    """A strategy's own message to its neighbours, sent as a Data named `/localhop/vndn`.

    A `Packet` is an `Interest`, a `Data`, a Nack or a `Control`.

    Attributes:
        message: The `Message` that it carries.
        size: Its encoded bytes.
    """

    kind: ClassVar[int] = CONTROL
    name: ClassVar[str] = CONTROL_NAME
    congestion_mark: ClassVar[int] = 0

    message: Message
    size: int = field(init=False, repr=False)

    def __init__(self, message: Message) -> None:
        object.__setattr__(self, "message", message)
        object.__setattr__(self, "size", _control_size(len(message._packed)))


@lru_cache(maxsize=4096)
def _control_size(packed: int) -> int:
    return Data(CONTROL_NAME, tlv.element_size(HOP_COUNT_TYPE, packed)).size


Packet = Interest | Data | Nack | Control
