from mobility import bundled_city
from testbed import Scenario
from topologies._settings import Cars, Consumers, Rsus
from topologies._stations import add_consumers, add_wired_rsus, busy_places, check_limits


def build(
    cars: Cars = 60,
    consumers: Consumers = 4,
    rsus: Rsus = 2,
) -> Scenario:
    """Cars in Berlin fetch videos from a server behind roadside units."""
    check_limits(consumers, cars)
    scenario = Scenario(bundled_city(cars))
    add_wired_rsus(scenario, busy_places(scenario, rsus))
    add_consumers(scenario, consumers)
    return scenario
