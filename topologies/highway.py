from typing import Annotated

from mobility import highway
from testbed import Scenario, Setting
from topologies._settings import Cars, Consumers, Lanes, SpeedLimit
from topologies._stations import add_consumers, add_wired_rsus


def build(
    cars: Cars = 60,
    consumers: Consumers = 1,
    length: Annotated[float, Setting("metres", at_least=200, at_most=200_000)] = 2000.0,
    lanes: Lanes = 3,
    speed: SpeedLimit = 33.3,
    rsus: Annotated[int, Setting("roadside units, evenly spaced", at_least=1, at_most=1000)] = 1,
) -> Scenario:
    """Cars on a two-way highway fetch videos through roadside units on its central strip."""
    scenario = Scenario(highway(length, cars, lanes=lanes, speed=speed))
    add_wired_rsus(scenario, [((number + 0.5) * length / rsus, 0) for number in range(rsus)])
    add_consumers(scenario, consumers)
    return scenario
