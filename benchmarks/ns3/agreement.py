"""How near to ns-3 each figure must be, and how near it is.

A bound is widened by three standard errors of the reference's mean. Where ns-3 ran only once, our
own spread over several seeds stands in for its unknown spread.
"""

import csv
import math
from dataclasses import dataclass
from typing import Any

from benchmarks.ns3.cases import CASES, Options
from benchmarks.ns3.run import HERE, PLANS, Point, summarise
from testbed.ndn.priorities import PRIORITIES


@dataclass(frozen=True)
class Bound:
    size: float
    relative: bool = False
    per_hop: bool = False

    def __str__(self) -> str:
        return f"{self.size:.0%}" if self.relative else f"{self.size:g}"


_SEEDS_FOR_A_SPREAD = 5
_MICROSECONDS = Bound(8, per_hop=True)
_RATIO = Bound(0.03)
_TRIES = Bound(0.05, relative=True)
_FLOOD_COUNT = Bound(0.10, relative=True)
BOUNDS = {
    "airtime": dict.fromkeys(("data_airtime_us", "ack_airtime_us", "latency_us"), _MICROSECONDS),
    "range": {"delivery_ratio": _RATIO, "tx_per_packet": _TRIES},
    "chain": {"delivery_ratio": _RATIO, "tx_per_packet": _TRIES, "delay_us": _MICROSECONDS},
    "saturation": {"goodput_mbps": Bound(0.05, relative=True), "tx_success_ratio": _RATIO},
    "priorities": {
        **{f"{name}_delivery": _RATIO for name in PRIORITIES},
        **{f"{name}_mbps": Bound(0.05, relative=True) for name in PRIORITIES},
    },
    "hidden": {"delivery_ratio": _RATIO, "tx_per_packet": _TRIES},
    "flood": {
        "reached_ratio": Bound(0.05),
        "answered_ratio": Bound(0.05),
        "round_trip_ms": _FLOOD_COUNT,
        "frames_sent": _FLOOD_COUNT,
        "frames_received": _FLOOD_COUNT,
    },
}


@dataclass(frozen=True)
class Comparison:
    """One figure at one operating point. `allowed` is in the figure's own unit."""

    case: str
    figure: str
    point: Point
    reference: float
    ours: float
    allowed: float

    @property
    def agrees(self) -> bool:
        return abs(self.ours - self.reference) <= self.allowed

    @property
    def difference(self) -> float:
        """In the terms of the figure's bound."""
        bound = BOUNDS[self.case][self.figure]
        gap, scale = self.ours - self.reference, _scale(bound, self.point, self.reference)
        return gap / scale if scale else math.inf if gap else 0.0


def _scale(bound: Bound, point: Point, reference: float) -> float:
    return reference if bound.relative else float(point.get("hops", 1) if bound.per_hop else 1)


def reference_rows(plan: str, case: str) -> list[tuple[Point, dict[str, str]]]:
    """Each operating point, with the results that ns-3 gave there."""
    with (HERE / plan / f"{case}.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    pairs = [(point, row) for (point, _), row in zip(PLANS[plan][case], rows, strict=True)]
    if any(row[name] != str(value) for point, row in pairs for name, value in point.items()):
        raise ValueError(f"{plan}/{case}.csv does not hold the points of run.py")
    return pairs


def our_row(case: str, point: Point, seeds: int) -> dict[str, Any]:
    options = dict(point)
    if "trace" in point:
        options["trace"] = str(HERE / "traces" / f"{point['trace']}.gz")
    runs = [CASES[case](Options(**options, seed=seed)) for seed in range(1, seeds + 1)]
    return summarise(point, runs)


def compare(case: str, point: Point, reference: dict[str, str]) -> list[Comparison]:
    seeds = int(reference["seeds"])
    ours = our_row(case, point, seeds if seeds > 1 else _SEEDS_FOR_A_SPREAD)
    comparisons = []
    for figure, bound in BOUNDS[case].items():
        if figure == "delay_us" and float(reference["delay_spread_us_mean"]) > 0:
            continue  # the bound is for an idle channel
        expected = float(reference[f"{figure}_mean"])
        error = float(reference[f"{figure}_sd"] or ours[f"{figure}_sd"] or 0) / math.sqrt(seeds)
        allowed = bound.size * _scale(bound, point, expected) + 3 * error
        measured = float(ours[f"{figure}_mean"] or math.nan)
        comparisons.append(Comparison(case, figure, point, expected, measured, allowed))
    return comparisons
