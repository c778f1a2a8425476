# cython: boundscheck=False, wraparound=False
"""CORNER's mean path gain: in line of sight, round one corner, or round two. See docs/corner.md.

Gains here are in units of (λ/4π)², so free space gives 1/d². A signal is followed outwards from
its sender, corner by corner, and only as far as it could still be above the floor.

The terms are those of Cooper and Mukunthan's implementation, and add as powers. The path runs a
metres along a street of width A to a corner, b along one of width B, and after a second corner c
along one of width C. A reflection keeps R of the amplitude.

    one corner   reflections        R^2n / (a + b)², n = floor(2 sqrt(ab / AB))
                 diffraction        λ / (4ab max(a, b))
    two corners  reflections        R^2n / (a + b + c)², n = floor(2 sqrt((a/A + c/C) b/B))
                 two diffractions   λ² / (16abcm), m = c if a < b, else a
                 reflections first  R^2n λ min(b, c) / (4 (a + b)² c²)
                 diffraction first  R^2k λ / (4a (b + c) max(a, b + c)), k = floor(bc / BC)

Out of sight, the strongest way counts. A leg is as wide as the narrowest street on it, and its
length is measured from the station's true place. No gain exceeds free space over the straight
line. The two-corner terms differ a little between a link's two directions.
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
_MOST_BRANCHES = 2_000_000  # 40 MB, after which they are all worked out anew


class Branches:
    """Where a signal from one site may go round a first corner, in the order in which it is tried.

    A corner in sight takes two places of `sites`: itself, and how many sites follow. Those are the
    ones that it sees and the sender does not, nearest first. `figures` has two numbers a place: for
    a corner the narrowest street to it and the widest from it, for a site its distance and width.
    """

    def __init__(self, sites: list[int], figures: list[float]) -> None:
        self.count = len(sites)
        self.memory = memory = Arrays()
        self.sites = memory.integers(sites)
        self.figures = memory.floats(figures)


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
        self.capacity = self.offers = 0
        # Two for each site: for senders within _SLACK of it, and for any.
        self.branches: list[Any] = [None] * (2 * len(plan.sites))
        self.branch_count = 0

    def make_room(self, stations: int) -> None:
        if stations > self.capacity:
            self.capacity = stations
            self.room = room = Arrays()
            self.squares = room.floats(np.full(2 * stations, np.nan))  # x and y, to the metre
            self.square_sites = room.integers(np.zeros(stations))
            self.sites = room.integers(np.zeros(stations))
            self.next_at = room.integers(np.zeros(stations))
            self.offered = room.integers(np.zeros(stations))  # those reached round a corner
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
        sightlines = self.sightlines
        source = sightlines.site_at(floor(x + 0.5), floor(y + 0.5))
        view = sightlines.view(source)
        self.senders += 1
        self.seen_by_sender[source] = self.senders
        for k in range(view.count):
            self.seen_by_sender[view.sites[k]] = self.senders
        self.fill_in_sight(x, y, count, stations)
        self.offers = 0
        branches = self.branches_from(source, sightlines.distance_to_site(source, x, y) < _SLACK)
        k = 0
        while k < branches.count:
            a = max(sightlines.distance_to_site(branches.sites[k], x, y), _SHORTEST)
            self.turn_once(branches, k, a)
            k += 2 + branches.sites[k + 1]
        for i in range(count):
            self.first_at[self.sites[i]] = -1
        for k in range(self.offers):
            i = self.offered[k]
            square = (xs[i] - x) * (xs[i] - x) + (ys[i] - y) * (ys[i] - y)
            if gains[i] * square > 1:
                gains[i] = 1 / square  # no way round a corner beats the straight one
            if gains[i] < self.weakest:
                gains[i] = 0.0
                self.turns[i] = -1

    def fill_in_sight(self, x: float, y: float, count: int, stations: Integers) -> None:
        """Give those in sight their gains, and file the others under their sites."""
        xs, ys, gains, turns, first_at = self.xs, self.ys, self.gains, self.turns, self.first_at
        for i in range(count):
            self.sites[i] = site = self.site_of(stations[i], xs[i], ys[i])
            square = (xs[i] - x) * (xs[i] - x) + (ys[i] - y) * (ys[i] - y)
            gains[i], turns[i] = 0.0, -1
            is_near = square <= _ALWAYS_IN_SIGHT * _ALWAYS_IN_SIGHT
            if is_near or self.seen_by_sender[site] == self.senders:
                gain = 1 / max(square, _SHORTEST * _SHORTEST)
                if gain >= self.weakest:
                    gains[i], turns[i] = gain, 0
            else:
                self.next_at[i] = first_at[site]
                first_at[site] = i

    def site_of(self, station: int, x: float, y: float) -> int:
        """The site of a place, to the metre. It is looked up only when the station has moved."""
        x, y = x + 0.5, y + 0.5
        west, south = self.squares[2 * station], self.squares[2 * station + 1]
        if not (west <= x < west + 1 and south <= y < south + 1):
            x, y = floor(x), floor(y)
            self.squares[2 * station], self.squares[2 * station + 1] = x, y
            self.square_sites[station] = self.sightlines.site_at(x, y)
        return self.square_sites[station]

    def branches_from(self, source: int, is_near: bool) -> Branches:
        """Those of the sender's site, whose view is marked. They are kept for later frames."""
        place = 2 * source + is_near
        branches: Branches | None = self.branches[place]
        if branches is None:
            if self.branch_count > _MOST_BRANCHES:
                self.branches, self.branch_count = [None] * len(self.branches), 0
            branches = self.branches[place] = self.find_branches(source, is_near)
            self.branch_count += branches.count
        return branches

    def find_branches(self, source: int, is_near: bool) -> Branches:
        sites: list[int] = []
        figures: list[float] = []
        own = self.sightlines.view(source)
        for j in range(own.count):
            if own.sites[j] >= self.sightlines.corner_count:
                continue
            a = max(own.distances[j] - _SLACK, _SHORTEST) if is_near else _SHORTEST
            view, start = self.sightlines.view(own.sites[j]), len(sites)
            for k in range(view.count):
                if self.seen_by_sender[view.sites[k]] == self.senders:
                    continue
                least = max(view.distances[k] - _SLACK, _SHORTEST)
                if self.most_beyond(a, least, own.widths[j], view.widest) < self.weakest:
                    break
                if len(sites) == start:
                    sites += (own.sites[j], 0)
                    figures += (own.widths[j], view.widest, 0.0, 0.0)
                sites.append(view.sites[k])
                figures += (view.distances[k], view.widths[k])
                sites[start + 1] += 1
        return Branches(sites, figures)

    def turn_once(self, branches: Branches, start: int, a: float) -> None:
        sites, figures = branches.sites, branches.figures
        corner, width_a, widest = sites[start], figures[2 * start], figures[2 * start + 1]
        is_marked = False
        for k in range(start + 2, start + 2 + sites[start + 1]):
            site = sites[k]
            i, is_corner = self.first_at[site], site < self.sightlines.corner_count
            if i < 0 and not is_corner:
                continue
            distance, width_b = figures[2 * k], figures[2 * k + 1]
            least = max(distance - _SLACK, _SHORTEST)
            if self.most_beyond(a, least, width_a, widest) < self.weakest:
                return
            while i >= 0:
                b = max(self.sightlines.distance_to_site(corner, self.xs[i], self.ys[i]), least)
                self.offer(i, self.one_corner(a, b, width_a, width_b), 1)
                i = self.next_at[i]
            b = max(distance, _SHORTEST)
            if is_corner and self.most_beyond(a, b, width_a, width_b) >= self.weakest:
                if not is_marked:
                    is_marked = True
                    self.mark(self.sightlines.view(corner))
                self.turn_again(site, a, b, width_a, width_b)

    def mark(self, view: View) -> None:
        self.looks += 1
        for k in range(view.count):
            self.seen_by_corner[view.sites[k]] = self.looks

    def turn_again(self, corner: int, a: float, b: float, width_a: float, width_b: float) -> None:
        view = self.sightlines.view(corner)
        for k in range(view.count):
            site = view.sites[k]
            i = -1 if self.seen_by_corner[site] == self.looks else self.first_at[site]
            if i < 0 and k % 16:  # past empty sites, look only now and then whether to stop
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
            if self.turns[receiver] < 0:
                self.offered[self.offers] = receiver
                self.offers += 1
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
