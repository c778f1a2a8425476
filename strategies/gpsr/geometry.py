"""GPSR's choices of a next hop, from a station's own place and those of its neighbours."""

import math
from collections.abc import Mapping

from mobility.streets import Point

Places = Mapping[int, Point]


def greedy(here: Point, neighbours: Places, target: Point) -> int | None:
    """The neighbour nearest the target, if it is nearer than this station."""
    chosen, least = None, math.dist(here, target)
    for address, place in neighbours.items():
        if (distance := math.dist(place, target)) < least:
            chosen, least = address, distance
    return chosen


def planar(here: Point, neighbours: Places, gabriel: bool) -> dict[int, Point]:
    """The links of the relative neighbourhood graph, or the Gabriel graph: those with no witness.

    Stations in one spot count as one, the lowest address. A witness on a Gabriel circle counts, or
    both diagonals of a square would stay.
    """
    x, y = here
    by_distance = sorted(
        ((east - x) * (east - x) + (north - y) * (north - y), address, east, north)
        for address, (east, north) in neighbours.items()
    )
    kept: dict[int, Point] = {}
    nearer: list[tuple[float, float, float]] = []
    for square, address, east, north in by_distance:
        if not square:
            continue
        for own_square, other_x, other_y in nearer:
            across = (east - other_x) * (east - other_x) + (north - other_y) * (north - other_y)
            if gabriel:
                if own_square + across <= square:
                    break
            elif not across or (own_square < square and across < square):
                break
        else:
            kept[address] = (east, north)
        nearer.append((square, east, north))
    return kept


def counterclockwise(here: Point, links: Places, start: Point, back: int | None = None) -> int:
    """The first link counterclockwise from the way to `start`. The one to `back` comes last."""
    x, y = here
    bearing = math.atan2(start[1] - y, start[0] - x)

    def turn(address: int) -> float:
        east, north = links[address]
        angle = (math.atan2(north - y, east - x) - bearing) % math.tau
        return math.tau if address == back or (east, north) == start else angle

    return min(links, key=turn)


def crossing(one: Point, other: Point, start: Point, end: Point) -> float | None:
    """Where a link crosses the line from `start` to `end`: 0 at the start, 1 at the end."""
    if _side(start, end, one) * _side(start, end, other) >= 0:
        return None
    before, after = _side(one, other, start), _side(one, other, end)
    return before / (before - after) if before * after < 0 else None


def _side(start: Point, end: Point, place: Point) -> float:
    """Positive on the left of the line."""
    east, north = end[0] - start[0], end[1] - start[1]
    return east * (place[1] - start[1]) - north * (place[0] - start[0])
