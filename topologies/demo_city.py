from typing import Annotated

from mobility import bundled_city
from testbed import Scenario, Setting
from topologies._shared import Cars, Consumers, add_consumers, add_wired_rsus, busy_places


def build(
    cars: Cars = 60,
    consumers: Consumers = 4,
    rsus: Annotated[int, Setting("roadside units, at the busiest junctions", at_least=1)] = 2,
) -> Scenario:
    """Cars in Berlin fetch videos from a server behind roadside units."""
    scenario = Scenario(bundled_city(cars))
    add_wired_rsus(scenario, busy_places(scenario, rsus))
    add_consumers(scenario, consumers)
    return scenario
