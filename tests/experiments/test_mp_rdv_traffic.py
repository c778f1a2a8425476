"""The MP-RDV paper's movement, judged from the positions that come out."""

import math
from collections import Counter
from itertools import combinations, pairwise
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mobility import InputError, Trace
from mobility.streets import Street
from tests.support import shared
from topologies._kyoto.editing import handed_over, needed_samples
from topologies._kyoto.reduction import APART, plain_roads
from topologies._kyoto.through_traffic import ThroughTraffic, major_grid, major_roads

BLOCK, COLUMNS, ROWS, RATE, SECONDS = 200, 4, 5, 6, 2000


@pytest.fixture(scope="module")
def roads():
    return major_grid(COLUMNS, ROWS, BLOCK)


def cars(roads, seconds=SECONDS, **settings):
    return ThroughTraffic(roads, "", RATE, **settings).realise(seconds, seed=1).trace


def visits(trace):
    """For each car, the grid points that it passes, with when it first comes within 30 m."""
    for car in range(len(trace.ids)):
        track = trace.track(car)
        times = np.arange(track.time[0], track.time[-1] + 1)
        places = np.array([np.interp(times, track.time, axis) for axis in (track.x, track.y)]).T
        points = np.round(places / BLOCK)
        near = np.hypot(*(places - points * BLOCK).T) < 30
        times, points = times[near], points[near].astype(int)
        new = np.r_[True, np.diff(points, axis=0).any(axis=1)][: len(times)]
        yield [(time, complex(*point)) for time, point in zip(times[new], points[new], strict=True)]


def turns(trace, since=0):
    """Where each turn was made, the heading before it, and 1, 1j (left) or -1j (right)."""
    for seen in visits(trace):
        for (time, a), (_, b), (_, c) in zip(seen, seen[1:], seen[2:], strict=False):
            if time >= since:
                yield b, b - a, (c - b) / (b - a)


def is_share(count, total, share):
    return abs(count - total * share) < 4 * (total * share * (1 - share)) ** 0.5


def test_the_default_grid_has_the_papers_junctions_and_road_ends():
    roads = major_grid()
    assert (len(roads.junctions), len(roads.road_ends)) == (104, 20)
    assert all(junction.has_signals for junction in roads.junctions)


def test_cars_enter_evenly_keep_to_50_km_h_and_stop_at_signals(roads):
    trace = cars(roads)
    first = trace.offsets[:-1]
    entries = {}
    for time, x, y in zip(trace.time[first], trace.x[first], trace.y[first], strict=True):
        entries.setdefault((round(x / BLOCK), round(y / BLOCK)), []).append(time)
    assert len(entries) == 8
    for times in entries.values():
        assert abs(len(times) - RATE * SECONDS / 60) <= 1
        assert np.abs(np.diff(sorted(times)) - 60 / RATE).max() <= 2  # one step of SUMO's
    legs = trace.legs
    seconds = np.diff(trace.time)[legs]
    speeds = np.hypot(np.diff(trace.x), np.diff(trace.y))[legs] / seconds
    assert 49 < 3.6 * speeds[seconds >= 6].max() < 50.5
    assert (seconds[speeds < 0.2] > 20).sum() > len(trace.ids) / 2


def test_turning_shares_are_90_5_5_and_half_each_at_a_dead_end(roads):
    made = list(turns(cars(roads)))
    assert {turn for _, _, turn in made} == {1, 1j, -1j}
    inner = Counter(t for at, _, t in made if 0 < at.real < COLUMNS - 1 and 0 < at.imag < ROWS - 1)
    for turn, share in ((1, 0.9), (1j, 0.05), (-1j, 0.05)):
        assert is_share(inner[turn], inner.total(), share)
    # Even rows end at the outer columns.
    ends = {(0, -1), (COLUMNS - 1, 1)}
    tees = Counter(t for at, way, t in made if at.imag % 2 == 0 and (at.real, way) in ends)
    assert inner.total() > 1500
    assert tees.total() > 150
    assert tees[1] == 0
    assert is_share(tees[1j], tees.total(), 0.5)


def test_a_flush_replaces_a_car_halfway_between_junctions(roads):
    whole, flushed = cars(roads), cars(roads, flush=0.025)
    inside = {complex(c, r) for c in range(COLUMNS) for r in range(ROWS)}
    sections = sum(
        a in inside and b in inside for seen in visits(whole) for (_, a), (_, b) in pairwise(seen)
    )
    new = [car for car, id in enumerate(flushed.ids) if "." in id]
    assert sections > 5000
    assert is_share(len(new), sections, 0.025)
    for car in new:
        old, own = flushed.track(car - 1), flushed.track(car)
        assert old.presence[-1][1] == own.presence[0][0]
        assert (old.x[-1], old.y[-1]) == (own.x[0], own.y[0])
        assert max(abs(v / BLOCK - round(v / BLOCK)) for v in (own.x[0], own.y[0])) > 0.33
    for time in (333.5, 1500.5):
        (x, _, here), (same_x, _, same_here) = whole.positions(time), flushed.positions(time)
        assert x[here].tolist() == same_x[same_here].tolist()
    assert set(cars(roads, flush=0.01).ids) < set(flushed.ids)


def test_nobody_crosses_a_blocked_junction_and_the_rest_drive_round_it(roads):
    movement = ThroughTraffic(roads, "", RATE, blocked=1, blocked_at=400)
    (shut,) = (complex(j.x, j.y) / BLOCK for j in movement.blocked_junctions)
    trace, free = movement.realise(1000, seed=1).trace, cars(roads)
    for a, b in zip(trace.positions(350), free.positions(350), strict=True):
        assert a[trace.positions(350)[2]] == pytest.approx(b[free.positions(350)[2]], abs=4)
    assert sum(at == shut for at, _, _ in turns(trace)) > 20
    later = list(turns(trace, since=400))
    assert not any(at == shut for at, _, _ in later)
    facing = Counter(turn for at, way, turn in later if at + way == shut)
    assert facing.total() > 60
    assert facing[1] == 0
    assert is_share(facing[1j], facing.total(), 0.5)


def test_a_longer_run_begins_like_a_shorter_one(roads):
    short, long = cars(roads, 900, flush=0.1), cars(roads, flush=0.1).cropped(0, 900)
    assert short.ids == long.ids
    assert np.array_equal(short.x, long.x)
    assert np.array_equal(short.time, long.time)


@pytest.mark.slow
def test_a_real_map_is_reduced_to_its_major_roads():
    path = shared("data/maps/luxembourg/lust.legacy.scenario.osm.gz")
    roads, fewer = major_roads(path), major_roads(path, "primary")
    assert len(roads.junctions) > len(fewer.junctions) > 10
    assert all(junction.has_signals for junction in roads.junctions)
    places = [(junction.x, junction.y) for junction in roads.junctions]
    assert min(math.dist(*pair) for pair in combinations(places, 2)) >= APART
    traffic = ThroughTraffic(roads, "", 0.2, flush=0.05, blocked=4, blocked_at=500).realise(900, 1)
    assert not traffic.warnings
    assert sum("." not in id for id in traffic.trace.ids) == pytest.approx(
        3 * len(roads.road_ends), abs=2
    )
    assert any("." in id for id in traffic.trace.ids)


def one_way(*points):
    return Street(str(points), str(points[0]), str(points[-1]), 1, 10.0, points)


def two_way(*points):
    return [one_way(*points), one_way(*points[::-1])]


def test_a_roundabout_becomes_one_junction_and_two_carriageways_one_road():
    ring = [(30, 0), (0, 30), (-30, 0), (0, -30), (30, 0)]
    streets = [
        *(one_way(*pair) for pair in pairwise(ring)),
        *(s for x, y in ring[1:4] for s in two_way((x, y), (30 * x, 30 * y))),
        one_way((30, 0), (500, -15), (1000, 0)),
        one_way((1000, 0), (500, 15), (30, 0)),
        *two_way((1000, 0), (1000, 700)),
        *two_way((1000, 0), (1000, -700)),
        *two_way((1000, 0), (1040, 0)),  # too short to be a road end
    ]
    roads = plain_roads(streets)
    arms = Counter(end for road in roads for end in (road.shape[0], road.shape[-1]))
    (middle, four), (tee, three), *ends = arms.most_common()
    assert (four, three, tee, len(ends)) == (4, 3, (1000, 0), 5)
    assert math.hypot(*middle) < 30
    assert sorted(round(road.length) for road in roads)[:5] == [200] * 5


def test_a_bypass_stays_a_road_of_its_own():
    main = [(-500, 0), (0, 0), (1000, 0), (1500, 0)]
    streets = [s for pair in pairwise(main) for s in two_way(*pair)]
    assert len(plain_roads([*streets, *two_way((0, 0), (500, 400), (1000, 0))])) == 4


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 9999))
def test_plain_roads_stay_connected_and_their_junctions_apart(seed):
    random = Random(seed)
    points = [(random.uniform(0, 900), random.uniform(0, 900)) for _ in range(25)]
    pairs = [(point, random.choice(points[:n])) for n, point in enumerate(points) if n]
    pairs += [random.sample(points, 2) for _ in range(8)]
    roads = plain_roads([one_way(*pair) for pair in pairs])
    both = [road.leaving(end) for road in roads for end in (road.start, road.end)]
    arms = Counter(road.start for road in both)
    assert 2 not in arms.values()
    junctions = {road.shape[0] for road in both if arms[road.start] > 1}
    assert len(junctions) == sum(count > 1 for count in arms.values())
    assert all(math.dist(*pair) >= APART for pair in combinations(junctions, 2))
    reached = {both[0].start}
    for _ in arms:
        reached |= {road.end for road in both if road.start in reached}
    assert reached == set(arms)


@pytest.mark.slow
def test_a_map_with_few_major_roads_keeps_smaller_ones_unless_told_not_to():
    path = shared("data/maps/los-angeles/ucla.osm.gz")
    roads = major_roads(path)
    assert len(roads.junctions) >= 4
    assert not roads.network.path.is_symlink()  # to the network that it was made from
    assert major_roads(path).network.path == roads.network.path
    with pytest.raises(InputError, match="do not form 4 junctions"):
        major_roads(path, "secondary")
    with pytest.raises(InputError, match="OpenStreetMap file, not SUMO's"):
        major_roads(shared("data/maps/new-york/new-york.net.xml.gz"))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(0, 99))
def test_thinning_and_handing_over_keep_every_position(lengths, seed):
    random, count = np.random.default_rng(seed), sum(lengths)
    offsets = np.cumsum([0, *lengths])
    onward = random.random(count) < 0.9
    onward[offsets[1:] - 1] = False
    time = np.concatenate([np.arange(length, dtype=float) for length in lengths])
    x, y = random.normal(0, 2, (2, count)).cumsum(axis=1)
    trace = Trace(tuple("abcd"[: len(lengths)]), offsets, time, x, y, onward)
    wanted = random.random(count) < 0.1
    kept = needed_samples(trace, 2, wanted)
    assert kept[wanted].all()
    thin, cut = trace.only(kept), handed_over(trace, np.flatnonzero(wanted))
    assert len(set(cut.ids)) == len(lengths) + wanted.sum()
    for at in np.arange(0.5, 40):
        (x, y, here), (thin_x, thin_y, thin_here) = trace.positions(at), thin.positions(at)
        assert (here == thin_here).all()
        assert (np.hypot(x - thin_x, y - thin_y)[here] <= 2 + 1e-9).all()
        cut_x, _, cut_here = cut.positions(at)
        assert cut_x[cut_here].tolist() == x[here].tolist()


def test_a_straight_run_at_one_speed_is_thinned_to_its_ends():
    time = np.arange(50.0)
    trace = Trace(("a",), np.array([0, 50]), time, 10 * time, 0 * time, time < 49)
    assert np.flatnonzero(needed_samples(trace, 2, time < 0)).tolist() == [0, 49]
