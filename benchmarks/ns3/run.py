#!/usr/bin/env python3
"""Run a program over the operating points and write one CSV file a case.

The program is the output of build.sh, or benchmarks/ns3_cases.py. Only the standard library is
needed here.
"""

import argparse
import csv
import gzip
import itertools
import math
import statistics
import subprocess
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
MODES = ["broadcast", "unicast"]

Point = dict[str, Any]
Plan = dict[str, list[tuple[Point, range]]]


def grid(seeds: int, **options: Any) -> list[tuple[Point, range]]:
    """Every combination of the options given as lists, each with the seeds 1 to `seeds`."""
    lists = [value if isinstance(value, list) else [value] for value in options.values()]
    points = [dict(zip(options, values, strict=True)) for values in itertools.product(*lists)]
    return [(point, range(1, seeds + 1)) for point in points]


def floods(seeds: int, cars: int, duration: float, **options: Any) -> list[tuple[Point, range]]:
    trace = f"grid-{min(size for size in (20, 60, 100, 400) if size >= cars)}.ns2"
    load = {"payload": 1040, "rate": 10, **options}
    return grid(seeds, nodes=cars, trace=trace, **load, duration=duration)


_NEARBY = {"payload": 500, "distance": 10, "duration": 20}

# fmt: off
PLANS: dict[str, Plan] = {
    "expected": {
        "airtime": grid(3, mode=MODES, payload=[50, 100, 200, 1040, 1400], distance=100,
                        rate=10, duration=10),
        "range": grid(3, channel="tworay", mode=MODES, payload=1040,
                      distance=[50, 100, 200, 249, 250, 251, 300], rate=20, duration=50)
        + grid(5, channel="nakagami", mode=MODES, payload=1040,
               distance=[25, 50, 75, 100, 150, 190, 210, 250, 300, 350, 400, 500],
               rate=20, duration=50),
        "saturation": grid(3, mode=MODES, senders=[1, 2, 5, 10, 20, 50], payload=1040,
                           distance=10, duration=10),
        "hidden": grid(5, mode=MODES, distance=[200, 170], rate=[10, 50, 100, 200, 400],
                       payload=1040, duration=20)
        + grid(5, mode="broadcast", distance=[176, 177], rate=100, payload=1040, duration=20),
        # Together the senders offer from a quarter of what the channel carries to four times it.
        "priorities": [
            point
            for mode, repair in [("unicast", 0), ("broadcast", 1)]
            for senders, rates in [(1, [250, 600]), (4, [20, 60, 100, 250])]
            for point in grid(3, mode=mode, mix="each", repair=repair, senders=senders, rate=rates,
                              **_NEARBY)
        ] + grid(3, mode=MODES, mix="apart", repair=0, senders=8, rate=[40, 120, 200, 500],
                 **_NEARBY),
        "chain": grid(3, mode="unicast", hops=list(range(1, 9)), payload=1040, distance=200,
                      rate=10, duration=20),
        "flood": floods(5, 20, 149) + floods(3, 60, 149) + floods(3, 100, 149)
        + floods(1, 400, 6.5),
    },
    # Fading under contention, wide circles, loaded chains, and other sizes.
    "further": {
        "saturation": grid(3, channel="tworay", mode=MODES, senders=[3, 15], payload=[100, 1400],
                           distance=[60, 150, 230], duration=3)
        + grid(3, channel="nakagami", mode=MODES, senders=8, payload=500, distance=[30, 150],
               duration=3),
        "hidden": grid(3, channel=["tworay", "nakagami"], mode=MODES, distance=[120, 240],
                       rate=[150, 600], payload=[300, 1400], duration=10),
        "chain": grid(3, channel=["tworay", "nakagami"], mode="unicast", hops=5, payload=700,
                      distance=[110, 240], rate=[40, 300], duration=10),
        "flood": floods(3, 40, 22, channel=["tworay", "nakagami"])
        + floods(15, 80, 22, channel="tworay")  # single seeds range over 0.12 here
        + floods(3, 80, 22, channel="nakagami")
        + floods(3, 60, 8, channel="tworay", payload=300, rate=40)
        + floods(3, 60, 8, channel="tworay", payload=1400, rate=30),
    },
}
# fmt: on


def run_once(program: Path, case: str, point: Point, seed: int) -> dict[str, float]:
    options = {"case": case, **point, "seed": seed}
    command = [str(program), *(f"--{name}={value}" for name, value in options.items()), "--header"]
    with tempfile.TemporaryDirectory() as folder:
        if "trace" in point:
            packed = (HERE / "traces" / f"{point['trace']}.gz").read_bytes()
            Path(folder, point["trace"]).write_bytes(gzip.decompress(packed))
        text = subprocess.check_output(command, cwd=folder, text=True)
    return {name: float(value) for name, value in next(csv.DictReader(text.splitlines())).items()}


def summarise(point: Point, runs: Sequence[Mapping[str, float]]) -> dict[str, Any]:
    """A point's options, and the mean and deviation of each result over its runs."""
    row = {**point, "seeds": len(runs)}
    for name in runs[0]:
        values = [run[name] for run in runs if not math.isnan(run[name])]
        row[f"{name}_mean"] = f"{statistics.mean(values):.8g}" if values else ""
        row[f"{name}_sd"] = f"{statistics.stdev(values):.3g}" if len(values) > 1 else ""
    return row


def write_table(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    first, *others = rows
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(first), lineterminator="\n")
        writer.writeheader()
        writer.writerows([first, *others])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("output", type=Path, help="the folder for the CSV files")
    parser.add_argument("cases", nargs="*", help="default: all")
    parser.add_argument("--plan", choices=PLANS, default="expected")
    arguments = parser.parse_args()
    plan = PLANS[arguments.plan]
    if unknown := set(arguments.cases) - set(plan):
        parser.error(f"unknown case: {', '.join(sorted(unknown))}. Known: {', '.join(plan)}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    program = arguments.program.resolve()
    for case in arguments.cases or plan:
        rows = [
            summarise(point, [run_once(program, case, point, seed) for seed in seeds])
            for point, seeds in plan[case]
        ]
        write_table(arguments.output / f"{case}.csv", rows)


if __name__ == "__main__":
    main()
