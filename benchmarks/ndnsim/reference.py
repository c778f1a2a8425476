"""Running ndnSIM, and its stored figures.

`python -m benchmarks.ndnsim.reference PROGRAM [CASE...]` measures them again. PROGRAM is
scenario.cc, compiled against ndnSIM 2.8 and ns-3.37.
"""

import csv
import gzip
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from benchmarks.ndnsim.cases import CASES, Case

EXPECTED = Path(__file__).with_name("expected.csv")
SEEDS = (1, 2, 3)
# How far we may be from ndnSIM: the ratios by a difference, and the others by a share.
ABSOLUTE = {"isr": 0.03, "store_hit_ratio": 0.03}
RELATIVE = {"latency_ms": 0.10, "frames": 0.10}
METRICS = (*ABSOLUTE, *RELATIVE)

Figures = dict[str, float]


def run_ndnsim(program: Path, case: Case, seed: int) -> Figures:
    """One run's figures."""
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.ns2")
        if case.cars:
            trace.write_bytes(gzip.decompress(case.trace.read_bytes()))
        command = [str(program.absolute()), *case.ndnsim_options(), f"--seed={seed}"]
        printed = subprocess.check_output(command, input=case.ndnsim_input(trace), text=True)
    return {key: float(value) for key, value in next(csv.DictReader(printed.splitlines())).items()}


def means(runs: Iterable[Figures]) -> Figures:
    """Each metric's mean."""
    rows = list(runs)
    return {key: statistics.fmean(row[key] for row in rows) for key in METRICS}


def expected() -> dict[str, Figures]:
    """ndnSIM's means over `SEEDS`, for each case."""
    rows = csv.DictReader(EXPECTED.read_text().splitlines())
    return {row["case"]: {key: float(row[key]) for key in METRICS} for row in rows}


def misses(ours: Figures, theirs: Figures) -> list[str]:
    """The metrics that are too far apart. One that neither has, for want of Data, is not."""
    allowed = ABSOLUTE | {key: share * theirs[key] for key, share in RELATIVE.items()}
    return [key for key in METRICS if abs(ours[key] - theirs[key]) > allowed[key]]


def _measure(program: Path, wanted: list[str]) -> None:
    figures = expected() if wanted else {}
    for name in wanted or CASES:
        figures[name] = means(run_ndnsim(program, CASES[name], seed) for seed in SEEDS)
        rows = [[n, *(f"{figures[n][key]:.5g}" for key in METRICS)] for n in CASES if n in figures]
        EXPECTED.write_text("".join(",".join(row) + "\n" for row in [["case", *METRICS], *rows]))


if __name__ == "__main__":
    _measure(Path(sys.argv[1]), sys.argv[2:])
