from mobility import manhattan_grid
from testbed import Scenario
from topologies._pair import PAPER, PairedCars, Producer, paired

DEFAULTS = PAPER


def build(cars: PairedCars = 60, producer: Producer = "far", duration: float = 149) -> Scenario:
    """A car on a 1 km² street grid fetches a video from another car, as in the iMMM-VNDN paper."""
    return paired(manhattan_grid(1000, cars), producer, duration)
