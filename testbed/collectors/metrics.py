"""The metrics of a run, as `definitions` has them. A value with no samples is None."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.definitions import METRICS as METRICS
from testbed.collectors.definitions import OCCASIONAL as OCCASIONAL
from testbed.collectors.definitions import TRAFFIC as TRAFFIC
from testbed.collectors.definitions import Metric as Metric
from testbed.collectors.requests import in_order_of_arrival
from testbed.collectors.windows import WindowedTable, joined
from testbed.engine.distribution import Distribution
from testbed.engine.records import FORGED, PIT_FULL, PREFETCHED, REJECTED

Metrics = dict[str, float | int | None]

_RFC_3550_GAIN = 1 / 16
_CONSUMER = ["station", "consumer"]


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
