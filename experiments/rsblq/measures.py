"""The paper's own metrics, from the tables of one run. docs/papers/rsblq.md defines them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from experiments._measures import ratio
from experiments.rsblq.links import connectivity, link_measures
from testbed import Run
from topologies.crossroads import WARM_UP

DELIVERY_LEVELS = range(10, 101, 10)  # per cent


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
    found: dict[str, Any] = {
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
        "traffic_spread": seconds["traffic"].std(),
        "timeline": seconds.drop(columns="control_traffic"),
        **connectivity(run),
        **link_measures(run),
    }
    settings = run.scenario["settings"]
    workload = settings.get("workload")
    if workload == "tasks":
        tasks = finish_times(requests, settings["app.lifetime"] * (settings["app.retries"] + 1))
        found |= {
            "tasks": tasks,
            "finish_s": tasks["finish_s"].mean(),
            "finished": tasks["finished"].mean(),
        }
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
    traffic = kilobytes(frames)
    response = by_second(done, "first_sent", "response_ms").mean().reindex(seconds)
    hits = by_second(done, "first_sent", "cached").agg(["sum", "size"])
    hits = hits.reindex(seconds, fill_value=0).cumsum()
    columns = {
        "traffic": traffic,
        "control_traffic": kilobytes(frames[frames["kind"] == "control"]),
        "running_traffic": traffic.expanding().mean(),
        "running_response_ms": response.expanding().mean(),
        "running_from_cache": hits["sum"] / hits["size"],
    }
    return pd.DataFrame(columns, index=seconds).reset_index(names="second")


def finish_times(requests: pd.DataFrame, patience: float) -> pd.DataFrame:
    """A row for each download. One with a chunk missing counts as taking all the time it had."""
    rows = []
    for _, own in requests.groupby(["station", "consumer"]):
        start, finished = own["first_sent"].min(), own["satisfied"].all()
        end = own["received"].max() if finished else own["first_sent"].max() + patience
        rows.append((start, end - start, float(finished)))
    tasks = pd.DataFrame(sorted(rows), columns=["start", "finish_s", "finished"])
    return tasks.drop(columns="start").reset_index(names="task")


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
