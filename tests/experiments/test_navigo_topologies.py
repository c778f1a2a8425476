"""The Navigo paper's streets, cars and applications."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from mobility import StreetMap, Track
from mobility.streets import Junction, Street
from testbed import InputError
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from tests.support import shared
from topologies._navigo.district import district
from topologies._navigo.music import Listener
from topologies.navigo_traffic import Roads

SMALL = {"cars": 60, "size": 700, "counted_over": 0, "duration": 5}


def plan(topology="navigo-music", seed=1, **settings):
    return make_plan(check_request(topology, "flooding", settings, seed))


def cars_of(found):
    return [number for number, station in enumerate(found.stations) if station.role == "car"]


def shares_of_the_driving(found):
    streets = found.street_map.streets
    ends = np.array([(street.shape[0], street.shape[-1]) for street in streets])
    points = ends[:, :1] + np.linspace(0.1, 0.9, 20)[:, None] * (ends[:, 1:] - ends[:, :1])
    nearest = KDTree(points.reshape(-1, 2)).query(np.column_stack([found.trace.x, found.trace.y]))
    lanes = np.array([street.lanes for street in streets])[nearest[1] // 20]
    return [(lanes == width).mean() for width in (3, 2, 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cars", "shares", "city"), [(812, (0.48, 0.37, 0.15), False), (1048, (0.56, 0.3, 0.14), True)]
)
def test_the_movement_is_the_papers(cars, shares, city):
    streets = {"map": shared("data/maps/los-angeles/west-la.edg.xml.gz")} if city else {}
    found = plan(cars=cars, consumers=0.1, **streets)
    stays = np.array([found.trace.presence(car)[0] for car in cars_of(found)])
    assert (stays[:, 0] < 300).sum() == cars
    # Little's law: the time on the map, for each car that enters.
    assert np.diff(stays).sum() / (stays[:, 0] > 0).sum() == pytest.approx(180, rel=0.2)
    assert shares_of_the_driving(found) == pytest.approx(shares, abs=0.06)
    left, bottom, right, top = found.trace.bounds
    assert (right - left, top - bottom) == pytest.approx((2100, 2100), abs=50)
    apps = [app for station in found.stations for app in station.applications]
    assert sum(isinstance(app, Listener) for app in apps) == round(cars / 10)
    assert [wire.megabits for wire in found.wires] == [100] * 4
    assert found.warnings[0].startswith("ASSUMED LANES" if city else "STAND-IN")
    assert (found.street_map.geo is not None) == city


def test_cars_can_be_counted_at_once_and_a_longer_run_begins_the_same_way():
    short, longer = plan(**SMALL), plan(**SMALL | {"duration": 31})
    present = short.trace.positions(0)[2]
    assert present[cars_of(short)].sum() == 60
    places = [
        {id: (a, b) for id, a, b, on in zip(p.trace.ids, *p.trace.positions(4), strict=True) if on}
        for p in (short, longer)
    ]
    assert places[0] == places[1]


def test_a_map_with_lanes_of_its_own_keeps_them():
    place = district(shared("data/maps/luxembourg/centre.net.xml.gz"), 700)
    assert not any(text.startswith("ASSUMED") for text in place.warnings)
    assert {street.lanes for street in place.street_map.streets} == {1, 2, 3}


def test_a_car_reports_the_roads_that_it_drives_and_not_those_it_crosses():
    places = {"w": (-100, 0), "o": (0, 0), "e": (100, 0), "n": (0, 100)}
    streets = [
        Street(a + b, a, b, 1, 10, (places[a], places[b])) for a, b in ("wo", "ow", "oe", "on")
    ]
    junctions = tuple(Junction(id, *at) for id, at in places.items())
    roads = Roads(StreetMap(junctions, tuple(streets)))
    x = [-60.0, -30.0, 0.0, 30.0, 60.0]
    driven = roads.driven(Track([0, 1, 2, 3, 4], x, [3] * 5, [True] * 5))
    assert len(roads.names) == 3
    assert driven == {roads.names[0]: 0, roads.names[1]: 3}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shares": "1,2"}, "three numbers"),
        ({"centre": "1,2"}, "centre needs a map"),
        ({"consumers": 10}, "consumers"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        plan(**settings)
