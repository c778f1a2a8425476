"""A real map's major roads as the paper has them: plain junctions, joined by two-way roads.

A surveyed junction is often a knot of slip roads or a roundabout. With a signal at each of its
corners it locks up, and it has no one place for a static node. So each knot becomes one point.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, pairwise

from mobility.streets import Point, Street

APART = 120.0  # metres between junctions, at least: two nodes' ranges, and room for a queue
ROAD_END = 200.0  # metres

_CLEAR = 50.0  # metres round a junction in which its roads run straight
_SAME_ROAD = 1.3  # the most that one carriageway is longer than the other


@dataclass(frozen=True)
class Road:
    """Both directions between two places. The shape begins at `start`."""

    start: str
    end: str
    shape: tuple[Point, ...]

    @property
    def length(self) -> float:
        """In metres."""
        return sum(math.dist(*pair) for pair in pairwise(self.shape))

    def leaving(self, place: str) -> "Road":
        """The road as seen from one of its ends."""
        return self if self.start == place else Road(self.end, self.start, self.shape[::-1])


def plain_roads(streets: Iterable[Street], apart: float = APART) -> list[Road]:
    """Roads that meet in threes or more, at least `apart` metres apart, and short road ends."""
    roads = [Road(street.start, street.end, street.shape) for street in streets]
    while True:
        roads = _joined(_single(roads))
        if not (pair := _too_near(roads, apart)):
            break
        roads = _merged(roads, *pair)
    at = _by_place(roads)
    return [_cut(road, at) for road in roads]


def _by_place(roads: list[Road]) -> dict[str, list[Road]]:
    at = defaultdict(list)
    for road in roads:
        at[road.start].append(road)
        at[road.end].append(road.leaving(road.end))
    return at


def _single(roads: list[Road]) -> list[Road]:
    """Without loops, and with one road for two directions or two carriageways."""
    kept: dict[tuple[str, str], list[Road]] = defaultdict(list)
    for road in sorted(roads, key=lambda road: road.length):
        if road.start != road.end:
            road = road.leaving(min(road.start, road.end))
            others = kept[road.start, road.end]
            if not any(_is_beside(road, other) for other in others):
                others.append(road)
    return [road for some in kept.values() for road in some]


def _is_beside(road: Road, shorter: Road) -> bool:
    if road.length > _SAME_ROAD * shorter.length + APART:
        return False
    return math.dist(_along(road, road.length / 2), _along(shorter, shorter.length / 2)) < APART


def _along(road: Road, metres: float) -> Point:
    return _first(road.shape, metres)[-1]


def _first(shape: tuple[Point, ...], metres: float) -> tuple[Point, ...]:
    """The beginning of a line."""
    for count, (a, b) in enumerate(pairwise(shape), 1):
        if (step := math.dist(a, b)) > metres:
            share = metres / step
            return (*shape[:count], (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])))
        metres -= step
    return shape


def _joined(roads: list[Road]) -> list[Road]:
    """Two roads that meet nothing else are one."""
    while place := next((p for p, some in _by_place(roads).items() if len(some) == 2), None):
        a, b = _by_place(roads)[place]
        roads = [road for road in roads if place not in (road.start, road.end)]
        whole = Road(a.end, b.end, (*a.shape[::-1], *b.shape[1:]))
        parallel = [road for road in roads if {road.start, road.end} == {a.end, b.end}]
        roads = [road for road in roads if road not in parallel] + _single([*parallel, whole])
    return roads


def _too_near(roads: list[Road], apart: float) -> tuple[str, str] | None:
    """The nearest two junctions, or a junction and its road end, if they are not far enough."""
    at = _by_place(roads)
    junctions = [place for place, some in at.items() if len(some) > 1]
    pairs = [*combinations(junctions, 2), *((road.start, road.end) for road in roads)]
    gaps = ((math.dist(at[a][0].shape[0], at[b][0].shape[0]), a, b) for a, b in pairs)
    gap, a, b = min(gaps, default=(apart, "", ""))
    return (a, b) if gap < apart else None


def _merged(roads: list[Road], a: str, b: str) -> list[Road]:
    """With one junction in place of two. A road end that is too near its junction just goes."""
    at = _by_place(roads)
    if stubs := {place for place in (a, b) if len(at[place]) == 1}:
        return [road for road in roads if stubs.isdisjoint((road.start, road.end))]
    (ax, ay), (bx, by) = at[a][0].shape[0], at[b][0].shape[0]
    middle = ((ax + bx) / 2, (ay + by) / 2)
    moved = []
    for road in (*at[a], *at[b]):
        if road.end not in (a, b):
            bends = [point for point in road.shape[1:-1] if math.dist(point, middle) > _CLEAR]
            moved.append(Road(a, road.end, (middle, *bends, road.shape[-1])))
    return [road for road in roads if {a, b}.isdisjoint((road.start, road.end))] + moved


def _cut(road: Road, at: dict[str, list[Road]]) -> Road:
    """A road that leads off the map ends soon, as nothing happens on it."""
    for inner, outer in ((road.start, road.end), (road.end, road.start)):
        if len(at[outer]) == 1:
            return Road(inner, outer, _first(road.leaving(inner).shape, ROAD_END))
    return road
