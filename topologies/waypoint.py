from typing import Annotated

from mobility import random_waypoint
from testbed import Scenario, Setting
from topologies._settings import Cars, Consumers
from topologies._stations import add_consumers

Speed = Annotated[float, Setting("m/s", at_least=0.01, at_most=1000)]


def build(
    cars: Cars = 60,
    consumers: Consumers = 1,
    size: Annotated[float, Setting("metres along a side", at_least=10, at_most=1e6)] = 1000.0,
    min_speed: Speed = 5.0,
    max_speed: Speed = 20.0,
    pause: Annotated[float, Setting("seconds at each waypoint", at_least=0, at_most=1e6)] = 0.0,
) -> Scenario:
    """Nodes that move by random waypoints in a square fetch a video from its middle."""
    scenario = Scenario(
        random_waypoint(size, cars, min_speed=min_speed, max_speed=max_speed, pause=pause)
    )
    scenario.add_rsu("rsu", at=(size / 2, size / 2)).serve("/video")
    add_consumers(scenario, consumers)
    return scenario
