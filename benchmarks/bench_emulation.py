"""Emulation beside the simulator. It needs root, and runs in real time for about 25 minutes.

`python -m benchmarks.bench_emulation PART...` runs some parts only: line, sparse, cars,
hundred, cost, limits. Exits with 1 on a missed target.
"""

import argparse
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.tables import heading, row
from testbed import InputError, Run, backends
from testbed.backends import Options
from testbed.runs.execution import execute
from testbed.scenario.request import check_request

MOST_ISR_GAP = 0.03
MOST_MS_A_HOP = 1.0
MOST_STATION_MB = 15.0
MOST_START_UP_S = 10.0

STRATEGIES = ("flooding", "best-route", "immm-vndn")
SIM = Options("sim")

# A short lifetime and no retransmissions keep the drain, which passes in real time, short.
BRIEF = {"app.lifetime": 1, "app.retries": 0}
SCENARIOS: dict[str, tuple[str, dict[str, Any], Sequence[str]]] = {
    "line": ("line", {"duration": 10}, STRATEGIES),
    "sparse": ("manhattan", {"duration": 20, "cars": 20}, STRATEGIES),
    "cars": ("manhattan", {"duration": 20, "cars": 20, "size": 600}, STRATEGIES),
    "hundred": ("manhattan", {"duration": 30, "cars": 100}, ("immm-vndn",)),
}
_LOADS = (("immm-vndn", 10), ("immm-vndn", 100), ("flooding", 10))
_CAR_COUNTS = (20, 50, 100, 200)


def _run(topology: str, strategy: str, settings: dict[str, Any], seed: int, how: Options) -> Run:
    return execute(check_request(topology, strategy, {**BRIEF, **settings}, seed), how, None)


@dataclass(frozen=True)
class Pooled:
    """All requests of several seeds together."""

    isr: float
    median_ms: float
    hops: float

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "Pooled":
        def column(name: str) -> Any:
            return np.concatenate([run.table("requests")[name].to_numpy(float) for run in runs])

        isr = column("satisfied").sum() / column("attempts").sum()
        return cls(isr, np.nanmedian(column("latency_ms")), np.nanmean(column("hops")))


def comparison_heading(how: Options) -> None:
    both = f"sim / {how.backend}"
    heading(
        "scenario",
        "strategy",
        f"ISR, {both}",
        "largest gap in one seed",
        f"median latency, ms, {both}",
        "hops",
        "gap, ms a hop",
        "Interests delayed",
        "kept up",
        "targets",
    )


def compare(
    part: str, strategy: str, seeds: range, how: Options, changes: dict[str, Any] | None = None
) -> bool:
    topology, settings, _ = SCENARIOS[part]
    settings = settings | (changes or {})
    simulated = [_run(topology, strategy, settings, seed, SIM) for seed in seeds]
    emulated = [_run(topology, strategy, settings, seed, how) for seed in seeds]
    sim, real = Pooled.of(simulated), Pooled.of(emulated)
    facts = [run.summary["backend"] for run in emulated]
    pairs = zip(simulated, emulated, strict=True)
    worst = max(abs(one.summary["isr"] - other.summary["isr"]) for one, other in pairs)
    ms_a_hop = (real.median_ms - sim.median_ms) / sim.hops
    is_met = abs(real.isr - sim.isr) <= MOST_ISR_GAP and abs(ms_a_hop) <= MOST_MS_A_HOP
    row(
        part,
        strategy,
        f"{sim.isr:.3f} / {real.isr:.3f}",
        f"{worst:.3f}",
        f"{sim.median_ms:.2f} / {real.median_ms:.2f}",
        f"{sim.hops:.1f}",
        f"{ms_a_hop:+.2f}",
        f"{np.mean([each['delayed_share'] for each in facts]):.0%}",
        f"{sum(each['kept_up'] for each in facts)} of {len(facts)}",
        "met" if is_met else "MISSED",
    )
    return is_met


def cost(how: Options) -> bool:
    """Memory and start-up at 100 cars. Start-up is all of the run that is not its own time."""
    topology, settings, (strategy,) = SCENARIOS["hundred"]
    ticks: list[float] = []
    _run(topology, strategy, settings, 1, SIM)  # so that the movement is in the cache
    timed = Options(how.backend, progress=lambda _: ticks.append(time.monotonic()))
    began = time.monotonic()
    megabytes = _run(topology, strategy, settings, 1, timed).summary["backend"]["station_memory_mb"]
    seconds = ticks[0] - began
    print(f"\n100 cars start in {seconds:.1f} s; the largest station holds {megabytes} MB")
    return bool(seconds <= MOST_START_UP_S and megabytes < MOST_STATION_MB)


def limits(how: Options) -> None:
    heading(
        "cars",
        "strategy",
        "Interests/s",
        "timers late, ms (p50 / p99)",
        "frames late, ms (p50 / p99)",
        "Interests delayed",
        "kept up",
    )
    for strategy, rate in _LOADS:
        for cars in _CAR_COUNTS:
            settings = {"duration": 10, "cars": cars, "app.rate": rate}
            facts = _run("manhattan", strategy, settings, 1, how).summary["backend"]
            kinds = (facts["timer_lateness_ms"], facts["frame_lateness_ms"])
            late = [f"{kind['p50'] or 0:.2f} / {kind['p99'] or 0:.1f}" for kind in kinds]
            verdict = "yes" if facts["kept_up"] else "no"
            row(cars, strategy, rate, *late, f"{facts['delayed_share']:.0%}", verdict)
            if facts["delayed_share"] > 0.5:
                break


def netns(parser: argparse.ArgumentParser) -> Options:
    """Exits if the back end cannot run here."""
    how = Options("netns")
    try:
        backends.check(how)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    return how


def main() -> int:
    known = [*SCENARIOS, "cost", "limits"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=known, metavar="PART")
    parser.add_argument("--strategy", action="append", choices=STRATEGIES)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    if strange := set(arguments.parts) - set(known):
        parser.error(f"unknown part {min(strange)}: choose from {', '.join(known)}")
    how = netns(parser)
    met = []
    if compared := [part for part in SCENARIOS if part in arguments.parts]:
        comparison_heading(how)
    for part in compared:
        for strategy in SCENARIOS[part][2]:
            if strategy in (arguments.strategy or STRATEGIES):
                met.append(compare(part, strategy, range(1, arguments.seeds + 1), how))
    if "cost" in arguments.parts:
        met.append(cost(how))
    if "limits" in arguments.parts:
        limits(how)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
