from typing import Annotated

import numpy as np

from mobility import Trace
from testbed import Scenario, Setting

DEFAULTS = {"duration": 20}

RELAY, NEAREST, FARTHEST = 200.0, 350.0, 550.0  # metres from the roadside unit


def build(
    speed: Annotated[float, Setting("metres a second", at_least=0.1, at_most=100)] = 20.0,
) -> Scenario:
    """A car two hops from a roadside unit drives out of range and back."""
    # With the default range and speed, it is out of the relay's range from 5 s to 15 s.
    one_way = (FARTHEST - NEAREST) / speed
    there_and_back = Trace(
        ids=("car",),
        offsets=np.array([0, 3]),
        time=np.array([0, one_way, 2 * one_way]),
        x=np.array([NEAREST, FARTHEST, NEAREST]),
        y=np.zeros(3),
        onward=np.ones(3, dtype=bool),
    )
    scenario = Scenario(there_and_back)
    scenario.add_car("relay", at=(RELAY, 0))
    scenario.add_rsu("rsu", at=(0, 0)).serve("/video")
    scenario.station("car").request("/video")
    return scenario
