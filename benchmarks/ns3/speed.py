"""CPU time a frame, beside ns-3 and among buildings. Start-up is never counted."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import testbed
from benchmarks.ns3.cases import DRAIN, START, Flood, Options, flood
from benchmarks.ns3.run import HERE, run_once
from benchmarks.ns3.towns import town_map, town_trace
from mobility import Trace

_REPEATS = 3
_RATE = 10
_PAYLOAD = 1040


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


def by_buildings() -> list[Cost]:
    """The bare flood among 400 cars on 2 km × 2 km, without houses and with 4,356."""
    options, trace, houses = Options(duration=5), town_trace(400, 2000, 5), town_map(2000)
    return _medians(
        lambda: _bare(Flood(options, trace).run()),
        lambda: _bare(Flood(options, trace, houses).run()),
    )
