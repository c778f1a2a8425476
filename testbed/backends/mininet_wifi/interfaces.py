"""Asks the kernel about interfaces of the current namespace. Numbers are those of nl80211.h."""

import ctypes
import fcntl
import socket
import struct
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

from testbed.backends.mininet_wifi import netlink

_GET_INTERFACE, _NEW_INTERFACE = 5, 7
_WIPHY, _INDEX, _NAME, _TYPE, _ADDRESS, _FREQUENCY, _DEVICE, _OWNED = 1, 3, 4, 5, 6, 38, 153, 204
_MONITOR, _OCB = 6, 11
_JOIN_OCB, _CHANNEL = 108, (_FREQUENCY, 159, 160)  # with the width and the centre
_SIOCGIFHWADDR, _SIOCETHTOOL, _GET_PERMANENT_ADDRESS = 0x8927, 0x8946, 0x20


class Tuning(NamedTuple):
    """A wireless interface."""

    interface: str
    address: bytes
    first_address: bytes  # that it was made with
    is_ocb: bool
    megahertz: int  # 0 if it is on no channel
    device: bytes  # nl80211's number for it


def address_of(interface: str) -> bytes:
    """Its Ethernet address."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        return fcntl.ioctl(handle, _SIOCGIFHWADDR, struct.pack("40s", interface.encode()))[18:24]


def _first_address_of(interface: str) -> bytes:
    answer = ctypes.create_string_buffer(struct.pack("II", _GET_PERMANENT_ADDRESS, 32), 40)
    request = struct.pack("16sP16x", interface.encode(), ctypes.addressof(answer))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, _SIOCETHTOOL, request)
    return answer.raw[8:14]


def _describe(link: socket.socket, interface: str) -> netlink.Attributes:
    which = {_INDEX: netlink.u32(socket.if_nametoindex(interface))}
    return netlink.request(link, netlink.family_id(link, "nl80211"), _GET_INTERFACE, which)[0]


def tuning_of(interface: str) -> Tuning | None:
    """None if there is no such wireless interface."""
    try:
        with netlink.open_socket() as link:
            found = _describe(link, interface)
    except OSError:
        return None
    return Tuning(
        interface,
        found[_ADDRESS],
        _first_address_of(interface),
        netlink.number(found[_TYPE]) == _OCB,
        netlink.number(found.get(_FREQUENCY, netlink.u32(0))),
        found[_DEVICE],
    )


def rejoiner(interface: str, stack: ExitStack) -> Callable[[], None]:
    """What puts an interface back on its present channel, which going down makes it leave."""
    link = stack.enter_context(netlink.open_socket())
    found, nl80211 = _describe(link, interface), netlink.family_id(link, "nl80211")
    channel = {attribute: found[attribute] for attribute in (_DEVICE, *_CHANNEL)}

    def rejoin() -> None:
        netlink.request(link, nl80211, _JOIN_OCB, channel)

    return rejoin


def add_monitor(interface: str, name: str) -> socket.socket:
    """Give an interface's radio a monitor, which lasts until the socket that is returned closes."""
    link = netlink.open_socket()
    wishes = {
        _WIPHY: _describe(link, interface)[_WIPHY],
        _NAME: name.encode() + b"\0",
        _TYPE: netlink.u32(_MONITOR),
        _OWNED: b"",
    }
    netlink.request(link, netlink.family_id(link, "nl80211"), _NEW_INTERFACE, wishes)
    return link
