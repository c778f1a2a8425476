import math
from itertools import accumulate, pairwise
from random import Random
from typing import Annotated

import numpy as np

from mobility import Trace, Traffic
from testbed import Scenario, Setting
from topologies import _kyoto as kyoto
from topologies._datagrams import send_datagrams
from topologies._stations import check_warm_up

BLOCK = 140.0  # metres
SPEED = 45.0  # metres a second, on average; each car is up to a tenth faster or slower
HEADWAY = 2.0  # seconds between the cars at each road end
DEFAULTS = {
    **kyoto.DEFAULTS,
    "duration": 55,
    "app.lifetime": 25,
    "strategy.update_period": 2,
    "strategy.probe_period": 1,
}

# Two roads run north through four nodes each. Two others cross them, at the inner nodes.
_NODES = [(x, y) for y in range(4) for x in range(2)]
_CROSSINGS = {(x, y) for x, y in _NODES if y in (1, 2)}
_ENTRIES = [
    *((x, y, 0, north) for x in range(2) for y, north in ((-1, 1), (4, -1))),
    *((x, y, east, 0) for y in (1, 2) for x, east in ((-1, 1), (2, -1))),
]
_ROAD_END = 0.5  # of a block
_REST = 1.0  # seconds off the road between one journey of a car and its next

_Sample = tuple[float, float, float]


def build(
    warm_up: kyoto.WarmUp = 40.0,
    packets: Annotated[
        int, Setting("datagrams, each between two random nodes", at_least=1, at_most=100_000)
    ] = 150,
    duration: float = 55,
) -> Scenario:
    """`kyoto` for the emulator: four crossings, eight nodes, and fast cars that never stop."""
    check_warm_up(duration, warm_up)
    scenario = Scenario(_FastTraffic())
    nodes = [
        scenario.add_rsu(f"j{n}", at=(x * BLOCK, y * BLOCK)) for n, (x, y) in enumerate(_NODES)
    ]
    send_datagrams(scenario, nodes, count=packets, start=warm_up, stop=duration)
    return scenario


class _FastTraffic:
    """A car that has left comes back for another journey, as each is a process when emulated."""

    def realise(self, duration: float, seed: int) -> Traffic:
        journeys = []
        for entry in _ENTRIES:
            random = Random(f"{seed}/{entry}")
            starts = np.arange(random.uniform(0, HEADWAY), duration, HEADWAY).tolist()
            journeys += [_journey(entry, start, random) for start in starts]
        cars: list[list[list[_Sample]]] = []
        for journey in sorted(journeys):
            free = (car for car in cars if car[-1][-1][0] + _REST < journey[0][0])
            if (car := next(free, None)) is None:
                cars.append(car := [])
            car.append(journey)
        rows = [(*at, at is not way[-1]) for car in cars for way in car for at in way]
        time, x, y, onward = np.array(rows).T.copy()
        offsets = np.cumsum([0, *(sum(map(len, car)) for car in cars)])
        ids = tuple(f"car{number}" for number in range(len(cars)))
        return Traffic(Trace(ids, offsets, time, x, y, onward.astype(np.bool_)))


def _journey(entry: tuple[int, int, int, int], time: float, random: Random) -> list[_Sample]:
    """At each crossing 90% of cars go straight on, and 5% turn to each side."""
    x, y, east, north = entry
    way = [(x + (1 - _ROAD_END) * east, y + (1 - _ROAD_END) * north)]
    while (x + east, y + north) in _NODES:
        x, y = x + east, y + north
        way.append((x, y))
        if (x, y) in _CROSSINGS:
            turns = [(east, north), (-north, east), (north, -east)]
            [(east, north)] = random.choices(turns, (90, 5, 5))
    way.append((x + _ROAD_END * east, y + _ROAD_END * north))
    speed = SPEED * random.uniform(0.9, 1.1)
    steps = (math.dist(*pair) * BLOCK / speed for pair in pairwise(way))
    times = accumulate(steps, initial=time)
    return [(t, x * BLOCK, y * BLOCK) for t, (x, y) in zip(times, way, strict=True)]
