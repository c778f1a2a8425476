"""One emulated run, from forking the stations to collecting what they wrote.

However it ends, the stations are stopped and what they had written is returned. A signal only sets
a flag, so that nothing is interrupted half-way.
"""

import gc
import math
import os
import resource
import shutil
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from testbed.backends import Options, check_emulated_size
from testbed.backends.capture import capturing
from testbed.backends.emulation import exchange, linux, results
from testbed.backends.emulation.commands import check_commands, drain_limit, last_call
from testbed.backends.emulation.exchange import Logbook, Noticeboard
from testbed.backends.emulation.exploring.feed import feeding
from testbed.backends.emulation.exploring.steering import Steering
from testbed.backends.emulation.exploring.switching import with_all_messages
from testbed.backends.emulation.homes import Homes, private_folder
from testbed.backends.emulation.hub import Hub
from testbed.backends.emulation.live_traffic import EmulatedTraffic
from testbed.backends.emulation.loop import Poller
from testbed.backends.emulation.network import Network
from testbed.backends.emulation.processes import StationProcesses
from testbed.backends.emulation.rehearsal import rehearse
from testbed.backends.emulation.station_process import HUB_PRIORITY, PAGE_DELAY, Shared
from testbed.backends.emulation.watchdog import watchdog
from testbed.backends.steered_world import SteeredWorld
from testbed.config.errors import RunError
from testbed.engine.recorder import Recording
from testbed.engine.trace_world import TraceWorld
from testbed.engine.world import World
from testbed.scenario.plan import RunPlan

_STEP = 0.1  # seconds between looks at signals, stations and the progress bar
_WATCHED_PAGE_DELAY = 0.3  # seconds, so that the live view is little behind
_LONGEST_START = 300.0  # a guest's CPU is slow
_LONGEST_STOP = 60.0
_LONGEST_HURRIED_STOP = 10.0


def make_room(plan: RunPlan) -> None:
    """Refuse a plan that cannot be emulated, and allow the open files that it needs."""
    check_commands(plan)
    check_emulated_size(plan)
    needed = 1024 + sum(8 + station.radios for station in plan.stations) + 2 * len(plan.wires)
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(needed, hard), hard))


@contextmanager
def _noting_signals() -> Iterator[list[int]]:
    received: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in linux.STOP_SIGNALS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under nohup
                    before = signal.signal(number, lambda number, _: received.append(number))
                    stack.callback(signal.signal, number, before)
        yield received


@contextmanager
def _short_collections() -> Iterator[None]:
    """Searching all that the program has imported for cycles would stop the medium for 50 ms."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


class Session:
    """A run. One that is given a `world` is steered: it lasts until `wind_up` or `abort`.

    Steering is done by handlers that `poller` calls, between two events of the medium.
    """

    def __init__(
        self,
        plan: RunPlan,
        options: Options,
        network: Network,
        stack: ExitStack,
        world: World | None = None,
    ) -> None:
        is_explored = options.shell or world is not None
        self._plan = plan = with_all_messages(plan) if is_explored else plan
        self.duration, self._end = plan.duration, plan.end
        self._abort: str | None = None
        self.on_start: Callable[[], None] = lambda: None  # called once `poller` has its origin
        self._stack = stack
        self._options = options
        self._network = network
        self._signals = stack.enter_context(_noting_signals())
        private = stack.enter_context(private_folder())
        self._traffic = traffic = EmulatedTraffic(plan, private, stack) if plan.live else None
        of_a_trace = SteeredWorld if options.shell else TraceWorld
        self._shared = shared = Shared(
            plan,
            traffic.world if traffic else world or of_a_trace(plan.trace),
            Noticeboard(len(plan.stations)),
            Homes(plan, private, options.folder),
            math.inf if options.shell else last_call(plan),
            is_steered=world is not None,
            is_explored=is_explored,
            page_delay=_WATCHED_PAGE_DELAY if options.watch else PAGE_DELAY,
            traffic=traffic,
        )
        self.homes = shared.homes
        self._drain_limit = drain_limit(plan)
        self.poller = stack.enter_context(closing(Poller()))
        capture = stack.enter_context(capturing(options))
        self._hub = Hub(shared, network, self.poller, capture, self._give_up)
        stack.callback(self._hub.logbook.close)
        self._hub.lay_wires(stack)
        self._processes = stack.enter_context(closing(StationProcesses(shared)))
        self.poller.watch(self._processes.fileno(), self._processes.listen)

    def wind_up(self) -> None:
        """Make this moment the run's duration: consumers stop asking, and the run drains."""
        plan, duration = self._plan, math.ceil(1000 * max(0.0, self.poller.time())) / 1000
        if duration < self.duration:
            self._end = duration + plan.end - plan.duration
            self.duration, self._drain_limit = duration, self._drain_limit + self._end - plan.end
            self._hub.loads.close()
            for address, station in enumerate(plan.stations):
                if station.commands:  # until the station says otherwise
                    self._shared.board.busy_until[address] = duration + 1
                self._processes.order(address, exchange.LAST_CALL, duration)

    def abort(self, reason: str) -> None:
        """End the run now, as a partial one."""
        self._abort = self._abort or reason

    def run(self) -> Recording:
        """Start the stations, play, and collect."""
        processes, began = self._processes, time.monotonic()
        with _short_collections(), linux.running_first(HUB_PRIORITY) as is_first:
            self._start_stations()
            self._let_explore()
            logbooks = [logbook.fileno() for logbook in self._logbooks()]
            logbooks += self._traffic.descriptors if self._traffic else []
            self._stack.enter_context(watchdog(self._after_kill, logbooks))
            if self._traffic:
                self._traffic.drive(self._hub.clock, self.poller, self.abort)
            start_up_s, cpu_before = time.monotonic() - began, time.process_time()
            ran_until, problem = self._play()
        cpu_s = time.process_time() - cpu_before
        memory = max(linux.own_memory(m.process) if m.is_alive else 0 for m in processes.members)
        signals_so_far = len(self._signals)
        processes.stop(
            _LONGEST_HURRIED_STOP if problem else _LONGEST_STOP,
            give_up=lambda: len(self._signals) > signals_so_far,
            is_interrupted=bool(self._signals),
        )
        self._hub.counts["lost_frames"] += processes.lost_orders
        self._hub.close()
        self._hub.write_page()
        recording = results.collect(self._logbooks(), ran_until, self._network.unseen)
        recording.cpu_s += cpu_s
        reasons = dict.fromkeys(reason for reason in (problem, processes.failure) if reason)
        recording.partial = "; ".join(reasons) or None
        if self._traffic:
            self._traffic.finish(recording)
        recording.interrupted = bool(recording.partial and self._signals)
        recording.facts |= {
            "real_time_priority": is_first,
            "cores": len(os.sched_getaffinity(0)),
            "start_up_s": round(start_up_s, 2),
            "station_memory_mb": round(memory / 1e6, 1) or None,
        }
        return recording

    def _let_explore(self) -> None:
        shared, stack = self._shared, self._stack
        # A station's program may take an interface down, as a user can at the prompt.
        if shared.is_explored or any(station.commands for station in self._plan.stations):
            Steering(shared, self._hub, self._network, self.poller, stack, self._tell_of_move)
        if self._options.watch:
            stack.enter_context(feeding(shared, self._logbooks(), self._options.watch))

    def _tell_of_move(self) -> None:
        for address in range(len(self._plan.stations)):
            self._processes.order(address, exchange.MOVED, self._hub.clock.now)

    def _logbooks(self) -> list[Logbook]:
        return [self._hub.logbook, *(member.logbook for member in self._processes.members)]

    def _start_stations(self) -> None:
        processes = self._processes
        rehearse(self._plan, self._shared.world)
        for address, station in enumerate(self._plan.stations):
            if self._signals:
                break
            if station.commands or self._options.shell:
                self._shared.homes.furnish(address)
            processes.add(self._network.seat(address))

        def is_ready() -> bool:
            return all(member.is_ready for member in processes.members)

        processes.wait(
            lambda: bool(self._signals or processes.failure) or is_ready(), _LONGEST_START
        )
        if self._signals:
            raise KeyboardInterrupt
        if processes.failure or not is_ready():
            raise RunError(
                processes.failure or f"the stations did not start in {_LONGEST_START:.0f} s"
            )
        for address, member in enumerate(processes.members):
            self._hub.attach(address, member.overhears)
            self._shared.board.overhearers[0] += member.overhears

    def _play(self) -> tuple[float, str | None]:
        """The time at which the run ended, and why if that was early."""
        stations = range(len(self._plan.stations))
        # Time for every station to learn of the origin before it comes.
        self.poller.origin = origin = time.monotonic() + 0.1 + 0.002 * len(stations)
        for address in stations:
            self._processes.order(address, exchange.START, origin)
        self._network.world = self._shared.world
        self._network.started(origin, list(map(self._shared.homes.environment, stations)))
        self.on_start()
        now, problem = 0.0, None
        while not problem and self._goes_on(now):
            step = max(now, self.poller.time()) + _STEP
            now = min(step, self._end) if now < self._end else step
            self._hub.play(now)
            self._hub.write_page()
            self._shared.board.reached[0] = now
            self._network.follow(now)
            self._options.progress(now)
            problem = self._problem(now)
        return now, problem

    def _goes_on(self, now: float) -> bool:
        return now < self._end or self._is_draining(now) or self._network.lingering()

    def _is_draining(self, now: float) -> bool:
        return now + _STEP <= self._drain_limit and now < max(self._shared.board.busy_until)

    def _problem(self, now: float) -> str | None:
        if self._signals:
            name = signal.Signals(self._signals[0]).name
            whole = "" if self._shared.is_steered else f" of the run's {self._end:g} s"
            return f"interrupted by {name} at {now:.1f} s{whole}"
        aborted = self._abort and f"{self._abort} at {now:.1f} s"
        return self._processes.failure or self._network.failure or aborted

    def _after_kill(self) -> None:
        shutil.rmtree(self._shared.homes.private, ignore_errors=True)
        if self._options.rescue is not None:
            written_until = max(0.0, self._shared.board.reached[0] - PAGE_DELAY)
            recording = results.salvage(self._logbooks(), written_until)
            if self._traffic:
                self._traffic.salvage(recording)
            self._options.rescue(recording)

    def _give_up(self, address: int, mark: int) -> None:
        self._processes.order(address, exchange.GIVE_UP, self._hub.clock.now, mark)


def emulate(plan: RunPlan, options: Options, network: Network) -> Recording:
    """Run a plan on a network that is already up. The caller takes the network down afterwards."""
    with ExitStack() as stack:
        return Session(plan, options, network, stack).run()
