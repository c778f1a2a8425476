"""Traffic that passes through a city's major roads, from road end to road end."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np

from mobility.errors import InputError
from mobility.files import existing
from mobility.maps import map_kind
from mobility.movement import Traffic, check_range
from mobility.streets import Junction
from topologies._kyoto.editing import handed_over
from topologies._kyoto.major_roads import MajorRoads, RoadClass, grid_network, reduced_network
from topologies._kyoto.reduction import APART
from topologies._kyoto.through_runs import Accident, Crossings, crossings

_MOST_CARS = 100_000  # in all
_FEWEST_JUNCTIONS = 4
_APARTS = (APART, APART / 2, APART / 6)  # the last two only for a map that is too small otherwise
_STUCK_AFTER = 300.0  # seconds


@dataclass(frozen=True, eq=False)
class ThroughTraffic:
    """A `Movement`: `rate` cars a minute enter at each road end, evenly spaced.

    On each section between two junctions a car is *flushed* with probability `flush`: it leaves
    halfway, and a new one drives on in its place. A higher rate flushes the same cars, and more.
    `blocked` junctions are shut from the time `blocked_at`.
    """

    roads: MajorRoads
    credit: str
    rate: float = 3.0
    flush: float = 0.0
    blocked: int = 0
    blocked_at: float = 0.0

    def __post_init__(self) -> None:
        check_range("rate", self.rate, 0.01, 60)
        check_range("flush", self.flush, 0, 1)
        check_range("blocked", self.blocked, 0, len(self.roads.junctions) // 2)

    @cached_property
    def blocked_junctions(self) -> list[Junction]:
        """Those nearest to points spread round the map's middle; four lie at its thirds."""
        free, chosen = list(self.roads.junctions), []
        places = np.array([(junction.x, junction.y) for junction in free])
        middle, size = (places.min(axis=0) + places.max(axis=0)) / 2, np.ptp(places, axis=0)
        for turn in range(self.blocked):
            angle = math.tau * (turn / self.blocked + 1 / 8)
            point = middle + size * math.sqrt(2) / 6 * np.array([math.cos(angle), math.sin(angle)])
            chosen.append(min(free, key=lambda j: round(math.dist((j.x, j.y), point), 3)))
            free.remove(chosen[-1])
        return chosen

    def realise(self, duration: float, seed: int) -> Traffic:
        ends = len(self.roads.road_ends)
        if (cars := ends * self.rate * duration / 60) > _MOST_CARS:
            raise InputError(
                f"rate and duration make {cars:,.0f} cars; the limit is {_MOST_CARS:,}"
            )
        shut = tuple(junction.id for junction in self.blocked_junctions)
        accident = Accident(shut, float(self.blocked_at)) if shut else None
        made = crossings(self.roads, self.rate, duration, seed, accident)
        is_flushed = np.random.default_rng(seed).random(len(made.midways)) < self.flush
        trace = handed_over(made.trace, made.midways[is_flushed]).cropped(0, duration)
        return Traffic(
            trace,
            self.roads.network.street_map,
            f"{self.credit}. Movement: SUMO, {self.rate:g} cars a minute at {ends} road ends",
            _jams(made, min(duration, self.blocked_at) if shut else duration, accident is None),
            drive=replace(made.drive, vehicles={id: id.partition(".")[0] for id in trace.ids}),
        )


def _jams(made: Crossings, time: float, is_open: bool) -> tuple[str, ...]:
    (x, y, here), (old_x, old_y, was_here) = (
        made.trace.positions(time - ago) for ago in (0, _STUCK_AFTER)
    )
    stuck = int((here & was_here & (np.hypot(x - old_x, y - old_y) < 10)).sum())
    if stuck > 0.05 * here.sum():
        return (f"{stuck} of {here.sum()} cars are in gridlock at {time:g} s: try a lower rate",)
    if is_open and made.turned_away > 0.02 * len(made.trace.ids):
        return (f"{made.turned_away} cars found no room to enter the map: try a lower rate",)
    return ()


def major_grid(columns: int = 8, rows: int = 13, block: float = 500.0) -> MajorRoads:
    """A grid with junctions `block` metres apart. The default has 104, and 20 road ends."""
    check_range("columns", columns, 2, 30)
    check_range("rows", rows, 2, 30)
    check_range("block", block, 100, 5000)
    return MajorRoads(grid_network(columns, rows, float(block)))


def major_roads(path: str | Path, smallest: RoadClass | None = None) -> MajorRoads:
    """An OpenStreetMap file, less its motorways and the roads of a class below `smallest`.

    By default that is `secondary`, or the first class after it that gives enough junctions.
    """
    classes: tuple[RoadClass, ...] = get_args(RoadClass)
    if smallest and smallest not in classes:
        raise InputError(f"smallest is one of {', '.join(classes)}, not '{smallest}'")
    if map_kind(path := existing(path)) != "osm":
        raise InputError(f"{path}: major roads are picked from an OpenStreetMap file, not SUMO's")
    to_try = (smallest,) if smallest else classes[classes.index("secondary") :]
    for apart, tried in product(_APARTS, to_try):
        if network := reduced_network(path, tried, apart):
            roads = MajorRoads(network)
            if len(roads.junctions) >= _FEWEST_JUNCTIONS and roads.road_ends:
                return roads
    raise InputError(
        f"{path}: its roads from trunk to {tried} do not form {_FEWEST_JUNCTIONS} junctions with a "
        f"road end. Give a larger map{', or keep smaller roads' if smallest else ''}"
    )
