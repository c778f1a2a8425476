"""The topology of the healing runs. Rounds begin in the first half second of every ten."""

import math
from typing import Annotated, Literal

from testbed import Scenario, Setting
from topologies._npa import WARM_UP, add_lattice, station_id, with_roadside_mesh

COLUMNS = 10
CARS, ASKING_CARS, RSUS = 60, 10, 12
# Three and a half rounds follow the latest fault, so that healing too late would show.
DEFAULTS = {"duration": 55, "app.rate": 1, "app.retries": 0}
_ROUNDS_LOST = {"lost-round": (10,), "two-lost-rounds": (10, 20)}


def build(
    fault: Annotated[
        Literal["lost-round", "two-lost-rounds", "failed-rsu", "producer-leaves"],
        Setting("what goes wrong"),
    ] = "failed-rsu",
    place: Annotated[Literal["grid", "city"], Setting("the grid needs a range of 12 m")] = "city",
) -> Scenario:
    """Every roadside unit and ten cars fetch from one producer, and something fails."""
    scenario, cars = _grid() if place == "grid" else _city()
    producer, *units = (id for id, node in scenario.nodes.items() if node.role == "rsu")
    units.sort(key=lambda id: math.dist(scenario.places[id], scenario.places[producer]))
    scenario.station(producer).serve("/video")
    moment = scenario.random.uniform(10.6, 20)  # between the second round and the third
    if fault == "failed-rsu":
        scenario.switch_off(
            scenario.random.choice(_sole_upstreams(scenario, producer, units)), at=moment
        )
    elif fault == "producer-leaves":
        scenario.station(units.pop()).serve("/video")
        scenario.switch_off(producer, at=moment)
    else:
        for id in scenario.random.sample(units, len(units) // 2):
            for start in _ROUNDS_LOST[fault]:
                scenario.switch_off(id, at=start - 0.1, until=start + 0.7)
    for id in (*units, *cars):
        scenario.station(id).request(f"/video/{id}", start=WARM_UP + scenario.random.random())
    return scenario


def _sole_upstreams(scenario: Scenario, producer: str, units: list[str]) -> list[str]:
    """The units whose failure is sure to be felt: each is another's only shortest way."""
    places, found = scenario.places, set()
    ring, left = {producer}, set(units)
    while ring:
        upstreams = {
            id: [up for up in ring if math.dist(places[id], places[up]) <= scenario.radio_range]
            for id in left
        }
        found |= {ups[0] for ups in upstreams.values() if len(ups) == 1}
        ring = {id for id, ups in upstreams.items() if ups}
        left -= ring
    return sorted(found - {producer})


def _grid() -> tuple[Scenario, list[str]]:
    scenario = Scenario()
    add_lattice(scenario, 4, COLUMNS)
    return scenario, [station_id(4, column) for column in range(1, COLUMNS + 1)]


def _city() -> tuple[Scenario, list[str]]:
    scenario = with_roadside_mesh(CARS, RSUS)
    return scenario, [car.id for car in scenario.cars[:ASKING_CARS]]
