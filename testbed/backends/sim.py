"""The simulator: stations are objects, frames are function calls, and time is a queue."""

import gc
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from mobility.errors import TrafficError
from testbed.backends import Options
from testbed.backends.capture import Capture, capturing
from testbed.backends.failures import STATION_ERRORS, interruption, strategy_failure
from testbed.backends.live_traffic import SimulatedTraffic
from testbed.backends.loads import LoadSampler
from testbed.backends.wires import Wires
from testbed.config.errors import InputError, RunError
from testbed.engine.events import EventQueue
from testbed.engine.recorder import Recorder, Recording
from testbed.engine.records import Journal
from testbed.engine.trace_world import TraceWorld
from testbed.engine.world import World
from testbed.ndn.faces import Frame
from testbed.ndn.narration import miss_noter
from testbed.radio.medium import is_compiled, make_medium
from testbed.scenario.plan import RunPlan, StationPlan
from testbed.station.oracle import Directory
from testbed.station.station import Environment, LiveAccess, SendOnLink, Station, sample_period

SLOW_PATH = (
    "The radio runs as plain Python: the results are the same, but come many times more slowly. "
    "Install a C compiler and Python's headers, then install vndn-testbed again."
)
_STEP = 0.25  # simulated seconds between looks at the journal


class Simulation:
    """A plan's stations on its medium. The world is the plan's trace, unless another is given."""

    def __init__(
        self, plan: RunPlan, world: World | None = None, live: LiveAccess | None = None
    ) -> None:
        self.plan = plan
        self.world = world = TraceWorld(plan.trace) if world is None else world
        self.clock, self.journal = clock, journal = EventQueue(), Journal()
        self.medium = make_medium(plan.radio, clock, world, journal, plan.street_map, plan.seed)
        if plan.explained:
            self.medium.on_miss = miss_noter(plan.explained, clock, journal)
        self.stations: list[Station] = []
        self._environment = Environment(
            plan,
            world,
            clock,
            journal,
            Directory(plan, world),
            busy_ratio=self.medium.busy_ratio,
            live=live,
        )
        self._wires = Wires.of(plan, clock, world, journal)
        self._capture: Capture | None = None

    def start(self, capture: Capture | None = None) -> None:
        """Put the plan's stations together, and start them."""
        self._capture = capture
        self.medium.add_stations([own.tuning or own.radios for own in self.plan.stations])
        self._loads = LoadSampler(self.plan, self.medium, self.clock, self.journal)
        for station in list(map(self._assemble, self.plan.stations)):
            station.start()

    def admit(self, own: StationPlan) -> None:
        """Start a station that the world has gained since."""
        self.medium.add_stations([own.tuning or own.radios])
        self._environment.directory.stations.append(own)
        self._loads.add(len(self.stations), own)
        self._assemble(own).start()

    def _assemble(self, own: StationPlan) -> Station:
        address = len(self.stations)
        send = self._with_priority if self.plan.radio.access == "edca" else self.medium.send
        on_radio = self._tapped(partial(send, address))
        on_wire = self._tapped(self._on_wire)
        self.stations.append(station := Station(self._environment, address, own, on_radio, on_wire))
        forwarder = station.forwarder
        overhear = forwarder.overhear if station.overhears else None
        self.medium.attach(address, forwarder.receive, forwarder.give_up, overhear)
        return station

    def _tapped(self, send: SendOnLink) -> SendOnLink:
        if self._capture is None:
            return send
        return self._capture.tapped(send, self.clock, self.plan.message_types)

    def _with_priority(
        self, station: int, radio: int, to: int, size: int, frame: Frame, id: int
    ) -> None:
        self.medium.send(station, radio, to, size, frame, id, frame.priority)

    def _on_wire(self, wire: int, to: int, size: int, frame: Frame, id: int) -> None:
        self._wires.send(wire, to, size, self.stations[to].forwarder.receive, frame, id)

    def play(self, recorder: Recorder, options: Options) -> None:
        """Run to the plan's end."""
        period = sample_period(self.plan)
        next_sample, next_word = period, 0.0
        while self.clock.now < self.plan.end:
            until = min(self.plan.end, next_sample, self.clock.now + _STEP)
            self.clock.run_until(until)
            if until == next_sample:
                next_sample += period
                for station in self.stations:
                    if not station.is_idle:
                        station.sample()
            recorder.add(self.journal.take())
            if until >= next_word or until == self.plan.end:
                next_word = until + _STEP * period
                options.progress(until)
            if until == self.plan.end:
                break
        for station in self.stations:
            station.end()
        self.close(recorder)

    def break_off(self, recorder: Recorder) -> None:
        """End the run where the traffic failed."""
        for station in self.stations:
            with suppress(*STATION_ERRORS):  # the first error is the one to tell
                station.end()
        self.close(recorder)

    def close(self, recorder: Recorder) -> None:
        """Record what is still on its way."""
        self.medium.close()
        self._wires.close()
        self._loads.close()
        recorder.add(self.journal.take())


@contextmanager
def rare_collections() -> Iterator[None]:
    """A run makes millions of objects and almost no cycles, so searching for cycles is waste."""
    thresholds = gc.get_threshold()
    gc.set_threshold(500_000, 50, 50)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def check(options: Options) -> None:
    """The simulator works everywhere."""


def run(plan: RunPlan, options: Options) -> Recording:
    for station in plan.stations:
        if station.commands:
            raise InputError(
                f"station '{station.id}' runs a real program, which the simulator cannot. "
                "Use --backend netns or --backend mininet-wifi"
            )
    with rare_collections():
        recording = _simulate(plan, options)
        gc.collect(1)  # the stations' tables go now, rather than be searched again and again
    if not is_compiled():
        recording.warnings.append(SLOW_PATH)
    return recording


def _simulate(plan: RunPlan, options: Options) -> Recording:
    recorder, failure = Recorder(), None
    with ExitStack() as stack:
        traffic = SimulatedTraffic(plan, stack) if plan.live else None
        simulation = (
            Simulation(plan, traffic.world, traffic.access) if traffic else Simulation(plan)
        )
        capture = stack.enter_context(capturing(options))
        started = time.process_time()
        try:
            simulation.start(capture)
            if traffic:
                traffic.follow(simulation.clock, simulation.admit)
            started = time.process_time()
            simulation.play(recorder, options)
        except RunError:
            raise
        except KeyboardInterrupt as error:
            now = simulation.clock.now
            raise interruption(error, plan, now) from error
        except TrafficError as error:
            failure = str(strategy_failure(error, plan, simulation.clock.now))
            simulation.break_off(recorder)
        except STATION_ERRORS as error:
            raise strategy_failure(error, plan, simulation.clock.now) from error
        recording = recorder.finish(ran_until=simulation.clock.now)
        recording.cpu_s, recording.partial = time.process_time() - started, failure
        if traffic:
            traffic.finish(recording)
    return recording
