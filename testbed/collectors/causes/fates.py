"""What became of single Interests."""

from functools import cached_property
from typing import NamedTuple

import pandas as pd

from mobility.trace import Flags
from testbed.collectors.causes.blame import Evidence, blame, failed_hops, with_pushes
from testbed.collectors.causes.excerpts import Excerpts
from testbed.collectors.causes.journeys import Journey, Journeys
from testbed.collectors.causes.kinds import NO_PATH, NOT_KNOWN, TOO_LARGE, TOO_LATE
from testbed.collectors.causes.paths import Connectivity
from testbed.collectors.causes.sources import Producers
from testbed.collectors.store import Run
from testbed.engine import records

NOWHERE = -1

_CLOCK_SLACK = 1e-6


class Fate(NamedTuple):
    """Why an Interest brought no Data, and the station that is blamed, if any is."""

    cause: str
    stopped_at: int = NOWHERE


class Surroundings:
    """What all of a run's Interests share: who could reach whom, and who had what."""

    def __init__(self, run: Run) -> None:
        self.run = run

    @cached_property
    def network(self) -> Connectivity:
        """Who could reach whom. Many runs never ask."""
        return Connectivity(self.run)

    @cached_property
    def sources(self) -> Producers:
        """Who had what."""
        return Producers(self.run)

    @cached_property
    def oversized(self) -> dict[str, list[tuple[float, int]]]:
        """For each name, when and where a program's answer to it was too large."""
        run, found = self.run, dict[str, list[tuple[float, int]]]()
        if "incidents" in run.summary["tables"] and len(run.windowed("incidents")):
            for rows in run.windowed("incidents").read():
                own = rows[rows["what"] == records.TOO_LARGE]
                for time, station, name in own[["time", "station", "name"]].to_numpy():
                    found.setdefault(name, []).append((time, station))
        return found


class Fates:
    """Follows some rows of a run's `interests` table. Each is known by its place among them."""

    def __init__(self, around: Surroundings, interests: pd.DataFrame) -> None:
        self._names = interests["name"].astype("str").tolist()
        self._times, self._stations = interests["time"].to_numpy(), interests["station"].to_numpy()
        self._deadlines = interests["deadline"].to_numpy()
        self._end = around.run.summary["ran_until"] + _CLOCK_SLACK
        self._is_blind = around.run.scenario["settings"]["radio.medium"] == "wmediumd"
        self._sources = around.sources.of(interests)
        self._oversized = around.oversized
        excerpts = Excerpts(around.run, interests)
        self._journeys = Journeys(excerpts)
        self._evidence = Evidence(around.run, self._journeys, around.network)
        self._is_answered = self._journeys.any_answer(self._names, self._times, self._deadlines)

    @cached_property
    def _is_connected(self) -> Flags:
        return self._evidence.network.connects(self._times, self._stations, self._sources)

    def journey(self, place: int) -> Journey:
        """Where an Interest and its Data went, until its deadline."""
        return with_pushes(self._evidence, self._follow(place))

    def fate(self, place: int) -> Fate:
        """What stopped an Interest that was not satisfied."""
        for time, station in self._oversized.get(self._names[place], ()):
            if self._times[place] <= time <= self._deadlines[place]:
                return Fate(TOO_LARGE, station)
        if self._is_blind:
            return Fate(NOT_KNOWN)
        if not (self._is_connected[place] or self._is_answered[place]):
            return Fate(NO_PATH)
        journey = self._follow(place)
        if not (self._is_connected[place] or self._was_answerable(journey)):
            return Fate(NO_PATH)
        if journey.deadline > self._end:
            return Fate(TOO_LATE)
        return Fate(*blame(self._evidence, journey, self._sources[place]))

    def failed_hops(self, place: int, station: int, fate: Fate) -> list[tuple[float, int]]:
        """When, and to whom, a station sent an Interest or its Data in vain."""
        sources = self._sources[place] if fate.stopped_at != NOWHERE else None
        return failed_hops(self._evidence, self._follow(place), sources, station)

    def _was_answerable(self, journey: Journey) -> bool:
        """An answer proves a path, unless the Interest got there over a link that goes one way."""
        if not journey.held:
            return False
        time, holder = min((step.time, station) for station, step in journey.held.items())
        return not self._evidence.network.is_one_way(journey.consumer, (holder,), time)

    def _follow(self, place: int) -> Journey:
        who, name = int(self._stations[place]), self._names[place]
        return self._journeys.follow(who, name, self._times[place], self._deadlines[place])
