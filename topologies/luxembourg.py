from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from mobility import Movement, Traffic, bundled_city, city
from mobility.formats import check_area
from mobility.maps import open_map
from mobility.sumo.own_traffic import SHORT_WARM_UP
from testbed import Scenario, Setting
from topologies import _immm_vndn
from topologies._immm_vndn import (
    APART,
    DURATION,
    LEAD,
    Apart,
    Lead,
    PairedCars,
    Producer,
    SharedChannel,
    paired,
)
from topologies._lust import TOLERANCE, central_square, find_map, time_with
from topologies._settings import Area
from topologies._stations import check_limits

DEFAULTS = _immm_vndn.DEFAULTS

STAND_IN = (
    "STAND-IN: this is a district of Berlin with generated demand, not Luxembourg. For the real "
    "city, clone https://github.com/lcodeca/LuSTScenario and add --set lust=LuSTScenario"
)


@dataclass(frozen=True)
class _Labelled:
    movement: Movement
    label: str

    def realise(self, duration: float, seed: int) -> Traffic:
        traffic = self.movement.realise(duration, seed)
        return replace(traffic, warnings=(self.label, *traffic.warnings))


def build(
    lust: Annotated[
        Path | None, Setting("a LuST scenario folder; without one, a stand-in map")
    ] = None,
    cars: PairedCars = 109,
    producer: Producer = "far",
    generated: Annotated[
        bool, Setting("cars on random routes, even if a time of day has that many")
    ] = False,
    area: Area = (),
    duration: float = DURATION,
    warm_up: Annotated[
        float, Setting("seconds of LuST's demand simulated before the run", at_least=0)
    ] = SHORT_WARM_UP,
    lead: Lead = LEAD,
    apart: Apart = APART,
    shared_channel: SharedChannel = False,
) -> Scenario:
    """A car in 1 km² of Luxembourg fetches a video from another, at a time with so many cars."""
    check_limits(consumers=1)
    if lust is None:
        movement: Movement = _Labelled(bundled_city(cars), STAND_IN)
    else:
        movement = _movement(find_map(lust), cars, generated, area, warm_up)
    return paired(movement, producer, duration, lead, apart, shared_channel)


def _movement(
    path: Path, cars: int, generated: bool, area: tuple[float, ...], warm_up: float
) -> Movement:
    found = open_map(path)
    square = check_area(area) or central_square(found.street_map)
    if generated:
        why = "as asked"
    elif found.configuration is None:
        why = f"as {path.name} has no demand"
    else:
        start, count = time_with(cars, path, found, square)
        if abs(count - cars) <= max(1, TOLERANCE * cars):
            return city(path, start=start, warm_up=warm_up, area=square)
        why = f"as no time of day was found with {cars} cars in the area (the nearest: {count:.0f})"
    label = f"GENERATED DEMAND: the streets are real, but the cars take random routes, {why}"
    return _Labelled(city(path, cars=cars, area=square), label)
