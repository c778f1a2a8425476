"""The real programs that a topology starts on a station.

A station's programs share a PID namespace. When its first process ends, the kernel kills all the
others, so even a daemon that one of them started cannot outlive the station.
"""

import os
import shlex
import shutil
import signal
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any, NoReturn

from testbed.backends.emulation import linux
from testbed.backends.emulation.homes import Homes, search_path
from testbed.backends.emulation.loop import Poller, WallClock
from testbed.config.errors import InputError
from testbed.scenario.plan import RunPlan

_TIME_TO_START = 3.0  # seconds for which a new program may be about to fetch
_TIME_TO_EXIT = 2.0  # between SIGTERM and SIGKILL
_LONGEST_QUOTE = 200


def check_commands(plan: RunPlan) -> None:
    for station in plan.stations:
        for command in station.commands:
            if shutil.which(command.words[0], path=search_path()) is None:
                raise InputError(
                    f"station '{station.id}' cannot run '{command.words[0]}': "
                    "there is no such program, or it is not executable"
                )


def drain_limit(plan: RunPlan) -> float:
    """The latest that a run may end for the sake of programs that are still fetching."""
    limit, last_sample = plan.duration + 12.0, float(plan.trace.time.max())
    # With no movement left, every car would leave the road.
    return max(plan.end, min(limit, last_sample) if last_sample > plan.duration else limit)


def last_call(plan: RunPlan) -> float:
    """When programs stop being heard, so that their last Interests have time to be answered."""
    return plan.duration + (drain_limit(plan) - plan.duration) * 2 / 3


def describe_status(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


class Enclosure:
    """A PID namespace that lasts until `close`, or until this process dies."""

    def __init__(self) -> None:
        own = os.open("/proc/self/ns", os.O_RDONLY)
        self._outside = os.open("pid", os.O_RDONLY, dir_fd=own)
        has_own_mounts = False
        with suppress(OSError):  # as in a chroot; programs then see the host's /proc
            linux.keep_mounts_private()
            has_own_mounts = True
        self._lifeline, theirs = socket.socketpair()
        linux.unshare(linux.CLONE_NEWPID)
        self._first = os.fork()
        if self._first == 0:
            self._be_first(theirs, has_own_mounts)
        theirs.close()
        self._lifeline.recv(1)
        self._inside = os.open("pid_for_children", os.O_RDONLY, dir_fd=own)
        linux.join(self._outside)
        os.close(own)

    @staticmethod
    def _be_first(lifeline: socket.socket, has_own_mounts: bool) -> NoReturn:
        try:
            os.setsid()  # out of reach of a terminal's Ctrl-C
            os.dup2(lifeline.fileno(), 0)
            os.closerange(1, os.sysconf("SC_OPEN_MAX"))
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # orphans are reaped unasked
            if has_own_mounts:
                with suppress(OSError):
                    linux.mount_proc()
            os.write(0, b"\0")
            os.read(0, 1)
        finally:
            os._exit(0)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Children made in the block are inside. Meanwhile no thread can be started."""
        linux.join(self._inside)
        try:
            yield
        finally:
            linux.join(self._outside)

    def close(self) -> None:
        """Every child that was made inside must have been waited for."""
        self._lifeline.close()
        os.waitpid(self._first, 0)


class Commands:
    """Runs one station's commands. `ended` gains a JSON record as each ends."""

    def __init__(
        self, plan: RunPlan, address: int, homes: Homes, poller: Poller, clock: WallClock
    ) -> None:
        self.ended: list[dict[str, Any]] = []
        self._station = plan.stations[address]
        self._environment = homes.environment(address)
        self._output = homes.output(address)
        self._poller = poller
        self._clock = clock
        self._waiting = set(range(len(self._station.commands)))
        self._running: dict[int, subprocess.Popen[bytes]] = {}
        self._enclosure = Enclosure() if self._waiting else None
        for number, command in enumerate(self._station.commands):
            if command.start < plan.duration:
                clock.call_later(command.start, self._start, number)

    def any_running(self) -> bool:
        return bool(self._running)

    def busy_until(self) -> float:
        starts = (self._station.commands[number].start for number in self._running)
        return max(starts, default=-inf) + _TIME_TO_START

    def stop(self) -> None:
        for number in sorted(self._waiting):
            self._record(number, "not_started", "was never started: the run's duration was over")
        for number in [n for n, process in self._running.items() if process.poll() is not None]:
            self._finish(number)
        self._signal(signal.SIGTERM)
        deadline = monotonic() + _TIME_TO_EXIT
        for process in self._running.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, deadline - monotonic()))
        self._signal(signal.SIGKILL)
        for number, process in self._running.items():
            process.wait()
            self._record(number, "stopped")
        if self._enclosure is not None:
            self._enclosure.close()

    def _signal(self, number: int) -> None:
        for process in self._running.values():
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, number)

    def _log(self, number: int) -> Path:
        return self._output / f"{number}.log"

    def _start(self, number: int) -> None:
        assert self._enclosure is not None
        self._waiting.remove(number)
        try:
            with self._log(number).open("wb") as log, self._enclosure.entered():
                self._running[number] = process = subprocess.Popen(
                    self._station.commands[number].words,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env={**os.environ, **self._environment},
                    start_new_session=True,
                )
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            self._record(number, "not_started", f"could not start: {reason}")
            return
        handle = os.pidfd_open(process.pid)
        self._poller.watch(handle, partial(self._on_exit, number, handle))

    def _on_exit(self, number: int, handle: int) -> None:
        self._poller.forget(handle)
        os.close(handle)
        self._finish(number)

    def _finish(self, number: int) -> None:
        status = self._running.pop(number).wait()
        if status == 0:
            self._record(number, "finished", status=0)
        else:
            self._record(number, "failed", describe_status(status) + self._quote(number), status)

    def _quote(self, number: int) -> str:
        with suppress(OSError, IndexError), self._log(number).open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _LONGEST_QUOTE))
            last = log.read().decode(errors="replace").strip().splitlines()[-1]
            return f", after printing “{''.join(filter(str.isprintable, last))}”"
        return ""

    def _record(
        self, number: int, outcome: str, problem: str | None = None, status: int | None = None
    ) -> None:
        log = self._log(number)
        self.ended.append(
            {
                "station": self._station.id,
                "command": shlex.join(self._station.commands[number].words),
                "outcome": outcome,
                "status": status,
                "problem": problem,
                "log": "/".join(log.parts[-3:]) if log.exists() else None,
            }
        )
