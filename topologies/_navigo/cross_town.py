"""Cars that enter a district, cross it on roads of one width, and leave or park.

SUMO drives somewhat more cars than are wanted, and the surplus is dropped at random. So the count
on each width of road is exact, whatever the map does to the time that a crossing takes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from random import Random

import numpy as np

from mobility.errors import InputError
from mobility.files import existing
from mobility.maps import map_kind
from mobility.movement import MOST_CARS, Movement, Traffic, check_range
from mobility.streets import Point
from mobility.sumo.drive import Drive
from mobility.sumo.programs import NEVER_TELEPORT
from mobility.sumo.simulation import simulate
from mobility.sumo.staging import stage
from mobility.trace import Trace
from topologies._navigo.district import RIM, District, district, is_straight_on, length_of

_WARM_UP = 240.0  # seconds
_SPARE_SECONDS = 30.0  # simulated beyond the count, so that runs of like length share one movement
_PACE = 11.7  # m/s: 2.1 km in three minutes. It only sets the first guess at the flow
_SURPLUS = 1.12
_TRIES = 5
# The odds of the next street.
_STRAIGHT_ON, _TURN, _OTHER_WIDTH = 1.0, 0.1, 0.002
_SHORTEST, _LONGEST = 0.6, 1.0  # a route, in sides of the square; a car parks at the longest
_FAITHFUL = 0.9  # the least share of a route that is on roads of its width


class _Routes:
    def __init__(self, place: District) -> None:
        self._network = network = place.network
        self._side = place.area[2] - place.area[0]
        self._streets = streets = {s.id: s for s in network.street_map.streets}
        self._lengths = {id: length_of(street) for id, street in streets.items()}
        led_to = {onto for turns in network.turns.values() for onto in turns}
        self.entries: dict[int, list[str]] = {}
        for lanes in sorted({street.lanes for street in streets.values()}):
            own = [id for id in network.turns if streets[id].lanes == lanes]
            from_outside = [id for id in own if streets[id].start.startswith(RIM)]
            self.entries[lanes] = from_outside or [id for id in own if id not in led_to] or own

    def draw(self, lanes: int, random: Random) -> list[str]:
        """A walk that keeps to its width across much of the square, or else the best of many."""
        best: tuple[float, list[str]] = (0.0, [])
        for _ in range(30):
            route = self._walk(lanes, random)
            own = sum(self._lengths[id] for id in route if self._streets[id].lanes == lanes)
            whole = sum(self._lengths[id] for id in route)
            if own >= max(_SHORTEST * self._side, _FAITHFUL * whole):
                return route
            best = max(best, (own * own / whole, route))
        return best[1]

    def _walk(self, lanes: int, random: Random) -> list[str]:
        streets = self._streets
        route = [random.choice(self.entries[lanes])]
        length = self._lengths[route[0]]
        while length < _LONGEST * self._side and (turns := self._network.turns[route[-1]]):
            if length >= _SHORTEST * self._side and all(streets[t].lanes != lanes for t in turns):
                break
            odds = [
                (_STRAIGHT_ON if is_straight_on(streets[route[-1]], streets[onto]) else _TURN)
                * (1 if streets[onto].lanes == lanes else _OTHER_WIDTH)
                for onto in turns
            ]
            route += random.choices(turns, odds)
            length += self._lengths[route[-1]]
        return route


@dataclass(frozen=True)
class _CrossTown:
    path: Path | None
    size: float
    centre: Point | None
    cars: int
    shares: tuple[float, ...]
    counted_over: float

    def realise(self, duration: float, seed: int) -> Traffic:
        place = district(self.path, self.size, self.centre)
        routes = _Routes(place)
        shares = {
            lanes: share
            for lanes, share in zip((3, 2, 1), self.shares, strict=True)
            if share and lanes in routes.entries
        }
        if not shares:
            raise InputError(f"{self.path}: has no road of the widths that shares names")
        wanted = dict(zip(shares, _apportion(self.cars, list(shares.values())), strict=True))
        wanted = {lanes: count for lanes, count in wanted.items() if count}
        window = self.counted_over + self.size / _PACE
        flows = {lanes: (_SURPLUS * count + 3) / window for lanes, count in wanted.items()}
        for _ in range(_TRIES):
            drive = self._drive(place, routes, flows, duration, seed)
            trace = drive.trace.shifted(-drive.origin)
            counted, later = self._by_width(trace)
            found = {lanes: len(counted.get(lanes, ())) for lanes in wanted}
            if all(found[lanes] >= wanted[lanes] for lanes in wanted):
                break
            for lanes in wanted:
                flows[lanes] *= min(3, (_SURPLUS * wanted[lanes] + 3) / max(1, found[lanes]))
        else:
            raise InputError(f"{self.path or 'the grid'}: {self.cars:,} cars do not fit")
        kept = []
        for lanes, count in wanted.items():
            kept += Random(f"{seed}/kept/{lanes}").sample(counted[lanes], count)
            kept += [
                car
                for car in later.get(lanes, ())
                if Random(f"{seed}/kept/{trace.ids[car]}").random() < count / found[lanes]
            ]
        trace = trace.only(np.isin(trace.owners, kept)).cropped(0, duration)
        when = f"in {self.counted_over:g} s" if self.counted_over else "at once"
        credit = f"{place.credit}. Movement: SUMO, through traffic of {self.cars:,} cars {when}"
        return Traffic(trace, place.street_map, credit, place.warnings, drive=drive)

    def _drive(
        self, place: District, routes: _Routes, flows: dict[int, float], duration: float, seed: int
    ) -> Drive:
        last = _WARM_UP + math.ceil(max(duration, self.counted_over + _SPARE_SECONDS))

        def trips(lanes: int) -> Iterator[tuple[float, str, list[str]]]:
            random = Random(f"{seed}/trips/{lanes}")
            for car in range(math.ceil(flows[lanes] * (last + 2))):
                depart = (car + random.random()) / flows[lanes]
                yield depart, f"{2 * lanes}-lane.{car}", routes.draw(lanes, random)

        def prepare(folder: Path) -> list[str]:
            with (folder / "through.rou.xml").open("w", encoding="utf-8") as file:
                file.write('<routes><vType id="DEFAULT_VEHTYPE" lcKeepRight="0"/>\n')
                for depart, id, route in sorted(trip for lanes in flows for trip in trips(lanes)):
                    file.write(
                        f'<vehicle id="{id}" depart="{depart:.2f}" departLane="best" '
                        f'departSpeed="max"><route edges="{escape(" ".join(route))}"/></vehicle>\n'
                    )
                file.write("</routes>\n")
            return [
                *("-n", stage(place.network.path, folder), "-r", "through.rou.xml"),
                *NEVER_TELEPORT,
            ]

        walks = (_STRAIGHT_ON, _TURN, _OTHER_WIDTH, _SHORTEST, _LONGEST, _FAITHFUL)
        key = ("crossings", place.network.path, self.size, flows, walks)
        subject = self.path or "the generated grid"
        trace = simulate(subject, key, prepare, seed=seed, first=_WARM_UP, last=last)
        return Drive((*key, last), prepare, seed, trace, _WARM_UP)

    def _by_width(self, trace: Trace) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
        """The cars that are there while the count lasts, and those that come later."""
        counted: dict[int, list[int]] = {}
        later: dict[int, list[int]] = {}
        for car in sorted(range(len(trace.ids)), key=trace.ids.__getitem__):
            first, last = trace.time[[trace.offsets[car], trace.offsets[car + 1] - 1]]
            if last > 0:
                is_counted = first == 0 or first < self.counted_over
                lanes = int(trace.ids[car][0]) // 2
                (counted if is_counted else later).setdefault(lanes, []).append(car)
        return counted, later


def _apportion(total: int, shares: Sequence[float]) -> list[int]:
    bounds = np.round(np.cumsum([0, *shares]) / sum(shares) * total)
    return [int(count) for count in np.diff(bounds)]


def cross_town(
    path: str | Path | None = None,
    *,
    cars: int = 812,
    shares: Sequence[float] = (48, 37, 15),
    counted_over: float = 300.0,
    size: float = 2100.0,
    centre: Sequence[float] = (),
) -> Movement:
    """Cars that cross a square of a map, or of a generated grid, shared among its roads.

    `shares` are those of the roads with six, four and two lanes. `cars` counts all that are in the
    square during the first `counted_over` seconds; with 0, those that are there at the start.
    """
    check_range("cars", cars, 1, MOST_CARS)
    check_range("counted_over", counted_over, 0, 3600)
    check_range("size", size, 700, 10_000)
    if len(shares) != 3 or not (min(shares) >= 0 and 0 < sum(shares) < math.inf):
        raise InputError("shares must be three numbers, for the roads of six, four and two lanes")
    if len(centre) not in (0, 2):
        raise InputError("centre must be X,Y, in the map's metres")
    if centre and path is None:
        raise InputError("centre needs a map")
    file = None if path is None else existing(path)
    if file is not None:
        map_kind(file)
    middle = (centre[0], centre[1]) if centre else None
    return _CrossTown(file, size, middle, cars, tuple(shares), counted_over)
