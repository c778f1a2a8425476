from mobility import manhattan_grid
from testbed import Scenario
from topologies import _immm_vndn
from topologies._immm_vndn import DURATION, PairedCars, Producer, paired
from topologies._stations import check_limits

DEFAULTS = _immm_vndn.DEFAULTS


def build(
    cars: PairedCars = 60, producer: Producer = "far", duration: float = DURATION
) -> Scenario:
    """A car on a 1 km² street grid fetches a video from another car, as in the iMMM-VNDN paper."""
    check_limits(consumers=1)
    return paired(manhattan_grid(1000, cars), producer, duration)
