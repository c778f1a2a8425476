"""The hub: carries the stations' frames through the medium and the wires, against the wall clock.

The medium's time never runs ahead of the wall clock. It waits for nobody. A frame enters it as of
the event that caused the frame, if the medium has not yet passed that moment, so the work of making
it overlaps its air time. Whatever delay is left is measured as lateness.
"""

from array import array
from collections import Counter
from collections.abc import Callable, Container
from contextlib import ExitStack
from copy import copy
from functools import partial
from math import inf, nan
from operator import itemgetter
from typing import Any

from testbed.backends import ethernet
from testbed.backends.capture import Capture
from testbed.backends.emulation import linux
from testbed.backends.emulation.exchange import Logbook, LogPage, fingerprint
from testbed.backends.emulation.loop import Poller
from testbed.backends.emulation.network import Network
from testbed.backends.emulation.ports import wire_name
from testbed.backends.emulation.station_process import Shared
from testbed.backends.loads import LoadSampler
from testbed.backends.wires import Wires
from testbed.engine.changes import Change
from testbed.engine.events import EventQueue
from testbed.engine.records import NO_FRAME, Journal
from testbed.ndn.faces import BROADCAST, RADIO, WIRE
from testbed.ndn.link import MTU
from testbed.ndn.narration import miss_noter
from testbed.ndn.priorities import BEST_EFFORT
from testbed.radio.load import WINDOW
from testbed.radio.medium import Outcome, make_medium

_NDN = ethernet.NDN_ETHERTYPE.to_bytes(2)
# Kernels send it unasked, which would take air time that the simulator's run does not spend.
_IPV6 = b"\x86\xdd"


class _RadioFrame:
    __slots__ = ("acknowledged", "frame", "id", "is_retuned", "mark", "priority", "radio", "token")

    def __init__(self, radio: int, to: int, frame: bytes, token: Any) -> None:
        self.radio = radio
        self.frame = frame
        self.token = token
        self.id = NO_FRAME
        self.mark = fingerprint(frame)
        self.acknowledged = to != BROADCAST
        self.priority = BEST_EFFORT
        self.is_retuned = False

    def heard_on(self, radio: int) -> "_RadioFrame":
        heard = copy(self)
        heard.radio, heard.is_retuned = radio, True
        return heard


class Hub:
    """Its `logbook` gets the frames' fates, and how late each entered the medium."""

    def __init__(
        self,
        shared: Shared,
        network: Network,
        poller: Poller,
        capture: Capture | None,
        give_up: Callable[[int, int], None],
    ) -> None:
        self._plan = plan = shared.plan
        self.clock, self.journal = clock, journal = EventQueue(), Journal()
        self.medium = make_medium(
            plan.radio, clock, shared.world, journal, plan.street_map, plan.seed
        )
        if plan.explained:
            self.medium.on_miss = miss_noter(plan.explained, clock, journal)
        self.medium.add_stations([station.tuning or station.radios for station in plan.stations])
        period = 1.0 if shared.is_steered else None
        self.loads = LoadSampler(plan, self.medium, clock, journal, period)
        if plan.radio.medium != "ideal":
            clock.call_later(WINDOW, self._post_loads, 1)
        self.logbook = Logbook()
        self._since = -inf
        self._lateness = array("d")
        self.counts: Counter[str] = Counter()
        self.changes: list[Change] = []  # since the last page
        self.wires_down: Container[int] = ()
        self._board = shared.board
        self._network = network
        self._poller = poller
        self._capture = capture
        self._tell_station = give_up
        self._wires = Wires.of(plan, clock, shared.world, journal)
        self._waiting: list[tuple[float, Callable[[], None], bytes]] = []
        self._wire_taps: dict[tuple[int, int], int] = {}
        poller.watch(network.fileno(), self._read_radios)

    def attach(self, station: int, overhears: bool) -> None:
        self.medium.attach(
            station,
            partial(self._arrive, self._network.deliver, station),
            partial(self._give_up, station),
            partial(self._overhear, station) if overhears else None,
            self._done,
        )

    def lay_wires(self, stack: ExitStack) -> None:
        stack.callback(linux.close_taps, self._wire_taps.values())
        for number, wire in enumerate(self._plan.wires):
            if (WIRE, number) in self._network.seat(wire.ends[0]).links:
                continue
            for end in wire.ends:
                with linux.inside(self._network.seat(end).namespace):
                    address = ethernet.mac_address(end, WIRE, number)
                    self._wire_taps[number, end] = tap = linux.open_tap(wire_name(number), address)
                self._poller.watch(tap, partial(self._read_wire, number, end))

    def play(self, until: float) -> None:
        clock, poller, now = self.clock, self._poller, -inf
        while now < until:
            poller.wait(min(clock.next_event(), until))
            now = poller.time()
            if self._waiting:
                self._waiting.sort(key=itemgetter(0))
                for sent_at, send, frame in self._waiting:
                    clock.run_until(min(sent_at, now))
                    if self._capture is not None:
                        self._capture.write(clock.now, frame)
                    send()
                self._waiting.clear()
            # No further than its last event, so that a frame on its way can still enter on time.
            while (due := clock.next_event()) <= now:
                clock.run_until(due)

    def close(self) -> None:
        """The run is over."""
        self.medium.close()
        self._wires.close()
        self.loads.close()

    def _post_loads(self, window: int) -> None:
        for address, station in enumerate(self._plan.stations):
            for radio in range(station.radios):
                self._board.post_load(address, radio, self.medium.busy_ratio(address, radio))
        self.clock.call_later((window + 1) * WINDOW - self.clock.now, self._post_loads, window + 1)

    def write_page(self) -> None:
        """Move what has been noted since the last call to the logbook."""
        late = {"send": self._lateness}
        rows, changes, self.changes = self.journal.take(), self.changes, []
        self.logbook.write(LogPage(self._since, rows, late, self.counts, changes=changes))
        self._since, self._lateness, self.counts = self.clock.now, array("d"), Counter()

    def _is_carried(self, frame: bytes) -> bool:
        if not ethernet.HEADER_SIZE <= len(frame) <= ethernet.HEADER_SIZE + MTU:
            self.counts["malformed_frames"] += 1
            return False
        return frame[12:14] != _IPV6

    # Radios

    def _read_radios(self) -> None:
        for station, radio, frame, token in self._network.read():
            to = self._destination(station, radio, frame) if self._is_carried(frame) else None
            if to is None:
                self._network.done(token, False)
                continue
            flight = _RadioFrame(radio, to, frame, token)
            sent_at, flight.id, flight.priority = self._board.stamps[station].take(flight.mark)
            send = partial(self._transmit, station, to, flight, sent_at)
            self._waiting.append((sent_at, send, frame))

    def _transmit(self, station: int, to: int, flight: _RadioFrame, sent_at: float) -> None:
        size = len(flight.frame) - ethernet.HEADER_SIZE
        self.medium.send(station, flight.radio, to, size, flight, flight.id, flight.priority)
        if flight.id != NO_FRAME:
            self._lateness.extend((sent_at, self.clock.now - sent_at))

    def _destination(self, station: int, radio: int, frame: bytes) -> int | None:
        if frame[0] & 1:
            return BROADCAST
        own = ethernet.mac_address(station, RADIO, radio)
        to = ethernet.owner(frame[:6], own, len(self._plan.stations))
        if to is None:
            self.counts["malformed_frames"] += 1
        return to

    def _arrive(
        self, hand_over: Callable[[int, int, bytes, Any], None], station: int, flight: _RadioFrame
    ) -> None:
        self._board.post(flight.mark, self.clock.now, flight.id, flight.priority)
        if flight.is_retuned:  # its address is then not this radio's, as if it were overheard
            hand_over = self._network.overhear
        hand_over(station, flight.radio, flight.frame, flight.token)

    def _overhear(self, station: int, flight: _RadioFrame) -> None:
        if flight.frame[12:14] == _NDN:
            self._arrive(self._network.overhear, station, flight)

    def _give_up(self, station: int, flight: _RadioFrame) -> None:
        flight.acknowledged = False
        self._tell_station(station, flight.mark)

    def _done(self, flight: _RadioFrame) -> None:
        self._network.done(flight.token, flight.acknowledged)

    # Wires

    def _read_wire(self, wire: int, sender: int) -> None:
        frame = linux.read_tap(self._wire_taps[wire, sender])
        if frame is not None and self._is_carried(frame):
            sent_at, id, priority = self._board.stamps[sender].take(fingerprint(frame))
            send = partial(self._enter_wire, wire, sender, frame, id, priority)
            self._waiting.append((sent_at, send, frame))

    def _enter_wire(self, wire: int, sender: int, frame: bytes, id: int, priority: int) -> None:
        if wire in self.wires_down:
            self.journal.add("fates", id, nan, nan, 0, 0, Outcome.OUT_OF_RANGE, 0, 0, 0, 0, 0)
            return
        to = sum(self._plan.wires[wire].ends) - sender
        arrive = partial(self._leave_wire, self._wire_taps[wire, to], id, priority)
        self._wires.send(wire, to, len(frame) - ethernet.HEADER_SIZE, arrive, frame, id)

    def _leave_wire(self, tap: int, id: int, priority: int, frame: bytes) -> None:
        self._board.post(fingerprint(frame), self.clock.now, id, priority)
        linux.write_tap(tap, frame)
