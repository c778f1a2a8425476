"""The cheapest street paths to one geo-area, from everywhere (section VI.B).

A metre costs less on a wider road. Roads in line of sight join for nothing, and a turn costs extra.
"""

import heapq
import math
from collections.abc import Mapping

from mobility.streets import Point
from strategies._street_graph import Crossing, Road, StreetGraph


def lane_cost(lanes: int) -> float:
    """The paper's footnote 2."""
    return 0.25 if lanes >= 6 else 0.7 if lanes >= 4 else 1.0


class Paths:
    """Dijkstra's algorithm over arcs, backwards from the area, so that it can charge for turns.

    `inside` holds the first and last offset within the area, for each road that touches it.
    """

    def __init__(
        self, graph: StreetGraph, inside: Mapping[Road, tuple[float, float]], turn_cost: float
    ) -> None:
        self._graph = graph
        self._inside = inside
        arcs = len(graph.bearings)
        self._from_start = [math.inf] * arcs
        self._from_end = [math.inf] * arcs
        self._next: list[int | None] = [None] * arcs
        queue = []
        for road, (first, last) in inside.items():
            queue.append((first * lane_cost(road.lanes), 2 * road.number))
            queue.append(((road.length - last) * lane_cost(road.lanes), 2 * road.number + 1))
        heapq.heapify(queue)
        while queue:
            cost, arc = heapq.heappop(queue)
            if self._from_start[arc] < math.inf:
                continue
            self._from_start[arc] = cost
            for other in graph.start_of(arc).arcs:
                arriving, road = other ^ 1, graph.roads[other // 2]
                onward = cost + turn_cost * graph.is_turn(arriving, arc)
                if other != arc and onward < self._from_end[arriving] and road not in inside:
                    self._from_end[arriving], self._next[arriving] = onward, arc
                    heapq.heappush(queue, (onward + road.length * lane_cost(road.lanes), arriving))

    def from_crossing(self, crossing: Crossing) -> tuple[float, int]:
        """The cost and the first arc. A car in a junction sees down all its streets."""
        arc = min(crossing.arcs, key=self._from_start.__getitem__)
        return self._from_start[arc], arc

    def from_road(self, road: Road, offset: float) -> tuple[float, int]:
        """The cost and the arc to follow."""
        rate, arc = lane_cost(road.lanes), 2 * road.number
        if road in self._inside:
            first, last = self._inside[road]
            return rate * max(first - offset, offset - last, 0.0), arc + (offset > last)
        ahead = rate * (road.length - offset) + self._from_end[arc]
        behind = rate * offset + self._from_end[arc + 1]
        return (ahead, arc) if ahead <= behind else (behind, arc + 1)

    def line_from(self, arc: int) -> tuple[Point, ...]:
        """The path to the area's edge for a car on `arc`, from that arc's start."""
        points: list[Point] = []
        road = self._graph.roads[arc // 2]
        while (following := self._next[arc]) is not None:
            points += road.shape[:0:-1] if arc % 2 else road.shape[:-1]
            arc, road = following, self._graph.roads[following // 2]
        entrance = self._inside[road][arc % 2]
        return (*points, *road.shape_until(entrance, backwards=bool(arc % 2)))
