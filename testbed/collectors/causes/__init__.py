"""Why Interests and requests failed. Each gets one cause; docs/reports.md has the rules.

An Interest had a path if it was answered, or when it was sent a chain of radio links and wires led
to a producer (`paths`, `sources`). The unanswered ones are taken in batches: `excerpts` picks out
the rows that concern them, `journeys` follows each, and `blame` names the place where it ended. A
request that failed has the cause of the last of its Interests that had a path.
Where cars carry long-lived packets, a path at one instant means nothing, and none is looked for.
Nor is one on wmediumd, which alone knows who was in reach.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mobility.trace import Floats
from testbed.collectors.causes.excerpts import batch_size
from testbed.collectors.causes.fates import NOWHERE, Fates, Surroundings
from testbed.collectors.causes.kinds import CAUSES, NO_PATH, NOT_CARRIED, NOT_KNOWN, POISONED
from testbed.collectors.causes.savings import with_hops_saved
from testbed.collectors.metrics import count_labels, mean_of
from testbed.collectors.migration import upgraded
from testbed.collectors.requests import REQUEST_KEY, is_among
from testbed.collectors.store import Run
from testbed.collectors.windows import WindowedTable, joined, spooled
from testbed.engine.spool import Spool

__all__ = ["CAUSES", "count_causes", "explain", "fewest_hops"]

_LONG_LIVED = 30.0  # seconds
_CODES = {cause: code for code, cause in enumerate(CAUSES)}
_NO_CAUSE = -1


def explain(run: Run, spool: Spool) -> dict[str, WindowedTable]:
    """`interests` and `requests` with `had_path`, `cause` and `stopped_at`."""
    blanket, around = _blanket_cause(run), Surroundings(run)
    interests = WindowedTable(spooled(rows, spool) for rows in _interests(around, blanket))
    explained = with_hops_saved(around, _requests(run, interests, blanket))
    requests = WindowedTable(spooled(rows, spool) for rows in explained)
    return {"interests": interests, "requests": requests}


def count_causes(part: Run, whole: Run) -> dict[str, Any]:
    """What a summary says of the paths and causes in a part of an explained run."""
    requests = part.windowed("requests")
    causes, has_paths = _counted(requests), len(requests) and not _blanket_cause(whole)
    return {
        "path_share": (len(requests) - causes[NO_PATH]) / len(requests) if has_paths else None,
        "hops_saved": mean_of(requests, "hops_saved"),
        "causes": causes,
        "interest_causes": _counted(part.windowed("interests")),
    }


def _blanket_cause(run: Run) -> str | None:
    """The cause of every failure, in a run in which no paths are looked for."""
    if run.scenario["settings"]["radio.medium"] == "wmediumd":
        return NOT_KNOWN
    return NOT_CARRIED if _cars_carry(run) else None


def _cars_carry(run: Run) -> bool:
    lifetimes = (rows["lifetime"].min() for rows in run.windowed("interests").read(["lifetime"]))
    return bool(len(run.windowed("handovers")) and min(lifetimes) > _LONG_LIVED)


def _counted(table: WindowedTable) -> dict[str, int]:
    counts = sum((count_labels(rows["cause"]) for rows in table.read(["cause"])), Counter[str]())
    return {key: counts[key] for key in CAUSES}


def _unexplained(
    rows: pd.DataFrame, done: str, blanket: str | None
) -> tuple[np.ndarray, np.ndarray]:
    causes = np.where(rows[done], _NO_CAUSE, _CODES[blanket or NO_PATH])
    causes[rows["poisoned"]] = _CODES[POISONED]
    return causes, np.where(rows["poisoned"], rows["station"], NOWHERE).astype(np.int32)


def _explained(
    rows: pd.DataFrame, causes: Any, stopped_at: Any, blanket: str | None
) -> pd.DataFrame:
    return rows.assign(
        had_path=(causes != _CODES[NO_PATH]) & (not blanket),
        cause=pd.Categorical.from_codes(causes, pd.Index(list(CAUSES))),
        stopped_at=stopped_at,
    )


def _interests(around: Surroundings, blanket: str | None) -> Iterator[pd.DataFrame]:
    size = batch_size(around.run)
    for rows in around.run.windowed("interests").read():
        causes, stopped_at = _unexplained(rows, "answered", blanket)
        failed = np.flatnonzero(causes == _CODES[NO_PATH])
        for start in range(0, len(failed), size):
            batch = failed[start : start + size]
            fates = Fates(around, rows.take(batch))
            for place, row in enumerate(batch.tolist()):
                cause, stopped_at[row] = fates.fate(place)
                causes[row] = _CODES[cause]
        yield _explained(rows, causes, stopped_at, blanket)


def _requests(run: Run, interests: WindowedTable, blanket: str | None) -> Iterator[pd.DataFrame]:
    columns = [*REQUEST_KEY, "had_path", "cause", "stopped_at"]
    for rows in run.windowed("requests").read():
        causes, stopped_at = _unexplained(rows, "satisfied", blanket)
        failed = rows[REQUEST_KEY].assign(row=np.arange(len(rows)))[~rows["satisfied"]]
        if len(failed):
            sent = interests.read(columns, rows["first_sent"].min(), rows["last_sent"].max())
            judged = joined(own[own["had_path"] & is_among(own, failed)] for own in sent)
            judged = judged.drop_duplicates(REQUEST_KEY, keep="last").merge(failed, on=REQUEST_KEY)
            causes[judged["row"]] = judged["cause"].cat.codes
            stopped_at[judged["row"]] = judged["stopped_at"]
        yield _explained(rows, causes, stopped_at, blanket)


def fewest_hops(run: Run) -> Floats:
    """For each request, the fewest radio hops to a producer when it was made; or infinity.

    That depends on the movement and the requests alone, and not on the strategy.
    """
    around = Surroundings(upgraded(run))
    hops: list[float] = []
    for rows in around.run.windowed("interests").read():
        first = rows[rows["attempt"] == 0]
        asked = zip(around.sources.of(first), first["time"], first["station"], strict=True)
        hops += [around.network.radio_hops_to(own, time)[station] for own, time, station in asked]
    return np.array(hops)
