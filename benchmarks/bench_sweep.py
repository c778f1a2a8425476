"""How much faster a sweep of ten-second runs is on two cores than on one. The target is 1.8.

The whole command is timed, its start and its report included. The sweep on one core is pinned
to it, so nothing can overlap there.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import testbed

TARGET = 1.8
RUN_SECONDS = 10
SEEDS = 12
_SETTINGS = {"rows": 7, "columns": 7}


def _duration() -> int:
    """The scenario's length that makes a run take about `RUN_SECONDS` of CPU here."""
    duration = 60
    for _ in range(2):  # a short trial costs more for each second than a long run does
        trial = testbed.run("grid", "flooding", {**_SETTINGS, "duration": duration})
        duration = round(duration * RUN_SECONDS / float(trial.summary["run_cpu_s"]))
    return duration


def _timed(file: Path, cores: list[int]) -> tuple[float, pd.DataFrame]:
    out = file.with_name(f"on-{len(cores)}")
    os.sched_setaffinity(0, cores)
    started = time.monotonic()
    program = Path(sys.executable).with_name("vndn")
    subprocess.run([program, "sweep", file, "--out", out], check=True, capture_output=True)
    return time.monotonic() - started, pd.read_csv(out / "runs.csv")


def main() -> int:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        sys.exit("error: this benchmark needs two cores")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "bench.toml")
        settings = "".join(f"{key} = {value}\n" for key, value in _SETTINGS.items())
        file.write_text(
            f'topology = "grid"\nstrategies = ["flooding"]\nseeds = {SEEDS}\nkeep = "none"\n'
            f"[set]\n{settings}duration = {_duration()}\n"
        )
        (one, alone), (two, shared) = (_timed(file, cores[:count]) for count in (1, 2))
    for name, seconds, runs in (("one core", one, alone), ("two cores", two, shared)):
        print(f"{name}: {seconds:.1f} s for {SEEDS} runs of {runs['run_cpu_s'].mean():.1f} CPU s")
    is_same = alone.drop(columns="run_cpu_s").equals(shared.drop(columns="run_cpu_s"))
    print(f"speed-up: {one / two:.2f} (target {TARGET}); the same table: {is_same}")
    return 0 if is_same and one / two >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
