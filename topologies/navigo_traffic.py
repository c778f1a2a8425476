from typing import Annotated

import numpy as np

from mobility import StreetMap, Track
from mobility.mgrs import located
from testbed import Scenario, Setting
from topologies import _navigo
from topologies._navigo import Cars, Centre, CountedOver, Map, Shares, Size

DEFAULTS = {**_navigo.DEFAULTS, "app.payload": 100, "app.rate": 0.05, "app.arrivals": "poisson"}

_STEP = 5.0  # metres between the points that stand for a road
_JUNCTION = 15.0  # metres at each end of a road, where a car may only be crossing it


def build(
    map: Map = None,
    cars: Cars = 812,
    counted_over: CountedOver = 300.0,
    consumers: Annotated[
        float, Setting("the share of the cars that ask", above=0, at_most=1)
    ] = 0.1,
    producers: Annotated[
        float, Setting("the share of the cars that report", above=0, at_most=1)
    ] = 0.1,
    shares: Shares = (),
    size: Size = 2100.0,
    centre: Centre = (),
) -> Scenario:
    """Navigo's traffic updates: cars report on the roads they drive, and others ask about them."""
    scenario = _navigo.streets(map, cars, counted_over, shares, size, centre)
    roads, trace = Roads(scenario.traffic.street_map), scenario.traffic.trace
    for car in _navigo.some_cars(scenario, producers, scenario.random):
        car.serve("/traffic", only=roads.driven(trace.track(trace.ids.index(car.id))))
    for car in _navigo.some_cars(scenario, consumers, scenario.random):
        enters, leaves = _navigo.stay(scenario, car)
        car.request("/traffic", start=enters, stop=leaves, among=roads.arterials)
    return scenario


class Roads:
    """The stretches between two junctions, both ways as one, each named by its middle."""

    def __init__(self, street_map: StreetMap) -> None:
        from scipy.spatial import KDTree

        roads = {frozenset((s.start, s.end)): s for s in street_map.streets}.values()
        self.names: list[str] = []
        self._owners: list[int] = []
        points = []
        for number, road in enumerate(roads):
            shape = np.array(road.shape)
            along = np.append(0, np.cumsum(np.hypot(*np.diff(shape, axis=0).T)))
            marks = np.append(np.arange(_JUNCTION, along[-1] - _JUNCTION, _STEP), along[-1] / 2)
            x, y = (np.interp(marks, along, axis) for axis in shape.T)
            self.names.append(f"/traffic/{located(street_map, (x[-1], y[-1]))}/{number}")
            self._owners += [number] * len(marks)
            points.append(np.column_stack([x, y]))
        named = zip(self.names, roads, strict=True)
        self.arterials = [name for name, road in named if road.lanes > 1] or self.names
        self._tree = KDTree(np.concatenate(points))
        self._junctions = KDTree([(junction.x, junction.y) for junction in street_map.junctions])

    def driven(self, track: Track) -> dict[str, float]:
        """The roads that a car drives on, each with the time at which it first does."""
        places = np.column_stack([track.x, track.y])
        nearest = np.atleast_1d(self._tree.query(places)[1])
        is_clear = np.atleast_1d(self._junctions.query(places)[0]) > _JUNCTION
        first: dict[str, float] = {}
        for sample in np.flatnonzero(is_clear):
            first.setdefault(self.names[self._owners[nearest[sample]]], track.time[sample])
        return first
