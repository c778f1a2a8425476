# cython: boundscheck=False, wraparound=False
"""Which site of a street plan a place belongs to, and which sites see each other.

Two sites see each other if the straight line between them never leaves the strips, unless they lie
on streets that meet at a sharp angle. A site's view is worked out when first needed, and kept.

A station belongs to a corner if it is within half the widest street's width of it, so a car in a
junction is on all of its streets. Otherwise it belongs to a stretch. One that is off the streets
sees what the nearest place on a street sees.
"""

from typing import Any

import cython
import numpy as np

from testbed.engine.arrays import Arrays
from testbed.radio.buildings import file_in_cells
from testbed.radio.street_plan import StreetPlan

if cython.compiled:
    from cython.cimports.libc.math import fabs, sqrt
else:
    from math import fabs, sqrt

_INFINITY = float("inf")
_CELL = 30.0  # metres
_MOST_COLUMNS = 1000
_STEP = 0.01  # metres past the end of one strip at which the next is looked for
_PARALLEL = 0.7072  # the cosine of just under 45°
# From between two corners, nothing is in sight beyond this many metres and 30° from the street.
_ASIDE = 40.0
_ASIDE_A_METRE = 0.5774
_X, _Y, _EAST, _NORTH, _LENGTH, _CLEARANCE, _WIDTH = 0, 1, 2, 3, 4, 5, 6  # of a strip
_STRIP_SIZE = 7


class View:
    """The sites in sight of one, nearest first, each with the narrowest street on the way."""

    def __init__(self, rows: Any) -> None:
        rows = rows[np.argsort(rows[:, 1], kind="stable")]
        self.count = len(rows)
        self.widest = float(rows[:, 2].max(initial=1.0))
        self.memory = memory = Arrays()
        self.sites = memory.integers(rows[:, 0])
        self.distances = memory.floats(rows[:, 1])
        self.widths = memory.floats(rows[:, 2])


class Sightlines:
    """Sites see no further than `reach`."""

    def __init__(self, plan: StreetPlan, reach: float) -> None:
        self.reach = reach
        self.site_count = len(plan.sites)
        self.corner_count = len(plan.radii)
        self.strip_count = len(plan.ends)
        self.views: list[Any] = [None] * self.site_count
        self.seen = np.zeros((self.site_count, 3))  # scratch: a view's rows
        starts, ends = plan.sites[plan.ends[:, 0], :2], plan.sites[plan.ends[:, 1], :2]
        lengths = np.hypot(*(ends - starts).T)
        directions = (ends - starts) / lengths[:, None]
        self.memory = memory = Arrays()
        self.rows_seen = memory.floats(self.seen)
        self.sites = memory.floats(plan.sites)
        self.radii = memory.floats(plan.radii)
        self.ends = memory.integers(plan.ends)
        self.first_stretches = memory.integers(plan.first_stretches)
        self.strips = memory.floats(
            np.column_stack([starts, directions, lengths, plan.clearances, plan.widths])
        )
        margins = 1.5 * plan.clearances[:, None]  # a strip runs on past its ends by its clearance
        lows, highs = np.minimum(starts, ends) - margins, np.maximum(starts, ends) + margins
        origin = lows.min(axis=0)
        extent = highs.max(axis=0) - origin
        self.left = float(origin[0])
        self.bottom = float(origin[1])
        self.side = max(_CELL, float(extent.max()) / _MOST_COLUMNS)
        self.columns = int(extent[0] // self.side) + 1
        self.rows = int(extent[1] // self.side) + 1
        filed = file_in_cells(lows - origin, highs - origin, self.side, self.columns)
        self.members = memory.integers(filed[:, 1])
        self.cell_starts = memory.integers(
            np.searchsorted(filed[:, 0], np.arange(self.columns * self.rows + 1))
        )

    def cell(self, x: float, y: float) -> int:
        column = int(min(max((x - self.left) / self.side, 0.0), self.columns - 1.0))
        row = int(min(max((y - self.bottom) / self.side, 0.0), self.rows - 1.0))
        return row * self.columns + column

    def along(self, strip: int, x: float, y: float) -> float:
        at = strip * _STRIP_SIZE
        east, north = x - self.strips[at + _X], y - self.strips[at + _Y]
        return east * self.strips[at + _EAST] + north * self.strips[at + _NORTH]

    def across(self, strip: int, x: float, y: float) -> float:
        at = strip * _STRIP_SIZE
        east, north = x - self.strips[at + _X], y - self.strips[at + _Y]
        return north * self.strips[at + _EAST] - east * self.strips[at + _NORTH]

    def distance_to_strip(self, strip: int, x: float, y: float) -> float:
        along, across = self.along(strip, x, y), self.across(strip, x, y)
        beyond = max(0.0, -along, along - self.strips[strip * _STRIP_SIZE + _LENGTH])
        distance: float = sqrt(beyond * beyond + across * across)
        return distance

    def distance_to_site(self, site: int, x: float, y: float) -> float:
        east, north = x - self.sites[4 * site], y - self.sites[4 * site + 1]
        distance: float = sqrt(east * east + north * north)
        return distance

    def strip_at(self, x: float, y: float) -> int:
        """The nearest of the strips that a place is on; failing that, the nearest of all."""
        nearest, least = -1, _INFINITY
        cell = self.cell(x, y)
        for member in range(self.cell_starts[cell], self.cell_starts[cell + 1]):
            strip = self.members[member]
            distance = self.distance_to_strip(strip, x, y)
            if distance < least and distance <= self.strips[strip * _STRIP_SIZE + _CLEARANCE]:
                nearest, least = strip, distance
        if nearest >= 0:
            return nearest
        for strip in range(self.strip_count):
            distance = self.distance_to_strip(strip, x, y)
            if distance < least:
                nearest, least = strip, distance
        return max(nearest, 0)

    def site_at(self, x: float, y: float) -> int:
        strip = self.strip_at(x, y)
        start, end = self.ends[2 * strip], self.ends[2 * strip + 1]
        past_start = self.along(strip, x, y) - self.radii[start]
        between = self.strips[strip * _STRIP_SIZE + _LENGTH] - self.radii[start] - self.radii[end]
        if not 0 < past_start < between:
            return start if 2 * past_start < between else end
        first = self.first_stretches[strip]
        count = self.first_stretches[strip + 1] - first
        part = int(count * past_start / between)
        return first + min(part, count - 1)

    def view(self, site: int) -> View:
        view: View | None = self.views[site]
        if view is None:
            count = 0
            for other in range(self.site_count):
                # Always in one order, so that both get the same answer.
                width = self.width_between(min(site, other), max(site, other))
                if width > 0:
                    x, y = self.sites[4 * other], self.sites[4 * other + 1]
                    self.rows_seen[3 * count] = other
                    self.rows_seen[3 * count + 1] = self.distance_to_site(site, x, y)
                    self.rows_seen[3 * count + 2] = width
                    count += 1
            view = self.views[site] = View(self.seen[:count])
        return view

    def width_between(self, one: int, other: int) -> float:
        """The narrowest street on the line between two sites; 0 if they do not see each other."""
        sites = self.sites
        x, y = sites[4 * one], sites[4 * one + 1]
        east, north = sites[4 * other] - x, sites[4 * other + 1] - y
        if self.is_aside(other, east, north) or self.is_aside(one, east, north):
            return 0.0
        if one >= self.corner_count:
            cosine = sites[4 * one + 2] * sites[4 * other + 2]
            if fabs(cosine + sites[4 * one + 3] * sites[4 * other + 3]) < _PARALLEL:
                return 0.0
        length: float = sqrt(east * east + north * north)
        if one == other or length > self.reach:
            return 0.0
        return self.narrowest(x, y, east / max(length, _STEP), north / max(length, _STEP), length)

    def is_aside(self, site: int, east: float, north: float) -> bool:
        """A quick way to rule out most lines. Never true of a corner."""
        street_east, street_north = self.sites[4 * site + 2], self.sites[4 * site + 3]
        along: float = fabs(east * street_east + north * street_north)
        across: float = fabs(north * street_east - east * street_north)
        return across > _ASIDE + _ASIDE_A_METRE * along

    def narrowest(self, x: float, y: float, east: float, north: float, length: float) -> float:
        """Follow a line from strip to strip, always by the one that takes it furthest."""
        narrowest = _INFINITY
        while True:
            furthest, width = -1.0, 0.0
            cell = self.cell(x, y)
            for member in range(self.cell_starts[cell], self.cell_starts[cell + 1]):
                strip = self.members[member]
                run = self.run_within(strip, x, y, east, north)
                if run > furthest:
                    furthest, width = run, self.strips[strip * _STRIP_SIZE + _WIDTH]
            narrowest = min(narrowest, width)
            step = furthest + _STEP
            if width == 0 or step >= length:
                return narrowest
            x, y, length = x + step * east, y + step * north, length - step

    def run_within(self, strip: int, x: float, y: float, east: float, north: float) -> float:
        """How far a line from a place stays in a strip; -1 if the place is outside it."""
        at = strip * _STRIP_SIZE
        clearance = self.strips[at + _CLEARANCE]
        across = self.across(strip, x, y)
        if fabs(across) > clearance:
            return -1.0
        half = self.strips[at + _LENGTH] / 2
        along = self.along(strip, x, y) - half
        if fabs(along) > half + clearance:
            return -1.0
        forward = east * self.strips[at + _EAST] + north * self.strips[at + _NORTH]
        sideways = north * self.strips[at + _EAST] - east * self.strips[at + _NORTH]
        to_end = half + clearance - (along if forward > 0 else -along)
        to_side = clearance - (across if sideways > 0 else -across)
        return min(to_end / max(fabs(forward), 1e-12), to_side / max(fabs(sideways), 1e-12))
