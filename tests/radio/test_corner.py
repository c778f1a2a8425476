"""The `corner` channel, against CORNER's formulas written out afresh and against plain geometry."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.bare import BareMedium
from mobility import StreetMap, read_map
from mobility.streets import Street
from testbed.config.errors import InputError
from testbed.radio import corner
from testbed.radio.corner import Corners
from testbed.radio.medium import BROADCAST
from testbed.radio.settings import RadioSettings
from testbed.radio.street_coverage import StreetCoverage
from testbed.radio.street_plan import street_plan
from tests.radio.rig import moving
from tests.support import shared

WAVE = 299_792_458 / 5.9e9
R = 0.75


def one_corner(a, b, wide_a, wide_b):
    n = math.floor(2 * math.sqrt(a * b / (wide_a * wide_b)) + 1e-9)
    return R ** (2 * n) / (a + b) ** 2 + WAVE / (4 * a * b * max(a, b))


def two_corners(a, b, c, wide_a, wide_b, wide_c):
    t = math.sqrt(b * wide_a * wide_c / (wide_b * (a * wide_c + c * wide_a)))
    n = math.floor(a * t / wide_a + b / (wide_b * t) + c * t / wide_c + 1e-9)
    k = math.floor(b * c / (wide_b * wide_c) + 1e-9)
    return (
        R ** (2 * n) / (a + b + c) ** 2
        + WAVE**2 / (16 * a * b * c * (c if a < b else a))
        + R ** (2 * n) * WAVE * min(b, c) / (4 * (a + b) ** 2 * c**2)
        + R ** (2 * k) * WAVE / (4 * a * (b + c) * max(a, b + c))
    )


def road(*points, lanes=1):
    """A two-way road with `lanes` each way, and a junction at each point."""
    return [(lanes, way) for pair in pairwise(points) for way in (pair, pair[::-1])]


def gain(shapes, sender, receiver, weakest=1e-30):
    gains, turns = Corners(street_plan(shapes), WAVE, weakest).gains_from(*sender, *receiver)
    return gains[0], turns[0]


def near(value):
    return pytest.approx(value, rel=1e-9, abs=0)


# Streets 10, 20, 30 and 10 m wide, each at a right angle to the last.
STAIRS = [
    *road((-400, 0), (-200, 0), (0, 0)),
    *road((0, 0), (0, 90), lanes=2),
    *road((0, 90), (300, 90), lanes=3),
    *road((300, 90), (300, 400)),
]


@pytest.mark.parametrize(
    ("sender", "receiver", "expected", "turns"),
    [
        ((-390, 2), (-30, -2), 1 / (360**2 + 4**2), 0),
        # By hand: 2·√(40·45 / 200) = 6 reflections.
        ((-40, 0), (0, 45), 0.75**12 / 85**2 + WAVE / (4 * 40 * 45 * 45), 1),
        ((-333, 0), (0, 61), one_corner(333, 61, 10, 20), 1),
        ((0, 33), (127, 90), one_corner(57, 127, 20, 30), 1),
        ((-23, 0), (47, 90), two_corners(23, 90, 47, 10, 20, 30), 2),
        ((-123, 0), (147, 90), two_corners(123, 90, 147, 10, 20, 30), 2),
        ((147, 90), (-23, 0), two_corners(147, 90, 23, 30, 20, 10), 2),
        ((-23, 0), (300, 200), 0, -1),
        # In a junction a car is on all of its streets.
        ((-3, 0), (0, 60), 1 / (3**2 + 60**2), 0),
        ((0, 60), (-3, 0), 1 / (3**2 + 60**2), 0),
        ((-3, 0), (100, 90), one_corner(math.hypot(3, 90), 100, 20, 30), 1),
        # Off the streets, a station sees what the nearest place on one sees.
        ((-300, -70), (-100, 0), 1 / (200**2 + 70**2), 0),
        ((0, 45), (-60, -25), one_corner(45, 65, 20, 10), 1),
        ((-30, 0), (-30, 0), 1, 0),
    ],
)
def test_the_gain_follows_the_formulas(sender, receiver, expected, turns):
    assert gain(STAIRS, sender, receiver) == (near(expected), turns)


LINES = (0, 110, 190, 330, 420)
LANES = {0: 1, 110: 3, 190: 1, 330: 2, 420: 1}
GRID = [
    shape
    for at in LINES
    for points in ([(at, y) for y in LINES], [(x, at) for x in LINES])
    for shape in road(*points, lanes=LANES[at])
]
MID_BLOCK = [at for at in range(420) if min(abs(at - line) for line in LINES) > 16]


def on_the_grid(street, along, other, other_along, is_parallel):
    width, other_width = 10 * LANES[street], 10 * LANES[other]
    if not is_parallel:
        return one_corner(abs(along - other), abs(other_along - street), width, other_width)
    if street == other:
        return 1 / max(1, along - other_along, other_along - along) ** 2
    b = abs(street - other)
    return max(
        two_corners(abs(along - at), b, abs(other_along - at), width, 10 * LANES[at], other_width)
        for at in LINES
    )


@pytest.mark.parametrize("weakest", [1e-30, 1e-7])
def test_on_a_grid_every_pair_gets_its_strongest_way(weakest):
    corners = Corners(street_plan(GRID), WAVE, weakest)
    cases = list(product(LINES, MID_BLOCK[::7], (True, False)))
    xs, ys = np.array([(at, on) if same else (on, at) for on, at, same in cases]).T
    for street, along in product(LINES, MID_BLOCK[::23]):
        expected = np.array([on_the_grid(street, along, *case) for case in cases])
        gains, _ = corners.gains_from(along, street, xs, ys)
        np.testing.assert_allclose(gains, expected * (expected >= weakest), rtol=1e-9)


places = st.tuples(st.floats(-60, 480), st.floats(-60, 480))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(places, st.lists(places, min_size=1, max_size=30))
def test_no_gain_beats_free_space_and_the_floor_hides_only_what_is_below_it(sender, receivers):
    xs, ys = np.array(receivers).T
    everything, some = (
        Corners(street_plan(GRID), WAVE, weakest).gains_from(*sender, xs, ys)[0]
        for weakest in (1e-30, 3e-7)
    )
    squares = np.maximum(1, (xs - sender[0]) ** 2 + (ys - sender[1]) ** 2)
    assert (everything * squares <= 1 + 1e-12).all()
    assert some.tolist() == (everything * (everything >= 3e-7)).tolist()


@pytest.mark.parametrize("most_kept", [0, 1_000_000])
def test_what_is_kept_from_earlier_senders_hides_nothing_above_the_floor(monkeypatch, most_kept):
    monkeypatch.setattr(corner, "_MOST_BRANCHES", most_kept)
    lines = [[(at, along) for along in range(0, 601, 150)] for at in range(0, 601, 150)]
    lines += [[point[::-1] for point in line] for line in lines]
    plan, floor = street_plan([way for line in lines for way in road(*line)]), 1e-10
    kept, places = Corners(plan, WAVE, floor), np.random.default_rng(1).uniform(0, 600, (60, 2))
    places[:40, 0] -= places[:40, 0] % 150  # on a street; the others are far from their sites
    found = set()
    for x, y in places[::-3]:
        whole, _ = Corners(plan, WAVE, 1e-30).gains_from(x, y, *places.T)
        gains, turns = kept.gains_from(x, y, *places.T)
        assert list(gains) == list(np.where(whole < floor, 0, whole))
        found.update(turns)
    assert found == {-1, 0, 1, 2}


def test_a_curve_hides_what_is_beyond_the_chord_that_touches_its_inner_side():
    radius, half_width = 400, 10
    arc = [(radius * math.cos(a), radius * math.sin(a)) for a in np.linspace(0, 2, 81)]
    sight = 2 * math.sqrt(2 * radius * half_width)  # 179 m; a point of the arc is 10 m
    turns = [gain([(2, arc), (2, arc[::-1])], arc[5], place)[1] for place in arc[6:]]
    assert turns == sorted(turns, key=lambda each: each % 4)
    assert set(turns) == {0, 1, 2, -1}
    assert 10 * turns.count(0) == pytest.approx(sight, abs=45)


def test_the_two_sides_of_a_divided_road_are_one_street():
    divided = [(3, [(0, -12), (600, -12)]), (3, [(590, 12), (10, 12)])]
    shapes = [*divided, *road((600, -12), (600, -200))]
    assert gain(shapes, (40, -12), (500, 12)) == (near(1 / (460**2 + 24**2)), 0)
    assert gain(shapes, (500, -12), (600, -62)) == (near(one_corner(100, 50, 30, 10)), 1)


def real(file):
    street_map = read_map(shared(f"data/maps/{file}"))
    shapes = [(street.lanes, street.shape) for street in street_map.streets]
    legs = [leg for _, shape in shapes for leg in pairwise(shape)]
    tarmac = np.vstack([np.linspace(*leg, 2 + int(math.dist(*leg) / 2)) for leg in legs])
    return street_map, Corners(street_plan(shapes), WAVE, 1e-12), tarmac


@pytest.mark.parametrize("file", ["los-angeles/ucla.osm.gz", "luxembourg/centre.net.xml.gz"])
def test_on_real_streets_sight_is_where_the_straight_line_stays_on_the_road(file):
    from scipy.spatial import KDTree

    _, corners, tarmac = real(file)
    tree, random = KDTree(tarmac), np.random.default_rng(1)
    clear, blocked = [], []
    for sender in random.choice(tarmac, 150):
        receivers = random.choice(tarmac[tree.query_ball_point(sender, 300)], 40)
        lines = np.linspace(sender, receivers, 40)
        strays = tree.query(lines)[0].max(axis=0)
        in_sight = corners.gains_from(*sender, *receivers.T)[1] == 0
        clear += in_sight[strays < 2.5].tolist()
        blocked += in_sight[strays > 25].tolist()
    assert min(len(clear), len(blocked)) > 200
    assert np.mean(clear) > 0.95
    assert np.mean(blocked) < 0.002


def test_round_real_corners_the_gain_is_that_of_one_corner():
    street_map, corners, _ = real("luxembourg/centre.net.xml.gz")
    lanes = {(street.start, street.end): street.lanes for street in street_map.streets}
    arms = {}
    for street in street_map.streets:
        start, end = np.array(street.shape[0]), np.array(street.shape[-1])
        length = math.dist(start, end)
        winds = sum(math.dist(*leg) for leg in pairwise(street.shape)) > 1.02 * length
        if length > 60 and not winds and (back := lanes.get((street.end, street.start))):
            arm = ((end - start) / length, 5 * (street.lanes + back))
            arms.setdefault(street.shape[0], []).append(arm)
    errors = []
    for junction, found in arms.items():
        for (one, wide_a), (other, wide_b) in product(found, found):
            if abs(one @ other) < 0.3:
                gains, _ = corners.gains_from(*(junction + 37 * one), *(junction + 43 * other))
                errors.append(abs(gains[0] / one_corner(37, 43, wide_a, wide_b) - 1))
    assert len(errors) >= 10
    assert max(errors) < 1e-6


def heard(shapes, receiver, frames=3000, **radio):
    """The share of broadcasts from (-40, 0) that a receiver decodes."""
    streets = tuple(Street("", "", "", lanes, 14, shape) for lanes, shape in shapes)
    wall = ((-30, -50), (-20, -50), (-20, 50), (-30, 50))
    medium = BareMedium(
        RadioSettings(channel="corner", **radio),
        moving((-40, 0), receiver),
        StreetMap(streets=streets, buildings=(wall,)),
        [1, 1],
        seed=1,
    )
    got = []
    for station in range(2):
        medium.attach(station, got.append, print)
    for number in range(frames):
        medium.call_later(number / 100, lambda _: medium.send(0, 0, BROADCAST, 100, None), None)
    medium.run_until(frames)
    return len(got) / frames


STRAIGHT = road((-100, 0), (900, 0))


@pytest.mark.parametrize(("distance", "share"), [(399, 1), (401, 0)])
def test_the_range_is_that_in_line_of_sight_whatever_the_outlines(distance, share):
    assert heard(STRAIGHT, (distance - 40, 0), 50, range=400, rice_factor=100) == share


@pytest.mark.parametrize("distance", [125, 250, 350])
def test_line_of_sight_fades_as_rice_said(distance):
    factor = 10**0.6
    amplitude = stats.rice(math.sqrt(2 * factor), scale=math.sqrt(0.5 / (factor + 1)))
    expected = amplitude.sf(distance / 250)
    assert heard(STRAIGHT, (distance - 40, 0)) == pytest.approx(expected, abs=0.03)


def test_a_corner_fades_as_rayleigh_said():
    mean = one_corner(40, 70, 10, 20) * 450**2
    assert heard(STAIRS, (0, 70), range=450) == pytest.approx(math.exp(-1 / mean), abs=0.03)


def test_without_streets_it_says_so():
    with pytest.raises(InputError, match="corner needs a street map"):
        heard([], (0, 0))


def test_coverage_is_in_dbm_and_its_range_is_the_radios():
    coverage = StreetCoverage(STAIRS, RadioSettings(channel="corner"))
    signal, _ = coverage.signal(-300, 0, [-50, -275, 300], [0, 0, 300])
    assert signal.tolist() == pytest.approx([-82, -62, -math.inf])
    assert coverage.in_range(-300, 0, [-50, -49, 0], [0, 0, 40]).tolist() == [True, False, False]
