"""A station's radios and wires as packet sockets."""

import errno
from array import array
from collections import Counter, OrderedDict
from math import nan

from testbed.backends import ethernet
from testbed.backends.emulation import linux
from testbed.backends.emulation.exchange import Noticeboard, fingerprint
from testbed.backends.emulation.links import DirectLink, Link, LinkOwner
from testbed.backends.emulation.loop import Poller, WallClock
from testbed.backends.emulation.management.faces import FaceTable
from testbed.backends.emulation.network import Seat
from testbed.backends.emulation.reception import Decoder, Receiver
from testbed.engine.records import Journal
from testbed.ndn.faces import BROADCAST, RADIO, WIRE, Frame
from testbed.ndn.framing import Framing
from testbed.radio.outcome import Outcome
from testbed.scenario.plan import RunPlan
from testbed.station.station import Station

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
        seat: Seat,
        clock: WallClock,
        board: Noticeboard,
        counts: Counter[str],
        journal: Journal,
    ) -> None:
        self.lateness = array("d")  # for each frame, when it was due and how late it came
        self.data_lateness = array("d")
        self._address = address
        self._clock = clock
        self._board = board
        self._counts, self._journal = counts, journal
        self._framing = Framing(plan.message_types, new_nonce=int)  # only decoding makes nonces
        self._decoder = Decoder(plan, address)
        self._unicasts: OrderedDict[int, tuple[float, Frame]] = OrderedDict()
        own = plan.stations[address].own_radios(plan.radio)
        longest = max((radio.settings.queue_lifetime for radio in own), default=0.0)
        self._unicast_lifetime = longest + _REPORTING_TIME
        names = {(RADIO, radio): name for radio, name in enumerate(seat.radios)}
        names |= {(WIRE, n): wire_name(n) for n, w in enumerate(plan.wires) if address in w.ends}
        owner = LinkOwner(clock, board, journal, self.give_up)
        self._sockets: dict[tuple[int, int], Link] = {
            link: seat.links[link](owner)
            if link in seat.links
            else linux.packet_socket(name, ethernet.NDN_ETHERTYPE)
            for link, name in names.items()
        }
        self._stamps = {
            link: raw if isinstance(raw, DirectLink) else board.stamps[address]
            for link, raw in self._sockets.items()
        }

    def connect(self, station: Station, poller: Poller, faces: FaceTable) -> None:
        self._station, self._faces = station, faces
        for link, raw in self._sockets.items():
            receiver = Receiver(raw, link, station, self._decoder, self._clock, self._board)
            receiver.note_in(faces.counters(link), self._counts, self.lateness, self.data_lateness)
            poller.watch(raw.fileno(), receiver.read)

    def count_overflows(self) -> None:
        if lost := sum(map(linux.overflows, self._sockets.values())):
            self._counts["lost_frames"] += lost

    # Going out

    def send_on_radio(self, radio: int, to: int, size: int, frame: Frame, id: int) -> None:
        mark = self._send(RADIO, radio, frame)
        if to != BROADCAST:
            unicasts, now = self._unicasts, self._clock.now
            unicasts[mark] = (now + self._unicast_lifetime, frame)
            unicasts.move_to_end(mark)
            while next(iter(unicasts.values()))[0] < now:
                unicasts.popitem(last=False)

    def send_on_wire(self, wire: int, to: int, size: int, frame: Frame, id: int) -> None:
        self._send(WIRE, wire, frame)

    def _send(self, kind: int, link: int, frame: Frame) -> int:
        data = ethernet.header_of(frame) + self._framing.encode(frame)
        is_first = frame.part is None or not frame.part.number
        size = len(data) - ethernet.HEADER_SIZE
        self._faces.count_out((kind, link), frame.kind if is_first else None, size)
        mark = fingerprint(data)
        self._stamps[kind, link].write(mark, self._clock.now, frame.id, frame.priority)
        try:
            self._sockets[kind, link].send(data)
        except OSError as error:  # any other is found later, as a frame that has no fate
            if error.errno == errno.ENETDOWN:
                self._stamps[kind, link].withdraw()
                fate = (nan, nan, 0, 0, Outcome.STATION_GONE, 0, 0, 0, 0, 0)
                self._journal.add("fates", frame.id, *fate)
        return mark

    def give_up(self, mark: int) -> None:
        if mark in self._unicasts:
            self._station.forwarder.give_up(self._unicasts[mark][1])
