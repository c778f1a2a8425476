"""Loss in buildings: by hand, against a plain walk along the path, and in a run."""

import math
import random

import numpy as np
import pytest
from matplotlib.path import Path

from testbed.radio.buildings import Buildings, walls_of
from tests.radio.rig import Rig


def box(left, bottom, right, top):
    return ((left, bottom), (right, bottom), (right, top), (left, top))


def loss(outlines, start, end, wall=9, inside=0.4, most=math.inf):
    buildings = Buildings(walls_of(outlines), wall, inside)
    buildings.look_from(*start)
    return buildings.loss(*end, most)


HOUSE = box(0, 0, 40, 30)
YARD = ((0, 0), (50, 0), (50, 50), (40, 50), (40, 10), (10, 10), (10, 50), (0, 50))


@pytest.mark.parametrize(
    ("outlines", "start", "end", "walls", "metres"),
    [
        ([HOUSE], (-500, 10), (500, 10), 2, 40),
        ([HOUSE[::-1]], (20, -50), (20, 90), 2, 30),
        ([(*HOUSE, HOUSE[0])], (-40, -30), (80, 60), 2, 50),  # through two corners
        ([HOUSE], (-10, 31), (90, 31), 0, 0),
        ([HOUSE], (10, 10), (-70, 10), 1, 10),
        ([HOUSE], (10, 10), (13, 14), 0, 5),
        ([HOUSE], (10, 10), (10, 10), 0, 0),
        ([HOUSE, ((0, 0), (9, 9))], (-9, 9), (-1, 9), 0, 0),
        ([YARD], (-5, 30), (55, 30), 4, 20),
        ([YARD], (25, 30), (25, 900), 0, 0),
        ([HOUSE, box(40, 0, 50, 30)], (-5, 5), (55, 5), 4, 50),
        ([HOUSE, box(300_000, 0, 300_010, 30)], (-5, 5), (55, 5), 2, 40),
    ],
)
def test_walls_and_metres_by_hand(outlines, start, end, walls, metres):
    for ends in ((start, end), (end, start)):
        assert loss(outlines, *ends) == pytest.approx(9 * walls + 0.4 * metres, abs=1e-3)


def test_a_station_on_a_wall_is_not_inside_for_the_whole_path():
    for start, end in [((0, 10), (-200, 10)), ((40, 10), (240, 10)), ((0, 0), (-90, -90))]:
        assert loss([HOUSE], start, end) <= 9.001


@pytest.mark.parametrize("seed", range(5))
def test_the_index_finds_what_a_walk_along_the_path_finds(seed):
    dice = random.Random(seed)

    def point():
        return dice.uniform(-250, 250), dice.uniform(-250, 250)

    def star(x, y):
        turn = dice.choice([-1, 1]) * 2 * math.pi / 7
        radii = [dice.uniform(10, 60) for _ in range(7)]
        return [
            (x + r * math.cos(k * turn), y + r * math.sin(k * turn)) for k, r in enumerate(radii)
        ]

    outlines = [star(*point()) for _ in range(15)]
    for _ in range(10):
        start, end = point(), point()
        walk = np.linspace(start, end, 20_000)
        inside = np.array([Path(outline).contains_points(walk) for outline in outlines])
        walls = np.count_nonzero(np.diff(inside))
        metres = inside.sum() / len(walk) * math.dist(start, end)
        assert loss(outlines, start, end, 1, 0) == walls
        assert loss(outlines, start, end, 0, 1) == pytest.approx(metres, abs=0.3)
        assert (loss(outlines, start, end, most=30) > 30) == (9 * walls + 0.4 * metres > 30)


@pytest.mark.parametrize(
    ("settings", "heard"),
    [
        # At 25 m the signal has 20 dB to spare, and the house is 4 m deep.
        ({}, True),
        ({"wall_loss": 9.3}, False),
        ({"inside_loss": 0.55}, False),
        ({"wall_loss": 50, "inside_loss": 0}, False),
        ({"wall_loss": 50, "buildings": False}, True),
    ],
)
def test_a_house_takes_its_decibels_from_a_frame(settings, heard):
    rig = Rig(0, 25, -240, outlines=(box(10, -5, 14, 5),), **settings)
    rig.send(1, 0)
    log = rig.run()
    assert (log["heard"][0], log["missed_weak"][0]) == (1 + heard, 1 - heard)


def test_a_building_hides_two_senders_from_each_other():
    rig = Rig((0, 100), (0, 0), (100, 0), outlines=(box(10, 10, 90, 90),))
    rig.send(1, 0)
    rig.send(1.0005, 2)
    log = rig.run()
    assert log["start"][1] < log["end"][0]
    assert rig.got() == []
