"""A steered run in a process of its own, for a caller that has other things to do.

Nothing that the caller does can then hold up the medium: not a prompt, nor a thread that keeps
Python's lock. If the caller dies, that process ends the run and stores what there is.
"""

import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple, NoReturn

from testbed.backends import Options
from testbed.backends.emulation import linux
from testbed.backends.emulation.live_world import LiveWorld, Place
from testbed.backends.emulation.network import Network
from testbed.backends.emulation.session import Session, make_room
from testbed.config.errors import InputError, RunError
from testbed.config.files import Read
from testbed.engine.recorder import Recording
from testbed.scenario.plan import RunPlan

# Brings a network up, in the run's process. The stack takes it down.
NetworkMaker = Callable[[RunPlan, ExitStack], Network]


class Ending(NamedTuple):
    """A steered run that is over."""

    recording: Recording
    came_about: dict[str, Any]  # the plan's `duration`, `end` and `trace`
    reads: list[Any]  # what the strategy read meanwhile


class BackgroundRun:
    """The stations start at once, from where the plan's trace has them at time 0."""

    def __init__(
        self,
        plan: RunPlan,
        options: Options,
        make_network: NetworkMaker,
        rescue: Callable[[Ending], None] | None = None,
    ) -> None:
        make_room(plan)
        self._plan = plan
        self._ending: Ending | Exception | None = None
        self._sending = threading.Lock()
        (orders, self._orders), (self._news, news) = Pipe(duplex=False), Pipe(duplex=False)
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        with orders, news, linux.signals_held(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
            self._process: int | None = os.fork()
            if self._process == 0:
                self._orders.close()
                self._news.close()
                _Conductor(plan, orders, news).live(options, make_network, rescue)
        try:
            started = self._hear()
            if isinstance(started, Exception):
                raise started
        except BaseException:
            self.close()
            raise
        self._origin: float = started[0]
        self.sockets: list[str] = started[1]  # where each station serves programs

    def now(self) -> float:
        """The run's time. It is below 0 for a moment at first."""
        return time.monotonic() - self._origin

    def place(self, places: dict[int, Place]) -> None:
        """Put stations in new places. Any thread may."""
        self._order("place", places)

    def wind_up(self) -> None:
        """Consumers stop asking, and the run ends when it has drained."""
        self._order("wind_up")

    def abort(self, reason: str) -> None:
        """End the run now, as a partial one."""
        self._order("abort", reason)

    def wait(self, seconds: float | None = None) -> Ending | None:
        """The ending, if it comes in this time."""
        if self._ending is None and self._news.poll(seconds):
            with linux.signals_held():
                self._ending = self._hear()
            if isinstance(self._ending, Ending):
                for *read, state in self._ending.reads:
                    self._plan.strategy.script.workspace.reads.add(Read(*read), state)
        if isinstance(self._ending, Exception):
            raise self._ending
        return self._ending

    def close(self) -> None:
        """Make sure that the process is gone. The stations die with it."""
        if self._process is not None:
            with linux.signals_held(), suppress(ProcessLookupError, ChildProcessError):
                process, self._process = self._process, None
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
        self._news.close()
        with self._sending:
            self._orders.close()

    def _order(self, *words: object) -> None:
        with linux.signals_held(), self._sending, suppress(OSError):  # the run is already over
            self._orders.send(words)

    def _hear(self) -> Any:
        try:
            return self._news.recv()
        except (EOFError, OSError):
            return RunError("the process that ran the medium was killed")


class _Conductor:
    """The run's own process."""

    def __init__(self, plan: RunPlan, orders: Connection, news: Connection) -> None:
        self._plan, self._orders, self._news = plan, orders, news

    def live(
        self, options: Options, make_network: NetworkMaker, rescue: Callable[[Ending], None] | None
    ) -> NoReturn:
        try:
            os.setsid()  # Ctrl-C is the caller's to judge: at a prompt it ends only a command
            signal.pthread_sigmask(signal.SIG_UNBLOCK, linux.STOP_SIGNALS)
            try:
                ending: Ending | Exception = self._run(options, make_network)
            except (InputError, RunError) as error:
                ending = error
            except Exception:
                ending = RunError(f"the emulation failed:\n{traceback.format_exc()}")
            self._orders.close()
            try:
                self._news.send(ending)
            except OSError:
                if rescue is not None and isinstance(ending, Ending):
                    rescue(ending)
        finally:
            os._exit(0)

    def _run(self, options: Options, make_network: NetworkMaker) -> Ending:
        plan = self._plan
        x, y, _ = plan.trace.positions(0.0)
        places = zip(x.tolist(), y.tolist(), strict=True)
        self._world = world = LiveWorld(dict(zip(plan.trace.ids, places, strict=True)))
        with plan.strategy.script.active(), ExitStack() as stack:
            network = make_network(plan, stack)
            options = replace(options, rescue=None)
            self._session = session = Session(plan, options, network, stack, world)
            session.on_start = self._announce
            recording = session.run()
        end = recording.ran_until
        came_about = {"duration": min(session.duration, end), "end": end, "trace": world.trace(end)}
        return Ending(recording, came_about, plan.strategy.script.workspace.reads.listed())

    def _announce(self) -> None:
        session = self._session
        sockets = [str(session.homes.socket(each)) for each in range(len(self._plan.stations))]
        with suppress(OSError):  # `_obey` will find that the caller has gone
            self._news.send((session.poller.origin, sockets))
        session.poller.watch(self._orders.fileno(), self._obey)

    def _obey(self) -> None:
        session = self._session
        try:
            order, *details = self._orders.recv()
        except (EOFError, OSError):
            session.poller.forget(self._orders.fileno())
            order, details = "abort", ["the script was killed"]
        if order == "place":
            for station, at in details[0].items():
                self._world.place(station, max(0.0, session.poller.time()), at)
        elif order == "wind_up":
            session.wind_up()
        else:
            session.abort(*details)
