"""A station's process: the simulator's `Station`, on real sockets and the wall clock.

It is forked, so it costs only the memory that it writes to. It dies with the hub, and leaves
signals from the terminal to the hub.
"""

import gc
import os
import signal
import socket
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

from testbed.backends.emulation import exchange, linux
from testbed.backends.emulation.application_socket import ApplicationSocket
from testbed.backends.emulation.commands import Commands
from testbed.backends.emulation.exchange import Logbook, Noticeboard, Page
from testbed.backends.emulation.loop import Poller, WallClock
from testbed.backends.emulation.network import Seat
from testbed.backends.emulation.ports import Ports
from testbed.backends.emulation.premises import Premises
from testbed.ndn.faces import BROADCAST, RADIO, Face, Frame
from testbed.ndn.framing import Framing
from testbed.ndn.journal import Journal
from testbed.ndn.packets import Data, Interest
from testbed.plan import RunPlan
from testbed.plugins import StrategyPlugin
from testbed.station import Station, sample_period, strategy_failure

PRIORITY = 1
_PAGE_PERIOD = 0.5  # the most seconds of its journal that a killed station loses
_BUSY_PERIOD = 0.05  # between notes of whether real programs are still fetching
_THINKING_TIME = 1.0  # that a program may take between one request and the next


@dataclass(frozen=True)
class Shared:
    """What all stations of a run inherit."""

    plan: RunPlan
    strategy: StrategyPlugin
    board: Noticeboard
    premises: Premises
    last_call: float  # after this, real programs' Interests are dropped


def warm_up() -> None:
    """Use the codec, so that the first real packet pays for no import and no copied page."""
    framing, face = Framing((), int), Face(RADIO, 0, 0)
    for packet in (Interest("/warm/up", 1), Data("/warm/up", 1000, 1.0)) * 8:
        framing.decode(framing.encode(Frame(packet, face, BROADCAST, (), 1)), face, BROADCAST, 0)


class _Process:
    def __init__(
        self, shared: Shared, address: int, seat: Seat, control: socket.socket, logbook: Logbook
    ) -> None:
        linux.enter(seat.namespace)
        self._shared = shared
        self._address = address
        self._control = control
        self._logbook = logbook
        self._poller = Poller()
        self._clock = WallClock(self._poller)
        self._journal = Journal()
        self._counts: Counter[str] = Counter()
        self._ports = Ports(
            shared.plan,
            address,
            seat.radios,
            shared.strategy.cls,
            self._clock,
            shared.board,
            self._counts,
        )
        self._commands = Commands(shared.plan, address, shared.premises, self._poller, self._clock)
        self._is_running = True
        self._cpu_noted = 0.0

    def live(self) -> None:
        try:
            self._prepare()
            self._play()
        except (Exception, SystemExit) as error:
            _report(self._control, strategy_failure(error, self._shared.strategy, self._clock.now))
        self._commands.stop()
        self._write_page()

    def _prepare(self) -> None:
        plan, ports = self._shared.plan, self._ports
        station = Station(
            plan,
            self._address,
            self._shared.strategy.cls,
            self._clock,
            self._journal,
            ports.send_on_radio,
            ports.send_on_wire,
        )
        ports.connect(station, self._poller)
        station.start()
        self._serve_applications(station)
        self._clock.observe(sample_period(plan), station.sample)
        warm_up()
        self._control.send(exchange.READY)
        self._obey()
        self._poller.watch(self._control.fileno(), self._obey)
        self._cpu_noted = time.process_time()
        linux.run_first(PRIORITY)

    def _serve_applications(self, station: Station) -> None:
        shared, clock = self._shared, self._clock
        path = shared.premises.socket(self._address)
        server = ApplicationSocket(
            path, station.forwarder, self._poller, clock, self._counts, shared.last_call
        )

        def note_business(_: None) -> None:
            until = max(server.busy_until() + _THINKING_TIME, self._commands.busy_until())
            shared.board.busy_until[self._address] = until
            clock.call_later(_BUSY_PERIOD, note_business, None)

        if shared.plan.stations[self._address].commands:
            clock.call_later(max(0.0, shared.plan.end - 4 * _BUSY_PERIOD), note_business, None)

    def _play(self) -> None:
        clock, poller = self._clock, self._poller
        # Stations take turns to write.
        next_page = _PAGE_PERIOD * (1 + self._address / len(self._shared.plan.stations))
        while self._is_running:
            poller.wait(min(clock.next_timer(), next_page))
            now = clock.read()
            clock.run_timers(now)
            if now >= next_page:
                next_page += _PAGE_PERIOD * (1 + (now - next_page) // _PAGE_PERIOD)
                self._write_page()

    def _obey(self) -> None:
        message = self._control.recv(exchange.ORDER.size)
        order, number = exchange.ORDER.unpack(message) if message else (exchange.STOP, 0)
        if order == exchange.START:
            self._poller.origin = number
        elif order == exchange.GIVE_UP:
            self._clock.read()
            self._ports.give_up(int(number))
        else:
            self._is_running = False

    def _write_page(self) -> None:
        ports, cpu = self._ports, time.process_time()
        ports.count_overflows()
        lists = (ports.sent, self._clock.lateness, ports.lateness)
        ended = self._commands.ended
        self._logbook.write(
            Page(self._journal.take(), *lists, self._counts, cpu - self._cpu_noted, ended)
        )
        ended.clear()
        self._cpu_noted = cpu
        self._counts.clear()
        for values in lists:
            del values[:]


def _report(control: socket.socket, failure: object) -> None:
    with suppress(OSError):
        control.send(str(failure).encode(errors="replace")[: exchange.LONGEST_MESSAGE])


def become_station(
    shared: Shared, address: int, seat: Seat, control: socket.socket, logbook: Logbook, hub: int
) -> NoReturn:
    """All that a freshly forked child of the process `hub` does."""
    try:
        linux.die_with_parent()
        if os.getppid() == hub:
            os.setsid()
            signal.set_wakeup_fd(-1)
            for number in linux.STOP_SIGNALS:
                # A handler rather than SIG_IGN, which programs would inherit.
                signal.signal(number, lambda *_: None)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, linux.STOP_SIGNALS)
            gc.freeze()  # or a collection would write to, and so copy, all inherited objects
            _Process(shared, address, seat, control, logbook).live()
            for stream in (sys.stdout, sys.stderr):
                stream.flush()
    except BaseException as error:
        _report(control, f"station '{shared.plan.stations[address].id}' failed: {error}")
    finally:
        os._exit(0)
