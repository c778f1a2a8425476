"""The streets, cars and static nodes of the MP-RDV paper. See docs/papers/mp-rdv.md.

`major_roads` makes the network and `through_runs` has SUMO drive it. `through_traffic` is the
movement that a scenario gets, in which `editing` replaces the flushed cars.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from testbed import InputError, Scenario, Setting
from testbed.scenario.topology import Node
from testbed.station.contacts import SHARE_OF_RANGE
from topologies._kyoto.major_roads import RoadClass
from topologies._kyoto.through_traffic import ThroughTraffic, major_grid, major_roads
from topologies._stations import check_warm_up

# The paper's contacts: a disc of 50 m, with no loss and no contention.
DEFAULTS = {
    "radio.medium": "ideal",
    "radio.range": 50,
    "app.retries": 0,
    "strategy.direct": False,
}
BLOCKED = "blocked"  # begins the id of the node at a junction that is blocked

Map = Annotated[Path | None, Setting("an OpenStreetMap file; without one, a stand-in grid")]
Roads = Annotated[
    RoadClass | None, Setting("the map's smallest roads to keep; by default secondary, if enough")
]
Columns = Annotated[int, Setting("north-south roads of the grid", at_least=2, at_most=30)]
Rows = Annotated[int, Setting("east-west roads of the grid", at_least=3, at_most=30)]
Rate = Annotated[
    float, Setting("cars a minute that enter at each road end", at_least=0.01, at_most=60)
]
Flush = Annotated[
    float,
    Setting("the chance that a car is replaced between two junctions", at_least=0, at_most=1),
]
Blocked = Annotated[int, Setting("junctions that an accident blocks", at_least=0)]
WarmUp = Annotated[float, Setting("seconds before the first packet", at_least=0)]


def junction_nodes(
    map: Path | None,
    roads: RoadClass | None,
    columns: int,
    rows: int,
    rate: float,
    flush: float,
    blocked: int,
    warm_up: float,
    duration: float,
    check_count: Callable[[int], None] = lambda count: None,
) -> tuple[Scenario, list[Node]]:
    """The cars, and an unwired node at each junction. The accident is halfway through the load.

    `check_count` may refuse the number of nodes, before SUMO is started.
    """
    check_warm_up(duration, warm_up)
    if map is None:
        network, credit = major_grid(columns, rows), "Map: a grid that stands in for Kyoto"
    else:
        network = major_roads(map, roads)
        credit = f"Map: the major roads of {map.name}, © OpenStreetMap contributors (ODbL)"
    movement = ThroughTraffic(network, credit, rate, flush, blocked, (warm_up + duration) / 2)
    apart = 2 * SHARE_OF_RANGE * Scenario().radio_range
    places: dict[str, tuple[float, float]] = {}
    for number, junction in enumerate(network.junctions):
        place = (junction.x, junction.y)
        # A car that is in contact with two nodes at once would be at two junctions.
        if all(math.dist(place, p) > apart for p in places.values()):
            kind = BLOCKED if junction in movement.blocked_junctions else "j"
            places[f"{kind}{number}"] = place
    if len(places) < 2:
        raise InputError("radio.range is so long that the map has room for only one static node")
    check_count(len(places))
    scenario = Scenario(movement)
    if map is None:
        scenario.warn(
            f"STAND-IN: this is a grid of {len(network.junctions)} junctions and "
            f"{len(network.road_ends)} road ends, not Kyoto. An OpenStreetMap file can replace "
            "it: --set map=FILE, or --map FILE for mp-rdv"
        )
    nodes = [scenario.add_rsu(id, at=place) for id, place in places.items()]
    if left_out := len(network.junctions) - len(nodes):
        scenario.warn(
            f"{left_out} of {len(network.junctions)} junctions have no static node, as "
            f"another is within {apart:g} m"
        )
    return scenario, nodes
