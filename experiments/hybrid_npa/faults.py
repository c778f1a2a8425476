"""The topology of the healing runs."""

from typing import Annotated, Literal

from testbed import Scenario, Setting
from topologies._npa import RANGE, WARM_UP, add_lattice, station_id

COLUMNS = 10
DEFAULTS = {"duration": 45, "radio.range": RANGE, "app.rate": 1, "app.retries": 0}


def build(
    fault: Annotated[
        Literal["lost-round", "failed-rsu", "producer-leaves"], Setting("what goes wrong")
    ] = "failed-rsu",
) -> Scenario:
    """A 4 × 10 grid in which the second and fourth rows fetch, and something fails."""
    scenario = Scenario()
    add_lattice(scenario, 4, COLUMNS)
    scenario.station(station_id(1, 1)).serve("/video")
    # Some time between the second round and the third.
    moment = scenario.random.uniform(10.6, 20)
    if fault == "lost-round":
        for row in (1, 2):
            scenario.switch_off(station_id(row, 2), at=9.9, until=10.6)
    elif fault == "failed-rsu":
        scenario.switch_off(station_id(1, 3), at=moment)
    else:
        scenario.station(station_id(1, COLUMNS)).serve("/video")
        scenario.switch_off(station_id(1, 1), at=moment)
    for id in (station_id(row, column) for row in (2, 4) for column in range(1, COLUMNS + 1)):
        scenario.station(id).request(f"/video/{id}", start=WARM_UP + scenario.random.random())
    return scenario
