"""Ethernet addresses and headers, the same in emulation and in captures.

An address is 02:LL:LL:LL:SS:SS. S is the station. L is the radio, or 0x800000 plus the wire. So no
two interfaces of a run share an address, and any frame says who sent it.
"""

from testbed.ndn.faces import BROADCAST, WIRE

NDN_ETHERTYPE = 0x8624
NDN_GROUP = bytes.fromhex("01005e0017aa")
HEADER_SIZE = 14

_WIRED = 0x800000


def mac_address(station: int, kind: int, link: int) -> bytes:
    """The address of a station's radio or wire; `kind` is `RADIO` or `WIRE`."""
    return b"\x02" + (link + _WIRED * (kind == WIRE)).to_bytes(3) + station.to_bytes(2)


def header(sender: int, kind: int, link: int, to: int) -> bytes:
    """What precedes an NDN packet."""
    destination = NDN_GROUP if to == BROADCAST else mac_address(to, kind, link)
    return destination + mac_address(sender, kind, link) + NDN_ETHERTYPE.to_bytes(2)


def owner(address: bytes, own: bytes, stations: int) -> int | None:
    """The station that has `address` on the same link as `own`, whatever its group bit."""
    station = int.from_bytes(address[4:])
    is_ours = address[0] | 1 == 3 and address[1:4] == own[1:4] and station < stations
    return station if is_ours else None
