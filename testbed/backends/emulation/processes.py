"""The station processes, as the hub sees them. Only processes that were forked here are killed."""

import os
import signal
import socket
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from time import monotonic

from testbed.backends.emulation import exchange, linux
from testbed.backends.emulation.commands import describe_status
from testbed.backends.emulation.exchange import Logbook
from testbed.backends.emulation.loop import Poller
from testbed.backends.emulation.network import Seat
from testbed.backends.emulation.station_process import Shared, become_station

_GLANCE = 0.05  # seconds between looks at a condition that no descriptor announces
_PROBES, _PROBE_PERIOD = 3, 0.5  # to find a station that is stuck; seconds


@dataclass
class Member:
    id: str
    process: int
    control: socket.socket
    logbook: Logbook
    is_ready: bool = False
    overhears: bool = False
    is_alive: bool = True


class StationProcesses:
    """`failure` is the first thing that went wrong with any station."""

    def __init__(self, shared: Shared) -> None:
        self.members: list[Member] = []
        self.failure: str | None = None
        self.lost_orders = 0
        self._shared = shared
        self._poller = Poller()
        self._is_stopping = False

    def add(self, seat: Seat) -> None:
        address, hub = len(self.members), os.getpid()
        ours, theirs = exchange.control_pair()
        logbook = Logbook()
        for stream in (sys.stdout, sys.stderr):
            stream.flush()  # or the child would write it again
        with theirs, linux.signals_held(), warnings.catch_warnings():
            # Python warns of forking beside threads, but the child uses nothing of theirs.
            warnings.simplefilter("ignore", DeprecationWarning)
            process = os.fork()
            if process == 0:
                become_station(self._shared, address, seat, theirs, logbook, hub)
            member = Member(self._shared.plan.stations[address].id, process, ours, logbook)
            self.members.append(member)
        ours.setblocking(False)
        self._poller.watch(ours.fileno(), partial(self._hear, member))

    def fileno(self) -> int:
        """Readable when `listen` has something to do."""
        return self._poller.fileno()

    def listen(self) -> None:
        self._poller.poll(0)

    def wait(self, is_over: Callable[[], bool], seconds: float) -> None:
        deadline = monotonic() + seconds
        while not is_over() and monotonic() < deadline:
            self._poller.poll(_GLANCE)

    def order(self, address: int, order: int, time: float, mark: int = 0) -> None:
        try:
            self.members[address].control.send(
                exchange.ORDER.pack(order, time, mark), socket.MSG_NOSIGNAL
            )
        except BlockingIOError:
            self.lost_orders += 1
        except OSError:
            pass  # it has died, which `_hear` reports

    def stop(self, seconds: float, give_up: Callable[[], bool], is_interrupted: bool) -> None:
        """Let the stations write their last pages, and kill those that take too long.

        One that is stuck in its strategy says where: at once after Ctrl-C, or else when time is up.
        """

        def is_over() -> bool:
            return give_up() or not any(member.is_alive for member in self.members)

        self._is_stopping = True
        for member in self.members:
            with suppress(OSError):
                member.control.shutdown(socket.SHUT_WR)
        if is_interrupted:
            self.wait(is_over, _PROBE_PERIOD)
            self._probe(is_over)
        self.wait(is_over, seconds)
        self._probe(lambda: not any(member.is_alive for member in self.members))
        for member in self.members:
            if member.is_alive:
                self._fail(f"station '{member.id}' was stuck or far behind, and had to be killed")
        self._kill()

    def close(self) -> None:
        self._kill()
        for member in self.members:
            member.control.close()
            member.logbook.close()
        self._poller.close()

    def _probe(self, is_over: Callable[[], bool]) -> None:
        for _ in range(_PROBES):
            for member in self.members:
                if member.is_alive:
                    os.kill(member.process, exchange.PROBE)
            self.wait(is_over, _PROBE_PERIOD)

    def _kill(self) -> None:
        living = [member for member in self.members if member.is_alive]
        for member in living:
            os.kill(member.process, signal.SIGKILL)
        for member in living:
            self._reap(member)

    def _reap(self, member: Member) -> int:
        member.is_alive = False
        with suppress(ChildProcessError):  # the caller ignores SIGCHLD
            return os.waitstatus_to_exitcode(os.waitpid(member.process, 0)[1])
        return 0

    def _hear(self, member: Member) -> None:
        try:
            message = member.control.recv(exchange.LONGEST_MESSAGE)
        except ConnectionResetError:  # it left orders unread; what it wrote can still be read
            return
        if message in (exchange.READY, exchange.READY_TO_OVERHEAR):
            member.is_ready, member.overhears = True, message == exchange.READY_TO_OVERHEAR
        elif message:
            self._fail(message.decode(errors="replace"))
        else:
            self._poller.forget(member.control.fileno())
            if (status := self._reap(member)) or not self._is_stopping:
                self._fail(f"station '{member.id}' crashed: it {describe_status(status)}")

    def _fail(self, message: str) -> None:
        self.failure = self.failure or message
