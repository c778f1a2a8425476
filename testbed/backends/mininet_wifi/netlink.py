"""Generic netlink, as much of it as virtual radios need; see the kernel's netlink handbook."""

import os
import socket
import struct
from collections.abc import Iterator, Mapping

Attributes = dict[int, bytes]

_NETLINK_GENERIC = 16
_HEADER = struct.Struct("=IHHII")  # length, family, flags, sequence, port
_COMMAND = struct.Struct("=BBxx")  # command, version
_ATTRIBUTE = struct.Struct("=HH")  # length, type
_TYPE_BITS = 0x3FFF
_REQUEST, _ACKNOWLEDGE, _DUMP = 0x1, 0x4, 0x300
_ERROR, _DONE = 2, 3
_CONTROL, _GET_FAMILY, _FAMILY_ID, _FAMILY_NAME = 16, 3, 1, 2
LARGEST_MESSAGE = 65536


def open_socket() -> socket.socket:
    """It belongs to the caller's network namespace for good."""
    return socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _NETLINK_GENERIC)


def u32(value: int) -> bytes:
    return struct.pack("=I", value & 0xFFFFFFFF)


def number(value: bytes) -> int:
    return int(struct.unpack("=I" if len(value) == 4 else "=H", value)[0])


def pack_attributes(attributes: Mapping[int, bytes]) -> bytes:
    return b"".join(
        _ATTRIBUTE.pack(_ATTRIBUTE.size + len(value), kind) + value + bytes(-len(value) % 4)
        for kind, value in attributes.items()
    )


def parse_attributes(data: bytes) -> Attributes:
    """Stops at an attribute that is cut short."""
    attributes, at = {}, 0
    while at + _ATTRIBUTE.size <= len(data):
        length, kind = _ATTRIBUTE.unpack_from(data, at)
        if length < _ATTRIBUTE.size or at + length > len(data):
            break
        attributes[kind & _TYPE_BITS] = data[at + _ATTRIBUTE.size : at + length]
        at += length + -length % 4
    return attributes


def message(family: int, command: int, packed_attributes: bytes, flags: int = 0) -> bytes:
    length = _HEADER.size + _COMMAND.size + len(packed_attributes)
    header = _HEADER.pack(length, family, _REQUEST | flags, 0, 0)
    return header + _COMMAND.pack(command, 1) + packed_attributes


def split(datagram: bytes) -> Iterator[tuple[int, bytes]]:
    """Each message's family and body. Stops at one that is cut short."""
    at = 0
    while at + _HEADER.size <= len(datagram):
        length, family, *_ = _HEADER.unpack_from(datagram, at)
        if length < _HEADER.size or at + length > len(datagram):
            return
        yield family, datagram[at + _HEADER.size : at + length]
        at += length + -length % 4


def attributes_of(body: bytes) -> Attributes:
    """A message's body is its command, in the first byte, and then these."""
    return parse_attributes(body[_COMMAND.size :])


def request(
    link: socket.socket,
    family: int,
    command: int,
    attributes: Mapping[int, bytes],
    dump: bool = False,
) -> list[Attributes]:
    """Send one command and wait for all its replies. A refusal raises OSError."""
    link.send(
        message(family, command, pack_attributes(attributes), _DUMP if dump else _ACKNOWLEDGE)
    )
    replies: list[Attributes] = []
    while True:
        for kind, body in split(link.recv(LARGEST_MESSAGE)):
            if kind not in (_ERROR, _DONE):
                replies.append(attributes_of(body))
            elif (status := struct.unpack_from("=i", body)[0]) < 0:
                raise OSError(-status, os.strerror(-status))
            else:
                return replies


def family_id(link: socket.socket, name: str) -> int:
    """Raises FileNotFoundError if no loaded module offers the family."""
    (reply,) = request(link, _CONTROL, _GET_FAMILY, {_FAMILY_NAME: name.encode() + b"\0"})
    return number(reply[_FAMILY_ID])
