"""The simulator: stations are objects, frames are function calls, and the medium is the clock."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from testbed.backends import Options
from testbed.backends.capture import Capture, capturing
from testbed.backends.failures import STATION_ERRORS, interruption, strategy_failure
from testbed.backends.wires import Wires
from testbed.config.errors import InputError, RunError
from testbed.engine.recorder import Recorder, Recording
from testbed.engine.records import Journal
from testbed.ndn.faces import Frame
from testbed.ndn.runaway import Burst
from testbed.radio.medium import is_compiled, make_medium
from testbed.scenario.plan import RunPlan
from testbed.station.oracle import Directory
from testbed.station.station import SendOnLink, Station, sample_period

SLOW_PATH = (
    "The radio runs as plain Python: the results are the same, but come many times more slowly. "
    "Install a C compiler and Python's headers, then install vndn-testbed again."
)
_STEP = 0.25  # simulated seconds between looks at the journal and the progress bar


class Simulation:
    """A plan's stations on its medium."""

    def __init__(self, plan: RunPlan) -> None:
        self.plan = plan
        self.strategy = plan.strategy
        self.journal = Journal()
        radios = [station.radios for station in plan.stations]
        self.medium = make_medium(plan.radio, plan.trace, plan.street_map, radios, plan.seed)
        self.stations: list[Station] = []
        self._wires = Wires(plan.wires, self.medium)

    def start(self, capture: Capture | None = None) -> None:
        strategy = self.strategy.cls

        def tapped(send: SendOnLink) -> SendOnLink:
            return send if capture is None else capture.tapped(send, self.medium, strategy)

        on_wire, directory, burst = tapped(self._send_on_wire), Directory(self.plan), Burst()
        for address in range(len(self.plan.stations)):
            on_radio = tapped(partial(self.medium.send, address))
            station = Station(
                self.plan,
                address,
                strategy,
                self.medium,
                self.journal,
                on_radio,
                on_wire,
                directory,
                burst,
            )
            forwarder = station.forwarder
            overhear = forwarder.overhear if station.overhears else None
            self.medium.attach(address, forwarder.receive, forwarder.give_up, overhear)
            self.stations.append(station)
        for station in self.stations:
            station.start()

    def _send_on_wire(self, wire: int, to: int, size: int, frame: Frame) -> None:
        if not self._wires.send(wire, to, size, self.stations[to].forwarder.receive, frame):
            self.journal.measures += (self.medium.now, frame.sender.address, "wire_drops", 1.0)

    def play(self, recorder: Recorder, options: Options) -> None:
        """Run to the plan's end."""
        period = sample_period(self.plan)
        next_sample = period
        while self.medium.now < self.plan.end:
            until = min(self.plan.end, next_sample, self.medium.now + _STEP * period)
            self.medium.run_until(until)
            if until == next_sample:
                next_sample += period
                for station in self.stations:
                    if not station.is_idle:
                        station.sample()
            recorder.add(self.journal.take())
            options.progress(until)
            if until == self.plan.end:
                break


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
    simulation, recorder = Simulation(plan), Recorder()
    with capturing(options) as capture:
        try:
            simulation.start(capture)
            started = time.process_time()
            simulation.play(recorder, options)
        except RunError:
            raise
        except KeyboardInterrupt as error:
            now = simulation.medium.now
            raise interruption(error, simulation.strategy, now, plan.end) from error
        except STATION_ERRORS as error:
            raise strategy_failure(error, simulation.strategy, simulation.medium.now) from error
    recording = recorder.finish(ran_until=plan.end)
    recording.tables["frames"] |= simulation.medium.log()
    recording.cpu_s = time.process_time() - started
    return recording
