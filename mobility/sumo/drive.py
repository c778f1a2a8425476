"""How SUMO made a movement, so that it can drive the same cars again beside a network."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mobility.trace import Area, Trace


@dataclass(frozen=True, eq=False)
class Drive:
    """`prepare` writes the inputs to a folder and returns SUMO's arguments; `key` stands for them.

    `trace` is what SUMO gave, on its own clock, before a recipe cropped it or left cars out.
    """

    key: tuple[object, ...]
    prepare: Callable[[Path], Sequence[object]]
    seed: int
    trace: Trace
    origin: float = 0.0  # SUMO's time at the start of the run
    first: float | None = None  # that of the first sample, if it comes before
    period: float = 1.0  # seconds between samples
    tolerance: float = 0.0  # metres by which `trace` was simplified
    area: Area | None = None  # outside it, a car is off the road
    classes: frozenset[str] | None = None  # of the vehicles that become stations; by default all
    people: frozenset[str] = frozenset()  # those in `trace` that are no vehicles
    vehicles: Mapping[str, str] = field(default_factory=dict)  # of stations with ids of their own
