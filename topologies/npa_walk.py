import math

import numpy as np

from mobility import Trace
from testbed import Scenario
from topologies._npa import RANGE, SPACING, WARM_UP, add_lattice, station_id, warn_if_brief

COLUMNS = 10
SPEED = 1.0  # metres a second
WALK = (COLUMNS - 1) * SPACING / SPEED
# The paper's 901 Interests include one at each end of the walk.
DEFAULTS = {"duration": WARM_UP + WALK + 0.05, "radio.range": RANGE}
# So that a change of neighbour falls just before an Interest, and not on one.
_LAG = 0.09  # metres


def build() -> Scenario:
    """The hybrid NPA paper's 31 stations: a consumer walks along a 3 × 10 grid."""
    # At this distance from the third row, the walker has one neighbour at a time.
    aside = math.sqrt(max(0.0, Scenario().radio_range ** 2 - (SPACING / 2) ** 2))
    walk = Trace(
        ids=("walker",),
        offsets=np.array([0, 3]),
        time=np.array([0, WARM_UP, WARM_UP + WALK]),
        x=np.array([0, 0, WALK * SPEED]) - _LAG,
        y=np.full(3, -2 * SPACING - aside),
        onward=np.ones(3, dtype=bool),
    )
    scenario = Scenario(walk)
    add_lattice(scenario, 3, COLUMNS)
    warn_if_brief(scenario)
    scenario.station(station_id(1, 1)).serve("/video")
    scenario.station("walker").request("/video", start=WARM_UP)
    return scenario
