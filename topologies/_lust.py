"""A LuST scenario folder: its files, its centre, and the time of day that has so many cars."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mobility import InputError, StreetMap, city
from mobility.cache import cached
from mobility.files import elements, existing
from mobility.maps import CityMap
from mobility.sumo.clock import parse_time
from mobility.sumo.own_traffic import SHORT_WARM_UP
from mobility.sumo.programs import sumo_version
from mobility.trace import Area, Floats

TOLERANCE = 0.1  # of the cars asked for

_MAPS = ("due.actuated.sumocfg", "*.sumocfg", "*.net.xml", "*.net.xml.gz")  # best first
_CENTRE = (7140.0, 5800.0)  # of Luxembourg City, in LuST's metres
_HALF = 500.0  # metres
_WINDOW = 150  # seconds over which cars are counted
_DAY = 86_400
_MOST_PROBES = 8
_SEARCH = 3  # the version of the search below, for the cache


def find_map(path: Path) -> Path:
    """The configuration in a LuST checkout or its `scenario` folder, or else a bare network."""
    if not existing(path).is_dir():
        return path
    for pattern in _MAPS:
        if found := [*sorted(path.glob(pattern)), *sorted(path.glob(f"scenario/{pattern}"))]:
            return found[0]
    raise InputError(f"lust: {path} holds no .sumocfg or .net.xml file, nor does its 'scenario'")


def central_square(street_map: StreetMap) -> Area:
    """A square kilometre of the city's centre; on a map that lacks it, of the map's own middle."""
    points = np.array([point for street in street_map.streets for point in street.shape])
    low, high = points.min(axis=0), points.max(axis=0)
    has_centre = (low + _HALF <= _CENTRE).all() and (high - _HALF >= _CENTRE).all()
    x, y = _CENTRE if has_centre else ((low + high) / 2).round().tolist()
    return x - _HALF, y - _HALF, x + _HALF, y + _HALF


def time_with(cars: int, path: Path, found: CityMap, area: Area) -> tuple[float, float]:
    """The time at which the map's demand comes nearest to `cars` in the area, and that count.

    It is the same for every seed and duration, and is kept in the cache.
    """
    assert found.configuration is not None

    def make(entry: Path) -> None:
        (entry / "time.json").write_text(json.dumps(_search(cars, path, found, area)))

    key = (_SEARCH, sumo_version(), path, *found.configuration.files, area, cars)
    start, count = json.loads((cached("time-of-day", key, make) / "time.json").read_text())
    return start, count


def _search(cars: int, path: Path, found: CityMap, area: Area) -> tuple[float, float]:
    """Simulating the whole day takes long, so the routes say where to look, and SUMO checks."""
    expected = _free_flow_counts(found, area)
    if not expected.any():
        return 0.0, 0.0
    counted: dict[int, float] = {}
    window = int(expected.argmax())
    for _ in range(min(_MOST_PROBES, int(np.count_nonzero(expected)))):
        counted[window] = _count(path, area, window * _WINDOW)
        is_out_of_reach = len(counted) == 1 and counted[window] < cars / 1.5  # even at the peak
        if is_out_of_reach or abs(counted[window] - cars) <= TOLERANCE / 2 * cars:
            break
        # Queues keep cars in the area for longer than the routes say.
        slowness = max(1.0, counted[window] / expected[window])
        misses = np.where(expected > 0, np.abs(expected * slowness - cars), np.inf)
        misses[list(counted)] = np.inf
        window = int(misses.argmin())
    best = min(counted, key=lambda each: abs(counted[each] - cars))
    return float(best * _WINDOW), counted[best]


def _count(path: Path, area: Area, start: float) -> float:
    """The mean number of cars in the area during a window, in SUMO."""
    movement = city(path, start=start, warm_up=SHORT_WARM_UP)
    trace = movement.realise(_WINDOW, seed=1).trace.cropped(area=area)
    return float(np.mean([trace.positions(time)[2].sum() for time in range(0, _WINDOW, 5)]))


def _free_flow_counts(found: CityMap, area: Area) -> Floats:
    """The mean number of cars in the area in each window of the day, if none had to slow down."""
    own = found.configuration
    assert own is not None
    seconds, inside = {}, set()
    for street in found.street_map.streets:
        seconds[street.id] = found.network.lengths.get(street.id, 0.0) / street.speed_limit
        x, y = np.mean(street.shape, axis=0)
        if area[0] <= x <= area[2] and area[1] <= y <= area[3]:
            inside.add(street.id)
    begin, end = own.time("begin", 0.0), min(own.time("end", _DAY), _DAY)
    changes = np.zeros(_DAY + 1)  # in each second
    for time, route in _trips(own.inputs["route-files"]):
        for street_id in route if inside.intersection(route) else ():
            enters, time = time, time + seconds.get(street_id, 0.0)
            if street_id in inside:
                changes[min(int(enters), _DAY)] += 1
                changes[min(int(time), _DAY)] -= 1
    counts = changes[:-1].cumsum().reshape(-1, _WINDOW).mean(axis=1)
    starts = np.arange(len(counts)) * _WINDOW
    return np.where((begin <= starts) & (starts + _WINDOW <= end), counts, 0.0)


def _trips(files: list[Path]) -> Iterator[tuple[float, list[str]]]:
    """Each vehicle's departure and streets."""
    named: dict[str, str] = {}
    for file in files:
        depart = None
        for name, said, _ in elements(file):
            if name == "route" and "id" in said:
                named[said["id"]] = said.get("edges", "")
            if name == "vehicle":
                depart = parse_time(said.get("depart", ""))
            edges = said.get("edges") if name == "route" else named.get(said.get("route", ""))
            if depart is not None and edges:
                yield depart, edges.split()
                depart = None
