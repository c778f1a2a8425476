"""What became of single Interests, and which of a request's Interests is judged."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from mobility.trace import Flags
from testbed.collectors.causes.blame import Evidence, blame, with_pushes
from testbed.collectors.causes.journeys import Journey, Journeys
from testbed.collectors.causes.kinds import NO_PATH, TOO_LATE
from testbed.collectors.causes.paths import Connectivity
from testbed.collectors.causes.sources import sources_of
from testbed.collectors.store import Run

NOWHERE = -1

_CLOCK_SLACK = 1e-6


class Fate(NamedTuple):
    """Why an Interest brought no Data, and the station that is blamed, if any is."""

    cause: str
    stopped_at: int = NOWHERE


class Fates:
    """Follows some rows of a run's `interests` table. Each is known by its place among them."""

    def __init__(self, run: Run, interests: pd.DataFrame) -> None:
        self._names = interests["name"].astype("str").tolist()
        self._times, self._stations = interests["time"].to_numpy(), interests["station"].to_numpy()
        self._deadlines = self._times + interests["lifetime"].to_numpy()
        self._end = run.summary["ran_until"] + _CLOCK_SLACK
        self._sources = sources_of(run, self._names, self._times.tolist())
        self._journeys = Journeys(run, self._names)
        self._evidence = Evidence(run, self._journeys, Connectivity(run))
        self._is_answered = self._journeys.any_answer(self._names, self._times, self._deadlines)

    @cached_property
    def _is_connected(self) -> Flags:
        return self._evidence.network.connects(self._times, self._stations, self._sources)

    def journey(self, place: int, until: float = math.inf) -> Journey:
        """Where an Interest and its Data went, within its lifetime and before `until`."""
        return with_pushes(self._evidence, self._follow(place, until))

    def fate(self, place: int, until: float = math.inf) -> Fate:
        """What stopped an Interest that was not satisfied."""
        if not (self._is_connected[place] or self._is_answered[place]):
            return Fate(NO_PATH)
        journey = self._follow(place, until)
        if not (self._is_connected[place] or journey.held):
            return Fate(NO_PATH)
        if journey.deadline > self._end:
            return Fate(TOO_LATE)
        return Fate(*blame(self._evidence, journey, self._sources[place]))

    def judged(self, places: Sequence[int]) -> tuple[int, Fate] | None:
        """Of a failed request's Interests, the last that had a path, and its fate."""
        for place in reversed(places):
            if (fate := self.fate(place)).cause != NO_PATH:
                return place, fate
        return None

    def _follow(self, place: int, until: float) -> Journey:
        consumer, deadline = int(self._stations[place]), min(self._deadlines[place], until)
        return self._journeys.follow(consumer, self._names[place], self._times[place], deadline)
