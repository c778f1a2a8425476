"""What the comparison measures in each run, beside the standard metrics."""

import hashlib

import numpy as np
import pandas as pd

from testbed import Data, Interest, Run
from testbed.papers.toolkit import airtime, channel_load, fewest_hops

_MOST_REMEMBERED = 1000
# Every strategy has the same shortest paths on one seed, so a worker finds them once.
_hops_by_workload: dict[tuple[int, str], np.ndarray] = {}


def against_shortest_paths(run: Run) -> dict[str, float | None]:
    """A shortest path takes one Interest frame and one Data frame for each radio hop."""
    settings, requests = run.scenario["settings"], run.table("requests")
    workload = workload_digest(run)
    key = (workload, repr([item for item in settings.items() if "strategy." not in item[0]]))
    if key not in _hops_by_workload:
        if len(_hops_by_workload) >= _MOST_REMEMBERED:
            _hops_by_workload.clear()
        _hops_by_workload[key] = fewest_hops(run)
    hops = _hops_by_workload[key]
    total = float(hops[np.isfinite(hops)].sum())
    frames = run.table("frames")
    found: dict[str, float | None] = {
        "shortest_frames": 2 * total,
        "frames": len(frames),
        "radios": frames["link"].nunique(),
        "workload": workload,
    }
    if not len(requests):
        return found
    first, last = float(requests["first_sent"].min()), settings["duration"]
    # The last stretch takes the drain, and the first the warm-up. Neither counts.
    edges = np.array([0, *np.linspace(first, last, 11), run.summary["ran_until"] + 1])
    return found | {
        "connected": float(np.isfinite(hops).mean()),
        "needed_airtime": total * _airtime_a_hop(run, requests["name"].iloc[0]) / (last - first),
        "channel_load": float(np.mean(channel_load(run, edges)[1][1:-1])),
    }


def workload_digest(run: Run) -> int:
    """Equal for two runs if the stations moved alike, and the same requests were made.

    On a real clock a request is made a moment late, so there only its consumer and name count.
    """
    requests = run.table("requests").sort_values(["station", "consumer", "request"])
    asked = requests[["station", "name", *["first_sent"] * (run.scenario["backend"] == "sim")]]
    digest = hashlib.sha256()
    for table in (run.table("positions"), asked.astype({"name": "str"})):
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return int.from_bytes(digest.digest()[:6], "big")  # a float holds that much exactly


def _airtime_a_hop(run: Run, name: str) -> float:
    settings = run.scenario["settings"]
    packets = (Interest(name, 0, settings["app.lifetime"]), Data(name, settings["app.payload"]))
    return sum(airtime(run, packet.size) for packet in packets)
