from pathlib import Path
from typing import Annotated

from mobility import InputError, city
from testbed import Scenario, Setting
from topologies._settings import Area, Following, Rsus
from topologies._stations import (
    add_consumers,
    add_wired_rsus,
    busy_places,
    check_cars_last,
    check_limits,
)


def build(
    map: Annotated[Path, Setting("a SUMO configuration, SUMO network or OpenStreetMap file")],
    start: Annotated[
        float | str | None,
        Setting("the second, or H:M:S, to begin at; by default, once the map is busy", at_least=0),
    ] = None,
    cars: Annotated[
        int | None,
        Setting(
            "cars on the road throughout, instead of the map's demand", at_least=1, at_most=10_000
        ),
    ] = None,
    consumers: Annotated[
        int | None, Setting("cars that each fetch a video; by default up to 3", at_least=1)
    ] = None,
    rsus: Rsus = 3,
    rsu_at: Annotated[tuple[float, ...], Setting("roadside units at X,Y,X,Y,... instead")] = (),
    area: Area = (),
    buildings: Annotated[Path | None, Setting("a SUMO polygon or OpenStreetMap file")] = None,
    warm_up: Annotated[
        float | None,
        Setting("seconds simulated before start; by default all, or 600 if slow", at_least=0),
    ] = None,
    following: Following = "krauss",
    classes: Annotated[
        tuple[str, ...], Setting("SUMO's vehicle classes that get radios; also motor, or all")
    ] = ("motor",),
) -> Scenario:
    """Cars on your own map fetch videos from a server behind roadside units."""
    if len(rsu_at) % 2:
        raise InputError("rsu_at must be pairs of X,Y, in the map's metres")
    check_limits(consumers or min(3, cars or 1), cars)
    scenario = Scenario(
        city(
            map,
            cars=cars,
            start=start,
            warm_up=warm_up,
            area=area,
            buildings=buildings,
            following=following,
            classes=classes,
        )
    )
    check_cars_last(scenario)
    places = list(zip(rsu_at[::2], rsu_at[1::2], strict=True))
    left, bottom, right, top = scenario.traffic.trace.bounds
    reach = scenario.radio_range
    for x, y in places:
        if not (left - reach <= x <= right + reach and bottom - reach <= y <= top + reach):
            scenario.warn(
                f"the roadside unit at {x:g},{y:g} is out of every car's range: they keep to "
                f"{left:.0f},{bottom:.0f},{right:.0f},{top:.0f}, in the map's metres"
            )
    add_wired_rsus(scenario, places or busy_places(scenario, rsus))
    add_consumers(scenario, consumers or min(3, len(scenario.cars)))
    return scenario
