"""Where the stations of a trace are now, and which are near one of them.

Time never runs backwards here. A search costs the same on a map of any size: once a period the
stations are sorted into square cells, and a search widens by how far any of them strays meanwhile.
"""

import cython
import numpy as np

from mobility import Trace
from testbed.engine.arrays import Arrays, lines

if cython.compiled:
    from cython.cimports.libc.math import fabs, sqrt
else:
    from math import fabs, sqrt

_INFINITY = float("inf")
_PERIOD = 1.0  # seconds
_CELLS_IN_REACH = 4.0
_UNTIL, _PRESENT, _SINCE, _X, _Y, _SPEED_X, _SPEED_Y = 0, 1, 2, 3, 4, 5, 6  # of a leg
_LEG_SIZE = 8


class Positions:
    """Follows each station along its current leg: the line from one sample to the next."""

    def __init__(self, trace: Trace) -> None:
        self.count = len(trace.ids)
        _check(trace)
        self.memory = memory = Arrays()
        self.ends = memory.integers(trace.offsets[1:])
        self.times = memory.floats(trace.time)
        self.xs = memory.floats(trace.x)
        self.ys = memory.floats(trace.y)
        self.onward = memory.integers(trace.onward)
        self.firsts = memory.integers(trace.offsets[:-1])
        self.upcoming = memory.integers(trace.offsets[:-1].copy())  # the first sample after now
        legs = lines(self.count)
        legs[:, _UNTIL] = -np.inf
        self.legs = memory.floats(legs)

    def is_present(self, station: int, now: float) -> bool:
        """Ask this first: it brings `x` and `y` up to date."""
        if now >= self.legs[station * _LEG_SIZE + _UNTIL]:
            self.next_leg(station, now)
        return self.legs[station * _LEG_SIZE + _PRESENT] != 0

    def x(self, station: int, now: float) -> float:
        leg = station * _LEG_SIZE
        return self.legs[leg + _X] + self.legs[leg + _SPEED_X] * (now - self.legs[leg + _SINCE])

    def y(self, station: int, now: float) -> float:
        leg = station * _LEG_SIZE
        return self.legs[leg + _Y] + self.legs[leg + _SPEED_Y] * (now - self.legs[leg + _SINCE])

    def next_leg(self, station: int, now: float) -> None:
        leg = station * _LEG_SIZE
        end = self.ends[station]
        upcoming = self.upcoming[station]
        while upcoming < end and self.times[upcoming] <= now:
            upcoming += 1
        self.upcoming[station] = upcoming
        self.legs[leg + _UNTIL] = self.times[upcoming] if upcoming < end else _INFINITY
        self.legs[leg + _PRESENT] = 0.0
        sample = upcoming - 1
        if sample < self.firsts[station]:
            return
        self.legs[leg + _SINCE] = self.times[sample]
        self.legs[leg + _X] = self.xs[sample]
        self.legs[leg + _Y] = self.ys[sample]
        self.legs[leg + _SPEED_X] = 0.0
        self.legs[leg + _SPEED_Y] = 0.0
        if self.onward[sample]:
            self.legs[leg + _PRESENT] = 1.0
            if upcoming < end:
                seconds = self.times[upcoming] - self.times[sample]
                self.legs[leg + _SPEED_X] = (self.xs[upcoming] - self.xs[sample]) / seconds
                self.legs[leg + _SPEED_Y] = (self.ys[upcoming] - self.ys[sample]) / seconds
        elif now == self.times[sample]:
            self.legs[leg + _PRESENT] = 1.0
            self.legs[leg + _UNTIL] = now


def _check(trace: Trace) -> None:
    """Refuse a trace that would lead an index out of its arrays."""
    samples = len(trace.time)
    if (
        len(trace.offsets) != len(trace.ids) + 1
        or {len(trace.x), len(trace.y), len(trace.onward)} != {samples}
        or (np.diff(trace.offsets, prepend=0, append=samples) < 0).any()
        or not np.isfinite([trace.x.sum(), trace.y.sum(), trace.time.sum()]).all()
    ):
        raise ValueError("a trace's arrays must be finite and fit its offsets")


class Neighbours:
    """A search fills the first `found` entries of `stations`, `squares`, `xs` and `ys`."""

    def __init__(self, positions: Positions, reach: float) -> None:
        self.positions = positions
        count = self.positions.count
        self.reach = reach
        self.memory = memory = Arrays()
        self.found = 0
        self.stations = memory.integers(np.zeros(count))
        self.squares = memory.floats(np.zeros(count))  # of distances
        self.xs = memory.floats(np.zeros(count))
        self.ys = memory.floats(np.zeros(count))
        self.x = self.y = 0.0  # of the station searched around

        self.valid_until = -_INFINITY
        self.most_columns = int(sqrt(count)) + 1
        self.columns = 1
        self.left = self.bottom = self.stray = 0.0
        self.side = reach
        self.active = memory.integers(np.zeros(count))
        self.anchor_x = memory.floats(np.zeros(count))
        self.anchor_y = memory.floats(np.zeros(count))
        self.members = memory.integers(np.zeros(count))  # by row, then column
        # The members' legs again, in that order, so that a search reads memory straight through.
        self.legs = memory.floats(lines(count))
        self.cell_starts = memory.integers(np.zeros(self.most_columns * self.most_columns + 1))

    def search(self, centre: int, now: float) -> None:
        """Find every other present station within reach of `centre`, which is present."""
        if now > self.valid_until:
            self.sort_into_cells(now)
        positions = self.positions
        self.x = x = positions.x(centre, now)
        self.y = y = positions.y(centre, now)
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

    def copy_leg(self, member: int, now: float) -> None:
        station = self.members[member]
        self.positions.is_present(station, now)
        for i in range(_LEG_SIZE):
            self.legs[member * _LEG_SIZE + i] = self.positions.legs[station * _LEG_SIZE + i]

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
        for station in range(self.positions.count):
            if self.anchor(station, now):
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

    def anchor(self, station: int, now: float) -> bool:
        """Note where a station first is in this period, and how far it strays. False: nowhere."""
        positions = self.positions
        present = positions.is_present(station, now)
        sample = positions.upcoming[station]
        if present:
            x = positions.x(station, now)
            y = positions.y(station, now)
        elif sample < positions.ends[station] and positions.times[sample] <= self.valid_until:
            x = positions.xs[sample]
            y = positions.ys[sample]
        else:
            return False
        self.anchor_x[station] = x
        self.anchor_y[station] = y
        while sample < positions.ends[station]:
            to_x = positions.xs[sample]
            to_y = positions.ys[sample]
            beyond = positions.times[sample] - self.valid_until
            if beyond > 0:  # only a part of this leg lies in the period
                if not positions.onward[sample - 1]:
                    break
                unused = beyond / (positions.times[sample] - positions.times[sample - 1])
                to_x -= unused * (to_x - positions.xs[sample - 1])
                to_y -= unused * (to_y - positions.ys[sample - 1])
            self.stray = max(self.stray, fabs(to_x - x), fabs(to_y - y))
            if beyond > 0:
                break
            sample += 1
        return True
