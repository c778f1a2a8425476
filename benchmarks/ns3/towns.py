"""Square towns of any size, for measuring how the cost of a frame scales."""

import math

import numpy as np

from mobility import StreetMap, Trace

BLOCK = 200.0  # metres between streets
SPEED = 14.0
_PAVEMENT = 10.0
_HOUSES_A_SIDE = 6
_HOUSE_GAP = 5.0


def town_trace(cars: int, side: float, seconds: float) -> Trace:
    """Cars that drive up and down the streets of a grid, sampled each second.

    Cars 0 and 1 start a block apart in the middle.
    """
    random = np.random.default_rng(cars)
    times = np.arange(math.ceil(seconds) + 1, dtype=np.float64)
    streets = round(side / BLOCK)
    street = (random.integers(0, streets, cars) + 0.5) * BLOCK + random.uniform(-3, 3, cars)
    start = random.uniform(0, 2 * side, cars)
    northwards = random.random(cars) < 0.5
    street[:2] = (streets // 2 + 0.5) * BLOCK
    start[:2] = side / 2, side / 2 + BLOCK
    northwards[:2] = False
    along = np.abs((start[:, None] + SPEED * times) % (2 * side) - side)
    x = np.where(northwards[:, None], street[:, None], along).ravel()
    y = np.where(northwards[:, None], along, street[:, None]).ravel()
    offsets = np.arange(cars + 1) * len(times)
    ids = tuple(map(str, range(cars)))
    return Trace(ids, offsets, np.tile(times, cars), x, y, np.ones(len(x), dtype=np.bool_))


def town_map(side: float) -> StreetMap:
    """Every block filled with square houses."""
    plot = (BLOCK - 2 * _PAVEMENT) / _HOUSES_A_SIDE
    size = plot - _HOUSE_GAP
    edges = [
        (block - 0.5) * BLOCK + _PAVEMENT + house * plot
        for block in range(round(side / BLOCK) + 1)
        for house in range(_HOUSES_A_SIDE)
    ]
    return StreetMap(
        buildings=tuple(
            ((x, y), (x + size, y), (x + size, y + size), (x, y + size))
            for x in edges
            for y in edges
        )
    )
