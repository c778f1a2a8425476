"""The whole stack beside ndnSIM: agreement with its stored figures, and speed.

    NDNSIM_SCENARIO=PROGRAM ./inv bench --only ndnsim

PROGRAM is ndnsim/scenario.cc, compiled. Without it, speed is left out. The exit status is 1 if a
target is missed.
"""

import os
import statistics
import sys
from math import isnan
from pathlib import Path

from benchmarks.ndnsim.cases import CASES, Case
from benchmarks.ndnsim.reference import METRICS, SEEDS, expected, means, misses, run_ndnsim
from benchmarks.tables import Table, machine

_TARGETS = {60: 50, 100: 100}  # times as fast, by the number of cars
_FORMATS = dict(zip(METRICS, (".3f", ".3f", ".2f", ",.0f"), strict=True))


def agreement() -> Table:
    """For each case, our means and ndnSIM's."""
    table = Table(["case", "ISR", "stores' hit ratio", "latency, ms", "frames"], [])
    table.note = f"Ours, then ndnSIM's; each is the mean of {len(SEEDS)} seeds."
    for name, theirs in expected().items():
        ours = means(CASES[name].run(seed) for seed in SEEDS)
        cells = {
            key: " / ".join("-" if isnan(f[key]) else f"{f[key]:{form}}" for f in (ours, theirs))
            for key, form in _FORMATS.items()
        }
        missed = misses(ours, theirs)
        table.rows.append([name, *(table.verdict(cells[k], k not in missed) for k in METRICS)])
    return table


def speed(program: Path) -> Table:
    """CPU time for the same floods. Neither side's start-up counts; our tables and metrics do."""
    header = [
        "cars",
        "flood",
        "traffic",
        "ndnSIM",
        "ours",
        "frames, ndnSIM / ours",
        "times as fast",
    ]
    table = Table(header, [], note=machine())
    for cars, target in _TARGETS.items():
        for strategy, seconds in (("waiting-flood", 20), ("multicast", 60)):
            case = Case(strategy, seconds, cars=cars, consumers=(2,), producer=3)
            # Ours runs before and after, so that a change in the machine's pace meets both.
            before = [case.run(1) for _ in range(2)]
            theirs = run_ndnsim(program, case, 1)
            cpu = statistics.median(run["run_cpu_s"] for run in (*before, case.run(1)))
            ratio = theirs["run_cpu_s"] / cpu
            times = (f"{seconds} s", f"{theirs['run_cpu_s']:.1f} s", f"{cpu:.3f} s")
            frames = f"{theirs['frames']:,.0f} / {before[0]['frames']:,.0f}"
            verdict = table.verdict(f"{ratio:.0f}", ratio >= target)
            table.rows.append([str(cars), strategy, *times, frames, verdict])
    return table


def main() -> int:
    """Print the tables."""
    tables = [agreement()]
    if program := os.environ.get("NDNSIM_SCENARIO"):
        if not os.access(program, os.X_OK):
            sys.exit(f"NDNSIM_SCENARIO: there is no program {program}")
        tables.append(speed(Path(program)))
    print(*tables, sep="\n\n")
    return 0 if all(table.met for table in tables) else 1


if __name__ == "__main__":
    sys.exit(main())
