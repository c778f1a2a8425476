from typing import Annotated

from testbed import Scenario, Setting
from topologies._npa import WARM_UP, warn_if_brief, with_roadside_mesh
from topologies._settings import Cars, Consumers
from topologies._stations import check_limits, first_cars


def build(
    cars: Cars = 60,
    consumers: Consumers = 4,
    rsus: Annotated[int, Setting("roadside units, the producer included", at_least=1)] = 8,
) -> Scenario:
    """Cars in Berlin fetch videos from one of several roadside units that are linked by radio."""
    check_limits(consumers, cars, start=WARM_UP + 0.1)
    scenario = with_roadside_mesh(cars, rsus)
    warn_if_brief(scenario)
    scenario.station("rsu0").serve("/video")
    for number, car in enumerate(first_cars(scenario, consumers)):
        car.request(f"/video/{number}", start=WARM_UP + scenario.random.uniform(0, 0.1))
    return scenario
