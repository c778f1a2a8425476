"""The metrics of a run, as docs/metrics.md defines them. A value with no samples is None."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Metrics = dict[str, float | int | None]

_RFC_3550_GAIN = 1 / 16


class Metric(NamedTuple):
    title: str
    unit: str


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
    "cache_hit_ratio": Metric("Share of satisfied requests served from a store", ""),
    "store_hit_ratio": Metric("Share of store look-ups that hit", ""),
    "run_cpu_s": Metric("CPU time", "s"),
}


def _mean(values: Any) -> float | None:
    return float(np.mean(values)) if len(values) else None


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def latency_steps(requests: pd.DataFrame) -> pd.DataFrame:
    """Satisfied requests in order of arrival, but each consumer's first, with `step_ms`.

    That is the absolute change in latency since the same consumer's previous Data.
    """
    done = requests[requests["satisfied"]].sort_values("received", kind="stable")
    steps = done.groupby(["station", "consumer"])["latency_ms"].diff().abs()
    return done.assign(step_ms=steps).dropna(subset=["step_ms"])


def _smoothed(steps: "pd.Series[float]") -> float:
    """Where J += (step - J) / 16 ends, from J = 0."""
    weights = _RFC_3550_GAIN * (1 - _RFC_3550_GAIN) ** np.arange(len(steps))[::-1]
    return float(np.sum(steps.to_numpy() * weights))


def measure(requests: pd.DataFrame, frames: pd.DataFrame, arrivals: pd.DataFrame) -> Metrics:
    """Every metric but `path_share` and `run_cpu_s`."""
    done = requests[requests["satisfied"]]
    latency = done["latency_ms"].to_numpy()
    steps = latency_steps(requests)
    by_consumer = steps.groupby(["station", "consumer"])["step_ms"]
    interests_sent = int(requests["attempts"].sum())
    kinds = frames["kind"].value_counts()
    lookups = arrivals["lookup"].value_counts()
    return {
        "isr": _ratio(len(done), interests_sent),
        "delivery_ratio": _ratio(len(done), len(requests)),
        "latency_ms": _mean(latency),
        "latency_p95_ms": float(np.percentile(latency, 95)) if len(latency) else None,
        "response_ms": _mean(done["response_ms"]),
        "jitter_ms": _mean(steps["step_ms"]),
        "jitter_rfc3550_ms": _mean([_smoothed(own) for _, own in by_consumer]),
        "hops": _mean(done["hops"]),
        "interests_sent": interests_sent,
        "data_received": len(done),
        "frames_interest": int(kinds["interest"]),
        "frames_data": int(kinds["data"]),
        "frames_control": int(kinds["control"]),
        "bytes_sent": int(frames["size"].to_numpy().sum(dtype=np.int64)),
        "cache_hit_ratio": _mean(done["cached"]),
        "store_hit_ratio": _ratio(int(lookups["hit"]), int(lookups["hit"] + lookups["miss"])),
    }
