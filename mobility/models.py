"""Movement with no map behind it: a street grid, a highway and random waypoints."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np

from mobility.errors import InputError
from mobility.movement import MOST_CARS, Movement, Traffic, check_range
from mobility.sumo.network import built, read_network
from mobility.sumo.roaming import Following, Roads, check_following
from mobility.trace import Trace

_MEAN_LEG = (2 + math.sqrt(2) + 5 * math.asinh(1)) / 15  # between two points of a unit square
_MEDIAN_STRIP = 6.0  # metres from a highway's axis to each carriageway


@dataclass(frozen=True)
class _Generated:
    name: str
    network: Callable[[], Path]
    cars: int
    following: Following
    speed_spread: float

    @property
    def steady_cars(self) -> int:
        return self.cars

    def realise(self, duration: float, seed: int) -> Traffic:
        roads = Roads.of(self.name, read_network(self.network()))
        traffic = roads.traffic(self.cars, duration, seed, self.following, self.speed_spread)
        return replace(traffic, credit=f"Movement: SUMO, {self.cars} cars on {self.name}")


def _check_road(cars: int, lanes: int, speed: float) -> None:
    check_range("cars", cars, 1, MOST_CARS)
    check_range("lanes", lanes, 1, 8)
    check_range("speed", speed, 0.1, 70)


def manhattan_grid(
    size: float = 1000.0,
    cars: int = 60,
    *,
    block: float = 200.0,
    lanes: int = 1,
    speed: float = 16.5,
    signals: bool = False,
    following: Following = "krauss",
) -> Movement:
    """Cars that turn at random on two-way streets from 0 to `size`, about `block` metres apart.

    `speed` is the limit. Without signals, cars neither yield nor slow down at junctions.

    `lanes=2, signals=True, following="idm"` gives IDM with lane changes at signals.
    """
    _check_road(cars, lanes, speed)
    check_range("block", block, 30, 10_000)
    check_range("size", size, block, 100 * block)
    blocks = round(size / block)
    arguments = [
        *("--grid", f"--grid.number={blocks + 1}", f"--grid.length={size / blocks}"),
        *(f"--default.speed={speed}", f"--default.lanenumber={lanes}", "--no-turnarounds"),
        *(
            ("--default-junction-type=traffic_light", "--tls.discard-simple")
            if signals
            else ("--default-junction-type=unregulated", "--junctions.limit-turn-speed=-1")
        ),
    ]
    name = f"a {size:g} m street grid"
    return _Generated(
        name,
        lambda: built("netgenerate", name, (arguments,), lambda folder: arguments),
        cars,
        check_following(following),
        speed_spread=0.05,
    )


def highway(
    length: float = 2000.0,
    cars: int = 60,
    *,
    lanes: int = 3,
    speed: float = 33.3,
    following: Following = "idm",
) -> Movement:
    """Two carriageways along the x axis from 0 to `length`, joined by a bend at each end."""
    _check_road(cars, lanes, speed)
    check_range("length", length, 200, 200_000)
    side = _MEDIAN_STRIP
    corners = {"sw": (0, -side), "se": (length, -side), "ne": (length, side), "nw": (0, side)}
    nodes = "".join(f'<node id="{id}" x="{x}" y="{y}"/>' for id, (x, y) in corners.items())

    def edge(name: str, start: str, end: str, outward: int = 0) -> str:
        angles = np.linspace(0, math.pi, 13) if outward else ()
        x = corners[start][0]
        shape = " ".join(
            f"{x + outward * side * math.sin(a):.2f},{-outward * side * math.cos(a):.2f}"
            for a in angles
        )
        road = f'numLanes="{lanes}" speed="{speed}"' + (f' shape="{shape}"' if shape else "")
        return f'<edge id="{name}" from="{start}" to="{end}" {road}/>'

    edges = edge("east", "sw", "se") + edge("east-bend", "se", "ne", 1)
    edges += edge("west", "ne", "nw") + edge("west-bend", "nw", "sw", -1)

    def prepare(folder: Path) -> list[str]:
        (folder / "nodes.xml").write_text(f"<nodes>{nodes}</nodes>")
        (folder / "edges.xml").write_text(f"<edges>{edges}</edges>")
        return [
            *("-n", "nodes.xml", "-e", "edges.xml", "--offset.disable-normalization"),
            *("--no-turnarounds", "--junctions.limit-turn-speed=-1"),
        ]

    name = f"a {length:g} m highway"
    return _Generated(
        name,
        lambda: built("netconvert", name, (nodes, edges), prepare),
        cars,
        check_following(following),
        speed_spread=0.1,
    )


@dataclass(frozen=True)
class _RandomWaypoint:
    size: float
    cars: int
    min_speed: float
    max_speed: float
    pause: float

    @property
    def steady_cars(self) -> int:
        return self.cars

    def realise(self, duration: float, seed: int) -> Traffic:
        walks = [
            self._walk(Random(f"{seed}/waypoints/{car}"), duration) for car in range(self.cars)
        ]
        time, x, y = np.concatenate(walks).T.copy()
        offsets = np.cumsum([0, *map(len, walks)], dtype=np.int64)
        ids = tuple(map(str, range(self.cars)))
        trace = Trace(ids, offsets, time, x, y, np.ones(len(time), dtype=np.bool_))
        return Traffic(trace.cropped(0, duration), credit="Movement: random waypoint")

    def _walk(self, random: Random, duration: float) -> list[tuple[float, float, float]]:
        """One node's waypoints, begun in the steady state of Navidi and Camp (2004).

        A plain start would be faster and more spread out than the rest of the run.
        """

        def anywhere() -> tuple[float, float]:
            return random.uniform(0, self.size), random.uniform(0, self.size)

        low, high = self.min_speed, self.max_speed
        slowness = math.log(high / low) / (high - low) if high > low else 1 / low
        if random.random() * (self.pause + _MEAN_LEG * self.size * slowness) < self.pause:
            here = anywhere()
            points = [(0.0, *here), (random.uniform(0, self.pause), *here)]
        else:
            # At a given instant, a leg is as likely as it is long, and a speed as it is slow.
            while math.dist(start := anywhere(), here := anywhere()) < random.uniform(
                0, self.size * math.sqrt(2)
            ):
                pass
            seconds = math.dist(start, here) / (low * (high / low) ** random.random())
            left = -random.uniform(0, seconds)
            points = [(left, *start), (left + seconds, *here)]
            points += [(points[-1][0] + self.pause, *here)] * (self.pause > 0)
        while points[-1][0] <= duration:
            start, here = here, anywhere()
            points.append(
                (points[-1][0] + math.dist(start, here) / random.uniform(low, high), *here)
            )
            points += [(points[-1][0] + self.pause, *here)] * (self.pause > 0)
        return points


def random_waypoint(
    size: float = 1000.0,
    cars: int = 60,
    *,
    min_speed: float = 5.0,
    max_speed: float = 20.0,
    pause: float = 0.0,
) -> Movement:
    """Nodes in a square that go straight to one random point after another, pausing at each.

    The movement begins in its steady state (Navidi and Camp, 2004).
    """
    check_range("cars", cars, 1, MOST_CARS)
    check_range("size", size, 10, 1e6)
    check_range("min_speed", min_speed, 0.01, 1000)
    check_range("max_speed", max_speed, 0.01, 1000)
    check_range("pause", pause, 0, 1e6)
    if min_speed > max_speed:
        raise InputError(f"min_speed ({min_speed:g}) is above max_speed ({max_speed:g})")
    return _RandomWaypoint(size, cars, min_speed, max_speed, pause)
