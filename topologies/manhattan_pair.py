from mobility import manhattan_grid
from testbed import Scenario
from topologies import _immm_vndn
from topologies._immm_vndn import (
    APART,
    DURATION,
    LEAD,
    Apart,
    Lead,
    PairedCars,
    Producer,
    SharedChannel,
    paired,
)
from topologies._stations import check_limits

DEFAULTS = _immm_vndn.DEFAULTS


def build(
    cars: PairedCars = 60,
    producer: Producer = "far",
    duration: float = DURATION,
    lead: Lead = LEAD,
    apart: Apart = APART,
    shared_channel: SharedChannel = False,
) -> Scenario:
    """A car on a 1 km² street grid fetches a video from another car, as in the iMMM-VNDN paper."""
    check_limits(consumers=1)
    return paired(manhattan_grid(1000, cars), producer, duration, lead, apart, shared_channel)
