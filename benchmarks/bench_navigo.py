"""Navigo with 1,048 cars beside the released version: CPU for each frame, and memory.

    ./inv bench --only navigo
    .venv/bin/python -m benchmarks.bench_navigo --memory-seconds 40    # long enough to be level

Each run is one call of `testbed.run`, in a process of its own. A whole run of 300 s takes hours, so
these are its first seconds. The exit status is 1 if a target is missed.
"""

import argparse
import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.released import measure, released_python
from benchmarks.tables import Table, machine
from testbed.radio.medium import is_compiled

MOST_CPU = 0.5  # of the released version's
MOST_MIB = 2048
MOST_GROWTH = 1.2  # by the end of a whole run
WHOLE_RUN = 300  # seconds
# Dead nonces gather for a run's first 8 s, and only its second half is judged.
SHORTEST_LEVEL_RUN = 20
LONGEST_RELEASED_RUN = 10  # seconds with every car listening: it needs gigabytes by then

# Listeners tune in within a second, so that even a short run fills the air.
_SETTINGS = """
import json, resource, sys, time
import testbed
settings = {"cars": 1048, "stagger": 1, "duration": int(sys.argv[1])}
"""
_SPEED = f"""{_SETTINGS}
from pandas.util import hash_pandas_object

# One listener, so that SUMO's traffic is in the cache and all modules are loaded.
testbed.run("navigo-music", "navigo", settings | {{"consumers": 0.001, "pipeline": 1}})
started = time.process_time()
finished = testbed.run("navigo-music", "navigo", settings | {{"consumers": 0.08}})
cpu = time.process_time() - started
frames = finished.table("frames")[["time", "station", "name", "size", "start", "heard"]]
rows = hash_pandas_object(frames.astype({{"name": str}}), index=False)
print(json.dumps([cpu, len(frames), int(rows.sum())]))
"""
_MEMORY = f"""{_SETTINGS}
from strategies.navigo import Navigo

peaks = []

class Watched(Navigo):
    def start(self):
        super().start()
        if self.role == "server":
            for second in range(1, settings["duration"] + 1):
                self.call_later(second, self.note_peak)

    def note_peak(self):
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

testbed.run("navigo-music", Watched, settings | {{"consumers": 1}}, out=sys.argv[2])
print(json.dumps(peaks))
"""


@dataclass(frozen=True)
class Footprint:
    """Peak memory in MiB: by the end of each simulated second, and with the report."""

    by_second: list[float]
    in_all: float

    def after_whole_run(self) -> float:
        """The simulation's peak, if it grew on as it did in its second half."""
        seconds = len(self.by_second)
        half = seconds // 2
        rate = (self.by_second[-1] - self.by_second[half - 1]) / (seconds - half)
        return self.by_second[-1] + rate * max(0, WHOLE_RUN - seconds)


def footprint(python: str | Path, seconds: int) -> Footprint:
    """The memory of a stored run in which every car listens."""
    with tempfile.TemporaryDirectory() as folder:
        usage = measure(python, _MEMORY, seconds, Path(folder, "run"))
    return Footprint(json.loads(usage.output.splitlines()[-1]), usage.peak_mib)


def speed(released: Path, seconds: int) -> Table:
    """CPU for each frame at 8% of listeners, with planning and metrics but no report."""
    header = [f"8% listen for {seconds} s", "frames", "µs a frame", f"ratio, target {MOST_CPU:g}"]
    table = Table(header, [], note=machine())
    (cpu_then, frames_then, digest_then), (cpu, frames, digest) = (
        json.loads(measure(python, _SPEED, seconds).output.splitlines()[-1])
        for python in (released, sys.executable)
    )
    then, now = cpu_then / frames_then * 1e6, cpu / frames * 1e6
    is_same = (frames, digest) == (frames_then, digest_then)
    counted = table.verdict(f"{frames:,}, {'the same' if is_same else 'other'} frames", is_same)
    ratio = table.verdict(f"{now / then:.2f}", now / then <= MOST_CPU)
    table.rows.append(["released", f"{frames_then:,}", f"{then:.1f}", ""])
    table.rows.append(["this checkout", counted, f"{now:.1f}", ratio])
    return table


def memory(released: Path, seconds: int) -> Table:
    """Peak memory with every car listening, and whether it is level."""
    then = footprint(released, min(seconds, LONGEST_RELEASED_RUN))
    now = footprint(sys.executable, seconds)
    table = Table(["all listen: peak MiB", "released", f"this checkout, target {MOST_MIB:,}"], [])
    lengths = len(then.by_second), seconds
    for second in sorted({*lengths, *(max(1, seconds * part // 4) for part in (1, 2, 3))}):
        peaks = [run.by_second[second - 1 : second] for run in (then, now)]
        table.rows.append([f"after {second} s", *(f"{p[0]:,.0f}" if p else "" for p in peaks)])
    in_all = table.verdict(f"{now.in_all:,.0f} for {seconds} s", now.in_all < MOST_MIB)
    table.rows.append(["with the report", f"{then.in_all:,.0f} for {lengths[0]} s", in_all])
    if seconds < SHORTEST_LEVEL_RUN:
        table.note = f"Whether memory is level shows from --memory-seconds {SHORTEST_LEVEL_RUN} on."
        return table
    whole = now.after_whole_run()
    growth = whole / now.by_second[-1]
    is_level = growth <= MOST_GROWTH and whole < MOST_MIB
    verdict = table.verdict(f"{whole:,.0f}, or {growth:.2f} times", is_level)
    table.rows.append([f"projected to {WHOLE_RUN} s", "", verdict])
    table.note = (
        "The projection carries on the growth of the run's second half. "
        f"Memory counts as level up to {MOST_GROWTH:g} times the last peak."
    )
    return table


def main() -> int:
    """Print both tables."""
    parser = argparse.ArgumentParser(description="Navigo with 1,048 cars.")
    parser.add_argument("--only", choices=("speed", "memory"), help="one of the two tables")
    parser.add_argument("--seconds", type=int, default=6, help="simulated, for the CPU time")
    parser.add_argument("--memory-seconds", type=int, default=1, help="simulated, for the memory")
    given = parser.parse_args()
    if not all(1 <= each <= WHOLE_RUN for each in (given.seconds, given.memory_seconds)):
        parser.error(f"--seconds and --memory-seconds must be from 1 to {WHOLE_RUN}")
    if not is_compiled():
        parser.error("the radio is not compiled: see docs/architecture.md")
    released, is_met = released_python(), True
    for part, seconds in ((speed, given.seconds), (memory, given.memory_seconds)):
        if given.only in (None, part.__name__):
            table = part(released, seconds)
            print(table, end="\n\n", flush=True)
            is_met &= table.met
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
