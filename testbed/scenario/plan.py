"""A run, fully decided: what a back end is given. It is picklable, and never changed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mobility import StreetMap, Trace
from testbed.apps.base import Application
from testbed.radio.settings import RadioSettings

if TYPE_CHECKING:
    from testbed.scenario.plugins import StrategyPlugin


@dataclass(frozen=True)
class Command:
    """A real program, which an emulation back end starts on a station."""

    words: tuple[str, ...]
    start: float


@dataclass(frozen=True)
class StationPlan:
    """One station. Its address is its place in `RunPlan.stations`, and in the trace."""

    id: str
    role: str  # "car", "rsu" or "server"
    radios: int
    applications: tuple[Application, ...] = ()
    commands: tuple[Command, ...] = ()
    # Static routes towards servers, as (prefix, wire, the cost of the wires to go).
    routes: tuple[tuple[str, int, int], ...] = ()
    tags: tuple[str, ...] = ()


@dataclass(frozen=True)
class WirePlan:
    """A full-duplex cable. Its number is its place in `RunPlan.wires`."""

    ends: tuple[int, int]
    megabits: float
    delay: float  # seconds
    queue: int | None = None  # frames that may wait; without it, their wait is limited
    cost: int = 1  # to a route


@dataclass(frozen=True, eq=False)
class RunPlan:
    """Consumers ask until `duration`; the run then drains until `end`."""

    seed: int
    duration: float
    end: float
    stations: tuple[StationPlan, ...]
    wires: tuple[WirePlan, ...]
    trace: Trace
    street_map: StreetMap
    radio: RadioSettings
    cache_size: int
    strategy: "StrategyPlugin"
    strategy_settings: dict[str, Any]
    credit: str = ""
    warnings: tuple[str, ...] = ()
