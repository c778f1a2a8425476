"""From the Ethernet frames that one station hears to `Frame` objects.

A flood brings the same bytes from every neighbour, so the last few packets are parsed only once.
"""

from functools import lru_cache, partial
from random import Random

from testbed.backends import ethernet
from testbed.ndn.faces import BROADCAST, WIRE, Face, Frame
from testbed.ndn.framing import Framing, LpPacket
from testbed.ndn.link import MTU
from testbed.ndn.packets import Data
from testbed.ndn.tlv import MalformedError
from testbed.scenario.plan import RunPlan

_GROUPS = (ethernet.NDN_GROUP, b"\xff" * 6)
_PACKETS_KEPT = 32
_ADDRESSES_KEPT = 256


class Decoder:
    """Bad bytes raise MalformedError, and nothing else."""

    def __init__(self, plan: RunPlan, address: int) -> None:
        self._plan = plan
        self._address = address
        self._is_tuned = any(station.tuning for station in plan.stations)
        nonces = Random(f"{plan.seed}/{plan.stations[address].id}/missing nonces")
        self._framing = Framing(plan.message_types, partial(nonces.getrandbits, 32))
        self._parties = lru_cache(_ADDRESSES_KEPT)(self._parse_addresses)
        self._whole_frame = lru_cache(_PACKETS_KEPT)(self._parse_whole_frame)

    def decode(self, data: bytes, kind: int, link: int, now: float) -> Frame | None:
        """None for a keep-alive, or a fragment that completes nothing."""
        if not ethernet.HEADER_SIZE < len(data) <= ethernet.HEADER_SIZE + MTU:
            raise MalformedError(f"a frame of {len(data)} bytes")
        face, to = self._parties(data[:12], kind, link)
        payload = data[ethernet.HEADER_SIZE :]
        whole = self._whole_frame(payload) or self._framing.decode(payload, face, to, now)
        if whole is None:
            return None
        packet = whole.packet
        if kind == WIRE and to == BROADCAST and isinstance(packet, Data):
            packet, to = packet.tagged(cached=True), self._address  # see `ethernet.header_of`
        return Frame(packet, face, to, whole.headers, whole.hops)

    def _parse_addresses(self, data: bytes, kind: int, link: int) -> tuple[Face, int]:
        # On a shared channel the sender's radio may have another number, which both addresses hold.
        number = data[9] if kind != WIRE and self._is_tuned else link
        own, stations = ethernet.mac_address(self._address, kind, number), len(self._plan.stations)
        to = BROADCAST if data[:6] in _GROUPS else ethernet.owner(data[:6], own, stations)
        sender = ethernet.owner(data[6:12], own, stations)
        if to is None or sender is None or sender == self._address:
            raise MalformedError("an address that no neighbour has")
        if kind == WIRE and sender not in self._plan.wires[link].ends:
            raise MalformedError("a sender that is not on this wire")
        return Face(kind, link, sender), to

    def _parse_whole_frame(self, payload: bytes) -> Frame | None:
        received = LpPacket.decode(payload)
        if received.part():
            return None
        return self._framing.unwrap(received, Face(WIRE, 0, 0), BROADCAST)
