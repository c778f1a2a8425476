"""What a topology says of a live SUMO: rules for its cars, and what happens on its roads."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING

from mobility.sumo.live_plan import LivePlan, TimedCommand, plan_live
from testbed.config.errors import InputError
from testbed.config.limits import Setting
from testbed.config.settings import Field

if TYPE_CHECKING:
    from testbed.scenario.topology import Node, Scenario

_LIVE = Setting("SUMO runs beside the network, and takes commands from `self.vehicle`")
LIVE_FIELDS = {"sumo.live": Field("sumo.live", bool, False, _LIVE)}

Equip = Callable[["Node"], object]


@dataclass(frozen=True)
class CarRule:
    """`equip` is for a share of the cars, and `otherwise` for the rest. `stream` draws them."""

    equip: Equip
    otherwise: Equip | None
    share: float
    stream: str

    def _draw(self, car: "Node") -> float:
        return Random(f"{self.stream}/{car.id}").random()

    def apply(self, cars: list["Node"]) -> None:
        """To exactly its share of these. A larger share has the same cars, and more."""
        chosen = set(sorted(cars, key=self._draw)[: round(self.share * len(cars))])
        for car in cars:
            self._give(car, car in chosen)

    def apply_to_newcomer(self, car: "Node") -> None:
        """With its share as the chance."""
        self._give(car, self._draw(car) < self.share)

    def _give(self, car: "Node", is_chosen: bool) -> None:
        if rule := self.equip if is_chosen else self.otherwise:
            rule(car)


@dataclass(frozen=True)
class Incident:
    """A road is closed, or a car stands, from `start` to `end`."""

    kind: str  # "road" or "car"
    id: str
    start: float
    end: float

    def overlaps(self, other: "Incident") -> bool:
        """Whether the two concern one thing at one time."""
        is_same = (self.kind, self.id) == (other.kind, other.id)
        return is_same and self.start <= other.end and other.start <= self.end


def live_plan(scenario: "Scenario", topology: str, horizon: float, end: float) -> LivePlan:
    """The plan of a scenario's SUMO, if SUMO is what drives its cars."""
    traffic = scenario.traffic
    if traffic.drive is None:
        raise InputError(
            f"sumo.live needs cars that SUMO drives, and the topology {topology} has none. "
            "Use one on a map, a street grid or a highway, such as city or manhattan"
        )
    plan = plan_live(traffic.drive, traffic.trace, len(scenario.nodes), horizon, end)
    addresses = {id: address for address, id in enumerate(scenario.nodes)}
    vehicles, commands = plan.vehicles, []
    for each in scenario._incidents:
        if each.kind == "road":
            title = f"close_road for '{each.id}' at {each.start:g} s"
            commands.append(TimedCommand(each.start, "close_road", (each.id,), title))
            commands.append(TimedCommand(each.end, "open_road", (each.id,)))
            continue
        if (vehicle := vehicles.get(addresses[each.id])) is None:
            raise InputError(f"cannot stop '{each.id}': it is no car that SUMO drives")
        title = f"stop_car for '{each.id}' at {each.start:g} s"
        commands.append(TimedCommand(each.start, "set_speed", (vehicle, 0.0), title))
        commands.append(TimedCommand(each.end, "set_speed", (vehicle, None)))
    return plan.with_commands([each for each in commands if each.time < math.inf])
