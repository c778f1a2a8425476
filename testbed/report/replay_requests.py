"""The requests that can be picked in the replay, with each of their Interests hop by hop."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.causes.excerpts import batch_size
from testbed.collectors.causes.fates import Fate, Fates, Surroundings
from testbed.collectors.causes.journeys import Journey, Step
from testbed.collectors.causes.kinds import NO_PATH, NOT_CARRIED
from testbed.collectors.requests import REQUEST_KEY, is_among
from testbed.collectors.store import Run
from testbed.collectors.windows import joined, trimmed
from testbed.report.labels import distinct
from testbed.report.marks import Marks

MOST_REQUESTS = 500
MOST_JOURNEY_HOPS = 60_000
INTEREST, DATA = range(2)

_EXAMPLES_A_CAUSE = 5
_JUST_AFTER = 1e-6  # seconds
_MOST_FAILED = 6  # hops of one Interest
_LONGEST_NAME = 120


def listed_requests(run: Run, marks: Marks) -> list[dict[str, Any]]:
    """As many requests as the page has room for, in order of time."""
    listed: list[dict[str, Any]] = []
    hops = 0
    for request in _followed(run, _chosen(run), marks):
        hops += sum(6 + len(a["spread"]) // 2 + 2 * len(a["steps"]) for a in request["attempts"])
        if hops > MOST_JOURNEY_HOPS and listed:
            break
        listed.append(request)
    names = distinct((request["name"] for request in listed), _LONGEST_NAME)
    listed = [request | {"name": names[request["name"]]} for request in listed]
    return sorted(listed, key=lambda request: request["attempts"][0]["sent"])


def _chosen(run: Run) -> pd.DataFrame:
    """Requests in the order in which they get a place: some of each cause, then any."""
    random = np.random.default_rng(0)
    chosen: list[pd.DataFrame] = []
    for rows in run.windowed("requests").read():
        drawn = joined([*chosen, rows.assign(lot=random.random(len(rows)))]).sort_values("lot")
        turn = drawn.groupby(drawn["cause"].cat.codes).cumcount()
        order = np.argsort(np.minimum(turn.to_numpy(), _EXAMPLES_A_CAUSE), kind="stable")
        chosen = [trimmed(drawn.take(order[:MOST_REQUESTS]))]
    return chosen[0]


def _followed(run: Run, chosen: pd.DataFrame, marks: Marks) -> Iterator[dict[str, Any]]:
    if chosen.empty:
        return
    sent = joined(trimmed(own[is_among(own, chosen)]) for own in run.windowed("interests").read())
    # What a consumer does once it has its Data is no part of the journey.
    received = sent.merge(chosen[[*REQUEST_KEY, "received"]], how="left")["received"]
    sent.loc[sent["answered"], "deadline"] = np.fmin(sent["deadline"], received + _JUST_AFTER)
    around, size = Surroundings(run), max(1, batch_size(run) * len(chosen) // len(sent))
    for start in range(0, len(chosen), size):
        batch = chosen.iloc[start : start + size]
        interests = sent[is_among(sent, batch)]
        fates, places = Fates(around, interests), interests.groupby(REQUEST_KEY).indices
        marks.prepare(interests)
        for row in batch.to_dict("records"):
            own = np.asarray(places[tuple(row[key] for key in REQUEST_KEY)]).tolist()
            yield _request(row, own, fates, marks)


def _request(row: dict[Any, Any], places: list[int], fates: Fates, marks: Marks) -> dict[str, Any]:
    """`places` are those of its Interests in `fates`."""
    is_satisfied, is_carried = row["satisfied"], row["cause"] == NOT_CARRIED
    unanswered = places[:-1] if is_satisfied else places
    ends = {place: Fate(NOT_CARRIED) if is_carried else fates.fate(place) for place in unanswered}
    with_path = [place for place, fate in ends.items() if fate.cause != NO_PATH]
    judged = with_path[-1] if with_path and not (is_satisfied or is_carried) else None
    if judged is not None:
        ends[judged] = Fate(row["cause"], row["stopped_at"])
    attempts = []
    for place in places:
        journey, fate = fates.journey(place), ends.get(place)
        attempt = _attempt(journey, fate)
        _, _, last, kind = attempt["steps"][-1]
        failed = fates.failed_hops(place, last, fate)[:_MOST_FAILED] if fate else []
        attempt["failed"] = [[_after(journey, time), last, to, kind] for time, to in failed]
        path = {step[2] for step in attempt["steps"]}
        attempt["marks"] = marks.during(row["name"], path, journey.sent, journey.deadline)
        attempts.append(attempt)
    return {
        "name": row["name"],
        "consumer": row["station"],
        "cause": None if is_satisfied else row["cause"],
        "latency": round(row["latency_ms"], 2) if is_satisfied else None,
        "response": round(row["response_ms"], 2) if is_satisfied else None,
        "stoppedAt": row["stopped_at"],
        "judged": None if judged is None else places.index(judged),
        "attempts": attempts,
    }


def _after(journey: Journey, time: float) -> float:
    """Milliseconds since the Interest was sent."""
    return round((time - journey.sent) * 1000, 2)


def _chain(steps: dict[int, Step], last: int) -> list[int]:
    """The stations that a packet passed, first to last."""
    stations = [last]
    while (sender := steps[stations[-1]].sender) in steps and sender not in stations:
        stations.append(sender)
    return stations[::-1]


def _attempt(journey: Journey, fate: Fate | None) -> dict[str, Any]:
    """One Interest: the hops that mattered, as [ms, from, to, kind], and all that it reached.

    The hops end at the station that its own fate blames, or else at the furthest that it got to.
    """
    asked, held = journey.asked, journey.held
    carried = held | {s: step for s, step in journey.bystanders.items() if s not in asked}
    blamed = fate.stopped_at if fate else journey.consumer
    turn = max(asked, key=lambda station: (asked[station].hops, asked[station].time))
    back: list[int] = []
    if held:
        nearest = min(held, key=lambda station: (held[station].hops, -held[station].time))
        back = _chain(carried, blamed if blamed in held else nearest)
        # The Data may answer another Interest, and so start where this one did not end.
        answered = (s for s in (back[0], *held) if s in asked and carried[s].sender == s)
        turn = next(answered, turn)
    elif blamed in asked and fate:
        turn = blamed
    steps = [
        [_after(journey, own[station].time), own[station].sender, station, kind]
        for own, stations, kind in ((asked, _chain(asked, turn), INTEREST), (carried, back, DATA))
        for station in stations
    ]
    spread = [end for station, step in asked.items() for end in (step.sender, station)]
    return {
        "sent": round(journey.sent, 6),
        "cause": fate.cause if fate else None,
        "steps": steps,
        "spread": spread[2:],
        "spreadAt": [_after(journey, step.time) for step in asked.values()][1:],
    }
