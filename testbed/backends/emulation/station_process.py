"""A station's process: the simulator's `Station`, on real sockets and the wall clock.

It is forked, so it costs only the memory that it writes to. It dies with the hub, and leaves
signals from the terminal to the hub.
"""

import gc
import os
import signal
import socket
import sys
import traceback
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from time import process_time
from types import FrameType
from typing import NoReturn, cast

from testbed.backends.emulation import exchange, linux
from testbed.backends.emulation.application_socket import ApplicationSocket
from testbed.backends.emulation.commands import Commands
from testbed.backends.emulation.exchange import Logbook, LogPage, Noticeboard
from testbed.backends.emulation.exploring.inspection import Inspector
from testbed.backends.emulation.homes import Homes
from testbed.backends.emulation.live_traffic import EmulatedTraffic
from testbed.backends.emulation.loop import Poller, WallClock
from testbed.backends.emulation.management import Management
from testbed.backends.emulation.network import Seat
from testbed.backends.emulation.ports import Ports
from testbed.backends.emulation.rehearsal import rehearse
from testbed.backends.failures import STATION_ERRORS, find_culprit, strategy_failure
from testbed.backends.steered_world import SteeredWorld
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.ndn.runaway import RunawayError
from testbed.scenario.plan import RunPlan
from testbed.station.oracle import Directory, SharedDirectory
from testbed.station.station import Environment, Station, sample_period

# A broadcast wakes all neighbours at once. A relay mostly waits before it acts, which absorbs a
# late start; a consumer or producer does not.
RELAY_PRIORITY, ENDPOINT_PRIORITY, HUB_PRIORITY = 1, 2, 3
PAGE_DELAY = 1.0  # the most seconds of its journal that a killed station loses
_JUST_BEFORE = 1e-6  # seconds; so that rounding puts nothing after the end of a run
_BUSY_PERIOD = 0.05  # between notes of whether real programs are still fetching
_THINKING_TIME = 2.0  # that a program may take to make its next request, or to exit


@dataclass(frozen=True)
class Shared:
    """What all stations of a run inherit."""

    plan: RunPlan
    world: World
    board: Noticeboard
    homes: Homes
    last_call: float  # after this, real programs' Interests are dropped
    is_steered: bool = False  # then its duration is not known ahead
    is_explored: bool = False  # a prompt may ask its stations
    page_delay: float = PAGE_DELAY
    traffic: EmulatedTraffic | None = None  # if SUMO is live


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
        self._clock = WallClock(self._poller.time)
        self._journal = Journal()
        self._counts: Counter[str] = Counter()
        self._ports = Ports(
            shared.plan,
            address,
            seat,
            self._clock,
            shared.board,
            self._counts,
            self._journal,
        )
        self._commands = Commands(shared.plan, address, shared.homes, self._poller, self._clock)
        self._inspector: Inspector | None = None
        self._cpu_noted = 0.0
        self._probed_at = self._since = -inf

    def live(self) -> None:
        signal.signal(exchange.PROBE, self._answer_probe)
        try:
            station = self._prepare()
            self._play()
            station.end()
        except STATION_ERRORS as error:
            _report(self._control, strategy_failure(error, self._shared.plan, self._clock.now))
        self._commands.stop()
        self._write_page()

    def _answer_probe(self, number: int, frame: FrameType | None) -> None:
        before, self._probed_at = self._probed_at, self._clock.now
        stack = reversed(list(traceback.walk_stack(frame)))
        if before == self._clock.now and find_culprit(stack, self._shared.plan).line:
            raise RunawayError("it was stuck here")

    def _prepare(self) -> Station:
        plan, ports = self._shared.plan, self._ports
        own, world = plan.stations[self._address], self._shared.world
        directory, traffic = Directory(plan, world), self._shared.traffic
        may_use_oracle = any(each.plugin.cls.uses_oracle for each in own.strategies)
        if plan.has_unforeseen_producers or may_use_oracle or self._shared.is_explored:
            directory = SharedDirectory(plan, world, self._shared.homes.private / "directory")
        environment = Environment(
            plan,
            world,
            self._clock,
            self._journal,
            directory,
            busy_ratio=self._shared.board.busy_ratio,
            live=traffic.access if traffic else None,
        )
        station = Station(environment, self._address, own, ports.send_on_radio, ports.send_on_wire)
        management = Management(station.forwarder, station)
        ports.connect(station, self._poller, management.faces)
        self._station = station
        if self._shared.is_explored:
            parts = self._shared.homes.private, self._poller, self._clock, self._write_page
            self._inspector = Inspector(station, environment, management, *parts)
        station.start()
        if traffic:
            traffic.follow(self._clock)
        # By the clock, since what is recorded after the run's end is left out.
        self._clock.call_later(plan.end, Station.end, station)
        self._serve_applications(station, management)
        self._clock.observe(1.0 if self._shared.is_steered else sample_period(plan), station.sample)
        rehearse(plan, world)
        self._control.send(exchange.READY_TO_OVERHEAR if station.overhears else exchange.READY)
        self._obey()
        self._poller.watch(self._control.fileno(), self._obey)
        self._cpu_noted = process_time()
        linux.run_first(ENDPOINT_PRIORITY if own.applications or own.commands else RELAY_PRIORITY)
        return station

    def _serve_applications(self, station: Station, management: Management) -> None:
        shared, clock = self._shared, self._clock
        path = shared.homes.socket(self._address)
        server = ApplicationSocket(
            path, station.forwarder, management, self._poller, clock, self._counts, shared.last_call
        )

        def note_business(_: None) -> None:
            until = max(server.busy_until() + _THINKING_TIME, self._commands.busy_until())
            shared.board.busy_until[self._address] = until if self._commands.any_running() else 0
            clock.call_later(_BUSY_PERIOD, note_business, None)

        self._note_business = note_business
        if shared.plan.stations[self._address].commands:
            clock.call_later(max(0.0, shared.plan.end - 4 * _BUSY_PERIOD), note_business, None)

    def _play(self) -> None:
        clock, poller = self._clock, self._poller
        # Stations that a flood woke together take turns to write; idle ones sleep on.
        delay = self._shared.page_delay * (1 + self._address / len(self._shared.plan.stations)) / 2
        while not poller.is_stopped:
            poller.wait(clock.next_timer())
            clock.catch_up()
            poller.serve(clock, clock.read() + delay)
            if not poller.is_stopped:
                self._write_page()
        clock.advance(clock.read())

    def _obey(self) -> None:
        message = self._control.recv(exchange.ORDER.size)
        if not message:
            self._poller.is_stopped = True
            return
        order, time, mark = exchange.ORDER.unpack(message)
        if order == exchange.START:
            self._poller.origin = time
        elif order == exchange.MOVED:
            self._clock.advance(time)
            cast(SteeredWorld, self._shared.world).notice_change()
        elif order == exchange.LAST_CALL:
            for runtime in self._station.runtimes:
                runtime.duration = time
            end = time + self._shared.plan.end - self._shared.plan.duration - _JUST_BEFORE
            self._clock.call_later(max(0.0, end - self._clock.now), Station.end, self._station)
            if self._shared.plan.stations[self._address].commands:
                self._note_business(None)
        else:
            self._clock.advance(time)
            self._ports.give_up(mark)

    def _write_page(self) -> None:
        ports, cpu = self._ports, process_time()
        ports.count_overflows()
        lateness = {"timer": self._clock.lateness, "frame": ports.lateness}
        rows, ended, spent = self._journal.take(), self._commands.ended, cpu - self._cpu_noted
        self._logbook.write(
            LogPage(self._since, rows, lateness, self._counts, ports.data_lateness, spent, ended)
        )
        self._since = self._clock.now
        if self._inspector is not None:
            self._inspector.keep(rows)
        ended.clear()
        self._cpu_noted = cpu
        self._counts.clear()
        for values in (*lateness.values(), ports.data_lateness):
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
