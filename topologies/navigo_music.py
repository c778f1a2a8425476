import math
from typing import Annotated

import numpy as np

from mobility import StreetMap
from testbed import Scenario, Setting
from topologies import _navigo
from topologies._navigo import Cars, Centre, CountedOver, Map, Shares, Size

# 1,700 such chunks in three minutes are 96 kbit/s.
DEFAULTS = {**_navigo.DEFAULTS, "app.payload": 1270}


def build(
    map: Map = None,
    cars: Cars = 812,
    counted_over: CountedOver = 300.0,
    consumers: Annotated[
        float, Setting("the share of the cars that stream", above=0, at_most=1)
    ] = 0.02,
    songs: Annotated[int, Setting("songs in the library", at_least=1, at_most=1_000_000)] = 10_000,
    buffer: Annotated[float, Setting("seconds of music that a player holds", above=0)] = 30.0,
    lead: Annotated[float, Setting("seconds held before a song starts", at_least=0)] = 2.0,
    pipeline: Annotated[int, Setting("Interests pending at most", at_least=1, at_most=1000)] = 20,
    stagger: Annotated[
        float, Setting("cars that are there at the start tune in within these seconds", at_least=0)
    ] = 30.0,
    shares: Shares = (),
    size: Size = 2100.0,
    centre: Centre = (),
) -> Scenario:
    """Navigo's music: through traffic streams songs from a server behind four roadside units."""
    scenario = _navigo.streets(map, cars, counted_over, shares, size, centre)
    server = scenario.add_server("server").serve("/music")
    for number, place in enumerate(quarters(scenario.traffic.street_map)):
        scenario.wire(scenario.add_rsu(f"rsu{number}", at=place), server, megabits=100)
    for car in _navigo.some_cars(scenario, consumers, scenario.random):
        enters, leaves = _navigo.stay(scenario, car)
        start = enters or scenario.random.uniform(0, min(stagger, leaves, scenario.duration))
        player = {"songs": songs, "buffer": buffer, "lead": lead, "pipeline": pipeline}
        car.listen("/music", start=start, stop=leaves, **player)
    return scenario


def quarters(street_map: StreetMap) -> list[tuple[float, float]]:
    """The junction on an arterial that is nearest to the middle of each quarter of the map."""
    everywhere = np.array([(junction.x, junction.y) for junction in street_map.junctions])
    low, span = everywhere.min(axis=0), np.ptp(everywhere, axis=0)
    wide = {street.end for street in street_map.streets if street.lanes > 1}
    free = [(j.x, j.y) for j in street_map.junctions if j.id in wide]
    places = []
    for quarter in ((0.25, 0.25), (0.75, 0.25), (0.25, 0.75), (0.75, 0.75))[: len(free)]:
        gaps = [math.dist(place, low + span * quarter) for place in free]
        places.append(free.pop(gaps.index(min(gaps))))
    return places
