"""A square of city with roads of two, four and six lanes, cut from a map or generated.

Lanes are counted each way, so a six-lane road has 3. Places stay in the map's own metres.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from mobility.cities import densest
from mobility.errors import InputError
from mobility.maps import open_map
from mobility.streets import Junction, Point, Street, StreetMap
from mobility.sumo.network import Network, built, read_network
from mobility.trace import Area

WIDEST = 3
RIM = "rim:"  # begins the id of a junction at which a street leaves the square
SPEED_LIMITS = {1: 13.4, 2: 15.6, 3: 17.9}  # 30, 35 and 40 miles an hour

STAND_IN = (
    "STAND-IN: the streets are a generated grid of arterials and side streets, not a real city. "
    "Name a map to use real ones."
)
ASSUMED_LANES = (
    "ASSUMED LANES: the map lacks roads of four or of six lanes here, so its longest straight "
    "streets were widened."
)

_GRID = (1, 2, 1, 3, 1, 1, 2, 1, 1, 1, 3, 1, 2, 1)  # the lanes of each street, west to east
_WIDENED = {3: 4, 2: 6}  # of each width, this many times the square's side
_ARTERIALS_APART = 0.12  # of the square's side, between parallel ones
_STRAIGHT = math.cos(math.radians(25))
_SHORTEST_STUB = 20.0  # metres
_OPTIONS = (
    *("--offset.disable-normalization", "--no-turnarounds"),
    *("--tls.cycle.time=50", "--tls.left-green.time=0"),
)


@dataclass(frozen=True, eq=False)
class District:
    """The streets inside `area`."""

    network: Network
    street_map: StreetMap  # with the source's buildings and place on Earth
    area: Area
    credit: str
    warnings: tuple[str, ...]


def heading(one: Point, other: Point) -> complex:
    """The direction from one point to another, of length 1."""
    step = complex(other[0] - one[0], other[1] - one[1])
    return step / (abs(step) or 1)


def is_straight_on(street: Street, onto: Street) -> bool:
    """Whether the two streets' directions are within 25 degrees."""
    before, after = (heading(each.shape[0], each.shape[-1]) for each in (street, onto))
    return (before * after.conjugate()).real > _STRAIGHT


def district(path: Path | None, size: float, centre: Point | None = None) -> District:
    """A square of a map, by default the one with the most street; with no map, a grid."""
    state = None if path is None else (path.stat().st_mtime_ns, path.stat().st_size)
    return _district(path, size, centre, state)


@lru_cache(maxsize=2)
def _district(path: Path | None, size: float, centre: Point | None, state: object) -> District:
    if path is None:
        whole, credit, warnings = _grid(size), "Map: a generated stand-in", [STAND_IN]
        x = y = size / 2
    else:
        found = open_map(path)
        drivable = tuple(s for s in found.street_map.streets if s.id in found.network.turns)
        if not drivable:
            raise InputError(f"{path}: this map has no street for private cars")
        whole, credit, warnings = replace(found.street_map, streets=drivable), found.credit, []
        x, y = centre or densest(whole.streets, length_of, size)
    area = (x - size / 2, y - size / 2, x + size / 2, y + size / 2)
    places, streets = _cut(whole, area)
    if not streets:
        raise InputError(f"{path}: has no street within {size / 2:g} m of {x:g},{y:g}")
    if not {2, WIDEST} <= {street.lanes for street in streets}:
        streets = _widened(streets, places, size)
        warnings.append(ASSUMED_LANES)
    spans = np.ptp(np.array(list(places.values())), axis=0)
    if spans.min() < 0.8 * size:
        warnings.append(f"The streets cover only {spans[0]:.0f} m by {spans[1]:.0f} m.")
    network = read_network(_network(path or "the generated grid", places, streets))
    street_map = replace(network.street_map, buildings=whole.buildings, geo=whole.geo)
    return District(network, street_map, area, credit, tuple(warnings))


def _grid(size: float) -> StreetMap:
    """It reaches half a block past the square, so that cutting it leaves a rim."""
    count = len(_GRID)
    places = {
        f"{i}/{j}": ((i + 0.5) * size / count, (j + 0.5) * size / count)
        for i in range(-1, count + 1)
        for j in range(-1, count + 1)
    }
    streets = [
        Street(f"{a}-{b}".replace("/", "_"), a, b, lanes, 0, (places[a], places[b]))
        for line, lanes in enumerate(_GRID)
        for k in range(-1, count)
        for ends in ((f"{line}/{k}", f"{line}/{k + 1}"), (f"{k}/{line}", f"{k + 1}/{line}"))
        for a, b in (ends, ends[::-1])
    ]
    return StreetMap(tuple(Junction(id, *at) for id, at in places.items()), tuple(streets))


def length_of(street: Street) -> float:
    """In metres, along the street's shape."""
    return sum(math.dist(a, b) for a, b in pairwise(street.shape))


def _cut(street_map: StreetMap, area: Area) -> tuple[dict[str, Point], list[Street]]:
    """The junctions and streets inside. A street that crosses the edge runs straight to it."""
    left, bottom, right, top = area
    known = {junction.id: (junction.x, junction.y) for junction in street_map.junctions}
    inside = {id for id, (x, y) in known.items() if left < x < right and bottom < y < top}
    places: dict[str, Point] = {}
    streets = []
    for street in street_map.streets:
        ends = [street.start, street.end]
        kept = [id for id in ends if id in inside]
        if not kept or street.start == street.end:
            continue
        if len(kept) == 1:
            outer = 1 - ends.index(kept[0])
            (x, y), (far_x, far_y) = known[kept[0]], known[ends[outer]]
            share = min(
                (min(max(far, low), high) - near) / (far - near)
                for near, far, low, high in ((x, far_x, left, right), (y, far_y, bottom, top))
                if far != near
            )
            edge = (x + share * (far_x - x), y + share * (far_y - y))
            if math.dist(edge, (x, y)) < _SHORTEST_STUB:
                # Too short to drive on: it may stick out a little.
                step = _SHORTEST_STUB * heading((x, y), (far_x, far_y))
                edge = (x + step.real, y + step.imag)
            ends[outer] = f"{RIM}{kept[0]}:{ends[outer]}"
            known[ends[outer]] = edge
        places |= {id: known[id] for id in ends}
        shape = (places[ends[0]], *_bends(street, len(kept) == 2), places[ends[1]])
        lanes = min(street.lanes, WIDEST)
        streets.append(Street(street.id, ends[0], ends[1], lanes, 0, shape))
    return places, streets


def _bends(street: Street, is_whole: bool) -> tuple[Point, ...]:
    # The two points at each end only lead from the lanes to the junction's middle.
    return street.shape[2:-2] if is_whole else ()


def _strokes(streets: list[Street], places: dict[str, Point]) -> Iterator[list[str]]:
    """The map's straight runs of street, each as its junctions in order."""
    unused: dict[str, dict[str, None]] = {id: {} for id in places}
    for street in streets:
        unused[street.start][street.end] = unused[street.end][street.start] = None
    for street in sorted(streets, key=length_of, reverse=True):
        if street.end not in unused[street.start]:
            continue
        stroke = [street.start, street.end]
        del unused[street.start][street.end], unused[street.end][street.start]
        for _ in range(2):
            while True:
                here = stroke[-1]
                back = heading(places[stroke[-2]], places[here]).conjugate()
                ways = {id: (heading(places[here], places[id]) * back).real for id in unused[here]}
                if max(ways.values(), default=0) <= _STRAIGHT:
                    break
                stroke.append(max(ways, key=ways.__getitem__))
                del unused[here][stroke[-1]], unused[stroke[-1]][here]
            stroke.reverse()
        yield stroke


def _widened(streets: list[Street], places: dict[str, Point], size: float) -> list[Street]:
    """The longest straight runs become arterials, unless they are close beside one."""

    def span(stroke: list[str]) -> float:
        return math.dist(places[stroke[0]], places[stroke[-1]])

    def is_beside(stroke: list[str], other: list[str]) -> bool:
        own, its = (heading(places[each[0]], places[each[-1]]) for each in (stroke, other))
        middle = places[stroke[len(stroke) // 2]]
        gap = min(math.dist(middle, places[id]) for id in other)
        return abs((own * its.conjugate()).real) > _STRAIGHT and gap < _ARTERIALS_APART * size

    strokes = sorted(_strokes(streets, places), key=span, reverse=True)
    extent = min(size, float(np.ptp(np.array(list(places.values())), axis=0).max()))
    chosen: list[list[str]] = []
    lanes: dict[frozenset[str], int] = {}
    for width, sides in _WIDENED.items():
        wanted = sides * extent
        for stroke in strokes:
            if wanted > span(stroke) / 2 and not any(is_beside(stroke, each) for each in chosen):
                chosen.append(stroke)
                wanted -= span(stroke)
                lanes |= dict.fromkeys(map(frozenset, pairwise(stroke)), width)
    return [replace(s, lanes=lanes.get(frozenset((s.start, s.end)), 1)) for s in streets]


def _network(subject: object, places: dict[str, Point], streets: list[Street]) -> Path:
    """Signals stand where arterials cross. Elsewhere nobody yields, so no map locks up."""
    arms: dict[str, set[str]] = {id: set() for id in places}
    for street in streets:
        if street.lanes > 1:
            arms[street.start].add(street.end)
            arms[street.end].add(street.start)
    nodes, edges = Element("nodes"), Element("edges")
    for id, (x, y) in places.items():
        kind = "traffic_light" if len(arms[id]) > 2 else "unregulated"
        SubElement(nodes, "node", id=id, x=f"{x:.2f}", y=f"{y:.2f}", type=kind)
    for s in streets:
        road = {"numLanes": str(s.lanes), "priority": str(s.lanes), "from": s.start, "to": s.end}
        shape = " ".join(f"{x:.2f},{y:.2f}" for x, y in s.shape)
        SubElement(edges, "edge", road, id=s.id, speed=str(SPEED_LIMITS[s.lanes]), shape=shape)

    def prepare(folder: Path) -> list[str]:
        ElementTree(nodes).write(folder / "nodes.xml", encoding="utf-8")
        ElementTree(edges).write(folder / "edges.xml", encoding="utf-8")
        return ["-n", "nodes.xml", "-e", "edges.xml", *_OPTIONS]

    key = [each.attrib for each in (*nodes, *edges)]
    return built("netconvert", subject, (key, _OPTIONS), prepare)
