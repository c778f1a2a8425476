"""From the Interests that consumers sent, and the Data that they got, to their requests."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from testbed.collectors.windows import Names, WindowedTable, joined, spooled, trimmed
from testbed.engine.spool import Spool

REQUEST_KEY = ["station", "consumer", "request"]


def match_requests(
    interests: WindowedTable, deliveries: WindowedTable, spool: Spool
) -> dict[str, WindowedTable]:
    """The table `requests`, and `interests` with `deadline`, `answered` and `poisoned`.

    It goes through the run from its end. All of a request has then been seen when its first
    Interest comes, and only the requests that are open at one moment need to be held.
    """
    if interests.is_small and deliveries.is_small:
        sent, data = interests.whole(), deliveries.whole()
        made = {"interests": _ended(sent, data), "requests": _requests(sent, data)}
        return {name: WindowedTable.of(table) for name, table in made.items()}
    marked, requests = [], []
    earlier_data = deliveries.read(backwards=True)
    data = next(earlier_data)
    later: list[pd.DataFrame] = []
    data_from = data["time"].min()
    for own in interests.read(backwards=True):
        while data_from >= own["time"].min() and (more := next(earlier_data, None)) is not None:
            data, data_from = joined([more, data]), more["time"].min()
        sent = joined([own, *later])
        marked.append(spooled(_ended(sent, data).iloc[: len(own)], spool))
        begun = sent[sent["attempt"] == 0]
        is_begun = is_among(sent, begun)
        requests.append(spooled(trimmed(_requests(sent[is_begun], data)), spool))
        data, later = data[~is_among(data, begun)], [trimmed(sent[~is_begun])]
    return {"interests": WindowedTable(marked[::-1]), "requests": WindowedTable(requests[::-1])}


def is_among(rows: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """For each row, whether one of the others belongs to the same request."""
    keys = [
        (own["station"].to_numpy(np.int64) << 32) + own["consumer"].to_numpy()
        for own in (rows, others)
    ]
    consumers = pd.factorize(np.concatenate(keys))[0].astype(np.int64)
    requests = pd.Index((consumers << 32) + np.r_[rows["request"], others["request"]])
    return np.asarray(requests[: len(rows)].isin(requests[len(rows) :]))


def with_outcomes(interests: pd.DataFrame, satisfied: pd.DataFrame) -> pd.DataFrame:
    """Interests with `deadline` and `answered`. Data answers the last Interest of its request."""
    again = interests.groupby(REQUEST_KEY, sort=False)["time"].shift(-1)
    return interests.assign(
        # A real program may ask again within a lifetime. What follows is the next Interest's.
        deadline=np.fmin(interests["time"] + interests["lifetime"], again),
        answered=again.isna() & is_among(interests, satisfied),
    )


def _ended(interests: pd.DataFrame, deliveries: pd.DataFrame) -> pd.DataFrame:
    ended = with_outcomes(interests, deliveries)
    poisoned = ended["answered"] & _is_poisoned(ended, deliveries)
    return ended.assign(answered=ended["answered"] & ~poisoned, poisoned=poisoned)


def _is_poisoned(rows: pd.DataFrame, deliveries: pd.DataFrame) -> np.ndarray:
    forged = deliveries["forged"]
    return is_among(rows, deliveries[forged]) if forged.any() else np.zeros(len(rows), np.bool_)


def _requests(interests: pd.DataFrame, deliveries: pd.DataFrame) -> pd.DataFrame:
    sent = interests.assign(deadline=interests["time"] + interests["lifetime"])
    requests = sent.groupby(REQUEST_KEY, sort=False, as_index=False).agg(
        first_sent=("time", "first"),
        last_sent=("time", "last"),
        deadline=("deadline", "last"),
        attempts=("time", "size"),
    )
    requests.insert(3, "name", interests["name"][~interests.duplicated(REQUEST_KEY)].array)
    genuine = deliveries[~deliveries["forged"]].drop(columns="forged")
    received = genuine.drop_duplicates(REQUEST_KEY).rename(columns={"time": "received"})
    requests = requests.merge(received.astype({"hops": "float64"}), on=REQUEST_KEY, how="left")
    return requests.assign(
        cached=requests["cached"].eq(True).astype("bool"),
        satisfied=requests["received"].notna(),
        latency_ms=(requests["received"] - requests["last_sent"]) * 1000,
        response_ms=(requests["received"] - requests["first_sent"]) * 1000,
        poisoned=_is_poisoned(requests, deliveries),
    )


def in_order_of_arrival(requests: WindowedTable, columns: Names = None) -> Iterator[pd.DataFrame]:
    """The satisfied requests, in the order in which their Data came."""
    wanted = columns and list(dict.fromkeys([*columns, "first_sent", "received", "satisfied"]))
    windows = requests.read(wanted)
    coming: pd.DataFrame | None = next(windows)
    waiting: list[pd.DataFrame] = []
    while coming is not None:
        done = joined([*waiting, coming[coming["satisfied"].to_numpy()]])
        done, coming = done.sort_values("received", kind="stable"), next(windows, None)
        if coming is None:
            yield done
        else:
            cut = done["received"].searchsorted(coming["first_sent"].min())
            yield done.iloc[:cut]
            waiting = [trimmed(done.iloc[cut:])]
