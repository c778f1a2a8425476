"""A survey of a configuration's demand, from its files alone: what departs, and about when.

It decides where a run starts and where SUMO may begin. The movement itself is always SUMO's.
"""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from mobility.files import elements, root_element
from mobility.sumo.clock import parse_time
from mobility.sumo.configuration import Configuration
from mobility.sumo.staging import with_named_inputs
from mobility.sumo.vehicle_classes import DEFAULT_TYPES, current_name
from mobility.trace import Floats

_DAY = 86_400.0
_TRIP = 300  # seconds that a vehicle is taken to stay on the map
_EMPTY_STEP = 10  # a step of SUMO's costs about as much as moving so many vehicles
_VEHICLES = ("vehicle", "trip", "flow")
_WALKERS = ("person", "personFlow")
_HOURLY = ("vehsPerHour", "personsPerHour", "perHour")
_MODES = {"car": "DEFAULT_VEHTYPE", "bicycle": "DEFAULT_BIKETYPE"}


class Demand:
    """The vehicle types of a configuration, and its departures in each second of the first week."""

    def __init__(self, own: Configuration) -> None:
        self.begin = own.time("begin", 0.0)
        self._end = own.time("end", math.inf)
        self._is_resumed = bool(own.inputs["load-state"])
        self._seconds = int(min(max(self._end - self.begin, 0), 7 * _DAY)) + 1
        self._classes = dict(DEFAULT_TYPES)  # of each type
        self._members: dict[str, list[str]] = {}  # of each distribution of types
        self._spans: dict[str, list[tuple[float, float, float]]] = defaultdict(list)  # by type
        self._anchors: list[tuple[float, str]] = []
        if self._is_resumed:
            self._anchors.append((self.begin, "the configuration loads a saved state"))
        kinds = ("additional-files", "load-state", "route-files")  # as SUMO loads them
        for file in with_named_inputs([file for kind in kinds for file in own.inputs[kind]]):
            if root_element(file):
                self._read(file)

    def class_of(self, vehicle_type: str) -> str:
        """A type's class. SUMO calls a vehicle's own copy of its type TYPE@VEHICLE."""
        known = self._classes
        return known.get(vehicle_type) or known.get(vehicle_type.partition("@")[0], "passenger")

    @property
    def classes(self) -> set[str]:
        """The classes of which something departs."""
        return {each for name in self._spans for each in self._classes_under(name)}

    def busy_time(self, classes: frozenset[str]) -> float | None:
        """When these classes first reach half their peak. None if none of them departs."""
        departures = self._departures(classes)
        if not departures.any():
            return self.begin if self._is_resumed else None
        on_the_road = np.convolve(departures, np.ones(_TRIP))[: len(departures)]
        return self.begin + float(np.argmax(on_the_road >= on_the_road.max() / 2))

    def departures_before(self, time: float) -> float:
        """About how many vehicles and people have set out by then."""
        return float(self._departures(None)[: max(0, math.ceil(time - self.begin))].sum())

    def work_before(self, time: float, step: float) -> float:
        """About how many times SUMO has moved a vehicle by then."""
        return (self.departures_before(time) * _TRIP + (time - self.begin) * _EMPTY_STEP) / step

    def anchor_before(self, time: float) -> tuple[float, str] | None:
        """If beginning at `time` would change later departures: when SUMO must begin, and why."""
        return min((anchor for anchor in self._anchors if anchor[0] < time), default=None)

    def _classes_under(self, name: str) -> set[str]:
        return {self.class_of(member) for member in self._members.get(name) or [name]}

    def _departures(self, classes: frozenset[str] | None) -> Floats:
        departures = np.zeros(self._seconds)
        for name, spans in self._spans.items():
            if classes is None or classes & self._classes_under(name):
                for first, last, rate in spans:
                    departures[int(first) : math.ceil(last)] += rate
        return departures

    def _read(self, file: Path) -> None:
        interval: dict[str, str] = {}
        members: list[str] = []
        span = None
        for name, said, _ in elements(file):
            id = said.get("id", "")
            if name == "vType":
                inherited = self._classes.get(said.get("refId", id), "passenger")
                self._classes[id] = current_name(said.get("vClass", inherited))
                members.append(id)
            elif name == "vTypeDistribution":
                listed = said.get("vTypes", "").split()
                self._members[id] = [m for each in listed for m in self._members.get(each, [each])]
                members = [] if listed else self._members[id]
            elif name == "interval":
                interval = {key: said[key] for key in ("begin", "end") if key in said}
            elif name == "calibrator":
                self._anchors.append((self.begin, f"the calibrator '{id}' counts what has passed"))
            elif name in _VEHICLES + _WALKERS:
                members = []
                is_flow = name in ("flow", "personFlow")
                span = self._flow(said, interval) if is_flow else self._single(said)
                kind = said.get("type", "DEFAULT_VEHTYPE")
                if span:
                    self._spans["DEFAULT_PEDTYPE" if name in _WALKERS else kind].append(span)
            elif name == "personTrip" and span:  # SUMO makes the vehicles that people set out in
                modes = [_MODES[mode] for mode in said.get("modes", "").split() if mode in _MODES]
                for kind in said.get("vTypes", "").split() or modes:
                    self._spans[kind].append(span)

    def _single(self, said: dict[str, str]) -> tuple[float, float, float] | None:
        depart = parse_time(said.get("depart", ""))
        if depart is None:  # such as "begin" or "triggered"
            self._anchors.append((self.begin, f"'{said.get('id')}' has no time of departure"))
        second = 0 if depart is None else math.floor(depart - self.begin)
        return (second, second + 1, 1.0) if 0 <= second < self._seconds else None

    def _flow(
        self, said: dict[str, str], interval: dict[str, str]
    ) -> tuple[float, float, float] | None:
        """The first and last second, counted from the beginning, and the departures a second."""
        flow = f"the flow '{said.get('id')}'"
        start, end = (parse_time((interval | said).get(key, "")) for key in ("begin", "end"))
        start = self.begin if start is None else start
        rate, number = _rate(said), _positive(said.get("number"))
        if parse_time(said.get("begin", "")) is None:
            self._anchors.append((self.begin, f"{flow} has no begin of its own"))
        elif number and ("probability" in said or "exp" in said.get("period", "")):
            self._anchors.append((max(start, self.begin), f"{flow} counts random departures"))
        if rate and number:
            end = start + number / rate
        elif end is None:
            end = self._end if self._end < math.inf else start + _DAY
        rate = rate or number / max(end - start, 1)
        first, last = (
            min(max(time - self.begin, 0), self._seconds) for time in (start, max(end, start + 1))
        )
        return (first, last, rate) if first < last and rate else None


def _positive(text: str | None) -> float:
    """A count or a rate, or 0. SUMO itself says what is wrong with one."""
    try:
        return number if 0 < (number := float(text or "")) < 1e12 else 0.0
    except ValueError:
        return 0.0


def _rate(said: dict[str, str]) -> float:
    """A flow's departures a second; 0 if it gives only their number."""
    if hourly := max(_positive(said.get(key)) for key in _HOURLY):
        return hourly / 3600
    if (period := parse_time(said.get("period", "")) or 0) > 0:
        return 1 / period
    return _positive(said.get("probability") or said.get("period", "")[4:-1])  # exp(RATE)
