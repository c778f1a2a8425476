"""What a topology asks for, and what it gets once the run's length and seed are known."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from mobility.errors import InputError
from mobility.streets import StreetMap
from mobility.sumo.drive import Drive
from mobility.trace import Trace

MOST_CARS = 20_000  # that a model makes


@dataclass(frozen=True, eq=False)
class Traffic:
    """Cars on their streets. The trace's time 0 is the start of the run.

    Attributes:
        trace: The cars' `Trace`.
        street_map: Their `StreetMap`.
        credit: Where the map and the movement come from.
    """

    trace: Trace
    street_map: StreetMap = field(default_factory=StreetMap)
    credit: str = ""  # where the map and the movement come from, for the report
    warnings: tuple[str, ...] = ()
    origin: float = 0.0  # the source's own time at the start of the run
    off_road: tuple[str, ...] = ()  # the source's stations that are never present in this part
    drive: Drive | None = None  # if SUMO made the trace, and so can run live

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"drive": None}  # which holds a local function


class Movement(Protocol):
    """A recipe for traffic. Making one is cheap, and checks its arguments."""

    def realise(self, duration: float, seed: int) -> Traffic:
        """The first `duration` seconds. A longer call with the same seed begins the same way."""
        ...


def steady_ids(movement: object) -> tuple[str, ...] | None:
    """The cars' ids, if they are known before the movement is made.

    A recipe says so with `steady_cars`: that many cars, named from 0, on the road throughout.
    """
    cars = getattr(movement, "steady_cars", None)
    return None if cars is None else tuple(map(str, range(cars)))


def check_range(name: str, value: float, least: float, most: float) -> None:
    """Refuse a recipe's argument that is outside its limits, or NaN."""
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least:g} to {most:,.0f}, not {value:g}")
