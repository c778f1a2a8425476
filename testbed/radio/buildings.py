"""How much of a signal the buildings on its straight path take away.

The loss is so many dB for each wall crossed and for each metre inside (Sommer, Eckhoff, German and
Dressler, 2011). Every outline counts by itself, so a wall that two buildings share counts twice.
Walls are filed in square cells, and a path looks only at the cells that it passes through.
"""

from collections.abc import Sequence
from typing import Any

import cython
import numpy as np
from numpy.typing import NDArray

from mobility.streets import Point
from testbed.engine.arrays import Arrays

if cython.compiled:
    from cython.cimports.libc.math import fabs, sqrt
else:
    from math import fabs, sqrt

_INFINITY = float("inf")
_CELL = 20.0  # metres
_MOST_COLUMNS = 2000
_MARGIN = 0.01  # metres: a wall this near to a cell is filed in it
# Both ends of a path move by micrometres, so that none lies exactly on a wall or a corner.
_NUDGE_X = 1.0e-6
_NUDGE_Y = 1.6180339e-6


def walls_of(buildings: Sequence[Sequence[Point]]) -> NDArray[np.float64]:
    """A row a wall, with the inside on its left: its two ends, and its building's least x."""
    rings = [ring for ring in buildings if len(ring) >= 3]
    if not rings:
        return np.zeros((0, 5))
    sizes = np.array([len(ring) for ring in rings])
    firsts = np.cumsum(sizes) - sizes
    starts = np.array([point for ring in rings for point in ring], dtype=np.float64)
    if not np.isfinite(starts).all():
        raise ValueError("a building's outline must be finite")
    following = np.arange(1, len(starts) + 1)
    following[firsts + sizes - 1] = firsts
    ends = starts[following]
    areas = np.add.reduceat((starts[:, 0] - ends[:, 0]) * (starts[:, 1] + ends[:, 1]), firsts)
    anticlockwise = np.repeat(areas > 0, sizes)[:, None]
    walls = np.where(anticlockwise, np.hstack([starts, ends]), np.hstack([ends, starts]))
    return np.column_stack([walls, np.repeat(np.minimum.reduceat(starts[:, 0], firsts), sizes)])


def file_in_cells(
    lows: NDArray[Any], highs: NDArray[Any], side: float, columns: int
) -> NDArray[Any]:
    """Rows of (cell, wall), by cell, for walls that span `lows` to `highs` from the first cell."""
    low, high = (lows // side).astype(np.int64), (highs // side).astype(np.int64)
    spans = high - low + 1
    counts = spans.prod(axis=1)
    walls = np.repeat(np.arange(len(counts)), counts)
    up, across = np.divmod(
        np.arange(len(walls)) - (np.cumsum(counts) - counts)[walls], spans[walls, 0]
    )
    cells = (low[walls, 1] + up) * columns + low[walls, 0] + across
    return np.column_stack([cells, walls])[np.argsort(cells, kind="stable")]


class Buildings:
    """Call `look_from` for a sender, and then `loss` for each receiver."""

    def __init__(self, walls: NDArray[np.float64], wall_loss: float, inside_loss: float) -> None:
        self.wall_loss = wall_loss
        self.inside_loss = inside_loss
        lows = np.minimum(walls[:, 0:2], walls[:, 2:4]) - _MARGIN
        highs = np.maximum(walls[:, 0:2], walls[:, 2:4]) + _MARGIN
        corner = lows.min(axis=0)
        extent = highs.max(axis=0) - corner
        self.left = float(corner[0])
        self.bottom = float(corner[1])
        self.side = max(_CELL, float(extent.max()) / _MOST_COLUMNS)
        self.columns = int(extent[0] // self.side) + 1
        self.rows = int(extent[1] // self.side) + 1
        self.widest = float((highs[:, 0] - walls[:, 4]).max())
        filed = file_in_cells(lows - corner, highs - corner, self.side, self.columns)
        self.memory = memory = Arrays()
        self.walls = memory.floats(walls)
        self.members = memory.integers(filed[:, 1])
        self.cell_starts = memory.integers(
            np.searchsorted(filed[:, 0], np.arange(self.columns * self.rows + 1))
        )
        self.counted_by = memory.floats(np.zeros(len(walls)))  # a wall may lie in several cells
        self.paths = 0.0
        self.x = self.y = 0.0
        self.depth = 0  # how many buildings the sender is in
        self.crossed = self.entered = 0
        self.inside = 0.0

    def look_from(self, x: float, y: float) -> None:
        self.x = x + _NUDGE_X
        self.y = y + _NUDGE_Y
        # Going east far enough leaves every building that reaches west of here.
        self.follow(self.widest, 0.0, _INFINITY, self.x)
        self.depth = -self.entered

    def loss(self, x: float, y: float, most: float) -> float:
        """Decibels on the way to a point; or, if that is more than `most`, anything above it."""
        east = x + _NUDGE_X - self.x
        north = y + _NUDGE_Y - self.y
        self.follow(east, north, most, _INFINITY)
        loss = self.crossed * self.wall_loss
        if loss > most:
            return loss
        length: float = sqrt(east * east + north * north)
        return loss + max(0.0, self.depth + self.inside) * length * self.inside_loss

    def follow(self, east: float, north: float, most: float, west_of: float) -> None:
        """Walk a path cell by cell, and sum up the walls of the buildings that reach `west_of`."""
        self.paths += 1
        self.crossed = self.entered = 0
        self.inside = 0.0
        # In cells, from the grid's corner. Off the grid a path just passes through empty cells.
        x = (self.x - self.left) / self.side
        y = (self.y - self.bottom) / self.side
        to_x = x + east / self.side
        to_y = y + north / self.side
        if max(x, to_x) < 0 or min(x, to_x) > self.columns:
            return
        if max(y, to_y) < 0 or min(y, to_y) > self.rows:
            return
        column = int(x) - (x < 0)
        row = int(y) - (y < 0)
        column_share = self.side / max(fabs(east), 1e-30)  # of the path, to cross one column
        row_share = self.side / max(fabs(north), 1e-30)
        next_column = (column + 1 - x if east >= 0 else x - column) * column_share
        next_row = (row + 1 - y if north >= 0 else y - row) * row_share
        while True:
            if 0 <= column < self.columns and 0 <= row < self.rows:
                cell = row * self.columns + column
                for member in range(self.cell_starts[cell], self.cell_starts[cell + 1]):
                    self.cross(self.members[member], east, north, west_of)
                if self.crossed * self.wall_loss > most:
                    return
            if min(next_column, next_row) > 1:
                return
            if next_column < next_row:
                column += 1 if east >= 0 else -1
                next_column += column_share
            else:
                row += 1 if north >= 0 else -1
                next_row += row_share

    def cross(self, wall: int, east: float, north: float, west_of: float) -> None:
        start_x = self.walls[5 * wall] - self.x
        start_y = self.walls[5 * wall + 1] - self.y
        end_x = self.walls[5 * wall + 2] - self.x
        end_y = self.walls[5 * wall + 3] - self.y
        start_side = east * start_y - north * start_x  # positive on the left of the path
        end_side = east * end_y - north * end_x
        if (start_side > 0) == (end_side > 0):
            return
        along = (start_x * end_y - start_y * end_x) / (end_side - start_side)
        if not 0 <= along <= 1 or self.counted_by[wall] == self.paths:
            return
        if self.walls[5 * wall + 4] > west_of:
            return
        self.counted_by[wall] = self.paths
        inward = 1 if start_side > 0 else -1
        self.crossed += 1
        self.entered += inward
        self.inside += inward * (1 - along)
