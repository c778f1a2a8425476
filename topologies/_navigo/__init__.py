"""What the Navigo paper's two scenarios share: the streets, the cars and the radio.

`district` cuts a square from a map, or generates one, and `cross_town` drives cars across it.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Annotated

from testbed import Scenario, Setting
from testbed.scenario.topology import Node
from topologies._navigo.cross_town import cross_town

DEFAULTS = {
    "duration": 300,
    "radio.standard": "802.11a",
    "radio.bitrate": 24,
    "radio.channel": "corner",
    "radio.range": 500,
    "app.lifetime": 1,
    "app.retries": 0,
    "cache.size": 7_500_000,  # 10 GB of music
}

Map = Annotated[
    Path | None, Setting("a SUMO network or OpenStreetMap file; by default a generated stand-in")
]
Cars = Annotated[int, Setting("cars, as counted_over says", at_least=1, at_most=10_000)]
CountedOver = Annotated[
    float,
    Setting(
        "seconds in which that many cars are on the map; 0 for all at once",
        at_least=0,
        at_most=3600,
    ),
]
Shares = Annotated[
    tuple[float, ...],
    Setting("of the cars, on roads of 6,4,2 lanes; by default the paper's for the nearer count"),
]
Size = Annotated[float, Setting("the side of the square, in metres", at_least=700, at_most=10_000)]
Centre = Annotated[
    tuple[float, ...], Setting("X,Y of the square in the map's metres; by default its densest")
]

_SHARES = {812: (48, 37, 15), 1048: (56, 30, 14)}


def streets(
    map: Path | None,
    cars: int,
    counted_over: float,
    shares: Sequence[float],
    size: float,
    centre: Sequence[float],
) -> Scenario:
    """A scenario with the paper's cross-town traffic, and no applications yet."""
    shares = shares or _SHARES[min(_SHARES, key=lambda count: abs(count - cars))]
    return Scenario(
        cross_town(
            map, cars=cars, shares=shares, counted_over=counted_over, size=size, centre=centre
        )
    )


def stay(scenario: Scenario, car: Node) -> tuple[float, float]:
    """When a car enters and when it leaves."""
    trace = scenario.traffic.trace
    number = trace.ids.index(car.id)
    first, last = trace.time[[trace.offsets[number], trace.offsets[number + 1] - 1]]
    return float(first), float(last)


def some_cars(scenario: Scenario, share: float, random: Random) -> list[Node]:
    """That share of the cars, spread evenly over the order in which they come and go.

    A few cars drawn freely would load one seed's network several times as much as another's.
    """
    stays = {car.id: stay(scenario, car) for car in scenario.cars}
    cars = [car for car in scenario.cars if stays[car.id][0] < scenario.duration]
    cars.sort(key=lambda car: (stays[car.id], car.id))
    count = max(1, round(share * len(cars))) if share and cars else 0
    bounds = [k * len(cars) // count for k in range(count + 1)] if count else []
    return [cars[random.randrange(low, high)] for low, high in pairwise(bounds)]
