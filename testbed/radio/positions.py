"""Which stations are near one of them.

A search costs the same on a map of any size: once a period the stations are sorted into square
cells, and a search widens by how far any of them strays meanwhile.
"""

from collections.abc import Container

import cython
import numpy as np

from testbed.engine.arrays import Arrays, lines
from testbed.engine.world import World

if cython.compiled:
    from cython.cimports.libc.math import sqrt
else:
    from math import sqrt

_INFINITY = float("inf")
_PERIOD = 1.0  # seconds
_CELLS_IN_REACH = 4.0
_UNTIL, _PRESENT, _SINCE, _X, _Y, _SPEED_X, _SPEED_Y = 0, 1, 2, 3, 4, 5, 6  # of a world's leg
_LEG_SIZE = 8


class Neighbours:
    """A search fills the first `found` entries of `stations`, `squares`, `xs` and `ys`."""

    def __init__(self, world: World, reach: float) -> None:
        self.world = world
        self.reach = reach
        self.found = 0
        self.x = self.y = 0.0  # of the station searched around
        self.columns = 1
        self.left = self.bottom = self.stray = 0.0
        self.side = reach
        self.moves = 0
        self.make_room(self.world.count)

    def make_room(self, count: int) -> None:
        """For this many stations, which the medium knows of."""
        self.count = count
        self.valid_until = -_INFINITY
        self.most_columns = int(sqrt(count)) + 1
        self.memory = memory = Arrays()
        self.stations = memory.integers(np.zeros(count))
        self.squares = memory.floats(np.zeros(count))  # of distances
        self.xs = memory.floats(np.zeros(count))
        self.ys = memory.floats(np.zeros(count))
        self.active = memory.integers(np.zeros(count))
        self.anchor_x = memory.floats(np.zeros(count))
        self.anchor_y = memory.floats(np.zeros(count))
        self.members = memory.integers(np.zeros(count))  # by row, then column
        # The members' legs again, in that order, so that a search reads memory straight through.
        self.legs = memory.floats(lines(count))
        self.cell_starts = memory.integers(np.zeros(self.most_columns * self.most_columns + 1))

    def search(self, centre: int, now: float) -> None:
        """Find every other present station within reach of `centre`, which is present."""
        if now > self.valid_until or self.moves != self.world.moves:
            self.sort_into_cells(now)
        self.x = x = self.world.x(centre, now)
        self.y = y = self.world.y(centre, now)
        margin = self.reach + self.stray
        limit = self.reach * self.reach
        first_column = self.line(x - margin - self.left)
        last_column = self.line(x + margin - self.left)
        first_row = self.line(y - margin - self.bottom)
        last_row = self.line(y + margin - self.bottom)
        legs = self.legs
        found = 0
        for row in range(first_row, last_row + 1):
            start = self.cell_starts[row * self.columns + first_column]
            stop = self.cell_starts[row * self.columns + last_column + 1]
            for member in range(start, stop):
                leg = member * _LEG_SIZE
                if now >= legs[leg + _UNTIL]:
                    self.copy_leg(member, now)
                other_x = legs[leg + _X] + legs[leg + _SPEED_X] * (now - legs[leg + _SINCE])
                other_y = legs[leg + _Y] + legs[leg + _SPEED_Y] * (now - legs[leg + _SINCE])
                square = (other_x - x) * (other_x - x) + (other_y - y) * (other_y - y)
                self.stations[found] = station = self.members[member]
                self.squares[found] = square
                self.xs[found] = other_x
                self.ys[found] = other_y
                # No branch, for none could be predicted.
                found += (square <= limit) & (station != centre) & (legs[leg + _PRESENT] != 0)
        self.found = found

    def leave_out(self, stations: Container[int]) -> None:
        """Take these from what the last search found."""
        kept = 0
        for i in range(self.found):
            if self.stations[i] not in stations:
                self.stations[kept], self.squares[kept] = self.stations[i], self.squares[i]
                self.xs[kept], self.ys[kept] = self.xs[i], self.ys[i]
                kept += 1
        self.found = kept

    def copy_leg(self, member: int, now: float) -> None:
        station = self.members[member]
        self.world.is_present(station, now)
        for i in range(_LEG_SIZE):
            self.legs[member * _LEG_SIZE + i] = self.world.legs[station * _LEG_SIZE + i]

    def line(self, offset: float) -> int:
        """The row or column that lies `offset` metres from the first."""
        return int(min(max(offset / self.side, 0.0), self.columns - 1.0))

    def cell(self, station: int) -> int:
        row = self.line(self.anchor_y[station] - self.bottom)
        return row * self.columns + self.line(self.anchor_x[station] - self.left)

    def sort_into_cells(self, now: float) -> None:
        self.valid_until = now + _PERIOD
        self.stray = 0.0
        self.left = self.bottom = _INFINITY
        right = top = -_INFINITY
        count = 0
        self.moves = self.world.moves
        for station in range(self.count):
            if self.world.anchor(station, now, self.valid_until):
                self.anchor_x[station] = self.world.anchor_x
                self.anchor_y[station] = self.world.anchor_y
                self.stray = max(self.stray, self.world.stray)
                self.active[count] = station
                count += 1
                self.left = min(self.left, self.anchor_x[station])
                self.bottom = min(self.bottom, self.anchor_y[station])
                right = max(right, self.anchor_x[station])
                top = max(top, self.anchor_y[station])
        extent = max(right - self.left, top - self.bottom)
        self.side = max(self.reach / _CELLS_IN_REACH, extent / self.most_columns)
        self.columns = min(int(extent / self.side) + 1, self.most_columns)

        # A counting sort: each cell's end first, then filled backwards to its start.
        cells = self.columns * self.columns
        for cell in range(cells + 1):
            self.cell_starts[cell] = 0
        for i in range(count):
            self.cell_starts[self.cell(self.active[i])] += 1
        for cell in range(cells):
            self.cell_starts[cell + 1] += self.cell_starts[cell]
        for i in range(count - 1, -1, -1):
            cell = self.cell(self.active[i])
            self.cell_starts[cell] -= 1
            self.members[self.cell_starts[cell]] = self.active[i]
            self.legs[i * _LEG_SIZE + _UNTIL] = -_INFINITY
