"""CPU time a frame, beside ns-3 and as the map and the run grow. Start-up is never counted."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import testbed
from benchmarks.ns3.cases import DRAIN, START, Flood, Options, flood
from benchmarks.ns3.run import HERE, run_once
from benchmarks.ns3.towns import town_map, town_trace
from mobility import Trace
from testbed.config.errors import RunError

_REPEATS = 3
_RATE = 10
_PAYLOAD = 1040
# A child's peak memory starts at its parent's, so a small process stands between.
_PRINT_PEAK = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


@dataclass(frozen=True)
class Cost:
    frames: float
    cpu: float

    @property
    def microseconds(self) -> float:
        return self.cpu / self.frames * 1e6


def _medians(*measures: Callable[[], Cost]) -> list[Cost]:
    """Measures take turns, so that a change in the machine's pace meets them all."""
    rounds = [[measure() for measure in measures] for _ in range(_REPEATS)]
    return [
        Cost(costs[0].frames, statistics.median(cost.cpu for cost in costs))
        for costs in zip(*rounds, strict=True)
    ]


def _bare(row: dict[str, float]) -> Cost:
    return Cost(row["frames_sent"], row["run_cpu_s"])


def _settings(trace: Path, seconds: float) -> dict[str, object]:
    load = {"app.rate": _RATE, "app.payload": _PAYLOAD, "app.retries": 0}
    return {"trace": trace, "consumer": "0", "producer": "1", "duration": seconds, **load}


def _cost(summary: dict[str, float]) -> Cost:
    return Cost(summary["frames_interest"] + summary["frames_data"], summary["run_cpu_s"])


def _product(trace: Path, seconds: float) -> Cost:
    return _cost(testbed.run("replay", "flooding", _settings(trace, seconds)).summary)


def beside_ns3(reference: Path, cars: int, seconds: float) -> list[Cost]:
    """ns-3's flood, the same flood here, and the whole product, for so many seconds of traffic."""
    name, duration = f"grid-{cars}.ns2", START + seconds + DRAIN
    trace = HERE / "traces" / f"{name}.gz"
    point = {"nodes": cars, "trace": name, "duration": duration, "rate": _RATE}
    options = Options(nodes=cars, trace=str(trace), duration=duration, rate=_RATE)
    theirs = _bare(run_once(reference, "flood", point, 1))
    return [theirs, *_medians(lambda: _bare(flood(options)), lambda: _product(trace, seconds))]


def as_file(trace: Trace, folder: str) -> Path:
    """A trace as a CSV file in a folder."""
    path = Path(folder, f"town-{len(trace.ids)}.csv")
    ids = np.repeat(np.arange(len(trace.ids)), np.diff(trace.offsets))
    rows = np.column_stack([trace.time, ids, trace.x, trace.y])
    np.savetxt(path, rows, fmt="%g,%d,%.2f,%.2f", header="time,id,x,y", comments="")
    return path


def by_map_size(seconds: float = 10) -> list[Cost]:
    """At 25 cars a km²: the bare flood among 400 and 4,000 cars, then the whole product."""
    small, large = (town_trace(n, 200 * n**0.5, START + seconds + DRAIN) for n in (400, 4000))
    options = Options(duration=START + seconds + DRAIN)
    with tempfile.TemporaryDirectory() as folder:
        files = as_file(small, folder), as_file(large, folder)
        return _medians(
            lambda: _bare(Flood(options, small).run()),
            lambda: _bare(Flood(options, large).run()),
            lambda: _product(files[0], seconds),
            lambda: _product(files[1], seconds),
        )


def by_buildings() -> list[Cost]:
    """The bare flood among 400 cars on 2 km × 2 km, without houses and with 4,356."""
    options, trace, houses = Options(duration=5), town_trace(400, 2000, 5), town_map(2000)
    return _medians(
        lambda: _bare(Flood(options, trace).run()),
        lambda: _bare(Flood(options, trace, houses).run()),
    )


def whole_process(cars: int, side: float, seconds: float) -> tuple[Cost, float]:
    """`vndn run` in a town, with its tables and report: its cost, and its peak memory in MiB."""
    with tempfile.TemporaryDirectory() as folder:
        trace, out = as_file(town_trace(cars, side, seconds + 10), folder), Path(folder, "run")
        command = [str(Path(sys.executable).with_name("vndn")), "run", f"--out={out}"]
        command += ["--topology=replay", "--strategy=flooding"]
        for key, value in _settings(trace, seconds).items():
            command += ["--set", f"{key}={value}"]
        launcher = [sys.executable, "-c", _PRINT_PEAK, *command]
        run = subprocess.run(launcher, stdout=subprocess.PIPE, text=True, check=False)
        if run.returncode:
            raise RunError(f"the run with {cars} cars failed")
        peak = int(run.stdout.split()[-1])
        unit = 1 if sys.platform == "darwin" else 1024
        return _cost(json.loads((out / "summary.json").read_text())), peak * unit / 2**20
