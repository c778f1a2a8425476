"""Where one Interest went, and how far its Data came back, from what forwarders accepted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mobility.trace import Flags, Floats
from testbed.collectors.causes.excerpts import Excerpts

# The retransmission that leaves at a deadline is no part of the journey before it.
_INSTANT = 1e-9
LONGEST_WAIT = 10.0  # seconds past a deadline in which a station's frame can be the late packet
_LONGEST_QUEUE = 1.0  # seconds before an Interest in which older frames of its name are looked for
_FRAME = "time station to kind name frame addressed_to end tries outcome"
MISSES = ("missed_weak", "missed_collision", "missed_busy", "missed_gone")


class Step(NamedTuple):
    """A station got a packet. At the consumer, and at a station that answered, it is `sender`."""

    time: float
    sender: int
    hops: int  # from the consumer, the way that the Interest went


@dataclass(frozen=True)
class Journey:
    consumer: int
    name: str
    sent: float
    deadline: float
    asked: dict[int, Step]  # the stations that accepted the Interest
    held: dict[int, Step]  # those of them that answered it, or accepted its Data
    bystanders: dict[int, Step]  # others that took in Data of its name, and may have passed it on


class Index:
    """The rows of a table that concern some names, found by name and time, or by station too."""

    def __init__(self, table: pd.DataFrame, names: pd.Index, stations: int = 0) -> None:
        categories = table["name"].cat
        keys = names.get_indexer(categories.categories)[categories.codes.to_numpy()]
        rows = np.flatnonzero(keys >= 0)
        keys = keys[rows]
        if stations:
            keys = keys * stations + table["station"].to_numpy()[rows]
        order = np.argsort(keys, kind="stable")  # tables are in order of time already
        self.rows = rows[order]
        # numpy orders complex numbers by their real part first.
        self._keys = keys[order] + 1j * table["time"].to_numpy()[self.rows]

    def place(self, key: Any, time: Any) -> Any:
        return self._keys.searchsorted(key + 1j * time)

    def between(self, key: int, start: float, end: float) -> Any:
        return self.rows[self.place(key, start) : self.place(key, end)]


class Journeys:
    """Follows the Interests for some names through a run."""

    def __init__(self, excerpts: Excerpts) -> None:
        self.names = excerpts.names
        self.codes = {name: code for code, name in enumerate(self.names.tolist())}
        self._excerpts = excerpts
        answers = excerpts.of("answers")
        self._answers = Index(answers, self.names)
        self._answer = [answers[key].to_numpy() for key in ("time", "station")]

    @cached_property
    def frames(self) -> list[pd.DataFrame]:
        """Those of these names on radios, and those on wires."""
        columns = [*_FRAME.split(), *MISSES]
        tables = ("frames", "wired")
        return [self._excerpts.of(name, columns, _LONGEST_QUEUE, LONGEST_WAIT) for name in tables]

    @cached_property
    def _arrivals(self) -> tuple[Index, list[np.ndarray]]:
        arrivals = self._excerpts.of("arrivals", after=LONGEST_WAIT)
        ids, times = (
            np.concatenate([own[key] for own in self.frames]) for key in ("frame", "time")
        )
        handed = np.append(times, inf)[pd.Index(ids).get_indexer(pd.Index(arrivals["frame"]))]
        columns = [arrivals[key].to_numpy() for key in ("time", "station", "sender")]
        is_interest = (arrivals["kind"] == "interest").to_numpy()
        return Index(arrivals, self.names), [*columns, is_interest, handed]

    @cached_property
    def _incidents(self) -> tuple[Index, np.ndarray, np.ndarray]:
        rows = self._excerpts.of("incidents")
        whats = np.asarray(rows["what"].astype("object"))
        return Index(rows, self.names), rows["station"].to_numpy(), whats

    def stations_with(self, what: str, journey: Journey) -> set[int]:
        """Those that noted such an incident for a journey's name, while it lasted."""
        index, stations, whats = self._incidents
        rows = index.between(self.codes[journey.name], journey.sent, journey.deadline - _INSTANT)
        return set(stations[rows[whats[rows] == what]].tolist())

    def any_answer(self, names: Sequence[str], starts: Floats, ends: Floats) -> Flags:
        """Whether any station answered each name between its two times."""
        codes = np.array([self.codes[name] for name in names])
        return np.asarray(self._answers.place(codes, starts) < self._answers.place(codes, ends))

    def accepts(self, station: int, name: str, start: float, end: float) -> bool:
        """Whether a station accepted any packet of this name between two times."""
        index, columns = self._arrivals
        rows = index.between(self.codes[name], start - _INSTANT, end + _INSTANT)
        return bool((columns[1][rows] == station).any())

    def follow(self, consumer: int, name: str, sent: float, deadline: float) -> Journey:
        """The journey of one Interest."""
        during = (self.codes[name], sent, deadline - _INSTANT)
        asked, held, bystanders = {consumer: Step(sent, consumer, 0)}, {}, {}
        index, columns = self._arrivals
        rows = index.between(*during)
        for time, station, sender, is_interest, handed in zip(
            *(column[rows].tolist() for column in columns), strict=True
        ):
            if is_interest:
                # A frame that left before its sender had this Interest carried another.
                if sender in asked and station not in asked and handed >= asked[sender].time:
                    asked[station] = Step(time, sender, asked[sender].hops + 1)
            elif station not in asked:
                if station not in bystanders:
                    bystanders[station] = Step(time, sender, 0)
            elif station not in held:
                held[station] = Step(time, sender, asked[station].hops)
        rows = self._answers.between(*during)
        for time, station in zip(*(column[rows].tolist() for column in self._answer), strict=True):
            if station in asked and station not in held and time >= asked[station].time:
                held[station] = Step(time, station, asked[station].hops)
        return Journey(consumer, name, sent, deadline, asked, held, bystanders)
