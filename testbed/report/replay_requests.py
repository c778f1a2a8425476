"""The requests that can be picked in the replay, with each of their Interests hop by hop."""

import math
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.causes.fates import Fate, Fates
from testbed.collectors.causes.journeys import Journey, Step
from testbed.collectors.causes.kinds import NOT_CARRIED
from testbed.collectors.store import Run
from testbed.collectors.tabulation import REQUEST_KEY
from testbed.report.figures import label
from testbed.report.marks import Marks

MOST_REQUESTS = 500
MOST_JOURNEY_HOPS = 60_000
INTEREST, DATA = range(2)

_EXAMPLES_A_CAUSE = 5
_JUST_AFTER = 1e-6  # seconds


def listed_requests(run: Run, marks: Marks) -> list[dict[str, Any]]:
    """As many requests as the page has room for, in order of time."""
    chosen = _chosen(run.table("requests"))
    if chosen.empty:
        return []
    marks.prepare(chosen["name"].astype("str").tolist())
    interests = run.table("interests").merge(chosen[REQUEST_KEY], on=REQUEST_KEY)
    fates = Fates(run, interests)
    sendings: dict[tuple[int, ...], dict[int, float]] = {}
    columns = (interests[key].tolist() for key in (*REQUEST_KEY, "time"))
    for place, (*key, time) in enumerate(zip(*columns, strict=True)):
        sendings.setdefault(tuple(key), {})[place] = time
    listed: list[dict[str, Any]] = []
    hops = 0
    for row in chosen.to_dict("records"):
        request = _request(row, sendings[tuple(row[key] for key in REQUEST_KEY)], fates, marks)
        hops += sum(6 + len(a["spread"]) // 2 + 2 * len(a["steps"]) for a in request["attempts"])
        if hops > MOST_JOURNEY_HOPS and listed:
            break
        listed.append(request)
    return sorted(listed, key=lambda request: request["attempts"][0]["sent"])


def _chosen(requests: pd.DataFrame) -> pd.DataFrame:
    """Requests in the order in which they get a place: some of each cause, then any."""
    shuffled = requests.sample(frac=1, random_state=0)
    turn = shuffled.groupby(shuffled["cause"].cat.codes).cumcount()
    order = np.argsort(np.minimum(turn.to_numpy(), _EXAMPLES_A_CAUSE), kind="stable")
    return shuffled.take(order[:MOST_REQUESTS])


def _request(
    row: dict[Any, Any], sendings: dict[int, float], fates: Fates, marks: Marks
) -> dict[str, Any]:
    """`sendings` has the time of each of its Interests, by that Interest's place in `fates`."""
    places, is_satisfied = list(sendings), row["satisfied"]
    is_carried = row["cause"] == NOT_CARRIED
    verdict = None if is_satisfied or is_carried else fates.judged(places)
    judged = verdict[0] if verdict else None
    # A real program may ask again within a lifetime. What follows is then the next Interest's.
    ends = [
        *list(sendings.values())[1:],
        row["received"] + _JUST_AFTER if is_satisfied else math.inf,
    ]
    attempts = []
    for place, end in zip(places, ends, strict=True):
        journey = fates.journey(place, math.inf if place == judged else end)
        if place == judged:
            fate = Fate(row["cause"], row["stopped_at"])
        elif is_satisfied and place == places[-1]:
            fate = None
        else:
            fate = Fate(NOT_CARRIED) if is_carried else fates.fate(place, end)
        attempt = _attempt(journey, fate)
        path = {step[2] for step in attempt["steps"]}
        attempt["marks"] = marks.during(row["name"], path, journey.sent, journey.deadline)
        attempts.append(attempt)
    return {
        "name": label(row["name"]),
        "consumer": row["station"],
        "cause": None if is_satisfied else row["cause"],
        "latency": round(row["latency_ms"], 2) if is_satisfied else None,
        "response": round(row["response_ms"], 2) if is_satisfied else None,
        "stoppedAt": row["stopped_at"],
        "judged": None if judged is None else places.index(judged),
        "attempts": attempts,
    }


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
        [round((own[station].time - journey.sent) * 1000, 2), own[station].sender, station, kind]
        for own, stations, kind in ((asked, _chain(asked, turn), INTEREST), (carried, back, DATA))
        for station in stations
    ]
    spread = [end for station, step in asked.items() for end in (step.sender, station)]
    return {
        "sent": round(journey.sent, 6),
        "cause": fate.cause if fate else None,
        "steps": steps,
        "spread": spread[2:],
    }
