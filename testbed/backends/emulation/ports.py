"""A station's radios and wires as packet sockets. A bad frame is counted and dropped."""

import socket
from array import array
from collections import Counter, OrderedDict
from collections.abc import Sequence
from functools import partial
from random import Random

from testbed.backends import ethernet
from testbed.backends.emulation import linux
from testbed.backends.emulation.exchange import Noticeboard, fingerprint
from testbed.backends.emulation.loop import Poller, WallClock
from testbed.ndn.faces import BROADCAST, RADIO, WIRE, Face, Frame
from testbed.ndn.framing import Framing
from testbed.ndn.link import MTU
from testbed.ndn.strategy import Strategy
from testbed.ndn.tlv import MalformedError
from testbed.plan import RunPlan
from testbed.station import Station

_MOST_FRAMES_AT_ONCE = 256
# How long after its time in the MAC's queue a unicast may still be reported as failed.
_REPORTING_TIME = 5.0


def wire_name(wire: int) -> str:
    return f"wire{wire}"


class Ports:
    """Opens the interfaces at once. Frames come in after `connect`."""

    def __init__(
        self,
        plan: RunPlan,
        address: int,
        radios: Sequence[str],
        strategy: type[Strategy],
        clock: WallClock,
        board: Noticeboard,
        counts: Counter[str],
    ) -> None:
        self.sent = array("I")  # fingerprints
        self.lateness = array("f")
        self._address = address
        self._stations = len(plan.stations)
        self._clock = clock
        self._board = board
        self._counts = counts
        nonces = Random(f"{plan.seed}/{plan.stations[address].id}/missing nonces")
        self._framing = Framing(strategy.messages, partial(nonces.getrandbits, 32))
        self._unicasts: OrderedDict[int, tuple[float, Frame]] = OrderedDict()
        self._unicast_lifetime = plan.radio.queue_lifetime + _REPORTING_TIME
        names = {(RADIO, radio): name for radio, name in enumerate(radios)}
        names |= {(WIRE, n): wire_name(n) for n, w in enumerate(plan.wires) if address in w.ends}
        self._sockets = {
            link: linux.packet_socket(name, ethernet.NDN_ETHERTYPE) for link, name in names.items()
        }

    def connect(self, station: Station, poller: Poller) -> None:
        self._station = station
        for (kind, link), raw in self._sockets.items():
            own = ethernet.mac_address(self._address, kind, link)
            poller.watch(raw.fileno(), partial(self._read, raw, kind, link, own))

    def count_overflows(self) -> None:
        if lost := sum(map(linux.overflows, self._sockets.values())):
            self._counts["lost_frames"] += lost

    # Going out

    def send_on_radio(self, radio: int, to: int, size: int, frame: Frame) -> None:
        mark = fingerprint(self._send(RADIO, radio, to, frame))
        self.sent.append(mark)
        if to != BROADCAST:
            unicasts, now = self._unicasts, self._clock.now
            unicasts[mark] = (now + self._unicast_lifetime, frame)
            unicasts.move_to_end(mark)
            while next(iter(unicasts.values()))[0] < now:
                unicasts.popitem(last=False)

    def send_on_wire(self, wire: int, to: int, size: int, frame: Frame) -> None:
        self._send(WIRE, wire, to, frame)

    def _send(self, kind: int, link: int, to: int, frame: Frame) -> bytes:
        data = ethernet.header(self._address, kind, link, to) + self._framing.encode(frame)
        try:
            self._sockets[kind, link].send(data)
        except OSError:
            # A radio's losses are found later, as the frames that the medium never saw.
            self._counts["lost_frames"] += kind == WIRE
        return data

    def give_up(self, mark: int) -> None:
        if mark in self._unicasts:
            self._station.forwarder.give_up(self._unicasts[mark][1])

    # Coming in

    def _read(self, raw: socket.socket, kind: int, link: int, own: bytes) -> None:
        clock = self._clock
        for _ in range(_MOST_FRAMES_AT_ONCE):
            try:
                data = raw.recv(ethernet.HEADER_SIZE + MTU + 1)
            except OSError:  # nothing more, or the interface was taken down
                return
            # A station that is behind still sees its frames and timers in their true order.
            due = self._board.due(fingerprint(data))
            clock.run_timers(due)
            self.lateness.append(clock.read() - due)
            try:
                frame = self._decode(data, kind, link, own)
            except MalformedError:
                self._counts["malformed_frames"] += 1
                continue
            if frame is None:
                continue
            if frame.to in (BROADCAST, self._address):
                self._station.forwarder.receive(frame)
            elif self._station.overhears and kind == RADIO:
                self._station.forwarder.overhear(frame)

    def _decode(self, data: bytes, kind: int, link: int, own: bytes) -> Frame | None:
        destination = data[:6]
        is_group = destination in (ethernet.NDN_GROUP, b"\xff\xff\xff\xff\xff\xff")
        to = BROADCAST if is_group else ethernet.owner(destination, own, self._stations)
        sender = ethernet.owner(data[6:12], own, self._stations)
        if to is None or sender is None or sender == self._address:
            raise MalformedError("an address that no neighbour has")
        face = Face(kind, link, sender)
        if kind == WIRE and face not in self._station.host.wires:
            raise MalformedError("a sender that is not on this wire")
        if len(data) > ethernet.HEADER_SIZE + MTU:
            raise MalformedError("a frame above the MTU")
        return self._framing.decode(data[ethernet.HEADER_SIZE :], face, to, self._clock.now)
