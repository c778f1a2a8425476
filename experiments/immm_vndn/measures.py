"""What is measured in each run, beyond the standard metrics."""

from typing import Any

import numpy as np
import pandas as pd

from testbed import EVERYONE, Run


def measure(run: Run) -> dict[str, Any]:
    """Success at the first try, and latency by the number of hops."""
    requests = run.table("requests")
    answered = requests[requests["satisfied"]]
    at_once = requests["satisfied"] & (requests["attempts"] == 1)
    by_hops = answered.groupby(answered["hops"].rename("hop_count"))["latency_ms"].mean()
    return {
        "first_try": at_once.mean(),
        "one_hop": (answered["hops"] == 1).mean(),
        "relayed": (answered["hops"] > 1).sum() / max(1, len(requests)),
        "one_hop_ms": by_hops.get(1, np.nan),
        "by_hops": by_hops.reset_index(),
        "by_age": by_age(requests.assign(first_try=at_once), run.table("frames")),
    }


def by_age(requests: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
    """The share answered at the first try, by whole seconds since the consumer last broadcast."""
    is_flood = (frames["kind"] == "interest") & (frames["to"] == EVERYONE.address)
    floods = frames["time"][is_flood & frames["station"].isin(requests["station"])].to_numpy()
    sent = requests["first_sent"].to_numpy()
    # In emulation a frame leaves a moment after its request is made.
    last = np.r_[np.nan, floods][np.searchsorted(floods, sent + 0.01)]
    age = np.floor(np.maximum(sent - last, 0) + 1e-6)
    return requests.assign(age=age).groupby("age", as_index=False)[["first_try"]].mean()
