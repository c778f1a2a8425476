"""The paper's own metrics, from the tables of one run. docs/papers/rsblq.md defines them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from experiments._measures import ratio
from experiments.rsblq.links import connectivity, link_measures
from testbed import Run
from topologies.crossroads import DOWNLOAD_CHUNKS, WARM_UP

DELIVERY_LEVELS = range(10, 101, 10)  # per cent
# The shares of the run after which the paper sees its curves meet.
_RESPONSES_MEET, _TRAFFIC_MEETS = 0.6, 0.5


def measure(run: Run) -> dict[str, Any]:
    """The paper's metrics in one run: caching, delay and their course over time."""
    requests = run.table("requests")
    done = requests[requests["satisfied"]]
    fetched = done[done["hops"] > 0]
    first_try = fetched[fetched["attempts"] == 1]
    waited = requests["received"].fillna(requests["deadline"]) - requests["first_sent"]
    seconds = timeline(run, done)
    arrivals = run.table("arrivals")
    lookups = int((arrivals["kind"] == "interest").sum())
    is_late = done["first_sent"] >= WARM_UP + _RESPONSES_MEET * len(seconds)
    content, half = seconds["content_traffic"], round(_TRAFFIC_MEETS * len(seconds))
    found: dict[str, Any] = {
        "late_response_ms": done["response_ms"][is_late].mean(),
        "last_try_ms": fetched["latency_ms"].mean(),
        "content_traffic": content.mean(),
        "content_packets": seconds["content_packets"].mean(),
        "late_traffic": content[half:].mean(),
        "traffic_trend": ratio(content[half:].mean(), content[:half].mean()),
        "peak_traffic": content.max(),
        "from_cache": done["cached"].mean(),
        "store_hit_ratio": ratio(run.table("answers")["cached"].sum(), lookups),
        "fetched": ratio(len(fetched), len(requests)),
        "delay_ms": fetched["response_ms"].mean(),
        "first_try_ms": first_try["response_ms"].mean(),
        "retransmitted": (fetched["attempts"] > 1).mean(),
        "waited_ms": 1000 * waited.mean(),
        "path_hops": fetched["hops"].mean(),
        "traffic": seconds["traffic"].mean(),
        "control_traffic": seconds["control_traffic"].mean(),
        "traffic_spread": content.std(),
        "timeline": seconds.drop(columns=["control_traffic", "content_packets"]),
        **connectivity(run),
        **link_measures(run),
    }
    settings = run.scenario["settings"]
    workload = settings.get("workload")
    if workload == "download":
        found |= finish_time(requests, settings["duration"])
    elif workload == "one-content":
        found["copies"] = caching_by_delivery(run)
        found["copies_at_end"] = 100 * _holding(run).iloc[-1]
    return found


def timeline(run: Run, done: pd.DataFrame) -> pd.DataFrame:
    """A row for each whole second of requests, with the running means of equations 26 and 27."""
    seconds = pd.RangeIndex(1, int(run.scenario["settings"]["duration"] - WARM_UP) + 1)

    def by_second(table: pd.DataFrame, time: str, column: str) -> Any:
        return table[column].astype(float).groupby(np.floor(table[time] - WARM_UP).astype(int) + 1)

    def kilobytes(frames: pd.DataFrame) -> Any:
        return by_second(frames, "time", "size").sum().reindex(seconds, fill_value=0) / 1000

    frames = run.table("frames")
    # The paper counts Interests and Data. TCP's segments are its unicasts, whatever they hold.
    is_segment = (frames["to"] >= 0) & (run.scenario["strategy"] == "tcp-ip")
    content = frames[(frames["kind"] != "control") | is_segment]
    traffic = kilobytes(content)
    response = by_second(done, "first_sent", "response_ms").mean().reindex(seconds)
    hits = by_second(done, "first_sent", "cached").agg(["sum", "size"])
    hits = hits.reindex(seconds, fill_value=0).cumsum()
    columns = {
        "traffic": kilobytes(frames),
        "content_traffic": traffic,
        "content_packets": by_second(content, "time", "size").size().reindex(seconds, fill_value=0),
        "control_traffic": kilobytes(frames[frames["kind"] == "control"]),
        "running_traffic": traffic.expanding().mean(),
        "running_response_ms": response.expanding().mean(),
        "running_from_cache": hits["sum"] / hits["size"],
    }
    return pd.DataFrame(columns, index=seconds).reset_index(names="second")


def finish_time(requests: pd.DataFrame, duration: float) -> dict[str, float]:
    """A download that the run's end cuts short counts as taking all the time that it had."""
    finished = (requests["received"] <= duration).sum() == DOWNLOAD_CHUNKS
    end = requests["received"].max() if finished else duration
    return {"finish_s": end - WARM_UP, "finished": float(finished)}


def _holding(run: Run) -> "pd.Series[float]":
    """The share of stations with anything in their store, by second."""
    samples = run.table("samples")
    return (samples["store"] > 0).astype(float).groupby(samples["time"].round()).mean()


def caching_by_delivery(run: Run) -> pd.DataFrame:
    """The share of stations that hold the one content, as more and more requests have been met."""
    requests = run.table("requests")
    times = np.sort(requests["received"].dropna().to_numpy())
    holding = _holding(run)
    rows = []
    for level in DELIVERY_LEVELS:
        needed = math.ceil(level * len(requests) / 100)
        later = holding[holding.index > times[needed - 1]] if 0 < needed <= len(times) else []
        rows.append((level, 100 * next(iter(later), math.nan)))
    return pd.DataFrame(rows, columns=["delivered_percent", "caching_percent"])
