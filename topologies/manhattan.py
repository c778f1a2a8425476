from typing import Annotated

from mobility import manhattan_grid
from testbed import Scenario, Setting
from topologies._settings import Cars, Consumers, Following, Lanes, SpeedLimit
from topologies._stations import add_consumers


def build(
    cars: Cars = 60,
    consumers: Consumers = 1,
    size: Annotated[float, Setting("metres along a side", at_least=200, at_most=20_000)] = 1000.0,
    lanes: Lanes = 1,
    speed: SpeedLimit = 16.5,
    signals: Annotated[bool, Setting("traffic lights at the junctions")] = False,
    following: Following = "krauss",
) -> Scenario:
    """A car on a street grid fetches a video from a roadside unit in the middle."""
    scenario = Scenario(
        manhattan_grid(size, cars, lanes=lanes, speed=speed, signals=signals, following=following)
    )
    scenario.add_rsu("rsu", at=(size / 2, size / 2)).serve("/video")
    add_consumers(scenario, consumers)
    return scenario
