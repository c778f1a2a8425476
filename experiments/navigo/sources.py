"""Which station answered each satisfied request."""

import numpy as np
import pandas as pd

from experiments._measures import measured
from testbed import Run

UNKNOWN = -1
_MOST_HOPS = 64


def answered(run: Run) -> pd.DataFrame:
    """The satisfied requests that count, each with its `source`, that one's `role` and `was_held`.

    A store may answer with what it has just overheard the producer send for that very request.
    That spares the producer nothing, so Data counts as held only if it was made before the request.
    """
    requests = run.counted().table("requests")
    done = requests[requests["satisfied"]].sort_values("received", ignore_index=True)
    told = measured(run, "answered_by")
    source = _as_told(done, told) if len(told) else _followed_back(done, run)
    roles = run.table("stations").set_index("station")["role"].astype("str")
    produced = run.table("answers").query("not cached")
    made = produced["time"].groupby(produced["name"].astype("str")).min()
    was_held = done["first_sent"] > made.reindex(done["name"].astype("str")).to_numpy()
    role = source.map(roles)
    return done.assign(source=source, role=role, was_held=was_held & role.isin(["car", "rsu"]))


def _as_told(done: pd.DataFrame, told: pd.DataFrame) -> "pd.Series[int]":
    """A strategy whose replies take their own path says who sent them."""
    joined = pd.merge_asof(
        done[["received", "station"]],
        told[["time", "station", "value"]],
        left_on="received",
        right_on="time",
        by="station",
        direction="nearest",
    )
    return joined["value"].where(done["hops"] > 0, done["station"]).fillna(UNKNOWN).astype("int64")


def _followed_back(done: pd.DataFrame, run: Run) -> "pd.Series[int]":
    """From the consumer to whoever gave it the Data, and so on, until a station that answered."""
    answers = run.table("answers")
    # In parts, because a busy city's Interests arrive tens of millions of times.
    arrivals = run.windowed("arrivals").read(["time", "station", "sender", "kind", "name"])
    taken = (p[(p["kind"] == "data") & (p["sender"] != p["station"])] for p in arrivals)
    known = pd.Index(done["name"].astype("str").unique())

    def events(rows: pd.DataFrame, time: str, sender: "pd.Series[int]") -> pd.DataFrame:
        names = rows["name"].astype("category").cat
        name = known.get_indexer(names.categories)[names.codes]
        key = name * np.int64(1 << 20) + rows["station"].to_numpy()
        table = pd.DataFrame({"time": rows[time], "key": key, "sender": sender.astype("int64")})
        return pd.DataFrame(table[name >= 0])

    # An answer is a step from a station to itself.
    steps = pd.concat(
        [
            *(events(p, "time", p["sender"]) for p in taken),
            events(answers, "time", answers["station"]),
        ]
    ).sort_values("time", kind="stable")
    steps["then"] = steps["time"]
    source = np.full(len(done), UNKNOWN, dtype=np.int64)
    at = events(done, "received", done["station"]).assign(row=np.arange(len(done)))
    for _ in range(_MOST_HOPS):
        if at.empty:
            break
        asked = at[["time", "key", "row"]].sort_values("time")
        back = pd.merge_asof(asked, steps, on="time", by="key").dropna()
        sender = back["sender"].astype("int64")
        here = back["key"] % (1 << 20)
        source[back["row"][sender == here]] = sender[sender == here]
        at = back.assign(time=back["then"], key=back["key"] - here + sender)[sender != here]
    return pd.Series(source)
