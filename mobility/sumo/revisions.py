"""From the places that a live SUMO reports, to corrections of the run that had no commands.

That run is the forecast. At each sample every car is compared with it, and keeps to it while the
two agree. From the step in which they first differ, the car's stations move from one of SUMO's
places to the next. So until a command has an effect, a live run is the replayed one to the last
digit, whatever a recipe has made of SUMO's output.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mobility.trace import Area, Floats, Indices, Trace

Places = NDArray[np.complex128]  # NaN for one that is absent
# A station, then the time, x and y at which it begins, and the same at which it ends.
Leg = tuple[int, float, float, float, float, float, float]

ROUNDING = 0.01  # metres; SUMO writes positions to the centimetre
_NOBODY = -1


class Revision(NamedTuple):
    """What the stations that have left the forecast do from `start` to `end`."""

    start: float
    end: float
    revised: Sequence[int] = ()  # the stations that leave it now
    newcomers: Sequence[str] = ()  # vehicles that it never had. Their stations are numbered on
    legs: Sequence[Leg] = ()  # a station without one is off the road
    gone: Sequence[int] = ()  # those that will not come back


@dataclass(frozen=True, eq=False)
class Forecast:
    """The vehicles that have stations, as they moved with no commands, on the run's clock."""

    trace: Trace
    stations: Mapping[str, Sequence[tuple[float, int]]]  # a vehicle's, each from that time on
    count: int  # of all the run's stations
    tolerance: float
    area: Area | None
    end: float  # of the run

    def places(self, time: float) -> Places:
        """Where each vehicle is."""
        x, y, present = self.trace.positions(time)
        return np.where(present, x + 1j * y, np.nan)


class Reviser:
    """It is given each of SUMO's samples in turn."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self._ids = list(forecast.trace.ids)
        self._numbers = {id: number for number, id in enumerate(self._ids)}
        own = [forecast.stations[id] for id in self._ids]
        self._stations = np.array([each[0][1] for each in own], dtype=np.int64)
        handovers = [(*later, number) for number, each in enumerate(own) for later in each[1:]]
        self._handovers = sorted(handovers, reverse=True)
        self._is_off = np.zeros(len(own), dtype=np.bool_)
        self._before: Places = np.full(len(own), np.nan, dtype=np.complex128)
        self._time = np.inf
        self._was_due, self._has_come = np.zeros((2, len(own)), dtype=np.bool_)
        self.first_stations = {id: each[0][1] for id, each in zip(self._ids, own, strict=True)}
        self._count = forecast.count

    def revise(
        self, time: float, ids: list[str], xy: bytes, jumped: list[str], arrived: list[str]
    ) -> Revision:
        """The step that ends with this sample. The first sample ends none, and gives no legs."""
        live = self._placed(ids, xy)
        expected = self._forecast.places(time)
        known = slice(len(expected))
        agrees = np.abs(live[known] - expected) <= self._forecast.tolerance + ROUNDING
        agrees |= np.isnan(live[known]) & np.isnan(expected)
        self._was_due |= ~np.isnan(expected)
        self._has_come |= ~np.isnan(live[known])
        leaving = np.flatnonzero(~agrees & ~self._is_off[known]).tolist()
        self._is_off[leaving] = True
        start, self._time = self._time, time
        before, self._before = self._before, live
        live[self._is_off] = live[self._is_off].round(2)
        np.copyto(self._before[known], expected, where=~self._is_off[known])
        gone = self._hand_over(start) if start < time else []
        if not self._is_off.any():
            return Revision(max(start, 0.0), time)
        revised = [s for n in leaving for _, s in self._forecast.stations[self._ids[n]]]
        moves = self._is_off & ~np.isnan(before + live)
        moves[self._among(jumped)] = False
        newcomers, legs = self._legs(np.flatnonzero(moves), start, before)
        gone += self._stations[self._among(arrived)].tolist()
        return Revision(max(start, 0.0), time, revised, newcomers, legs, gone)

    @property
    def missing(self) -> int:
        """How many vehicles of the forecast should have come by now, and have not."""
        return int((self._was_due & ~self._has_come).sum())

    def _among(self, ids: list[str]) -> list[int]:
        return [self._numbers[id] for id in ids if id in self._numbers]

    def _placed(self, ids: list[str], xy: bytes) -> Places:
        numbers = self._numbers
        if new := [id for id in ids if id not in numbers]:
            numbers |= {id: len(self._ids) + place for place, id in enumerate(new)}
            self._ids += new
            self._stations = np.append(self._stations, [_NOBODY] * len(new))
            self._is_off = np.append(self._is_off, [True] * len(new))
            self._before = np.append(self._before, [np.nan] * len(new))
        live = np.full(len(numbers), np.nan, dtype=np.complex128)
        present = np.fromiter(map(numbers.__getitem__, ids), np.int64, len(ids))
        live[present] = np.frombuffer(xy, dtype=np.complex128)
        return live

    def _hand_over(self, time: float) -> list[int]:
        replaced = []
        while self._handovers and self._handovers[-1][0] <= time:
            _, station, vehicle = self._handovers.pop()
            replaced.append(int(self._stations[vehicle]))
            self._stations[vehicle] = station
        return replaced

    def _legs(self, vehicles: Indices, start: float, before: Places) -> tuple[list[str], list[Leg]]:
        if not len(vehicles):
            return [], []
        end, origin = self._time, before[vehicles]
        step = self._before[vehicles] - origin
        enters, leaves = _shares_inside(origin, step, self._forecast.area)
        enters = np.maximum(enters, -start / (end - start))  # the run begins at 0
        since = np.maximum(start + enters * (end - start), 0.0)
        until = np.where(leaves == 1, end, start + leaves * (end - start))
        kept = (since < until) & (since < self._forecast.end)
        vehicles, origin, step = vehicles[kept], origin[kept], step[kept]
        newcomers = []
        for vehicle in vehicles[self._stations[vehicles] == _NOBODY].tolist():
            newcomers.append(self._ids[vehicle])
            self._stations[vehicle] = self.first_stations[newcomers[-1]] = self._count
            self._count += 1
        one = origin + enters[kept] * step
        other = np.where(leaves[kept] == 1, self._before[vehicles], origin + leaves[kept] * step)
        columns = (since[kept], one.real, one.imag, until[kept], other.real, other.imag)
        stations = self._stations[vehicles].tolist()
        return newcomers, list(zip(stations, *(each.tolist() for each in columns), strict=True))


def _shares_inside(origin: Places, step: Places, area: Area | None) -> tuple[Floats, Floats]:
    """The shares of each step at which it enters a rectangle and leaves it."""
    enters, leaves = np.zeros(len(origin)), np.ones(len(origin))
    if area is not None:
        for at, along, low, high in (
            (origin.real, step.real, area[0], area[2]),
            (origin.imag, step.imag, area[1], area[3]),
        ):
            stands = along == 0
            one, other = ((edge - at) / np.where(stands, 1.0, along) for edge in (low, high))
            is_outside = (at < low) | (at > high)
            enters = np.maximum(enters, np.where(stands, is_outside, np.minimum(one, other)))
            leaves = np.minimum(leaves, np.where(stands, 1.0, np.maximum(one, other)))
    return enters, leaves
