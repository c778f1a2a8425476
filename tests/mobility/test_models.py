import numpy as np
import pytest

from mobility import InputError, bundled_city, highway, manhattan_grid, random_waypoint
from mobility.survey import survey
from tests.mobility.samples import content, distances_to_streets

MODELS = {
    "grid": manhattan_grid(1000, 40),
    "idm": manhattan_grid(600, 40, lanes=2, signals=True, following="idm"),
    "highway": highway(1000, 40),
    "waypoint": random_waypoint(500, 40, pause=3),
}


@pytest.mark.parametrize("name", MODELS)
def test_all_cars_stay_on_the_road_and_a_longer_run_only_extends(name):
    short, long, other = (MODELS[name].realise(*run).trace for run in ((20, 1), (200, 1), (20, 2)))
    assert [long.presence(car) for car in range(40)] == [[(0, 200)]] * 40
    for time in (0, 7.3, 20):
        assert np.allclose(short.positions(time), long.positions(time), atol=1e-9, rtol=0)
    assert content(other) != content(short)


def test_the_grid_is_a_square_kilometre_driven_at_about_15_metres_a_second():
    traffic = MODELS["grid"].realise(200, 1)
    places = {(junction.x, junction.y) for junction in traffic.street_map.junctions}
    assert places == {(200 * i, 200 * j) for i in range(6) for j in range(6)}
    assert distances_to_streets(traffic).max() < 4
    assert survey(traffic.trace, 250).figures()["speed_mean"] == pytest.approx(15, abs=1)


def test_idm_cars_wait_at_signals_and_change_lanes():
    traffic = MODELS["idm"].realise(200, 1)
    trace, legs = traffic.trace, traffic.trace.legs
    assert sum(junction.has_signals for junction in traffic.street_map.junctions) == 12
    dx, dy = np.diff(trace.x)[legs], np.diff(trace.y)[legs]
    assert 0.1 < np.mean(np.hypot(dx, dy) == 0) < 0.7
    mid_block = np.abs(trace.x[legs] % 200 - 100) < 60
    assert (mid_block & (np.abs(dx) > 3) & np.isclose(np.abs(dy), 3.2)).any()


def test_highway_cars_keep_to_the_right():
    trace = MODELS["highway"].realise(200, 1).trace
    legs = trace.legs[np.abs(trace.x[trace.legs] - 500) < 400]
    assert (np.sign(np.diff(trace.x)[legs]) == -np.sign(trace.y[legs])).all()


def test_random_waypoint_starts_in_its_steady_state():
    trace = random_waypoint(1000, 3000, min_speed=1, max_speed=19).realise(1500, 1).trace
    for time in (0, 1499):
        (x, y, _), (next_x, next_y, _) = trace.positions(time), trace.positions(time + 0.01)
        # The harmonic mean of the speeds, 18 / ln 19; a plain start would give 10.
        assert np.hypot(next_x - x, next_y - y).mean() * 100 == pytest.approx(6.11, abs=0.3)


def test_the_bundled_city_is_mostly_connected_over_several_hops():
    traffic = bundled_city().realise(60, 1)
    figures = survey(traffic.trace, 250).figures()
    assert "OpenStreetMap" in traffic.credit
    assert figures["largest_group_share"] > 0.7
    assert figures["neighbours_mean"] < 20


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: manhattan_grid(cars=0), "cars must be"),
        (lambda: manhattan_grid(following="wiedemann"), "krauss, idm"),
        (lambda: highway(length=float("nan")), "length must be"),
        (lambda: random_waypoint(min_speed=30), "above max_speed"),
        (lambda: manhattan_grid(200, 5000).realise(1, 1), "do not fit"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
