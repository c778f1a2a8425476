"""Networks of major roads with signals at every junction, and how drivers turn on them.

A junction is a place where a driver has a choice, or where two streets merge. A road end is a
street that nothing leads into. Nobody turns back.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args

from mobility.files import elements
from mobility.geo import GeoReference
from mobility.streets import Junction, Point, Street
from mobility.sumo.network import Network, built, read_network
from mobility.sumo.staging import stage
from topologies._kyoto.reduction import ROAD_END, Road, plain_roads

RoadClass = Literal["trunk", "primary", "secondary", "tertiary", "unclassified", "residential"]
Shares = dict[str, dict[str, float]]  # for each street, the share of cars that take each next one

SPEED_LIMIT = 50 / 3.6  # metres a second

_STRAIGHT_ON, _TO_A_SIDE = 0.9, 0.05
_MOST_BEND, _LEAST_U_TURN = 40.0, 150.0  # degrees
_HEADING_OVER = 25.0  # metres; a street's first few are bent towards the junction's centre
_PLAIN = [
    *("--no-turnarounds", "--offset.disable-normalization"),
    *("--default.lanenumber=2", f"--default.speed={SPEED_LIMIT}"),
]
# A real map's traffic is uneven: its signals follow demand, and nobody waits inside a junction.
_FLOWING = ["--tls.default-type=delay_based", "--tls.layout=incoming", "--no-internal-links"]


def grid_network(columns: int, rows: int, block: float) -> Network:
    """Two lanes each way, driven on the left. Every second road runs on past the map's edges.

    Those are the columns at an even count from the nearer edge, and the rows at an odd one.
    """
    places = {f"{c}/{r}": (c * block, r * block) for r in range(rows) for c in range(columns)}
    nodes = [
        f'<node id="{id}" x="{x}" y="{y}" type="traffic_light"/>' for id, (x, y) in places.items()
    ]
    roads = [
        *(
            ([f"{c}/{r}" for r in range(rows)], (0, 1), min(c, columns - 1 - c) % 2 == 0)
            for c in range(columns)
        ),
        *(
            ([f"{c}/{r}" for c in range(columns)], (1, 0), min(r, rows - 1 - r) % 2 == 1)
            for r in range(rows)
        ),
    ]
    edges = []
    for road, (east, north), runs_on in roads:
        if runs_on:
            for last, reach in ((road[0], -ROAD_END), (road[-1], ROAD_END)):
                x, y = places[last]
                nodes.append(f'<node id="{last}+" x="{x + east * reach}" y="{y + north * reach}"/>')
            road = [f"{road[0]}+", *road, f"{road[-1]}+"]
        for pair in pairwise(road):
            edges += [f'<edge id="{a}-{b}" from="{a}" to="{b}"/>' for a, b in (pair, pair[::-1])]
    return _converted("the grid", nodes, edges, ["--lefthand", *_PLAIN])


def reduced_network(path: Path, smallest: RoadClass, apart: float) -> Network | None:
    """An OpenStreetMap file's largest connected set of roads, from trunk roads to `smallest`.

    They are made as plain as the grid's. None if they meet at no junction.
    """
    classes = get_args(RoadClass)[: get_args(RoadClass).index(smallest) + 1]
    # netconvert leaves out the ways of any type that it has not been told of.
    types = "".join(
        f'<type id="highway.{name}{link}" numLanes="{2 if rank < 3 and not link else 1}" '
        f'speed="{SPEED_LIMIT}" priority="{9 - rank}" oneway="false"/>'
        for rank, name in enumerate(classes)
        for link in ("", "_link")
    )
    options = [
        *("--keep-edges.by-vclass=passenger", "--keep-edges.components=1", "--no-turnarounds"),
        *("--geometry.remove", "--junctions.join", "--junctions.join-dist=35"),
        *("--tls.discard-loaded", "--roundabouts.guess=false"),
    ]

    def reduce(folder: Path) -> list[str]:
        (folder / "major.typ.xml").write_text(f"<types>{types}</types>")
        return [f"--osm-files={stage(path, folder)}", "--type-files=major.typ.xml", *options]

    tags = (said for name, said, _ in elements(path) if name == "tag")
    if not any(tag.get("k") == "highway" and tag.get("v") in classes for tag in tags):
        return None
    surveyed = read_network(built("netconvert", path, (path, types, options), reduce))
    streets = (street for street in surveyed.street_map.streets if street.id in surveyed.turns)
    roads = plain_roads(streets, apart)
    return _network_of(roads, path, surveyed.street_map.geo) if len(roads) > 2 else None


def _network_of(roads: list[Road], path: Path, geo: GeoReference | None) -> Network:
    """Two lanes each way, and signals wherever roads meet."""
    ends = [road.leaving(place) for road in roads for place in (road.start, road.end)]
    arms = Counter(road.start for road in ends)
    number = {place: count for count, place in enumerate(arms)}
    places = {road.start: road.shape[0] for road in ends}
    nodes = [
        f'<node id="{number[place]}" x="{x:.2f}" y="{y:.2f}" '
        f'type="{"traffic_light" if arms[place] > 1 else "dead_end"}"/>'
        for place, (x, y) in places.items()
    ]
    edges = [
        f'<edge id="{count}" from="{number[road.start]}" to="{number[road.end]}" '
        f'shape="{" ".join(f"{x:.2f},{y:.2f}" for x, y in road.shape)}"/>'
        for count, road in enumerate(ends)
    ]
    # A main road often turns at a junction here, so both lanes may turn. Road `n ^ 1` is `n` back.
    turns = [
        f'<connection from="{count}" to="{onto}" fromLane="{lane}" toLane="{lane}"/>'
        for count, road in enumerate(ends)
        for onto, following in enumerate(ends)
        if following.start == road.end and onto != count ^ 1
        for lane in (0, 1)
    ]
    network = _converted(path, nodes, edges, [*_PLAIN, *_FLOWING], turns)
    return replace(network, street_map=replace(network.street_map, geo=geo))


def _converted(
    subject: object,
    nodes: list[str],
    edges: list[str],
    options: list[str],
    turns: Sequence[str] = (),
) -> Network:
    def prepare(folder: Path) -> list[str]:
        (folder / "nodes.xml").write_text(f"<nodes>{''.join(nodes)}</nodes>")
        (folder / "edges.xml").write_text(f"<edges>{''.join(edges)}</edges>")
        (folder / "turns.xml").write_text(f"<connections>{''.join(turns)}</connections>")
        return ["-n", "nodes.xml", "-e", "edges.xml", "-x", "turns.xml", *options]

    return read_network(built("netconvert", subject, (nodes, edges, turns, options), prepare))


def _heading(shape: tuple[Point, ...]) -> float:
    """Degrees, in which a line leaves its first point."""
    x, y = shape[0]
    far = next((p for p in shape if math.dist(p, shape[0]) >= _HEADING_OVER), shape[-1])
    return math.degrees(math.atan2(far[1] - y, far[0] - x))


def _turn(street: Street, onto: Street) -> float:
    """Degrees to the left, from -180 to 180."""
    return (_heading(onto.shape) - _heading(street.shape[::-1])) % 360 - 180


def _shares(turns: dict[str, float]) -> dict[str, float]:
    """90% straight on and 5% to each side, scaled up where one of the three is missing."""
    straight = min(turns, key=lambda onto: abs(turns[onto]), default=None)
    sides = {
        onto: None if onto == straight and abs(turn) < _MOST_BEND else turn > 0
        for onto, turn in turns.items()
    }
    ways = Counter(sides.values())
    odds = {
        onto: _STRAIGHT_ON if side is None else _TO_A_SIDE / ways[side]
        for onto, side in sides.items()
    }
    return {onto: each / sum(odds.values()) for onto, each in odds.items()}


@dataclass(frozen=True, eq=False)
class MajorRoads:
    """A network that cars enter, cross and leave."""

    network: Network

    @cached_property
    def streets(self) -> dict[str, Street]:
        """The streets that cars may use, by id."""
        return {s.id: s for s in self.network.street_map.streets if s.id in self.network.turns}

    @cached_property
    def _turns(self) -> dict[str, dict[str, float]]:
        streets = self.streets
        return {
            name: {
                onto: turn
                for onto in following
                if abs(turn := _turn(streets[name], streets[onto])) < _LEAST_U_TURN
            }
            for name, following in self.network.turns.items()
        }

    @cached_property
    def _feeders(self) -> dict[str, list[str]]:
        feeders = defaultdict(list)
        for name, turns in self._turns.items():
            for onto in turns:
                feeders[onto].append(name)
        return dict(feeders)

    @cached_property
    def junctions(self) -> list[Junction]:
        """From south to north, and then from west to east."""
        ids = {self.streets[name].end for name, turns in self._turns.items() if len(turns) > 1}
        ids |= {self.streets[name].start for name, some in self._feeders.items() if len(some) > 1}
        found = (junction for junction in self.network.street_map.junctions if junction.id in ids)
        return sorted(found, key=lambda junction: (junction.y, junction.x))

    @cached_property
    def road_ends(self) -> list[str]:
        """The streets on which cars enter."""
        return [name for name, onto in self.shares().items() if onto and name not in self._feeders]

    @cached_property
    def sections(self) -> list[str]:
        """The first street of each stretch of road from one junction to another."""
        junctions = {junction.id for junction in self.junctions}

        def leads_to_a_junction(name: str) -> bool:
            while self.streets[name].end not in junctions and self._turns[name]:
                (name,) = self._turns[name]
            return self.streets[name].end in junctions

        starts = (name for name, street in self.streets.items() if street.start in junctions)
        return [name for name in starts if leads_to_a_junction(name)]

    def shares(self, blocked: Collection[str] = ()) -> Shares:
        """The turns among the streets that lead off the map through no `blocked` junction."""
        usable: set[str] = set()
        waiting = [name for name, turns in self._turns.items() if not turns]
        while waiting:
            if (name := waiting.pop()) not in usable and self.streets[name].end not in blocked:
                usable.add(name)
                waiting += self._feeders.get(name, ())
        return {
            name: _shares({onto: turn for onto, turn in turns.items() if onto in usable})
            for name, turns in self._turns.items()
            if name in usable
        }
