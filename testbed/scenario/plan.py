"""A run, fully decided: what a back end is given. It is picklable, and never changed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mobility import StreetMap, Trace
from testbed.apps.base import ApplicationPlan
from testbed.ndn.messages import MessageTypes
from testbed.ndn.packets import Data
from testbed.radio.cellular import CellularPlan
from testbed.radio.radios import Radio
from testbed.radio.settings import RadioSettings

if TYPE_CHECKING:
    from mobility.sumo.live_plan import LivePlan
    from testbed.scenario.plugins import StrategyPlugin
    from testbed.scenario.policy_plugins import PolicyPlugin


@dataclass(frozen=True)
class Command:
    """A real program, which an emulation back end starts on a station."""

    words: tuple[str, ...]
    start: float


@dataclass(frozen=True)
class StrategyPlan:
    """A strategy for the names under a prefix, on one station."""

    prefix: str
    plugin: "StrategyPlugin"
    settings: dict[str, Any]


@dataclass(frozen=True)
class PolicyPlan:
    """A cache policy on one station."""

    plugin: "PolicyPlugin"
    settings: dict[str, Any]


@dataclass(frozen=True)
class CachePlan:
    """A station's content store. Without policies it is LRU, and keeps all that it is offered."""

    size: int
    replacement: PolicyPlan | None = None
    placement: PolicyPlan | None = None
    preload: tuple[Data, ...] = ()


@dataclass(frozen=True)
class StationPlan:
    """One station. Its address is its place in `RunPlan.stations`, and in the trace."""

    id: str
    role: str  # "car", "rsu" or "server"
    radios: int
    strategies: tuple[StrategyPlan, ...]  # the one for `/` first
    cache: CachePlan
    applications: tuple[ApplicationPlan, ...] = ()
    commands: tuple[Command, ...] = ()
    # Static routes towards servers, as (prefix, wire, the cost of the wires to go).
    routes: tuple[tuple[str, int, int], ...] = ()
    tags: tuple[str, ...] = ()
    pit_size: int | None = None
    check_time: float | None = None  # seconds for each signature, if it checks them
    ended: tuple[str, ...] = ()  # prefixes that go no further than this station
    tuning: tuple[Radio, ...] = ()  # its radios, unless they are all of the usual kind
    is_observed: bool = True  # it counts towards channel load and the beacons' metrics

    def own_radios(self, usual: RadioSettings) -> tuple[Radio, ...]:
        """Each of its radios, in a run with these settings."""
        return self.tuning or tuple(Radio(number, usual) for number in range(self.radios))


@dataclass(frozen=True)
class WirePlan:
    """A full-duplex cable, or a car's cellular link. Its number is its place in `RunPlan.wires`."""

    ends: tuple[int, int]
    megabits: float
    delay: float  # seconds
    queue: int | None = None  # frames that may wait; without it, their wait is limited
    cost: int = 1  # to a route
    network: int | None = None  # of a cellular link, in `RunPlan.cellular`. The car is end 0


def wires_by_station(wires: Sequence[WirePlan]) -> dict[int, list[int]]:
    """The numbers of the wires at each station that has any."""
    numbers: dict[int, list[int]] = {}
    for number, wire in enumerate(wires):
        for end in wire.ends:
            numbers.setdefault(end, []).append(number)
    return numbers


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
    strategy: "StrategyPlugin"  # the run's own, which stations have unless they are given another
    credit: str = ""
    warnings: tuple[str, ...] = ()
    has_nfd_nonces: bool = False
    explained: tuple[str, ...] = ()  # the prefixes whose names' stories are recorded
    cellular: tuple[CellularPlan, ...] = ()
    shared: Any = None  # the user's object, which outlives the run and which stations may change
    spare_messages: tuple[Any, ...] = ()  # of the strategies that a prompt may bring in
    live: "LivePlan | None" = None  # then `trace` is what happens unless a command changes it
    newcomer: Callable[[str], StationPlan] | None = None  # plans a car that `trace` lacks

    @cached_property
    def strategies(self) -> list["StrategyPlugin"]:
        """Each strategy that it has, the run's own first."""
        used = (each.plugin for station in self.stations for each in station.strategies)
        found: dict[type, StrategyPlugin] = {}
        for plugin in (self.strategy, *used):
            found.setdefault(plugin.cls, plugin)
        return list(found.values())

    @property
    def oracles(self) -> list[tuple[str, str]]:
        """Each strategy or application on a station that declares an oracle, and its words."""
        said = []
        for station in self.stations:
            said += [(each.plugin.name, each.plugin.cls.uses_oracle) for each in station.strategies]
            said += [app.oracle for app in station.applications]
        return [(who, words) for who, words in dict.fromkeys(said) if words]

    @cached_property
    def has_unforeseen_producers(self) -> bool:
        """Whether stations must tell each other what they serve as the run goes on."""
        return any(app.may_serve for station in self.stations for app in station.applications)

    @cached_property
    def message_types(self) -> MessageTypes:
        """How the messages of all its strategies are numbered on the wire."""
        return MessageTypes(*(each.cls.messages for each in self.strategies), *self.spare_messages)

    @cached_property
    def policies(self) -> list["PolicyPlugin"]:
        """The cache policies that any station has."""
        used = (each for s in self.stations for each in (s.cache.replacement, s.cache.placement))
        return list({each.plugin.cls: each.plugin for each in used if each}.values())

    @cached_property
    def counts_wires(self) -> bool:
        """Whether Data must carry the number of wires that it has crossed."""
        return any(getattr(each.cls, "counts_wires", False) for each in self.policies)

    @cached_property
    def wires_of(self) -> dict[int, list[int]]:
        """The numbers of the wires at each station that has any."""
        return wires_by_station(self.wires)

    @cached_property
    def channel_numbers(self) -> list[int]:
        """Those that its radios are on, in order."""
        radios = (radio for station in self.stations for radio in station.own_radios(self.radio))
        return sorted({radio.channel_number for radio in radios})

    def __getstate__(self) -> dict[str, Any]:
        # A user's message classes cannot be pickled, but loading the file again makes them.
        # Only the simulator takes in newcomers, and it is given the plan itself.
        return {k: v for k, v in vars(self).items() if k not in ("message_types", "newcomer")}
