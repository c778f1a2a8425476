"""From the Ethernet frames that one station hears to its forwarder.

A flood brings the same bytes from every neighbour, so the last few packets are parsed only once.
The module is compiled: a process that has just woken runs Python several times slower than usual.
"""

from array import array
from collections import Counter
from functools import lru_cache, partial
from random import Random

import cython

from testbed.backends import ethernet
from testbed.backends.emulation.exchange import Noticeboard
from testbed.backends.emulation.links import Link
from testbed.backends.emulation.loop import WallClock
from testbed.backends.emulation.management.faces import IN, IN_BYTES
from testbed.ndn.faces import BROADCAST, RADIO, WIRE, Face, Frame
from testbed.ndn.framing import Framing, LpPacket
from testbed.ndn.link import MTU
from testbed.ndn.packets import Data
from testbed.ndn.tlv import MalformedError
from testbed.scenario.plan import RunPlan
from testbed.station.station import Station

if not cython.compiled:
    from testbed.backends.emulation.exchange import fingerprint
    from testbed.ndn.faces import new_frame

_GROUPS = (ethernet.NDN_GROUP, b"\xff" * 6)
_PACKETS_KEPT = 32
_ADDRESSES_KEPT = 256
_MOST_FRAMES_AT_ONCE = 256
_HEADER, _LONGEST = ethernet.HEADER_SIZE, ethernet.HEADER_SIZE + MTU
_BROADCAST, _RADIO, _WIRE = BROADCAST, RADIO, WIRE
_NOBODY = Face(WIRE, 0, 0)
_BEHIND = 0.002  # seconds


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
        if not _HEADER < len(data) <= _LONGEST:
            raise MalformedError(f"a frame of {len(data)} bytes")
        face, to = self._parties(data[:12], kind, link)
        payload = data[_HEADER:]
        whole = self._whole_frame(payload) or self._framing.decode(payload, face, to, now)
        if whole is None:
            return None
        packet = whole.packet
        if kind == _WIRE and to == _BROADCAST and isinstance(packet, Data):
            packet, to = packet.tagged(cached=True), self._address  # see `ethernet.header_of`
        return new_frame(packet, face, to, whole.headers, whole.hops, None)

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
        return self._framing.unwrap(received, _NOBODY, BROADCAST)


class Receiver:
    """Reads one radio or wire of a station. A bad frame is counted and dropped."""

    def __init__(
        self,
        raw: Link,
        link: tuple[int, int],
        station: Station,
        decoder: Decoder,
        clock: WallClock,
        board: Noticeboard,
    ) -> None:
        self._recv, (self._kind, self._link) = raw.recv, link
        self._station, self._forwarder = station, station.forwarder
        self._deliveries = station.host.journal.deliveries
        self._decoder, self._clock, self._board = decoder, clock, board

    def note_in(
        self,
        face: dict[int, int],
        counts: Counter[str],
        lateness: "array[float]",
        data_lateness: "array[float]",
    ) -> None:
        """Give it the face's counters, the station's, and its lists of lateness."""
        self._face, self._counts = face, counts
        self._note_lateness, self._data_lateness = lateness.append, data_lateness

    def read(self) -> None:
        """The link has a frame."""
        clock = self._clock
        for _ in range(_MOST_FRAMES_AT_ONCE):
            try:
                data = self._recv(_LONGEST + 1)
            except OSError:  # nothing more, or the interface was taken down
                return
            due, id, priority = self._board.due(fingerprint(data))
            clock.advance(due)
            self._note_lateness(due)
            self._note_lateness(clock.read() - due)
            self._take(data, due, id, priority)
            # A station that is behind must see its frames and timers in their true order. Any
            # other can leave the next frame, which there seldom is, to the poller.
            if clock.read() < min(clock.next_timer(), due + _BEHIND):
                return

    def _take(self, data: bytes, due: float, id: int, priority: int) -> None:
        try:
            frame = self._decoder.decode(data, self._kind, self._link, self._clock.now)
        except MalformedError:
            self._counts["malformed_frames"] += 1
            return
        self._face[IN_BYTES] += len(data) - _HEADER
        if frame is None:
            return
        self._face[IN[frame.kind]] += 1
        frame.id, frame.priority = id, priority
        if frame.to == _BROADCAST or frame.to == self._decoder._address:
            before = len(self._deliveries)
            self._forwarder.receive(frame)
            # Latency ends when the Data really got here, not when it should have.
            for row in range(before, len(self._deliveries)):
                arrived = self._clock.read()
                self._deliveries.amend(row, "time", arrived)
                self._data_lateness.append((arrived - due) / max(frame.hops, 1))
        elif self._kind == _RADIO and self._station.overhears:
            self._forwarder.overhear(frame)
