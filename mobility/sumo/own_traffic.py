"""The traffic of a user's SUMO configuration: the vehicles that SUMO alone would drive."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.movement import Traffic
from mobility.sumo.configuration import Configuration
from mobility.sumo.demand import Demand
from mobility.sumo.drive import Drive
from mobility.sumo.simulation import simulate_with_types
from mobility.sumo.vehicle_classes import MOTOR
from mobility.trace import Area, Trace

SHORT_WARM_UP = 600.0  # seconds
_MOST_WORK = 10_000_000  # moves of a vehicle that are worth an exact start: under a minute


@dataclass(frozen=True)
class OwnTraffic:
    """A part of a configuration's day, and the classes in it that get radios."""

    own: Configuration
    demand: Demand
    classes: frozenset[str]
    warm_up: float | None
    area: Area | None

    def traffic(self, start: float | None, duration: float, seed: int) -> Traffic:
        """`duration` seconds from `start`; by default from when the roads are busy."""
        own, start = self.own, self._checked(start)
        warm, warnings = self._beginning(start)
        key = (*own.files, [len(files) for files in own.inputs.values()], own.options, warm)

        def prepare(folder: Path) -> list[str]:
            return [*own.arguments(folder), f"--begin={warm:.3f}"]

        whole, types = simulate_with_types(
            own.path,
            key,
            prepare,
            seed=seed,
            first=self._on_a_sample(start),
            last=start + duration,
            period=self._period,
            with_people=bool(self.classes & {"pedestrian", "container"}),
        )
        seen = whole.cropped(start, start + duration, self.area)
        classes = [self.demand.class_of(types[id]) for id in seen.ids]
        trace = seen.only(np.array([each in self.classes for each in classes], bool)[seen.owners])
        others = Counter(each for each in classes if each not in self.classes)
        if not trace.ids:
            raise InputError(
                f"{own.path}: no car is on the road{' inside the area' if self.area else ''} in "
                f"the {duration:g} s from {start:.10g} s. "
                + self._remedy(whole.cropped(start, start + duration), others, start, warm)
            )
        if others and self.classes == MOTOR:
            counts = ", ".join(f"{count} {name}" for name, count in sorted(others.items()))
            warnings.append(
                f"only motor vehicles get radios, which leaves out {counts}. "
                f"To include them, set classes=motor,{','.join(sorted(others))}"
            )
        warnings += [
            f"{own.path.name}: SUMO has no option '{name}'; it was left out"
            for name in own.unknown_options()
        ]
        # libsumo does not tell where containers are, so they keep to their trace.
        is_driven = np.array([types[id] != "DEFAULT_CONTAINERTYPE" for id in whole.ids])
        drive = Drive(
            key,
            prepare,
            seed,
            whole if is_driven.all() else whole.only(is_driven[whole.owners]),
            start,
            self._on_a_sample(start),
            self._period,
            area=self.area,
            classes=self.classes,
            people=frozenset(id for id, kind in types.items() if kind == "DEFAULT_PEDTYPE"),
        )
        return Traffic(trace.shifted(-start), warnings=tuple(warnings), origin=start, drive=drive)

    @property
    def _step(self) -> float:
        return max(self.own.time("step-length", 1.0), 0.001)

    @property
    def _period(self) -> float:
        return self._step * max(1, round(1 / self._step))

    def _on_a_sample(self, time: float) -> float:
        samples = max(0, math.floor((time - self.demand.begin) / self._period + 1e-9))
        return round(self.demand.begin + samples * self._period, 3)

    def _checked(self, start: float | None) -> float:
        begin, end = self.demand.begin, self.own.time("end", math.inf)
        if (busy := self.demand.busy_time(self.classes)) is None:
            present = ",".join(sorted(self.demand.classes))
            wanted = "motor vehicle" if self.classes == MOTOR else "vehicle of the chosen classes"
            raise InputError(f"{self.own.path}: its demand has no {wanted}. Set classes={present}")
        if start is not None and not begin <= start < end:
            until = f"to {end:.10g} s" if end < math.inf else "on"
            raise InputError(
                f"start is {start:.10g}, but {self.own.path} runs from {begin:.10g} s {until}"
            )
        return busy if start is None else start

    def _beginning(self, start: float) -> tuple[float, list[str]]:
        """When SUMO begins, and what the user should know about that."""
        demand, name = self.demand, self.own.path.name
        warm = self._on_a_sample(start - (SHORT_WARM_UP if self.warm_up is None else self.warm_up))
        if self.warm_up is None and demand.work_before(warm, self._step) <= _MOST_WORK:
            return demand.begin, []
        warnings = []
        while anchor := demand.anchor_before(warm):
            warm = self._on_a_sample(anchor[0])
            if self.warm_up is not None:
                warnings = [f"{name}: warm_up was raised to {start - warm:.10g} s, as {anchor[1]}"]
        if demand.departures_before(warm):
            warnings.append(
                f"{name}: SUMO began at {warm:.10g} s, so a vehicle that left earlier and is still "
                f"on its way is missing. For all of them, set warm_up={start - demand.begin:.10g}"
            )
        return warm, warnings

    def _remedy(self, anywhere: Trace, others: Counter[str], start: float, warm: float) -> str:
        if others:
            return f"Other classes are: set classes={','.join(sorted(others))}"
        if anywhere.ids:
            left, bottom, right, top = anywhere.bounds
            corners = (left - 1, bottom - 1, right + 1, top + 1)
            return f"The traffic is within area={','.join(f'{edge:.0f}' for edge in corners)}"
        if (busy := self.demand.busy_time(self.classes)) != start:
            return f"Its demand is busy at start={busy:.10g}"
        if self.demand.departures_before(warm):
            return f"Set warm_up={start - self.demand.begin:.10g}"
        return "Choose a later start, or set cars"
