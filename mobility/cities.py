"""Cars on a real map: with its own demand, or as many as are wanted."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mobility.district import densest
from mobility.errors import InputError
from mobility.files import existing
from mobility.formats import check_area
from mobility.maps import CityMap, map_kind, open_map
from mobility.movement import MOST_CARS, Movement, Traffic, check_range
from mobility.streets import Point, StreetMap
from mobility.sumo.configuration import Configuration
from mobility.sumo.programs import sumo_home
from mobility.sumo.roaming import Following, Roads, check_following
from mobility.sumo.simulation import simulate
from mobility.trace import Area

_STREET_PER_CAR = 300.0  # metres, each direction counted: 80 cars on a 1 km grid of 200 m blocks
_FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT = 10, 150  # when no number is given
_DISTRICT = 1200.0  # metres


@dataclass(frozen=True)
class _City:
    path: Path
    cars: int | None
    start: float | None
    warm_up: float
    area: Area | None
    buildings: Path | None
    following: Following
    credit: str | None = None

    def realise(self, duration: float, seed: int) -> Traffic:
        found = open_map(self.path, self.buildings)
        configuration = found.configuration if self.cars is None else None
        if configuration and (busy := configuration.busy_time()) is not None:
            start = busy if self.start is None else self.start
            traffic = self._own_demand(configuration, start, duration, seed)
            source = f"its own demand from {start:.10g} s"
        else:
            traffic = self._roaming(found, duration, seed)
            source = f"{len(traffic.trace.ids)} cars on random routes"
        credit = f"{self.credit or found.credit}. Movement: SUMO, {source}"
        return replace(traffic, street_map=found.street_map, credit=credit)

    def _own_demand(self, own: Configuration, start: float, duration: float, seed: int) -> Traffic:
        begin, end = own.time("begin", 0.0), own.time("end", math.inf)
        if not begin <= start < end:
            until = f"to {end:.10g} s" if end < math.inf else "on"
            raise InputError(
                f"start is {start:.10g}, but {self.path} runs from {begin:.10g} s {until}"
            )
        step = max(own.time("step-length", 1.0), 0.001)
        period = step * max(1, round(1 / step))

        def on_a_sample(time: float) -> float:
            return round(begin + max(0, math.floor((time - begin) / period + 1e-9)) * period, 3)

        # A saved state is of the configuration's own beginning.
        warm = begin if own.inputs["load-state"] else on_a_sample(start - self.warm_up)
        trace = simulate(
            self.path,
            (*own.files, own.options, warm),
            lambda folder: [*own.arguments(folder), f"--begin={warm:.3f}"],
            seed=seed,
            first=on_a_sample(start),
            last=start + duration,
            period=period,
        ).cropped(start, start + duration, self.area)
        if not trace.ids:
            raise InputError(
                f"{self.path}: no car is on the road{' inside the area' if self.area else ''} in "
                f"the {duration:g} s from {start:.10g} s. Choose another start, or set cars"
            )
        warnings = [
            f"{self.path.name}: SUMO has no option '{name}'; it was left out"
            for name in own.unknown_options()
        ]
        return Traffic(trace.shifted(-start), warnings=tuple(warnings), origin=start)

    def _roaming(self, found: CityMap, duration: float, seed: int) -> Traffic:
        roads = Roads.of(self.path, found.network, self.area)
        warnings = []
        if self.start:
            warnings.append("start has no effect, as the cars are not the map's own demand")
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
    start: float | None = None,
    warm_up: float = 600.0,
    area: tuple[float, ...] | None = None,
    buildings: str | Path | None = None,
    following: Following = "krauss",
) -> Movement:
    """SUMO's cars on a SUMO configuration, SUMO network or OpenStreetMap file.

    A configuration brings its own demand, of which `warm_up` seconds before `start` are simulated
    unseen. With `cars`, or on a map with no demand, that many cars roam the streets throughout.
    """
    map_kind(path := existing(path))
    if cars is not None:
        check_range("cars", cars, 1, MOST_CARS)
    check_range("warm_up", warm_up, 0, 1e7)
    outlines = existing(buildings) if buildings else None
    return _City(path, cars, start, warm_up, check_area(area), outlines, check_following(following))


def bundled_city(cars: int = 60) -> Movement:
    """Cars on about a square kilometre of Berlin, from a map that is installed with SUMO."""
    check_range("cars", cars, 1, MOST_CARS)
    path = existing(sumo_home() / "tools" / "game" / "DRT" / "osm.net.xml")
    credit = "Map: Berlin-Adlershof, © OpenStreetMap contributors (ODbL), from Eclipse SUMO"
    return _City(path, cars, None, 0.0, (850, 200, 2000, 1300), None, "krauss", credit)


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
