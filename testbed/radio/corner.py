# cython: boundscheck=False, wraparound=False
"""CORNER's mean path gain: in line of sight, round one corner, or round two. See docs/corner.md.

Gains here are in units of (λ/4π)², so free space gives 1/d². A signal is followed outwards from
its sender, corner by corner, and only as far as it could still be above the floor.
"""

from typing import Any

import cython
import numpy as np
from numpy.typing import ArrayLike, NDArray

from testbed.engine.arrays import Arrays, Floats, Integers
from testbed.radio.sightlines import Sightlines, View
from testbed.radio.street_plan import STRETCH, StreetPlan

if cython.compiled:
    from cython.cimports.libc.math import floor, sqrt
else:
    from math import floor, sqrt

REFLECTION = 0.75  # of the amplitude
_MOST_REFLECTIONS = 255.0
_SHORTEST = 1.0  # metres: the laws hold from here on
_ALWAYS_IN_SIGHT = 10.0  # metres
_SLACK = 0.8 * STRETCH  # by how much a station may be nearer to a corner than its site is


class Corners:
    """`spread` fills in gains, and in `turns` how many corners each signal came round."""

    def __init__(self, plan: StreetPlan, wavelength: float, weakest: float) -> None:
        self.wavelength = wavelength
        self.weakest = weakest
        self.sightlines = Sightlines(plan, 1 / sqrt(weakest) + 2 * _SLACK)
        self.memory = memory = Arrays()
        self.kept = memory.floats(REFLECTION ** (2 * np.arange(_MOST_REFLECTIONS + 1)))
        # For each site: its first receiver, and the latest look in which it was in sight.
        self.first_at = memory.integers(np.full(len(plan.sites), -1))
        self.seen_by_sender = memory.floats(np.zeros(len(plan.sites)))
        self.seen_by_corner = memory.floats(np.zeros(len(plan.sites)))
        self.senders = self.looks = 0.0
        self.capacity = 0

    def make_room(self, stations: int) -> None:
        if stations > self.capacity:
            self.capacity = stations
            self.room = room = Arrays()
            self.squares = room.floats(np.full(2 * stations, np.nan))  # x and y, to the metre
            self.square_sites = room.integers(np.zeros(stations))
            self.sites = room.integers(np.zeros(stations))
            self.next_at = room.integers(np.zeros(stations))
            self.turns = room.integers(np.zeros(stations))

    def gains_from(
        self, x: float, y: float, xs: ArrayLike, ys: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The gain at each place, or 0 if it is below the floor; and the corners on the way."""
        places = np.array([np.ravel(xs), np.ravel(ys)], dtype=np.float64)
        if not np.isfinite(places.sum() + x + y):
            raise ValueError("places must be finite")
        count = places.shape[1]
        gains, turns = np.zeros(count), np.zeros(count, dtype=np.intc)
        self.make_room(count)
        memory = Arrays()
        stations = memory.integers(np.arange(count))
        east, north = memory.floats(places[0]), memory.floats(places[1])
        self.spread(x, y, count, stations, east, north, memory.floats(gains))
        counted = memory.integers(turns)
        for i in range(count):
            counted[i] = self.turns[i]
        return gains, turns

    def spread(
        self,
        x: float,
        y: float,
        count: int,
        stations: Integers,
        xs: Floats,
        ys: Floats,
        gains: Floats,
    ) -> None:
        """From a sender to `count` stations, whose numbers `make_room` has allowed for."""
        self.xs, self.ys, self.gains = xs, ys, gains
        for i in range(count):
            self.sites[i] = site = self.site_of(stations[i], xs[i], ys[i])
            self.next_at[i] = self.first_at[site]
            self.first_at[site] = i
            gains[i] = 0.0
        sightlines = self.sightlines
        source = sightlines.site_at(floor(x + 0.5), floor(y + 0.5))
        view = sightlines.view(source)
        self.senders += 1
        self.seen_by_sender[source] = self.senders
        for k in range(view.count):
            self.seen_by_sender[view.sites[k]] = self.senders
        for k in range(view.count):
            if view.sites[k] < sightlines.corner_count:
                a = max(sightlines.distance_to_site(view.sites[k], x, y), _SHORTEST)
                self.turn_once(view.sites[k], a, view.widths[k])
        for i in range(count):
            self.first_at[self.sites[i]] = -1
            square = (xs[i] - x) * (xs[i] - x) + (ys[i] - y) * (ys[i] - y)
            is_near = square <= _ALWAYS_IN_SIGHT * _ALWAYS_IN_SIGHT
            if is_near or self.seen_by_sender[self.sites[i]] == self.senders:
                gains[i] = 1 / max(square, _SHORTEST * _SHORTEST)
                self.turns[i] = 0
            elif gains[i] * square > 1:
                gains[i] = 1 / square  # no way round a corner beats the straight one
            if gains[i] < self.weakest:
                gains[i] = 0.0
                self.turns[i] = -1

    def site_of(self, station: int, x: float, y: float) -> int:
        """The site of a place, to the metre. It is looked up only when the station has moved."""
        x, y = floor(x + 0.5), floor(y + 0.5)
        if x != self.squares[2 * station] or y != self.squares[2 * station + 1]:
            self.squares[2 * station], self.squares[2 * station + 1] = x, y
            self.square_sites[station] = self.sightlines.site_at(x, y)
        return self.square_sites[station]

    def turn_once(self, corner: int, a: float, width_a: float) -> None:
        view = self.sightlines.view(corner)
        is_marked = False
        for k in range(view.count):
            site = view.sites[k]
            is_corner = site < self.sightlines.corner_count
            if self.seen_by_sender[site] == self.senders:
                continue
            if self.first_at[site] < 0 and not is_corner:
                continue
            least = max(view.distances[k] - _SLACK, _SHORTEST)
            if self.most_beyond(a, least, width_a, view.widest) < self.weakest:
                return
            i = self.first_at[site]
            while i >= 0:
                b = max(self.sightlines.distance_to_site(corner, self.xs[i], self.ys[i]), least)
                self.offer(i, self.one_corner(a, b, width_a, view.widths[k]), 1)
                i = self.next_at[i]
            b = max(view.distances[k], _SHORTEST)
            if is_corner and self.most_beyond(a, b, width_a, view.widths[k]) >= self.weakest:
                if not is_marked:
                    is_marked = True
                    self.mark(view)
                self.turn_again(site, a, b, width_a, view.widths[k])

    def mark(self, view: View) -> None:
        self.looks += 1
        for k in range(view.count):
            self.seen_by_corner[view.sites[k]] = self.looks

    def turn_again(self, corner: int, a: float, b: float, width_a: float, width_b: float) -> None:
        view = self.sightlines.view(corner)
        for k in range(view.count):
            site = view.sites[k]
            i = self.first_at[site]
            if i < 0 or self.seen_by_corner[site] == self.looks:
                continue
            least = max(view.distances[k] - _SLACK, _SHORTEST)
            if self.two_corners(a, b, least, width_a, width_b, view.widest) < self.weakest:
                return
            while i >= 0:
                c = max(self.sightlines.distance_to_site(corner, self.xs[i], self.ys[i]), least)
                self.offer(i, self.two_corners(a, b, c, width_a, width_b, view.widths[k]), 2)
                i = self.next_at[i]

    def offer(self, receiver: int, gain: float, turns: int) -> None:
        if gain > self.gains[receiver]:
            self.gains[receiver] = gain
            self.turns[receiver] = turns

    def most_beyond(self, a: float, b: float, width_a: float, width_b: float) -> float:
        """No gain is higher from `b` metres past the first corner on, with or without a second."""
        quarter = self.wavelength / 4
        return (1 + quarter) * self.one_corner(a, b, width_a, width_b) + quarter * quarter / (a * b)

    def after_reflections(self, count: float) -> float:
        whole = int(min(count + 1e-9, _MOST_REFLECTIONS))  # rounding must not lose one
        return self.kept[whole]

    def one_corner(self, a: float, b: float, width_a: float, width_b: float) -> float:
        kept = self.after_reflections(2 * sqrt(a * b / (width_a * width_b)))
        return kept / ((a + b) * (a + b)) + self.wavelength / (4 * a * b * max(a, b))

    def two_corners(
        self, a: float, b: float, c: float, width_a: float, width_b: float, width_c: float
    ) -> float:
        quarter = self.wavelength / 4
        # The published count of reflections, with its best angle put in.
        kept = self.after_reflections(2 * sqrt(b / width_b * (a / width_a + c / width_c)))
        kept_late = self.after_reflections(b * c / (width_b * width_c))
        reflected = kept / ((a + b + c) * (a + b + c))
        diffracted = quarter * quarter / (a * b * c * (c if a < b else a))
        diffracted_last = kept * quarter * min(b, c) / ((a + b) * (a + b) * c * c)
        diffracted_first = kept_late * quarter / (a * (b + c) * max(a, b + c))
        return reflected + diffracted + diffracted_last + diffracted_first
