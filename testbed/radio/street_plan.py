"""A street map as the `corner` channel sees it: straight strips of open space, and sites on them.

Only the streets' lanes and shapes are used, so a stored run gives the same plan as its map. A site
stands for the places round it: a corner (a junction or a bend), or a short stretch between two.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mobility.streets import Point
from testbed.config.errors import InputError

LANE_WIDTH = 5.0  # metres, with its share of the pavement
STRETCH = 25.0  # metres of street to a site, at most
_NARROWEST = 10.0  # metres between the buildings of a one-lane street
_STRAIGHT = 3.0  # metres that a street may stray from a straight line without a bend
_CARRIAGEWAYS_APART = 30.0  # metres: opposite one-way streets this near are one road
_OPPOSITE = -math.cos(math.radians(20))
_SAMPLE = 5.0  # metres between the points of a centre line

Floats = NDArray[np.float64]
Shape = tuple[int, Sequence[Point]]  # one direction of a road: its lanes and its points


@dataclass(frozen=True)
class StreetPlan:
    """Corners are the first sites. A strip's stretches are consecutive sites, from its start."""

    sites: Floats  # x, y, and the street's direction as a unit vector, which is 0, 0 at a corner
    radii: Floats  # of each corner
    ends: NDArray[np.int64]  # the corners at which each strip starts and ends
    widths: Floats  # of each strip, by its lanes
    clearances: Floats  # from each strip's centre line to its buildings
    first_stretches: NDArray[np.int64]  # one more than there are strips


@dataclass
class _Road:
    line: Floats
    lanes: int
    is_one_way: bool
    spread: float = 0.0  # metres between the centre lines of its two directions


def street_plan(shapes: Iterable[Shape]) -> StreetPlan:
    """The straight streets and their crossings, from each street's lanes and shape."""
    corners: dict[Point, int] = {}
    strips = [
        ([corners.setdefault((x, y), len(corners)) for x, y in pair], road)
        for road in _roads(shapes)
        for pair in pairwise(_straightened(road.line))
        if pair[0] != pair[1]
    ]
    if not strips:
        raise InputError(
            "radio.channel=corner needs a street map, and this scenario has none. "
            "Use a topology with streets, such as manhattan or city, or another channel"
        )
    places = np.array(list(corners))
    ends = np.array([pair for pair, _ in strips])
    lanes, is_one_way, spreads = np.array(
        [(road.lanes, road.is_one_way, road.spread) for _, road in strips], dtype=np.float64
    ).T
    clearances = np.maximum(lanes * LANE_WIDTH / 2, spreads / 2 + lanes * LANE_WIDTH / 4)
    _join_carriageways(places[ends], np.flatnonzero(is_one_way), lanes, clearances)
    widths = lanes * LANE_WIDTH
    clearances = np.maximum(clearances, _NARROWEST / 2)
    radii = np.zeros(len(places))
    np.maximum.at(radii, ends, np.maximum(widths, _NARROWEST)[:, None] / 2)

    lengths, directions = _lengths_and_directions(places[ends])
    between = lengths - radii[ends].sum(axis=1)
    counts = np.ceil(np.maximum(between, 0) / STRETCH).astype(np.int64)
    strip, share = _middles(counts)
    along = radii[ends[strip, 0]] + share * between[strip]
    stretches = places[ends[strip, 0]] + along[:, None] * directions[strip]
    sites = np.block([[places, np.zeros_like(places)], [stretches, directions[strip]]])
    firsts = len(places) + np.append(0, np.cumsum(counts))
    return StreetPlan(sites, radii, ends, widths, clearances, firsts)


def _roads(shapes: Iterable[Shape]) -> Iterator[_Road]:
    """Two directions between the same two points make one road, midway between them."""
    one_way: dict[tuple[Point, Point], list[_Road]] = {}
    for lanes, shape in shapes:
        if len(shape) < 2:
            continue
        line = np.array(shape, dtype=np.float64)
        if not np.isfinite(line).all():
            raise ValueError("a street's shape must be finite")
        start, end = (shape[0][0], shape[0][1]), (shape[-1][0], shape[-1][1])
        others = one_way.get((end, start), [])
        for number, other in enumerate(others):
            count = 3 + int(_distances_along(line)[-1] / _SAMPLE)
            here, there = _resampled(line, count), _resampled(other.line, count)[::-1]
            gaps = np.hypot(*(here - there).T)
            if gaps.max() <= _CARRIAGEWAYS_APART:
                del others[number]
                middle = line if gaps.max() < 1e-6 else (here + there) / 2
                yield _Road(middle, max(1, lanes) + other.lanes, False, float(np.median(gaps)))
                break
        else:
            one_way.setdefault((start, end), []).append(_Road(line, max(1, lanes), True))
    for roads in one_way.values():
        yield from roads


def _distances_along(line: Floats) -> Floats:
    return np.append(0, np.cumsum(np.hypot(*(line[1:] - line[:-1]).T)))


def _resampled(line: Floats, count: int) -> Floats:
    along = _distances_along(line)
    wanted = np.linspace(0, along[-1], count)
    return np.column_stack([np.interp(wanted, along, axis) for axis in line.T])


def _straightened(line: Floats) -> list[list[float]]:
    """The ends and the bends of a line (Douglas and Peucker, 1973)."""
    if len(line) > 2:
        chord, offsets = line[-1] - line[0], line - line[0]
        share = np.clip(offsets @ chord / (chord @ chord or 1.0), 0, 1)
        strays = np.hypot(*(offsets - share[:, None] * chord).T)
        if strays[bend := int(strays.argmax())] > _STRAIGHT:
            return _straightened(line[: bend + 1])[:-1] + _straightened(line[bend:])
    return [line[0].tolist(), line[-1].tolist()]


def _lengths_and_directions(strips: Floats) -> tuple[Floats, Floats]:
    chords = strips[:, 1] - strips[:, 0]
    lengths = np.hypot(*chords.T)
    return lengths, chords / lengths[:, None]


def _middles(counts: NDArray[np.int64]) -> tuple[NDArray[np.int64], Floats]:
    """Cut each strip into so many parts. For each part: its strip, and its middle from 0 to 1."""
    strip = np.repeat(np.arange(len(counts)), counts)
    number = np.arange(len(strip)) - (np.cumsum(counts) - counts)[strip]
    return strip, (number + 0.5) / counts[strip]


def _join_carriageways(
    strips: Floats, one_way: NDArray[np.int64], lanes: Floats, clearances: Floats
) -> None:
    """Give each side of a divided road the other's lanes too, and open the ground between them."""
    own_lanes = lanes.copy()
    starts = strips[one_way, 0]
    lengths, directions = _lengths_and_directions(strips[one_way])
    for number, strip in enumerate(one_way):
        offsets = strips[strip].mean(axis=0) - starts
        along = np.clip((offsets * directions).sum(axis=1), 0, lengths)
        gaps = np.hypot(*(offsets - along[:, None] * directions).T)
        gaps[directions @ directions[number] > _OPPOSITE] = np.inf
        if gaps[other := gaps.argmin()] <= _CARRIAGEWAYS_APART:
            lanes[strip] += own_lanes[one_way[other]]
            clearances[strip] = max(clearances[strip], gaps[other] / 2 + _STRAIGHT)
