"""Navigo with 1,048 cars: its cost a frame beside flooding, its memory, and what its stores hold.

    ./inv bench --only navigo
    .venv/bin/python -m benchmarks.bench_navigo --frames 2000000    # longer runs

A whole run takes hours, so each one stops after a number of frames, in a process of its own: by
default after a few simulated seconds. The cost includes the collectors' tables, and no start-up
or report. The exit status is 1 if a target is missed.
"""

import argparse
import gc
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from benchmarks.tables import Table, machine
from testbed.backends.sim import Simulation, rare_collections
from testbed.collectors.metrics import measure
from testbed.collectors.tabulation import event_tables
from testbed.engine.recorder import Recorder
from testbed.ndn.packets import Data
from testbed.radio.medium import is_compiled
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from topologies._navigo.music import CHOSEN

MOST_TIMES_FLOODING = 3.0
MOST_MIB = 4096
WHOLE_RUN = 300.0  # seconds
# Consumers tune in within a second, so that even a short run fills the air.
SETTINGS = {"cars": 1048, "stagger": 1}
COUNTINGS = {"over 300 s, as in the experiment": 300, "all at once": 0}

_STEP = 0.005  # simulated seconds between counts of the frames


@dataclass(frozen=True)
class Stores:
    entries: int
    packets: int  # distinct objects
    content: int  # bytes that those objects hold
    table_bytes: int


@dataclass(frozen=True)
class Sample:
    cars: int  # on the map at the start
    listeners: int  # that had tuned in by the end
    seconds: float
    frames: int
    on_air: int
    produced: int
    cpu: float
    peak_mib: float
    recorded_mib: float  # the events, which are kept until the run ends
    stores: Stores

    @property
    def microseconds(self) -> float:
        return self.cpu / self.frames * 1e6

    @property
    def length(self) -> str:
        return f"{self.seconds:.2f} s with {self.listeners} tuned in"


def look_into_stores(simulation: Simulation) -> Stores:
    stores = [station.forwarder.store for station in simulation.stations]
    tables = [each for each in gc.get_referents(*stores) if isinstance(each, dict)]
    held = [item for table in tables for item in table.values() if isinstance(item, Data)]
    if len(held) != sum(map(len, stores)):
        raise RuntimeError("the stores keep their Data in a way that this benchmark cannot see")
    packets = {id(data): data for data in held}.values()
    content = sum(len(each) for each in gc.get_referents(*packets) if isinstance(each, bytes))
    return Stores(len(held), len(packets), content, sum(map(sys.getsizeof, tables)))


def sample(strategy: str, consumers: float, counted_over: float, frames: int) -> Sample:
    settings = {**SETTINGS, "consumers": consumers, "counted_over": counted_over}
    # SUMO's time goes with the duration, and no run here passes a second in 20,000 frames.
    settings["duration"] = min(WHOLE_RUN, max(4, frames // 20_000))
    plan = make_plan(check_request("navigo-music", strategy, settings, 1))
    with rare_collections():
        simulation, recorder = Simulation(plan), Recorder()
        simulation.start()
        medium, started = simulation.medium, time.process_time()
        while len(medium.log()["tries"]) < frames and medium.now < plan.duration:
            medium.run_until(medium.now + _STEP)
            recorder.add(simulation.journal.take())
        recording = recorder.finish(ran_until=medium.now)
        recording.tables["frames"] |= medium.log()
        recorded = sum(c.nbytes for table in recording.tables.values() for c in table.values())
        tables = event_tables(recording)
        measure(tables["requests"], tables["frames"], tables["arrivals"])
        cpu = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    is_car = [station.role == "car" for station in plan.stations]
    return Sample(
        cars=int(plan.trace.positions(0.0)[2][is_car].sum()),
        listeners=int((tables["measures"]["key"] == CHOSEN).sum()),
        seconds=medium.now,
        frames=len(tables["frames"]),
        on_air=int((tables["frames"]["tries"] > 0).sum()),
        produced=int((~tables["answers"]["cached"]).sum()),
        cpu=cpu,
        peak_mib=peak / (2**20 if sys.platform == "darwin" else 2**10),
        recorded_mib=recorded / 2**20,
        stores=look_into_stores(simulation),
    )


def apart(strategy: str, consumers: float, counted_over: float, frames: int) -> Sample:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        return pool.submit(sample, strategy, consumers, counted_over, frames).result()


def speed(runs: dict[str, tuple[Sample, Sample]]) -> Table:
    header = ["1,048 cars, 10% consumers", "on the map", "navigo", "flooding"]
    table = Table([*header, f"ratio, target {MOST_TIMES_FLOODING:g}"], [], note=machine())
    for counting, (navigo, flooding) in runs.items():
        ratio = navigo.microseconds / flooding.microseconds
        costs = [
            f"{run.microseconds:.0f} µs a frame over {run.length}, "
            f"{run.on_air / run.frames:.0%} of frames on the air"
            for run in (navigo, flooding)
        ]
        verdict = table.verdict(f"{ratio:.2f}", ratio <= MOST_TIMES_FLOODING)
        table.rows.append([counting, f"{navigo.cars:,}", *costs, verdict])
    return table


def memory(runs: dict[str, Sample]) -> Table:
    header = ["1,048 cars, all consumers", "run", "frames", "peak memory"]
    note = (
        "The last column is a projection: the peak, with events and store entries growing at the "
        "run's own rate. It is a lower bound: it leaves out the report, and dead nonces, which "
        "grow for a run's first 8 s."
    )
    table = Table([*header, f"after {WHOLE_RUN:g} s, target {MOST_MIB:,} MiB"], [], note=note)
    for counting, run in runs.items():
        growth = run.recorded_mib + run.stores.table_bytes / 2**20
        whole = run.peak_mib + growth * max(0.0, WHOLE_RUN / run.seconds - 1)
        verdict = table.verdict(f"{whole:,.0f} MiB", whole < MOST_MIB)
        peak = f"{run.peak_mib:,.0f} MiB"
        table.rows.append([counting, run.length, f"{run.frames:,}", peak, verdict])
    return table


def sharing(run: Sample) -> Table:
    """Stores share their packets if they hold no more objects than the server has made."""
    stores = run.stores
    header = ["store entries", "Data produced", "Data objects", "content bytes", "bytes an entry"]
    table = Table(header, [])
    is_shared = 0 < stores.packets <= run.produced < stores.entries
    row = [f"{stores.entries:,}", f"{run.produced:,}"]
    row.append(table.verdict(f"{stores.packets:,}", is_shared))
    row.append(table.verdict(f"{stores.content:,}", stores.content == 0))
    table.rows.append([*row, f"{stores.table_bytes / max(1, stores.entries):.0f}"])
    return table


def main() -> int:
    parser = argparse.ArgumentParser(description="Navigo with 1,048 cars.")
    parser.add_argument("--frames", type=int, default=400_000, help="after which each run stops")
    parser.add_argument("--all-at-once", action="store_true", help="also with all cars on the map")
    given = parser.parse_args()
    frames, countings = given.frames, list(COUNTINGS.items())[: 1 + given.all_at_once]
    if frames < 1000:
        parser.error("--frames must be at least 1000")
    if not is_compiled():
        parser.error("the radio is not compiled: see docs/radio.md")
    tenth = {
        counting: (apart("navigo", 0.1, over, frames), apart("flooding", 0.1, over, frames))
        for counting, over in countings
    }
    print(timed := speed(tenth), end="\n\n", flush=True)
    everyone = {counting: apart("navigo", 1, over, frames) for counting, over in countings}
    fullest = max((navigo for navigo, _ in tenth.values()), key=lambda run: run.stores.entries)
    tables = [memory(everyone), sharing(fullest)]
    print(*tables, sep="\n\n")
    return 0 if all(table.met for table in (timed, *tables)) else 1


if __name__ == "__main__":
    sys.exit(main())
