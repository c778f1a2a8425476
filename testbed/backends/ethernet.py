"""Ethernet addresses and headers, the same in emulation and in captures.

An address is 02:LL:LL:LL:SS:SS. S is the station. L is the radio, or 0x800000 plus the wire. So no
two interfaces of a run share an address, and any frame says who sent it.

Data says in its hop count's field whether it came from a store. On a wire it may have no such
field yet. It then says so by going to the group address, which costs no byte either.
"""

from functools import lru_cache

from testbed.ndn.faces import BROADCAST, WIRE, Frame
from testbed.ndn.packets import Data

NDN_ETHERTYPE = 0x8624
NDN_GROUP = bytes.fromhex("01005e0017aa")
HEADER_SIZE = 14

_WIRED = 0x800000


def mac_address(station: int, kind: int, link: int) -> bytes:
    """The address of a station's radio or wire; `kind` is `RADIO` or `WIRE`."""
    return b"\x02" + (link + _WIRED * (kind == WIRE)).to_bytes(3) + station.to_bytes(2)


@lru_cache(4096)
def header(sender: int, kind: int, link: int, to: int) -> bytes:
    """What precedes an NDN packet."""
    destination = NDN_GROUP if to == BROADCAST else mac_address(to, kind, link)
    return destination + mac_address(sender, kind, link) + NDN_ETHERTYPE.to_bytes(2)


def header_of(frame: Frame) -> bytes:
    """The header with which a station sends a frame."""
    kind, link, sender = frame.sender
    packet = frame.packet
    tells_origin = kind == WIRE and not frame.hops and isinstance(packet, Data) and packet.cached
    return header(sender, kind, link, BROADCAST if tells_origin else frame.to)


def owner(address: bytes, own: bytes, stations: int) -> int | None:
    """The station that has `address` on the same link as `own`, whatever its group bit."""
    station = int.from_bytes(address[4:])
    is_ours = address[0] | 1 == 3 and address[1:4] == own[1:4] and station < stations
    return station if is_ours else None
