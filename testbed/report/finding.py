"""What a comparison of strategies found, in two plain sentences worked out from its numbers."""

import math
from collections.abc import Sequence

import pandas as pd

from testbed.report.intervals import decimals_for, rounded
from testbed.report.text import listed
from testbed.sweeps.statistics import estimate


def finding(runs: pd.DataFrame) -> str:
    """Which strategy delivered the most, and at what cost. Empty if there is nothing to compare.

    `runs` has one run for each strategy and seed. Only seeds on which all gave a value count.
    """
    metrics = ["delivery_ratio", "frames_per_request"]
    table = runs.pivot(index="seed", columns="strategy", values=metrics).dropna()
    if table.empty or runs["strategy"].nunique() < 2:
        return ""
    delivered, frames = (table.xs(metric, axis=1) for metric in metrics)
    assert isinstance(delivered, pd.DataFrame)
    assert isinstance(frames, pd.DataFrame)
    order = list(runs["strategy"].unique())
    ranked = sorted(order, key=lambda name: (-delivered[name].mean(), frames[name].mean()))
    return f"{_delivery(100 * delivered, ranked)} {_cost(frames, ranked)}"


def _delivery(percents: pd.DataFrame, ranked: Sequence[str]) -> str:
    best, *others = ranked
    seeds = len(percents)
    opening = f"Over {seeds} seeds" if seeds > 1 else "In one run of each strategy"
    rest = listed([f"{_percent(percents[name])} for {name}" for name in others])
    text = f"{opening}, {best} satisfied {_percent(percents[best])} of the requests, against {rest}"
    # A lead is clear if the 95% interval of the differences, seed by seed, lies above 0.
    close = [name for name in others if not estimate(percents[best] - percents[name]).low > 0]
    if seeds > 1 and close:
        return f"{text}; its difference from {listed(close)} could be chance."
    return f"{text}."


def _percent(values: "pd.Series[float]") -> str:
    mean, _, high, _ = estimate(values)
    decimals = min(1, max(0, decimals_for(high - mean))) if high > mean else 0
    # Nearly all is not all, and a few are not none.
    while decimals < 3 and mean not in (0, 100) and round(mean, decimals) in (0, 100):
        decimals += 1
    return f"{rounded(mean, decimals)}%"


def _cost(frames: pd.DataFrame, ranked: Sequence[str]) -> str:
    best, *others = ranked

    def count(name: str) -> str:
        mean = float(frames[name].mean())
        return rounded(mean, max(0, 1 - math.floor(math.log10(mean))) if mean else 0)

    rest = listed([f"{name} {'sent ' * (name == others[0])}{count(name)}" for name in others])
    return f"It sent {count(best)} radio frames for each request, while {rest}."
