"""What is measured in each run, beyond the standard metrics. docs/papers/navigo.md defines it."""

from heapq import heappop, heappush
from typing import Any

import numpy as np
import pandas as pd

from experiments._measures import measured, ratio
from experiments.navigo.sources import UNKNOWN, answered
from testbed import Run

_GIVE_UP = 10.0  # seconds of silence after which a song counts as spoilt, even if it starts later
_FLOOD = 30  # stations that send one name's Interests; a steered one takes a handful
_ALONG_A_STREET = np.linspace(0.025, 0.975, 20)


def streaming(run: Run) -> dict[str, Any]:
    """The music's success, cost and sources in one run, after its warm-up."""
    run = run.whole()  # a song or a stored chunk may date from the warm-up
    done, counted = answered(run), run.counted()
    first_try = done[done["attempts"] == 1]
    requests, frames = counted.table("requests"), counted.table("frames")
    servers = run.table("stations").query("role == 'server'")["station"]
    asks = counted.table("wired").query("kind == 'interest'")
    is_own = first_try["source"] == first_try["station"]
    return {
        "frames_each": ratio((frames["tries"] > 0).sum(), len(done)),
        "accesses_each": ratio(frames["tries"].sum(), len(done)),
        "data_frames_each": ratio(run.summary["frames_data"], len(done)),
        "beacons_each": ratio(run.summary["frames_control"], len(done)),
        "server_load": ratio((asks["to"].isin(servers)).sum(), len(done)),
        "server_answers": ratio(counted.table("answers")["station"].isin(servers).sum(), len(done)),
        "offload": first_try["was_held"].mean(),
        "offload_cars": _is_from_a_mule(first_try).mean(),
        "echoed": (first_try["role"].isin(["car", "rsu"]) & ~first_try["was_held"]).mean(),
        "from_own_store": is_own.mean(),
        "asked_before": _asked_before(run),
        "flood_frames": _flood_frames(frames),
        "source_known": done["role"].notna().mean(),
        "first_try": ratio(len(first_try), len(requests)),
        "one_hop": (done["hops"] <= 1).mean(),
        "round_trips": _round_trips(done),
        **songs(run),
        **song_sources(done),
        **areas(run, done),
        **queues(run),
        **movement(run),
    }


def traffic(run: Run) -> dict[str, Any]:
    """An Interest is satisfiable if a producer that has its Data is on the map when it is sent."""
    measures = run.table("measures")
    reports = measures[measures["key"].astype("str").str.startswith("published ")]
    reports = reports.assign(
        name=reports["key"].astype("str").str.removeprefix("published "),
        leaves=reports["station"].map(stays(run)["leaves"]),
    )
    requests = run.table("requests").astype({"name": "str"})
    pairs = requests.reset_index().merge(reports, on="name", suffixes=("", "_of_report"))
    pairs = pairs[pairs["first_sent"].between(pairs["time"], pairs["leaves"])]
    asked = requests.loc[pairs["index"].unique()]
    # A producer that was on the road less than 15 s ago is still within about 200 m of it.
    age = (pairs["first_sent"] - pairs["time"]).groupby(pairs["index"]).min()
    is_fresh = age.reindex(asked.index) < 15
    return {
        "traffic_success": asked["satisfied"].mean(),
        "satisfiable": ratio(len(asked), len(requests)),
        "success_fresh": asked["satisfied"][is_fresh].mean(),
        "success_stale": asked["satisfied"][~is_fresh].mean(),
        "fresh": is_fresh.mean(),
        "from_own_store": (asked["hops"] == 0).mean(),
    }


def _asked_before(run: Run) -> float:
    requests = run.table("requests")
    return float(requests["name"].duplicated()[requests["first_sent"] >= run.warm_up].mean())


def _is_from_a_mule(done: pd.DataFrame) -> "pd.Series[bool]":
    return done["was_held"] & (done["role"] == "car") & (done["source"] != done["station"])


def stays(run: Run) -> pd.DataFrame:
    """When each station `enters` and `leaves`, within the duration."""
    places = run.table("positions").groupby("station")
    duration = run.scenario["settings"]["duration"]
    leaves = places["time"].last().mask(places["onward"].last(), np.inf)
    return pd.DataFrame({"enters": places["time"].first(), "leaves": leaves}).clip(0, duration)


def songs(run: Run) -> dict[str, float]:
    """The songs that are on after the warm-up. One that is cut short counts as far as it got."""
    rows, begin = run.table("measures"), run.warm_up
    events = ("song_chosen", "song_started", "song_stalled", "song_resumed", "song_ended")
    rows = rows[rows["key"].isin(events)].astype({"key": "str"})
    rows["turn"] = (rows["key"] == "song_chosen").groupby(rows["station"]).cumsum()
    times = rows.groupby(["station", "turn", "key"])["time"].last().unstack()
    times = times.reindex(columns=list(events)).astype("float64").reset_index()
    chosen, started, stalled, resumed, ended = (times[key] for key in events)
    leaves = times["station"].map(stays(run)["leaves"])
    is_on = (leaves > begin) & ~(ended <= begin)
    # A stall counts unless the last one was over before the warm-up was.
    has_stalled = stalled.notna() & ~resumed.between(stalled, begin)
    # In a short run nobody could wait that long, and every silent song would go uncounted.
    give_up = min(_GIVE_UP, (run.scenario["settings"]["duration"] - begin) / 3)
    waits_from = chosen.clip(lower=begin)
    has_played = started < leaves
    is_in_time = has_played & (started - waits_from <= give_up)
    counts = is_in_time | (leaves - waits_from >= give_up)
    return {
        "smooth": (is_in_time & ~has_stalled)[counts & is_on].mean(),
        "never_stalled": (~has_stalled)[has_played & is_on].mean(),
        "start_up_s": (started - chosen)[chosen >= begin].mean(),
    }


def song_sources(done: pd.DataFrame) -> dict[str, Any]:
    """How many other cars a song came from; and chunk by chunk, the song with the most."""
    parts = done["name"].astype("str").str.extract(r"(?P<song>.*)/(?P<chunk>\d+)$")
    rows = done.assign(song=parts["song"], chunk=parts["chunk"].astype("int64"))
    is_mule = _is_from_a_mule(rows)
    mules = rows["source"].where(is_mule).groupby([rows["station"], rows["song"]]).nunique()
    if mules.empty:
        return {}
    station, song = mules.index[int(mules.argmax())]
    one = rows[(rows["station"] == station) & (rows["song"] == song)].drop_duplicates("chunk")
    origin = one["role"].mask(one["source"] == station, "own store").fillna("unknown")
    origin = origin.mask(one["role"].notna() & ~one["was_held"], "server")
    return {
        "mules_a_song": mules.mean(),
        "most_mules": mules.max(),
        "one_song": one.assign(origin=origin, source=one["source"].where(one["was_held"], UNKNOWN))[
            ["chunk", "source", "origin"]
        ],
    }


def _flood_frames(frames: pd.DataFrame) -> float:
    """The share of all frames that went on chunks whose Interests spread far."""
    senders = (
        frames[frames["kind"] == "interest"].groupby("name", observed=True)["station"].nunique()
    )
    return float(frames["name"].isin(senders.index[senders > _FLOOD]).mean())


def _round_trips(done: pd.DataFrame) -> pd.DataFrame:
    percentiles = np.arange(1, 100)
    times = done["latency_ms"].quantile(percentiles / 100).to_numpy()
    return pd.DataFrame({"percentile": percentiles, "round_trip_ms": times})


def areas(run: Run, done: pd.DataFrame) -> dict[str, float]:
    """From the measures of `navigo`. Other strategies have none of these."""
    with_rsu = measured(run, "rsu_area")["value"]
    steered, flooded = (_successes(run, key) for key in ("geo_satisfied", "explored_satisfied"))
    listeners, run = measured(run, "song_chosen")["station"], run.counted()
    sent, satisfied = (
        rows["value"].isin(with_rsu) for rows in (measured(run, "geo_sent"), steered)
    )
    explored, bindings = len(measured(run, "explored")), measured(run, "prefix_faces")
    faces = bindings["value"]
    to_mules = steered[~satisfied]
    answers = to_mules.merge(done, left_on=["station", "time"], right_on=["station", "received"])
    return {
        "mules_answered": _is_from_a_mule(answers).mean(),
        "success_rsu": ratio(satisfied.sum(), sent.sum()),
        "success_mules": ratio((~satisfied).sum(), (~sent).sum()),
        "success_exploring": ratio(len(flooded), explored),
        "exploring": ratio(explored, explored + len(sent)),
        "most_faces": faces.max(),
        "most_faces_listener": faces[bindings["station"].isin(listeners)].max(),
        "over_9_faces": (faces > 9).mean(),
    }


def _successes(run: Run, key: str) -> pd.DataFrame:
    """Those of Interests that left after the warm-up, for only these were counted as sent."""
    rows, requests = measured(run.counted(), key), run.table("requests")
    early = requests[requests["received"] - requests["latency_ms"] / 1000 < run.warm_up]
    arrivals = pd.MultiIndex.from_frame(early[["station", "received"]])
    return rows[~pd.MultiIndex.from_frame(rows[["station", "time"]]).isin(arrivals)]


def queues(run: Run) -> dict[str, float]:
    """Mean lengths after the warm-up, by Little's law."""
    frames, settings = run.counted().table("frames"), run.scenario["settings"]
    starts = _leaves_the_queue(
        frames, settings["radio.queue_lifetime"], settings["radio.queue_limit"]
    )
    waits = (starts.clip(upper=settings["duration"]) - frames["time"]).clip(lower=0)
    waited = waits.groupby(frames["station"]).sum()
    stations, present = run.table("stations"), stays(run).clip(lower=run.warm_up)
    seconds = (present["leaves"] - present["enters"])[stations["station"][stations["radios"] > 0]]
    rsus = stations["station"][stations["role"] == "rsu"]
    return {
        "queue": ratio(waited.sum(), seconds.sum()),
        "queue_rsu": ratio(waited.reindex(rsus).sum(), seconds.reindex(rsus).sum()),
        "queue_drops": (frames["outcome"] == "queue_drop").mean(),
        "given_up": frames["outcome"].isin(["out_of_range", "retries_spent"]).mean(),
    }


def _leaves_the_queue(frames: pd.DataFrame, lifetime: float, limit: int) -> "pd.Series[float]":
    """A frame that never went out aged out of its queue, unless it found that full."""
    leaves = frames["start"].fillna(frames["time"] + lifetime)
    for station in frames["station"][frames["outcome"] == "queue_drop"].unique():
        own = frames[frames["station"] == station]
        held: list[float] = []
        refused = []
        for row, time, end, tries in zip(
            own.index, own["time"], leaves[own.index], own["tries"], strict=True
        ):
            while held and held[0] <= time:
                heappop(held)
            if len(held) >= limit and not tries:
                refused.append(row)
            else:
                heappush(held, end)
        leaves[refused] = own["time"][refused]
    return leaves


def movement(run: Run) -> dict[str, float]:
    """What the cars really did: how many at once, for how long, and on which roads."""
    from scipy.spatial import KDTree

    streets, stations = run.table("streets"), run.table("stations")
    duration = run.scenario["settings"]["duration"]
    cars = stays(run).loc[stations["station"][stations["role"] == "car"]]
    driving = (cars["leaves"] - cars["enters"]).sum()
    entered = cars["enters"].between(0, duration, inclusive="neither").sum()
    found = {"cars_at_once": driving / duration, "stay_s": ratio(driving, entered)}
    if streets.empty:
        return found
    legs = np.flatnonzero(np.diff(streets["street"]) == 0)
    corners = streets[["x", "y"]].to_numpy()
    starts, steps = corners[legs, None], (corners[legs + 1] - corners[legs])[:, None]
    points = (starts + _ALONG_A_STREET[:, None] * steps).reshape(-1, 2)
    places = run.table("positions")
    places = places[places["station"].isin(cars.index) & (places["time"] <= duration)]
    nearest = np.atleast_1d(KDTree(points).query(places[["x", "y"]])[1]) // len(_ALONG_A_STREET)
    lanes = streets["lanes"].to_numpy()[legs[nearest]]
    return found | {f"on_{2 * each}_lanes": (lanes == each).mean() for each in (3, 2, 1)}
