"""What a car works out from its map: geo-areas, where a place is, and how far it is from an area.

All of it follows from the map alone. So the stations of one process share an atlas, and what one of
them has worked out the others need not.
"""

import math
from functools import lru_cache

from mobility.mgrs import grid_of
from mobility.streets import Point, StreetMap
from strategies._street_graph import Road, street_graph
from strategies.navigo.paths import Paths

_SURVEY_STEP = 2.0  # metres between the points at which a road is tested for being in an area
_INFINITY = math.inf
_MOST_SPOTS = 2048  # in each of two generations
_AT_THE_EDGE = 1e-3  # the least cost outside an area, so that any place inside is cheaper


class Area:
    """A square of the MGRS grid, named by its south-west corner (section III.A)."""

    def __init__(self, atlas: "Atlas", column: int, row: int) -> None:
        self._atlas = atlas
        size = atlas.area_size
        self.number = column * 1_000_000 + row
        self.west, self.south = column * size, row * size
        self.east, self.north = self.west + size, self.south + size
        self.name = atlas.grid.reference((self.west, self.south), 5 if size % 100 else 3)
        self._outline: tuple[Point, ...] = ()
        self._paths: Paths | None = None

    @property
    def outline(self) -> tuple[Point, ...]:
        """A ring, in the map's metres."""
        if not self._outline:
            west, south, east, north = self.west, self.south, self.east, self.north
            ring = ((west, south), (east, south), (east, north), (west, north), (west, south))
            self._outline = tuple(map(self._atlas.grid.from_utm, ring))
        return self._outline

    @property
    def paths(self) -> Paths:
        """The cheapest street paths to here, worked out when first needed."""
        if self._paths is None:
            xs, ys = zip(*self.outline, strict=True)
            inside = {}
            for road in self._atlas.graph.roads_near((min(xs), min(ys)), (max(xs), max(ys))):
                if offsets := self._offsets_inside(road):
                    inside[road] = (offsets[0], offsets[-1])
            self._paths = Paths(self._atlas.graph, inside, self._atlas.turn_cost)
        return self._paths

    def distance_from(self, utm: Point) -> float:
        """Metres in a straight line."""
        x, y = utm
        return math.hypot(
            max(self.west - x, x - self.east, 0.0), max(self.south - y, y - self.north, 0.0)
        )

    def _offsets_inside(self, road: Road) -> list[float]:
        steps, to_utm = math.ceil(road.length / _SURVEY_STEP), self._atlas.grid.to_utm
        offsets = [road.length * step / steps for step in range(steps + 1)]
        return [each for each in offsets if not self.distance_from(to_utm(road.point_at(each)))]


class Spot:
    """A place, found on the map: in a forwarding point, on a road, or on neither."""

    def __init__(self, atlas: "Atlas", place: Point) -> None:
        self.place = place
        self.utm = atlas.grid.to_utm(place)
        self.area = atlas.area_at(self.utm)
        self.crossing = atlas.graph.forwarding_point_at(place)
        self.centre = place  # or that of its forwarding point
        self.road: Road | None = None
        self.offset = 0.0
        self.exits: tuple[float, ...] = ()  # the bearings in which streets lead away
        self._costs: dict[Area, float] = {}
        if self.crossing is not None:
            self.centre = self.crossing.centre
            self.exits = tuple(self.crossing.exits)
        elif found := atlas.graph.road_at(place):
            self.road, self.offset, bearing = found
            self.exits = (bearing, bearing + math.pi)

    def way_to(self, area: Area) -> tuple[float, int]:
        """The cheapest street path's cost and first arc. The cost is infinite if there is none."""
        if self.crossing is not None:
            return area.paths.from_crossing(self.crossing)
        if self.road is not None:
            return area.paths.from_road(self.road, self.offset)
        return math.inf, 0

    def cost_to(self, area: Area) -> float:
        """The cheapest street path's cost: 0 inside the area, and infinite if there is none."""
        if area is self.area:
            return 0.0
        cost = self._costs.get(area)
        if cost is None:
            cost = self._costs[area] = self.way_to(area)[0] + _AT_THE_EDGE
        return cost

    def is_closer(self, area: Area, than: "Spot") -> bool:
        """By street path if both have one, or else in a straight line."""
        own, other = self.cost_to(area), than.cost_to(area)
        if own + other < _INFINITY or own == 0 or other == 0:
            return own < other
        return area.distance_from(self.utm) < area.distance_from(than.utm)


class Atlas:
    def __init__(self, street_map: StreetMap, area_size: int, turn_cost: float) -> None:
        self.area_size = area_size
        self.turn_cost = turn_cost
        self.grid = grid_of(street_map)
        self.graph = street_graph(street_map)
        self._by_square: dict[tuple[int, int], Area] = {}
        self._by_name: dict[str, Area] = {}
        self._spots: dict[Point, Spot] = {}
        self._spots_before: dict[Point, Spot] = {}
        self._latest_place: Point | None = None

    def locate(self, place: Point) -> Spot:
        """The spot of a place. Dozens of stations hear each frame, and all look its sender up."""
        if place is not self._latest_place:
            spot = self._spots.get(place)
            if spot is None:
                if len(self._spots) == _MOST_SPOTS:
                    self._spots_before, self._spots = self._spots, {}
                spot = self._spots[place] = self._spots_before.get(place) or Spot(self, place)
            self._latest_place, self._latest_spot = place, spot
        return self._latest_spot

    def area_at(self, utm: Point) -> Area:
        square = (int(utm[0] // self.area_size), int(utm[1] // self.area_size))
        area = self._by_square.get(square)
        if area is None:
            area = self._by_square[square] = Area(self, *square)
            self._by_name[area.name] = area
        return area

    def area_named(self, reference: str, near: Spot) -> Area | None:
        """The area that holds an MGRS reference of any precision. None if it is not a sound one."""
        area = self._by_name.get(reference)
        if area is None and (corner := self.grid.corner(reference, near.utm)):
            return self.area_at(corner)
        return area

    def next_street(self, spot: Spot, area: Area) -> float | None:
        """The bearing in which the cheapest street path leaves a spot."""
        cost, arc = spot.way_to(area)
        if cost == math.inf:
            return None
        return spot.exits[arc % 2] if spot.crossing is None else self.graph.bearings[arc]


@lru_cache(maxsize=2)
def atlas_of(street_map: StreetMap, area_size: int, turn_cost: float) -> Atlas:
    return Atlas(street_map, area_size, turn_cost)


def street_path(spot: Spot, area: Area) -> tuple[Point, ...]:
    """The cheapest path, from the start of the road that the spot is on. Empty if there is none."""
    cost, arc = spot.way_to(area)
    return () if cost == math.inf or spot.area is area else _line(area, arc)


@lru_cache(maxsize=4096)
def _line(area: Area, arc: int) -> tuple[Point, ...]:
    return area.paths.line_from(arc)
