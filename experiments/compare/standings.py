"""Each strategy's delivery and cost in each scenario, and which of them no other beats."""

import math
from dataclasses import dataclass

import pandas as pd

from testbed.papers.toolkit import Estimate, PaperResults, by_seed, estimate, groups, ratio

MOST_AIRTIME = 0.5  # shortest paths that need more of the time than this saturate the channel
ONCE, AGAIN = "roads", "retransmitting"  # the sweeps: consumers ask once, or again and again


@dataclass(frozen=True, eq=False)
class Entry:
    """One strategy's runs in one scenario."""

    label: str
    runs: pd.DataFrame

    def mean(self, metric: str) -> Estimate:
        """The metric's mean over the seeds."""
        return estimate(by_seed(self.runs, metric))

    def per(self, metric: str, other: str) -> Estimate:
        """A ratio of totals, so that a seed in which nothing arrives still counts."""
        value = ratio(by_seed(self.runs, metric), by_seed(self.runs, other))
        return value._replace(low=max(value.low, 0.0)) if math.isfinite(value.low) else value

    def less(self, other: "Entry", metric: str) -> Estimate:
        """The difference from another entry, paired by seed."""
        return estimate(by_seed(self.runs, metric) - by_seed(other.runs, metric))

    def times(self, other: "Entry", metric: str) -> Estimate:
        """The ratio to another entry, paired by seed."""
        return ratio(*by_seed(self.runs, metric).align(by_seed(other.runs, metric)))

    @property
    def delivery(self) -> Estimate:
        """The share of requests that were satisfied. With no retransmissions, that is the ISR."""
        return self.mean("delivery_ratio")

    @property
    def cost(self) -> Estimate:
        """Frames for each satisfied request."""
        return self.per("frames", "data_received")


def by_scenario(paper: PaperResults, sweep: str = ONCE) -> dict[str, list[Entry]]:
    """The entries of each scenario, highest delivery first, and of equals the cheapest."""
    paper.finished(sweep)
    runs = paper[sweep].runs  # with those that failed, which the tables count
    return {
        point["scenario"]: sorted(
            (Entry(key["strategy"], own) for key, own in groups(rows, ["strategy"])), key=_rank
        )
        for point, rows in groups(runs, ["scenario"])
    }


def _rank(entry: Entry) -> tuple[float, float]:
    values = (-entry.delivery.mean, entry.cost.mean)
    delivery, cost = (math.inf if math.isnan(value) else value for value in values)
    return delivery, cost


def unbeaten(entries: list[Entry]) -> list[str]:
    """Those that delivered something, and that no other matches on both and betters on one."""
    points = {
        e.label: (-e.delivery.mean, e.cost.mean) for e in entries if not math.isnan(e.cost.mean)
    }
    return [
        label
        for label, own in points.items()
        if not any(p != own and p[0] <= own[0] and p[1] <= own[1] for p in points.values())
    ]


def road_of(entries: list[Entry]) -> Entry:
    """An entry with the most finished runs: it speaks for what all strategies share."""
    return max(entries, key=lambda entry: entry.mean("shortest_frames").n)


def saturates(entries: list[Entry]) -> bool:
    """Whether even shortest paths would need too much of the airtime."""
    return road_of(entries).mean("needed_airtime").mean > MOST_AIRTIME


def shortest_cost(entries: list[Entry]) -> Estimate:
    """The frames that shortest paths take, for each request that had one."""
    road = road_of(entries)
    runs = road.runs.assign(with_path=road.runs["connected"] * road.runs["requests"])
    return Entry(road.label, runs).per("shortest_frames", "with_path")
