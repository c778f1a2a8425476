"""The one place where a journey ended, and what ended it.

A flood ends in many places. The end that counts is the one that got furthest: for an Interest that
nobody answered, the fewest hops from a producer; for Data, the fewest from the consumer. Between
ends that got equally far, a station that tried counts before one that did not.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from testbed.collectors.causes.journeys import LONGEST_WAIT, MISSES, Index, Journey, Journeys, Step
from testbed.collectors.causes.kinds import (
    FORGED,
    LOST_BACK,
    LOST_OUT,
    NEXT_HOP_LEFT,
    NOT_KNOWN,
    PIT_FULL,
    QUEUE_FULL,
    STRATEGY,
    TOO_LATE,
)
from testbed.collectors.causes.paths import Connectivity
from testbed.collectors.causes.sources import Sources
from testbed.collectors.equipment import has_fading
from testbed.collectors.store import Run
from testbed.engine import records

_PRECEDENCE = (
    NOT_KNOWN,
    TOO_LATE,
    PIT_FULL,
    QUEUE_FULL,
    NEXT_HOP_LEFT,
    LOST_OUT,
    LOST_BACK,
    STRATEGY,
)
_LEAVING = 0.1  # seconds: a silent station that is gone this soon never had its turn


class HandedOver(NamedTuple):
    """A frame that a station handed to a radio or a wire."""

    to: int  # negative for a broadcast
    end: float  # when it left the air; when it was handed over, if it never went out
    outcome: str
    tries: int
    missed: int  # by how many of the stations that it was meant for
    named: int  # the one station that a broadcast was for, if the strategy said so
    is_aired: bool  # on a radio, and not on a wire or a cellular link


class Evidence:
    """The frames of a run, by name and station."""

    def __init__(self, run: Run, journeys: Journeys, network: Connectivity) -> None:
        self.journeys, self.network = journeys, network
        self.fades = has_fading(run)
        self._stations = len(run.table("stations"))
        self._is_eventful = "incidents" in run.summary["tables"] and len(run.windowed("incidents"))

    def stations_with(self, what: str, journey: Journey) -> set[int]:
        """Those that noted such an incident for a journey's name, while it lasted."""
        return self.journeys.stations_with(what, journey) if self._is_eventful else set()

    @cached_property
    def _frames(self) -> list[tuple[Index, dict[str, np.ndarray]]]:
        return [
            (
                Index(table, self.journeys.names, self._stations),
                {
                    **{key: table[key].to_numpy() for key in ("time", "to", "tries")},
                    **{key: np.asarray(table[key].astype("object")) for key in ("kind", "outcome")},
                    "end": table["end"].fillna(table["time"]).to_numpy(),
                    "missed": np.sum([table[column] for column in MISSES], axis=0),
                    "named": table["addressed_to"].to_numpy(),
                    "is_aired": np.full(len(table), is_aired),
                },
            )
            for table, is_aired in zip(self.journeys.frames, (True, False), strict=True)
            if len(table)
        ]

    def _rows(
        self, station: int, name: str, kind: str, start: float, end: float
    ) -> Iterable[tuple[dict[str, np.ndarray], int]]:
        key = self.journeys.codes[name] * self._stations + station
        for index, columns in self._frames:
            for row in index.between(key, start, end).tolist():
                if columns["kind"][row] == kind:
                    yield columns, row

    def sent(
        self, station: int, name: str, kind: str, start: float, end: float
    ) -> list[HandedOver]:
        """The frames of a packet that a station handed over between two times."""
        return [
            HandedOver(**{key: columns[key][row] for key in HandedOver._fields})
            for columns, row in self._rows(station, name, kind, start, end)
        ]

    def sends_late(self, station: int, name: str, kind: str, deadline: float) -> bool:
        """Whether a station sent the packet after a deadline, with nothing new to prompt it."""
        for columns, row in self._rows(station, name, kind, deadline, deadline + LONGEST_WAIT):
            return not self.journeys.accepts(station, name, deadline, columns["time"][row])
        return False


def blame(evidence: Evidence, journey: Journey, sources: Sources) -> tuple[str, int]:
    """The cause, and the last station to have had the packet."""
    if journey.consumer in journey.held:  # its forwarder had already refused the application
        return STRATEGY, journey.consumer
    leg = _WayBack(evidence, journey) if journey.held else _WayOut(evidence, journey, sources)
    # With no end at all, the packet went round in a circle.
    end = leg.furthest_end() or (STRATEGY, next(reversed(leg.got)))
    return _at_a_check(evidence, journey, *end) if journey.held else end


def _at_a_check(evidence: Evidence, journey: Journey, cause: str, last: int) -> tuple[str, int]:
    """Data that a station heard, and did not accept, may have ended in its signature check."""
    for what, verdict in ((records.REJECTED, FORGED), (records.CHECKED, TOO_LATE)):
        stations = evidence.stations_with(what, journey) & journey.asked.keys() - {*journey.held}
        if last in journey.asked and journey.asked[last].sender in stations:
            return verdict, journey.asked[last].sender
        if stations and cause == STRATEGY:
            return verdict, min(stations, key=lambda each: (journey.asked[each].hops, each))
    return cause, last


def failed_hops(
    evidence: Evidence, journey: Journey, sources: Sources | None, station: int
) -> list[tuple[float, int]]:
    """When, and to whom, a station sent the packet in vain. -1 is a broadcast that nobody took in.

    Without `sources` there was no path, so nobody in particular needed a broadcast.
    """
    leg = _WayBack(evidence, journey) if journey.held else _WayOut(evidence, journey, sources or ())
    steps = journey.held or journey.asked
    is_taken_on = any(step.sender == station != other for other, step in steps.items())
    ends: dict[int, float] = {}
    for frame in leg.frames(station) if station in leg.got else ():
        receivers = [int(frame.to if frame.to >= 0 else frame.named)]
        if receivers[0] < 0:
            awaited = leg.awaited_by(station) if sources or journey.held else None
            receivers = awaited or ([] if is_taken_on else [-1])
        if frame.tries or frame.to >= 0:
            ends |= {to: min(frame.end, journey.deadline) for to in receivers if to not in leg.got}
    return sorted((float(end), to) for to, end in ends.items())


def with_pushes(evidence: Evidence, journey: Journey) -> Journey:
    """The journey, with the stations that were handed its Data without having seen the Interest."""
    return replace(journey, held=journey.held | _WayBack(evidence, journey).pushed)


class _Leg:
    """One direction of a journey. `got` has the time at which each station got the packet."""

    kind: str
    lost: str

    def __init__(self, evidence: Evidence, journey: Journey, got: dict[int, float]) -> None:
        self.evidence, self.journey, self.got = evidence, journey, got
        self.network = evidence.network

    def furthest_end(self) -> tuple[str, int] | None:
        raise NotImplementedError

    def awaited_by(self, station: int) -> list[int] | None:
        """Those who needed a station's broadcast and lack the packet. None if it is not known."""
        raise NotImplementedError

    def frames(self, station: int) -> list[HandedOver]:
        journey = self.journey
        return self.evidence.sent(
            station, journey.name, self.kind, self.got[station], journey.deadline
        )

    def first_end(self, distance: Callable[[int], float]) -> tuple[str, int] | None:
        for _, stations in groupby(sorted(self.got, key=distance), key=distance):
            if ends := [(cause, station) for station in stations for cause in self.ends(station)]:
                return min(ends, key=lambda end: _PRECEDENCE.index(end[0]))
        return None

    def ends(self, station: int) -> list[str]:
        """What stopped the packet at a station. Empty if it was passed on."""
        frames = self.frames(station)
        if not frames:
            return [self._silence(station)]
        causes = []
        for to in dict.fromkeys(frame.to for frame in frames):
            # Several frames to one receiver are fragments, or the strategy's own retries.
            own = [frame for frame in frames if frame.to == to]
            if to < 0:
                causes += self._broadcast(station, own)
            elif to not in self.got:
                failed = [frame for frame in own if frame.outcome != "sent"]
                causes.append(self._unicast(station, (failed or own)[-1]))
        return causes

    def _silence(self, station: int) -> str:
        journey = self.journey
        if self.kind == "interest" and station in self.evidence.stations_with(
            records.PIT_FULL, journey
        ):
            return PIT_FULL
        if self.evidence.sends_late(station, journey.name, self.kind, journey.deadline):
            return TOO_LATE
        stays = self.network.is_present(station, self.got[station] + _LEAVING)
        return STRATEGY if stays else NEXT_HOP_LEFT

    def _never_out_in_time(self, frame: HandedOver) -> str | None:
        if frame.outcome == "queue_drop" and not frame.tries:
            return QUEUE_FULL
        if frame.outcome == "not_known":
            return NOT_KNOWN
        if frame.outcome == "station_gone":
            return NEXT_HOP_LEFT
        if frame.outcome == "pending" or (
            frame.outcome == "sent" and frame.end >= self.journey.deadline
        ):
            return TOO_LATE
        return None

    def _unicast(self, station: int, frame: HandedOver) -> str:
        if cause := self._never_out_in_time(frame):
            return cause
        if frame.outcome == "sent":
            return STRATEGY  # it was there in time, so the receiver refused it
        if not frame.is_aired:
            return NEXT_HOP_LEFT if frame.outcome == "out_of_range" else self.lost
        # Without fading, a receiver that no try could reach is gone, if only behind a building.
        unreachable = frame.outcome == "out_of_range" and not self.evidence.fades
        if unreachable or not self.network.in_range(station, frame.end)[frame.to]:
            return NEXT_HOP_LEFT
        return QUEUE_FULL if frame.outcome == "queue_drop" else self.lost

    def _broadcast(self, station: int, frames: list[HandedOver]) -> list[str]:
        if named := {frame.named for frame in frames if frame.named >= 0}:
            awaited: list[int] | None = sorted(named - self.got.keys())
        else:
            awaited = self.awaited_by(station)
        if awaited is None:
            return [self.lost if any(frame.missed for frame in frames) else STRATEGY]
        if not awaited:
            return []
        if causes := [cause for frame in frames if (cause := self._never_out_in_time(frame))]:
            return causes
        linked = self.network.in_range(station, frames[-1].end)
        if not (in_range := linked[awaited].sum()):
            return [NEXT_HOP_LEFT]
        walled_off = self.network.in_disc(station, frames[-1].end).sum() - linked.sum()
        missed = sum(max(0, frame.missed - walled_off) for frame in frames)
        # With fewer misses than that, one of them heard it and refused it.
        return [self.lost if missed >= in_range else STRATEGY]


class _WayOut(_Leg):
    kind, lost = "interest", LOST_OUT

    def __init__(self, evidence: Evidence, journey: Journey, sources: Sources) -> None:
        got = {station: step.time for station, step in journey.asked.items()}
        super().__init__(evidence, journey, got)
        self._sources = sources

    @cached_property
    def _hops(self) -> np.ndarray:
        return self.network.hops_to(self._sources, self.journey.sent)

    def furthest_end(self) -> tuple[str, int] | None:
        # The graph is the costly part, and a chain of unicasts with one end does not need it.
        if not any(frame.to < 0 for station in self.got for frame in self.frames(station)):
            ends = [(cause, station) for station in self.got for cause in self.ends(station)]
            if len(ends) < 2:
                return ends[0] if ends else None
        return self.first_end(self._hops.tolist().__getitem__)

    def awaited_by(self, station: int) -> list[int] | None:
        nearer = self._hops < self._hops[station]
        neighbours = np.flatnonzero(nearer & self.network.in_range(station, self.journey.sent))
        return [other for other in neighbours.tolist() if other not in self.got]

    def ends(self, station: int) -> list[str]:
        causes = super().ends(station)
        if causes or all(max(frame.to, frame.named) >= 0 for frame in self.frames(station)):
            return causes
        # It broadcast, but if no nearer station has the Interest, the way on was an unused wire.
        hops = self._hops
        return [] if any(hops[other] < hops[station] for other in self.got) else [STRATEGY]


class _WayBack(_Leg):
    kind, lost = "data", LOST_BACK

    def __init__(self, evidence: Evidence, journey: Journey) -> None:
        got = {station: step.time for station, step in journey.held.items()}
        super().__init__(evidence, journey, got)
        self._distance = {station: float(step.hops) for station, step in journey.held.items()}
        self.pushed: dict[int, Step] = {}
        if not any(frame.to < 0 for station in self.got for frame in self.frames(station)):
            self._follow_pushes()

    def furthest_end(self) -> tuple[str, int] | None:
        return self.first_end(self._distance.__getitem__)

    def _follow_pushes(self) -> None:
        """Data may return by stations that never saw the Interest, and so accept nothing."""
        holders = list(self.got)
        for station in holders:
            for frame in self.frames(station):
                is_there = frame.outcome == "sent" and frame.end < self.journey.deadline
                to = int(frame.to)
                if is_there and to >= 0 and to not in self.got and to not in self.journey.asked:
                    self.got[to] = self.got[station]
                    self._distance[to] = math.nextafter(self._distance[station], -math.inf)
                    self.pushed[to] = Step(frame.end, station, math.ceil(self._distance[station]))
                    holders.append(to)

    def awaited_by(self, station: int) -> list[int] | None:
        if station not in self.journey.asked:
            return None
        asker = self.journey.asked[station].sender
        return [] if asker in self.got else [asker]
