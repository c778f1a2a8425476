from pathlib import Path
from typing import Annotated, Literal

from mobility import InputError, bundled_city, city, highway, manhattan_grid
from testbed import Scenario, Setting
from topologies._houses import BuiltUp
from topologies._settings import Cars
from topologies._stations import (
    add_wired_rsus,
    busy_places,
    check_limits,
    check_warm_up,
    first_cars,
)

_GRID, _HIGHWAY = 1000.0, 4000.0  # metres


def build(
    road: Annotated[
        Literal["grid", "highway", "city"],
        Setting("a 1 km street grid, 4 km of highway, or Berlin-Adlershof with made-up houses"),
    ] = "grid",
    cars: Cars = 60,
    consumers: Annotated[int, Setting("cars that ask", at_least=1)] = 5,
    shared: Annotated[bool, Setting("all ask for one content, and not each for its own")] = False,
    warm_up: Annotated[float, Setting("seconds before anyone asks", at_least=0)] = 5.0,
    map: Annotated[Path | None, Setting("a SUMO or OpenStreetMap file, as the city")] = None,
    buildings: Annotated[Path | None, Setting("that map's outlines, if they lie apart")] = None,
    producer: Annotated[
        Literal["roadside", "car"], Setting("the videos are at the roadside, or in another car")
    ] = "roadside",
) -> Scenario:
    """The roads on which `compare` runs every strategy. Cars fetch videos from the roadside."""
    if (map or buildings) and not (map and road == "city"):
        raise InputError("buildings needs a map, and a map needs road=city")
    check_warm_up(Scenario().duration, warm_up)
    check_limits(consumers, cars, start=warm_up + 1)
    if producer == "car" and consumers >= cars:
        raise InputError(f"producer=car needs more cars than the {consumers} consumers")
    if road == "grid":
        scenario = Scenario(manhattan_grid(_GRID, cars))
    elif road == "highway":
        scenario = Scenario(highway(_HIGHWAY, cars))
    else:
        own = map and city(map, cars=cars, buildings=buildings)
        scenario = Scenario(own or BuiltUp(bundled_city(cars)))
        if map and not scenario.traffic.street_map.buildings:
            scenario.warn(f"{map.name} has no outlines, so the city is an open field")
    if producer == "car":
        first_cars(scenario, consumers + 1)[-1].serve("/video")
    elif road == "grid":
        scenario.add_rsu("rsu", at=(400, 400)).serve("/video")  # a junction next to the middle
    elif road == "highway":
        add_wired_rsus(scenario, [(_HIGHWAY / 4, 0), (3 * _HIGHWAY / 4, 0)])
    else:
        add_wired_rsus(scenario, busy_places(scenario, 3))
    for number, car in enumerate(first_cars(scenario, consumers)):
        start = warm_up + scenario.random.random()  # so that the consumers are out of step
        car.request("/video" if shared else f"/video/{number}", start=start)
    return scenario
