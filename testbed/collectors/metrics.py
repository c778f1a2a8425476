"""The metrics of a run, as docs/metrics.md defines them. A value with no samples is None."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from testbed.collectors.requests import in_order_of_arrival
from testbed.collectors.windows import WindowedTable, joined
from testbed.engine.distribution import Distribution
from testbed.engine.records import FORGED, PIT_FULL, PREFETCHED, REJECTED

Metrics = dict[str, float | int | None]

_RFC_3550_GAIN = 1 / 16
_CONSUMER = ["station", "consumer"]


class Metric(NamedTuple):
    title: str
    unit: str


# Means over the cars, in a run whose SUMO was live.
TRAFFIC = {
    "travel_time_s": Metric("Mean travel time", "s"),
    "time_lost_s": Metric("Mean time lost", "s"),
    "stops": Metric("Stops a trip", ""),
    "co2_g": Metric("CO₂ a trip", "g"),
    "arrived_share": Metric("Share of cars that arrived", ""),
}
# A run has these only if it had a live SUMO, beacons, warnings or a cellular link.
OCCASIONAL = {
    **TRAFFIC,
    "beacon_delivery": Metric("Share of beacons delivered within range", ""),
    "beacon_age_ms": Metric("Mean age of information", "ms"),
    "warning_reach": Metric("Share of the area warned", ""),
    "warning_delay_ms": Metric("Mean time to warn", "ms"),
    "bytes_radio": Metric("Bytes carried by 802.11", "bytes"),
    "bytes_cellular": Metric("Bytes carried by cellular links", "bytes"),
    "bytes_wire": Metric("Bytes carried by wires", "bytes"),
}
METRICS = {
    "isr": Metric("Interest satisfaction ratio, of Interests", ""),
    "delivery_ratio": Metric("Delivery ratio, of requests", ""),
    "path_share": Metric("Share of requests with a path", ""),
    "latency_ms": Metric("Mean latency, from the last transmission", "ms"),
    "latency_p95_ms": Metric("95th percentile of latency, from the last transmission", "ms"),
    "response_ms": Metric("Mean response time, from the first transmission", "ms"),
    "jitter_ms": Metric("Jitter, from the last transmission", "ms"),
    "jitter_rfc3550_ms": Metric("Jitter by RFC 3550, from the last transmission", "ms"),
    "hops": Metric("Mean radio hops", "hops"),
    "interests_sent": Metric("Interests sent, retransmissions included", "packets"),
    "data_received": Metric("Data received", "packets"),
    "frames_interest": Metric("Interest frames", "frames"),
    "frames_data": Metric("Data frames", "frames"),
    "frames_control": Metric("Control frames", "frames"),
    "bytes_sent": Metric("Bytes handed to radios", "bytes"),
    "busy_ratio": Metric("Share of time that a radio senses the channel busy", ""),
    "cache_hit_ratio": Metric("Share of satisfied requests served from a store", ""),
    "store_hit_ratio": Metric("Share of store look-ups that hit", ""),
    "hops_saved": Metric("Mean hops that stores saved, wires included", "hops"),
    "server_load": Metric("Answers by producers, for each request", ""),
    "prefetches": Metric("Names prefetched", "packets"),
    "pit_drops": Metric("Interests dropped at a full PIT", "packets"),
    "poisoned_ratio": Metric("Share of requests ended by forged Data", ""),
    "forged_dropped": Metric("Forged Data that checks dropped", "packets"),
    "run_cpu_s": Metric("CPU time", "s"),
}
# Those that the first release did not measure.
NEWER_METRICS = (
    "busy_ratio",
    *OCCASIONAL,
    *("store_hit_ratio", "hops_saved", "server_load", "prefetches"),
    *("pit_drops", "poisoned_ratio", "forged_dropped"),
)


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def latency_steps(requests: WindowedTable) -> Iterator[pd.DataFrame]:
    """Satisfied requests in order of arrival, but each consumer's first, with `step_ms`.

    That is the absolute change in latency since the same consumer's previous Data.
    """
    done = None
    for own in in_order_of_arrival(requests, [*_CONSUMER, "latency_ms"]):
        done = own if done is None else joined([done.drop_duplicates(_CONSUMER, keep="last"), own])
        steps = done.groupby(_CONSUMER)["latency_ms"].diff().abs()
        yield done.assign(step_ms=steps)[steps.notna().to_numpy()]


def delays(requests: WindowedTable, column: str) -> Iterator[Any]:
    """The satisfied requests' `latency_ms` or `response_ms`, an array at a time."""
    return (rows[column].dropna().to_numpy() for rows in requests.read([column]))


def delay_quantile(requests: WindowedTable, column: str, share: float) -> float | None:
    """The delay within which a share of the satisfied requests had their Data."""
    spread = Distribution()
    for values in delays(requests, column):
        spread.add(values)
    return spread.quantile(share, lambda: delays(requests, column)) if spread.count else None


def _jitters(requests: WindowedTable) -> tuple[float | None, float | None]:
    """The mean step, and the consumers' mean of where J += (step - J) / 16 ends, from J = 0."""
    total, count, kept = 0.0, 0, 1 - _RFC_3550_GAIN
    smoothed: dict[Any, float] = {}
    for rows in latency_steps(requests):
        steps = rows["step_ms"].to_numpy()
        total, count = total + steps.sum(), count + len(steps)
        for consumer, own in rows.groupby(_CONSUMER).indices.items():
            weights = _RFC_3550_GAIN * kept ** np.arange(len(own))[::-1]
            before = smoothed.get(consumer, 0.0) * kept ** len(own)
            smoothed[consumer] = before + np.sum(steps[own] * weights)
    return _ratio(total, count), _ratio(np.sum(list(smoothed.values())), len(smoothed))


def count_labels(column: "pd.Series[Any]") -> Counter[str]:
    """How often each label of a categorical column comes."""
    counts = np.bincount(column.cat.codes.to_numpy() + 1)[1:].tolist()
    return Counter(dict(zip(column.cat.categories, counts, strict=False)))


def mean_of(table: WindowedTable, column: str) -> float | None:
    """The mean of a column's values, where it has them."""
    parts = [(rows[column].sum(), rows[column].count()) for rows in table.read([column])]
    return _ratio(*map(sum, zip(*parts, strict=True)))


def _of_caches_and_attacks(tables: Mapping[str, WindowedTable]) -> Metrics:
    incidents: Counter[str] = Counter()
    for rows in tables["incidents"].read(["what"]):
        incidents += count_labels(rows["what"])
    answers = sum(int((~rows["cached"]).sum()) for rows in tables["answers"].read(["cached"]))
    return {
        "server_load": _ratio(answers - incidents[FORGED], len(tables["requests"])),
        "prefetches": incidents[PREFETCHED],
        "pit_drops": incidents[PIT_FULL],
        "poisoned_ratio": mean_of(tables["requests"], "poisoned"),
        "forged_dropped": incidents[REJECTED],
    }


def measure(tables: Mapping[str, WindowedTable]) -> Metrics:
    """Every metric but `path_share`, `hops_saved` and `run_cpu_s`."""
    requests, size = tables["requests"], 0
    sums = dict.fromkeys(("satisfied", "latency_ms", "response_ms", "hops", "cached"), 0.0)
    for rows in requests.read(list(sums)):
        for name in sums:
            sums[name] += rows[name].to_numpy()[rows["satisfied"].to_numpy()].sum()
    counts: Counter[str] = Counter()
    for rows in tables["frames"].read(["kind", "size"]):
        counts += count_labels(rows["kind"])
        size += int(rows["size"].to_numpy().sum(dtype=np.int64))
    for rows in tables["arrivals"].read(["lookup"]):
        counts += count_labels(rows["lookup"])
    done, sent = int(sums["satisfied"]), len(tables["interests"])
    jitter, smoothed_jitter = _jitters(requests)
    return {
        "isr": _ratio(done, sent),
        "delivery_ratio": _ratio(done, len(requests)),
        "latency_ms": _ratio(sums["latency_ms"], done),
        "latency_p95_ms": delay_quantile(requests, "latency_ms", 0.95),
        "response_ms": _ratio(sums["response_ms"], done),
        "jitter_ms": jitter,
        "jitter_rfc3550_ms": smoothed_jitter,
        "hops": _ratio(sums["hops"], done),
        "interests_sent": sent,
        "data_received": done,
        "frames_interest": counts["interest"],
        "frames_data": counts["data"],
        "frames_control": counts["control"],
        "bytes_sent": size,
        "cache_hit_ratio": _ratio(sums["cached"], done),
        "store_hit_ratio": _ratio(counts["hit"], counts["hit"] + counts["miss"]),
        **_of_caches_and_attacks(tables),
    }
