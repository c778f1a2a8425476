from itertools import product
from typing import Annotated, Literal

from testbed import InputError, Scenario, Setting
from topologies._npa import RANGE, WARM_UP, add_lattice, station_id, warn_if_brief

DEFAULTS = {"duration": WARM_UP + 10, "radio.range": RANGE}


def build(
    columns: Annotated[int, Setting("stations in a row", at_least=2, at_most=100)] = 10,
    producers: Annotated[
        int, Setting("stations of the first row that each serve a prefix", at_least=1)
    ] = 1,
    consumers: Annotated[
        Literal["one", "all", "none"], Setting("the cars that fetch from each producer")
    ] = "one",
) -> Scenario:
    """The hybrid NPA paper's 4 × n grid: two rows of roadside units, and two of standing cars."""
    if producers > columns:
        raise InputError(f"producers is {producers}, but a row has {columns} stations")
    scenario = Scenario()
    add_lattice(scenario, 4, columns)
    if consumers != "none":
        warn_if_brief(scenario)
    places = range(1, columns + 1)
    cars = [station_id(row, column) for row, column in product((3, 4), places)]
    chosen = scenario.random.sample(places, producers)
    for column, own in zip(chosen, scenario.random.sample(cars, producers), strict=True):
        scenario.station(station_id(1, column)).serve(f"/video/{column}")
        for car in {"one": [own], "all": cars, "none": []}[consumers]:
            # Up to 0.1 s apart, so that consumers are not in step.
            start = WARM_UP + scenario.random.uniform(0, 0.099)
            scenario.station(car).request(f"/video/{column}/{car}", start=start)
    return scenario
