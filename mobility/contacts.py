"""When each car of a trace is near each station that stands."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mobility.trace import Floats, Indices, Trace

DELAY = 0.001  # seconds until a contact is noticed; a station that appears is up by then
_LEGS_AT_ONCE = 100_000
_MOST_PIECES = 4 * _LEGS_AT_ONCE


class Contacts(NamedTuple):
    """A row for each contact."""

    car: Indices
    unit: Indices
    start: Floats
    end: Floats


def find_contacts(
    trace: Trace, cars: list[int], units: list[int], radius: float, until: float
) -> Contacts:
    """All times from 0 to `until` at which a car is within `radius` of a unit, which stands."""
    owners, is_car = trace.owners, np.zeros(len(trace.ids), dtype=np.bool_)
    is_car[cars] = True
    last = trace.offsets[1:] - 1
    legs = np.sort(np.concatenate([trace.legs, last[trace.onward[last]]]))
    legs = legs[is_car[owners[legs]] & (trace.time[legs] < until)]
    if not (len(legs) and units):
        return Contacts(*np.zeros((2, 0), dtype=np.int64), *np.zeros((2, 0)))
    places = np.array(units)
    parts = [
        _on_legs(trace, owners, legs[first : first + _LEGS_AT_ONCE], places, radius, until)
        for first in range(0, len(legs), _LEGS_AT_ONCE)
    ]
    found = _joined(Contacts(*map(np.concatenate, zip(*parts, strict=True))))
    return _while_on(trace, found, units)


def _on_legs(
    trace: Trace, owners: Indices, legs: Indices, units: Indices, radius: float, until: float
) -> Contacts:
    is_parked = legs + 1 == trace.offsets[owners[legs] + 1]
    ends = np.where(is_parked, legs, legs + 1)
    origin = trace.x[legs] + 1j * trace.y[legs]
    step = trace.x[ends] + 1j * trace.y[ends] - origin
    centres = trace.x[trace.offsets[units]] + 1j * trace.y[trace.offsets[units]]
    leg, unit, enters, leaves = shares_near(origin, step, centres, radius)
    since = trace.time[legs[leg]]
    span = np.where(is_parked[leg], until, trace.time[ends[leg]]) - since
    start, end = (since + enters * span).clip(0, until), (since + leaves * span).clip(0, until)
    kept = start < end
    return Contacts(owners[legs[leg[kept]]], units[unit[kept]], start[kept], end[kept])


def shares_near(
    origin: np.ndarray, step: np.ndarray, centres: np.ndarray, radius: float
) -> tuple[Indices, Indices, Floats, Floats]:
    """Pairs of a leg and a centre, and the shares of the leg between which the two are near.

    Places are complex numbers. A pair may come twice, or have no share.
    """
    leg, unit = _candidates(origin, step, centres, radius)

    # The shares s of the leg for which |offset + s step| <= radius.
    offset, step = origin[leg] - centres[unit], step[leg]
    square = step.real**2 + step.imag**2
    along = offset.real * step.real + offset.imag * step.imag
    excess = offset.real**2 + offset.imag**2 - radius**2
    stands = square == 0
    square[stands] = 1.0
    root = np.sqrt(np.maximum(along**2 - square * excess, 0.0))
    enters = np.where(stands, excess > 0, (-along - root) / square).clip(0, 1)
    leaves = np.where(stands, 1.0, (-along + root) / square).clip(0, 1)
    return leg, unit, enters, leaves


def _candidates(
    origin: np.ndarray, step: np.ndarray, centres: np.ndarray, radius: float
) -> tuple[Indices, Indices]:
    """Pairs of a leg and a centre that may be near each other, some of them more than once."""
    length = np.abs(step)
    # A piece is at most a side long, so a centre near it is in the cell of its middle or next door.
    side = max(2 * radius, float(length.sum()) / _MOST_PIECES)
    pieces = (length // side).astype(np.int64) + 1
    leg, place = _spread(pieces)
    middles = origin[leg] + step[leg] * (place + 0.5) / pieces[leg]

    def cell(points: np.ndarray) -> Indices:
        column, row = np.floor(points.real / side), np.floor(points.imag / side)
        return np.asarray((column.astype(np.int64) << 32) + row.astype(np.int64))

    around = np.array([(column << 32) + row for column in (-1, 0, 1) for row in (-1, 0, 1)])
    cells = (cell(centres)[:, None] + around).ravel()
    order = np.argsort(cells, kind="stable")
    cells, wanted = cells[order], cell(middles)
    first = cells.searchsorted(wanted)
    piece, place = _spread(cells.searchsorted(wanted, side="right") - first)
    return leg[piece], order[first[piece] + place] // len(around)


def _spread(counts: Indices) -> tuple[Indices, Indices]:
    """Each index as often as its count says, and 0, 1, ... beside it."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def _joined(parts: Contacts) -> Contacts:
    """One row for the parts of a contact, which come by car and then by time."""
    order = np.argsort(parts.unit, kind="stable")
    car, unit, start, end = (
        parts.car[order],
        parts.unit[order],
        parts.start[order],
        parts.end[order],
    )
    is_first = np.ones(len(car), dtype=np.bool_)
    is_first[1:] = (car[1:] != car[:-1]) | (unit[1:] != unit[:-1]) | (start[1:] > end[:-1] + 1e-6)
    return Contacts(car[is_first], unit[is_first], start[is_first], end[np.roll(is_first, -1)])


def _while_on(trace: Trace, found: Contacts, units: list[int]) -> Contacts:
    parts = []
    for unit in units:
        rows = slice(*found.unit.searchsorted([unit, unit + 1]))
        for on, off in trace.presence(unit):
            start, end = np.maximum(found.start[rows], on), np.minimum(found.end[rows], off)
            kept = start + DELAY < end
            parts.append((found.car[rows][kept], found.unit[rows][kept], start[kept], end[kept]))
    return Contacts(*map(np.concatenate, zip(*parts, strict=True)))


class Timetable:
    """The starts and ends of all contacts, by station and then by time."""

    def __init__(
        self, trace: Trace, cars: list[int], units: list[int], radius: float, until: float
    ) -> None:
        car, unit, start, end = find_contacts(trace, cars, units, radius, until)
        station = np.concatenate([car, unit, car, unit])
        time = np.concatenate([end, end, start + DELAY, start + DELAY])
        order = np.lexsort((time, station))
        other = np.concatenate([unit, car, unit, car])
        self._columns = (time[order], other[order], order >= 2 * len(car))
        self._offsets = station[order].searchsorted(np.arange(len(trace.ids) + 1)).tolist()

    def of(self, station: int) -> Iterator[tuple[float, int, bool]]:
        """Each time at which a contact of this station's starts or ends, with whom, and which."""
        own = slice(*self._offsets[station : station + 2])
        time, other, is_start = (column[own].tolist() for column in self._columns)
        return zip(time, other, is_start, strict=True)
