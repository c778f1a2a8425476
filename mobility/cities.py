"""Cars on a real map: with its own demand, or as many as are wanted."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.files import existing
from mobility.formats import check_area
from mobility.maps import CityMap, map_kind, open_map
from mobility.movement import MOST_CARS, Movement, Traffic, check_range
from mobility.streets import Point, Street, StreetMap
from mobility.sumo.clock import NOT_A_TIME, parse_time
from mobility.sumo.demand import Demand
from mobility.sumo.own_traffic import OwnTraffic
from mobility.sumo.programs import sumo_home
from mobility.sumo.roaming import Following, Roads, check_following
from mobility.sumo.vehicle_classes import MOTOR, OTHERS, chosen_classes
from mobility.trace import Area

_STREET_PER_CAR = 300.0  # metres, each direction counted: 80 cars on a 1 km grid of 200 m blocks
_FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT = 10, 150  # when no number is given
_DISTRICT = 1200.0  # metres
_VEHICLES = MOTOR | OTHERS - {"pedestrian"}


@dataclass(frozen=True)
class _City:
    path: Path
    cars: int | None
    start: float | None
    warm_up: float | None
    area: Area | None
    buildings: Path | None
    following: Following
    classes: frozenset[str] = MOTOR
    credit: str | None = None

    @property
    def steady_cars(self) -> int | None:
        return self.cars

    def realise(self, duration: float, seed: int) -> Traffic:
        found = open_map(self.path, self.buildings)
        own = found.configuration if self.cars is None else None
        demand = own and Demand(own)
        # A demand of people alone has no vehicle to give a radio to, so cars roam instead.
        if own and demand and demand.busy_time(self.classes | _VEHICLES) is not None:
            part = OwnTraffic(own, demand, self.classes, self.warm_up, self.area)
            traffic = part.traffic(self.start, duration, seed)
            if self.following != "krauss":
                unused = "following has no effect, as the map's own demand says how its cars drive"
                traffic = replace(traffic, warnings=(*traffic.warnings, unused))
            source = f"its own demand from {traffic.origin:.10g} s"
        else:
            traffic = self._roaming(found, duration, seed)
            source = f"{len(traffic.trace.ids)} cars on random routes"
        credit = f"{self.credit or found.credit}. Movement: SUMO, {source}"
        return replace(traffic, street_map=found.street_map, credit=credit)

    def _roaming(self, found: CityMap, duration: float, seed: int) -> Traffic:
        roads = Roads.of(self.path, found.network, self.area)
        given = {"start": self.start, "warm_up": self.warm_up, "classes": self.classes != MOTOR}
        warnings = [
            f"{name} has no effect, as the cars are not the map's own demand"
            for name, is_given in given.items()
            if is_given
        ]
        if self.cars is None and found.configuration and found.configuration.inputs["route-files"]:
            warnings.append(
                f"{self.path.name}: no vehicle of its demand departs between its begin and its "
                "end, so cars take random routes instead"
            )
        if (
            self.cars is None
            and not self.area
            and roads.length > _MOST_BY_DEFAULT * _STREET_PER_CAR
        ):
            area = _densest_district(roads)
            roads = Roads.of(self.path, found.network, area)
            warnings.append(
                f"{self.path.name} is large, so cars keep to its densest district, "
                f"area={','.join(f'{edge:.0f}' for edge in area)}. Set cars or area to choose"
            )
        cars = self.cars or max(_FEWEST_BY_DEFAULT, round(roads.length / _STREET_PER_CAR))
        traffic = roads.traffic(cars, duration, seed, self.following)
        return replace(traffic, warnings=(*warnings, *traffic.warnings))


def densest(streets: Sequence[Street], length: Callable[[Street], float], size: float) -> Point:
    """The centre of the square that holds the most street."""
    middles = np.array([np.mean(street.shape, axis=0) for street in streets])
    lengths = np.array([length(street) for street in streets])
    centres = middles[:: 1 + len(middles) // 500]
    held = [lengths[np.abs(middles - centre).max(axis=1) < size / 2].sum() for centre in centres]
    x, y = centres[np.argmax(held)].round().tolist()
    return x, y


def _densest_district(roads: Roads) -> Area:
    """The square that holds the most street, grown until its streets form loops."""
    streets = list(roads.streets.values())
    x, y = densest(streets, lambda street: roads.network.lengths[street.id], _DISTRICT)
    half = _DISTRICT / 2
    while roads.length_inside((x - half, y - half, x + half, y + half)) < 30 * _STREET_PER_CAR:
        half += 200
    return x - half, y - half, x + half, y + half


def city(
    path: str | Path,
    *,
    cars: int | None = None,
    start: float | str | None = None,
    warm_up: float | None = None,
    area: tuple[float, ...] | None = None,
    buildings: str | Path | None = None,
    following: Following = "krauss",
    classes: str | Iterable[str] = "motor",
) -> Movement:
    """SUMO's cars on a SUMO configuration, SUMO network or OpenStreetMap file.

    A configuration brings its own demand, of which these vehicle `classes` are kept. SUMO begins
    `warm_up` seconds before `start`; by default at the configuration's begin, unless that is slow.
    With `cars`, or on a map with no demand, that many cars roam the streets throughout.

    Slow means more than about 30,000 departures, with steps of 1 s. SUMO then begins 600 s before
    `start`, and numbers each flow's vehicles from there. It never begins so late that later
    departures would change: a flow with no `begin`, a random flow with a `number`, a vehicle with
    no time of departure, a calibrator or a saved state makes it begin earlier. By default `start`
    is the first time at which the last five minutes' departures reach half their peak.

    Roaming cars each take a random walk that favours streets with more lanes, on the largest set of
    streets that all lead to each other. They have driven for 60 s when the run begins, and never
    teleport. By default there is one for each 300 m of street, counting each direction. Where that
    would be over 150 cars, they keep to the densest district, and the run says so.
    """
    map_kind(path := existing(path))
    if cars is not None:
        check_range("cars", cars, 1, MOST_CARS)
    if warm_up is not None:
        check_range("warm_up", warm_up, 0, 1e7)
    second = parse_time(start) if isinstance(start, str) else start
    if second is None and start is not None:
        raise InputError(f"start is '{start}', {NOT_A_TIME}")
    outlines = existing(buildings) if buildings else None
    square, model = check_area(area), check_following(following)
    return _City(path, cars, second, warm_up, square, outlines, model, chosen_classes(classes))


def bundled_city(cars: int = 60) -> Movement:
    """Cars on about a square kilometre of Berlin, from a map that is installed with SUMO."""
    check_range("cars", cars, 1, MOST_CARS)
    path = existing(sumo_home() / "tools" / "game" / "DRT" / "osm.net.xml")
    credit = "Map: Berlin-Adlershof, © OpenStreetMap contributors (ODbL), from Eclipse SUMO"
    return _City(path, cars, None, None, (850, 200, 2000, 1300), None, "krauss", credit=credit)


def _crossings(street_map: StreetMap) -> list[Point]:
    """The junctions of three or more streets; on a map with none, all of them."""
    neighbours: dict[str, set[str]] = {junction.id: set() for junction in street_map.junctions}
    for street in street_map.streets:
        neighbours[street.start].add(street.end)
        neighbours[street.end].add(street.start)
    junctions = [j for j in street_map.junctions if len(neighbours[j.id]) > 2]
    return [(junction.x, junction.y) for junction in junctions or street_map.junctions]


def busiest_junctions(traffic: Traffic, count: int, apart: float = 300.0) -> list[Point]:
    """Up to `count` junctions that the most cars pass, `apart` metres from each other if can be."""
    from scipy.spatial import KDTree

    places = _crossings(traffic.street_map)
    if not places:
        return []
    trace = traffic.trace
    near = KDTree(np.column_stack([trace.x, trace.y])).query_ball_point(places, 25.0)
    owners = trace.owners
    passed = [(len(set(owners[samples].tolist())), len(samples)) for samples in near]
    order = sorted(range(len(places)), key=passed.__getitem__, reverse=True)
    used = [k for k in order if passed[k][0]]
    chosen: list[Point] = []
    for candidates, distance in ((used, apart), (used, apart / 3), (order, apart / 3), (order, 1)):
        for k in candidates:
            if len(chosen) < count and all(math.dist(places[k], p) >= distance for p in chosen):
                chosen.append(places[k])
    return chosen
