"""Why requests failed. Each unsatisfied request gets one cause; docs/reports.md has the rules.

A request had a path if any of its Interests had one: it was answered, or when it was sent a chain
of radio links and wires led to a producer. The last such Interest is the one that is judged.
Where cars carry long-lived packets, a path at one instant means nothing, and none is looked for.
"""

from typing import Any

import numpy as np
import pandas as pd

from mobility.trace import Floats
from testbed.collectors.causes.fates import NOWHERE, Fate, Fates
from testbed.collectors.causes.kinds import CAUSES, NO_PATH, NOT_CARRIED
from testbed.collectors.causes.paths import Connectivity
from testbed.collectors.causes.sources import sources_of
from testbed.collectors.store import Run
from testbed.collectors.tabulation import REQUEST_KEY

__all__ = ["CAUSES", "explain", "fewest_hops"]

_LONG_LIVED = 30.0  # seconds


def explain(run: Run) -> tuple[pd.DataFrame, dict[str, Any]]:
    """`requests` with `had_path`, `cause` and `stopped_at`; and `path_share` and `causes`."""
    requests = run.table("requests")
    failed = ~requests["satisfied"].to_numpy()
    is_carried = _is_carried(run)
    cause = np.where(failed, NOT_CARRIED if is_carried else NO_PATH, None)  # type: ignore[call-overload]
    stopped_at = np.full(len(requests), NOWHERE, dtype=np.int32)
    if failed.any() and not is_carried:
        for row, verdict in _verdicts(run, requests[failed]).items():
            cause[row], stopped_at[row] = verdict
    had_path = (cause != NO_PATH) & (not is_carried)
    requests = requests.assign(
        had_path=had_path, cause=pd.Categorical(cause, list(CAUSES)), stopped_at=stopped_at
    )
    counts = requests["cause"].value_counts()
    return requests, {
        "path_share": float(had_path.mean()) if len(requests) and not is_carried else None,
        "causes": {key: int(counts[key]) for key in CAUSES},
    }


def _is_carried(run: Run) -> bool:
    lifetimes = run.table("interests")["lifetime"]
    is_long_lived = len(lifetimes) and lifetimes.min() > _LONG_LIVED
    return bool(is_long_lived and (run.table("measures")["key"] == "copies_carried").any())


def fewest_hops(run: Run) -> Floats:
    """For each request, the fewest radio hops to a producer when it was made; or infinity.

    That depends on the movement and the requests alone, and not on the strategy.
    """
    requests, network = run.table("requests"), Connectivity(run)
    times = requests["first_sent"].tolist()
    sources = sources_of(run, requests["name"].astype("str").tolist(), times)
    asked = zip(sources, times, requests["station"].tolist(), strict=True)
    return np.array([network.radio_hops_to(own, time)[station] for own, time, station in asked])


def _verdicts(run: Run, failed: pd.DataFrame) -> dict[int, Fate]:
    """The cause and the station, by row, for the failed requests that had a path."""
    rows = failed[REQUEST_KEY].assign(row=failed.index)
    interests = run.table("interests").merge(rows, on=REQUEST_KEY)
    fates = Fates(run, interests)
    places: dict[int, list[int]] = {}
    for place, row in enumerate(interests["row"].tolist()):
        places.setdefault(row, []).append(place)
    return {row: judged[1] for row, own in places.items() if (judged := fates.judged(own))}
