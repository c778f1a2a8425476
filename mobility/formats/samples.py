"""From rows of time, id and position, in any order, to a trace.

Every row of the file is checked, but of a long file only the wanted times are kept. A station is
absent across a gap in its samples and across a move that no car could make. Degrees are never
taken for metres.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.errors import InputError
from mobility.files import quoted
from mobility.formats.options import (
    FARTHEST,
    MOST_SAMPLES,
    MOST_STATIONS,
    Reading,
    TraceOptions,
    Window,
    option,
)
from mobility.geo import GeoReference
from mobility.trace import Flags, Floats, Indices, Trace

Rows = dict[str, NDArray[Any]]  # station, time, x, y, speed (NaN if unknown), line

_KEPT_WHOLE = 300_000  # rows; a file this short reads the same whatever times are wanted
_TOP_SPEED = 100.0  # m/s
_SIDESTEP = 10.0  # metres; SUMO changes lanes within one step, however short
_TOP_DEGREES_A_SECOND = 0.003  # 330 m/s; as metres, slower than a snail
_PEOPLE_ADVICE = (
    ". To read pedestrians, or cars on no lane, give --people (in a run: --set people=true)"
)


def natural_order(name: str) -> tuple[list[str], str]:
    """Sorts car2 before car10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def check_size(path: Path, stations: int, samples: int) -> None:
    """Refuse a file past the limits."""
    if stations > MOST_STATIONS:
        raise InputError(f"{path}: more than the limit of {MOST_STATIONS:,} stations")
    if samples > MOST_SAMPLES:
        raise InputError(f"{path}: more than the limit of {MOST_SAMPLES:,} positions. Crop it")


@dataclass
class Samples:
    """Collects a file's rows."""

    path: Path
    options: TraceOptions
    window: Window
    row_word: str = "line"
    in_degrees: bool | None = None  # what the file says of itself
    likely_degrees: bool | None = None  # what it hints, for when the positions leave it open
    is_dated: bool = False  # then the clock starts at the earliest row
    steps: list[Floats] = field(default_factory=list)  # SUMO's time steps, empty ones too
    warnings: list[str] = field(default_factory=list)
    _numbers: dict[str, int] = field(default_factory=lambda: defaultdict(count().__next__))
    _batches: list[Rows] = field(default_factory=list)
    _count: int = 0
    _pruned_to: int = 0
    _first: float = math.inf
    _last: float = -math.inf

    def fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {line}: {cause}")

    def stations(self, ids: Iterable[str]) -> NDArray[np.int32]:
        """A number for each id, the same throughout the file."""
        return np.fromiter(map(self._numbers.__getitem__, ids), dtype=np.int32)

    def add(self, **rows: NDArray[Any]) -> None:
        if not len(rows["time"]):
            return
        for name, limit in (("time", 1e15), ("x", FARTHEST), ("y", FARTHEST)):
            if len(bad := np.flatnonzero(~(np.abs(rows[name]) <= limit))):
                value = rows[name][bad[0]]
                cause = f"beyond the limit of {limit:g}" if np.isfinite(value) else "not a number"
                shown = "NaN" if np.isnan(value) else f"{value:g}"
                raise self.fault(rows["line"][bad[0]], f"{name} is {shown}, {cause}")
        rows["speed"] = rows["speed"].astype(np.float32)
        self._first = min(self._first, float(rows["time"].min()))
        self._last = max(self._last, float(rows["time"].max()))
        self._batches.append(rows)
        self._count += len(rows["time"])
        is_due = self._count > self._pruned_to + max(_KEPT_WHOLE, self._pruned_to // 4)
        if is_due and self.window != Window() and not self.is_dated:
            self._prune()
        check_size(self.path, len(self._numbers), self._count)

    def _prune(self) -> None:
        """Drop rows outside the window, but for each station's nearest on either side."""
        start, end = self.window.limits(self._first)
        start, end = start - 5, end + 5  # some context, to tell gaps and teleports by
        before = np.full(len(self._numbers), -math.inf)
        after = np.full(len(self._numbers), math.inf)
        for rows in self._batches:
            station, time = rows["station"], rows["time"]
            np.maximum.at(before, station[time < start], time[time < start])
            np.minimum.at(after, station[time > end], time[time > end])
        for rows in self._batches:
            station, time = rows["station"], rows["time"]
            if not (kept := (time >= before[station]) & (time <= after[station])).all():
                rows.update({name: column[kept] for name, column in rows.items()})
        self._batches = [rows for rows in self._batches if len(rows["time"])]
        self._count = sum(len(rows["time"]) for rows in self._batches)
        self._pruned_to = self._count

    def reading(self, format_name: str) -> Reading:
        """Everything collected, as a trace."""
        if not self._count:
            advice = _PEOPLE_ADVICE if self.steps else ""
            raise InputError(f"{self.path}: holds no vehicle's position{advice}")
        ids = tuple(sorted(self._numbers, key=natural_order))
        rows = self._sorted(ids)
        if self.is_dated:
            rows["time"] = np.round(rows["time"] - self._first, 6)
            self._first, self._last = 0.0, float(rows["time"].max())
        same = rows["station"][1:] == rows["station"][:-1]
        span = np.where(same, np.diff(rows["time"]), math.inf)
        geo = self._project(rows) if self._are_degrees(rows, span) else None
        gaps = self._gaps(rows, span, same)
        linked = same & ~gaps & ~self._teleports(rows, span, same & ~gaps, ids)
        counts = np.bincount(rows["station"], minlength=len(ids))
        trace = Trace(
            tuple(name for name, own in zip(ids, counts, strict=True) if own),
            np.concatenate([[0], np.cumsum(counts[counts > 0])]).astype(np.int64),
            rows["time"],
            rows["x"],
            rows["y"],
            np.append(linked, False),
            geo,
            tuple(f"{self.path.name}: {warning}" for warning in self.warnings),
        )
        return Reading(trace, format_name, ids, self._first, self._last)

    def _sorted(self, ids: tuple[str, ...]) -> Rows:
        """By station and time, with repeated rows dropped."""
        rank = np.empty(len(ids), dtype=np.int32)
        rank[self.stations(ids)] = np.arange(len(ids))
        rows = {
            name: np.concatenate([batch.pop(name) for batch in self._batches])
            for name in list(self._batches[0])
        }
        rows["station"] = rank[rows["station"]]
        _select(rows, np.lexsort((rows["time"], rows["station"])))
        again = np.flatnonzero((np.diff(rows["time"]) == 0) & (np.diff(rows["station"]) == 0))
        if len(again):
            x, y, line = rows["x"], rows["y"], rows["line"]
            moved = again[(x[again] != x[again + 1]) | (y[again] != y[again + 1])]
            if len(moved):
                k = moved[np.argmin(line[moved + 1])]
                when = "one time" if self.is_dated else f"time {rows['time'][k]:.10g}"
                raise self.fault(
                    line[k + 1],
                    f"{quoted(ids[rows['station'][k]])} is in two places at {when}: "
                    f"here and on {self.row_word} {line[k]}",
                )
            _select(rows, np.delete(np.arange(len(x)), again + 1))
        return rows

    def _are_degrees(self, rows: Rows, span: Floats) -> bool:
        if self.options.coordinates:
            return self.options.coordinates == "degrees"
        if self.in_degrees is not None:
            return self.in_degrees
        x, y = rows["x"], rows["y"]
        if np.abs(x).max() > 180 or np.abs(y).max() > 180:
            return False
        pace = np.hypot(np.diff(x), np.diff(y)) / span
        moves = bool((pace > 0).any())
        crawls = moves and np.median(pace[pace > 0]) <= _TOP_DEGREES_A_SECOND
        is_small = max(np.ptp(x), np.ptp(y)) < 1
        if crawls and np.abs(y).max() <= 90:
            if not self.likely_degrees:
                self.warnings.append(
                    "x and y look like longitude and latitude, and were read as such. If they "
                    f"are not, give {option('coordinates', 'metres')}"
                )
            return True
        if not crawls:
            if is_small and self.likely_degrees is not None:
                return self.likely_degrees
            if not is_small or np.array_equal(np.round([x, y], 2), [x, y]):
                return False
        raise InputError(
            f"{self.path}: x and y may be metres, or longitude and latitude. Say which with "
            f"{option('coordinates', 'degrees')}, or with metres in its place"
        )

    def _project(self, rows: Rows) -> GeoReference:
        for axis, name, limit in (("x", "longitude", 360), ("y", "latitude", 90)):
            if len(bad := np.flatnonzero(np.abs(rows[axis]) > limit)):
                raise self.fault(
                    rows["line"][bad[0]],
                    f"{rows[axis][bad[0]]:g} is no {name}. If the columns are swapped, name them "
                    f"with {option('columns', 'lon=NAME,lat=NAME')}; if they hold metres, give "
                    f"{option('coordinates', 'metres')}",
                )
        longitude, latitude = (
            float(np.quantile(rows[axis], 0.5, method="lower")) for axis in ("x", "y")
        )
        far = np.flatnonzero(np.abs((rows["x"] - longitude + 180) % 360 - 180) > 20)
        if len(far):
            raise self.fault(
                rows["line"][far[0]],
                f"longitude {rows['x'][far[0]]:g} is over 20 degrees from the rest "
                f"({longitude:g}), too far for one flat map: remove the row",
            )
        geo = GeoReference.utm(longitude, latitude)
        rows["x"], rows["y"] = geo.to_metres(rows["x"], rows["y"])
        return geo

    def _gaps(self, rows: Rows, span: Floats, same: Flags) -> Flags:
        """Where a station is missing between two of its samples."""
        if self.options.gap is not None:
            return same & (span > self.options.gap + 1e-6)
        if not same.any():
            return same
        if self.steps:
            return same & _missed_steps(np.unique(np.concatenate(self.steps)), rows["time"], same)
        usual = _usual_spans(rows["station"][:-1][same], span[same])
        is_regular = np.mean(np.abs(span[same] / usual - 1) < 0.01) >= 0.6
        gaps = np.zeros(len(same), dtype=np.bool_)
        gaps[same] = span[same] > usual * (1.5 if is_regular else 5)
        if gaps.any():
            self.warnings.append(
                f"stations are absent across {gaps.sum():,} gap(s) in their samples, the longest "
                f"of {span[gaps].max():g} s. To bridge gaps, give {option('gap', 'SECONDS')}"
            )
        return gaps

    def _teleports(self, rows: Rows, span: Floats, linked: Flags, ids: tuple[str, ...]) -> Flags:
        """Where a station moves farther than it could have driven."""
        distance = np.hypot(np.diff(rows["x"]), np.diff(rows["y"]))
        long = np.flatnonzero(linked & (distance > _SIDESTEP))
        seconds = span[long]
        reach = (self.options.max_speed or _TOP_SPEED) * seconds + _SIDESTEP
        if self.options.max_speed is None:
            reach = np.fmin(reach, _reach_at_stated_speed(rows["speed"], distance, span, long))
        jumps = np.zeros(len(linked), dtype=np.bool_)
        jumps[long] = distance[long] > reach
        if jumps.any():
            k = int(np.argmax(jumps))
            self.warnings.append(
                f"{jumps.sum():,} move(s) are too fast for a car, such as that of "
                f"{quoted(ids[rows['station'][k]])} by {distance[k]:.0f} m on {self.row_word} "
                f"{rows['line'][k + 1]}. They count as teleports, with the station absent in "
                f"between. If they are real, give {option('max_speed', 'M_PER_S')}"
            )
        return jumps


def _select(rows: Rows, chosen: Indices) -> None:
    for name in rows:  # one column at a time, to hold little memory
        rows[name] = rows[name][chosen]


def _missed_steps(steps: Floats, time: Floats, same: Flags) -> Flags:
    """Whether one of SUMO's time steps lies between each row and the next."""
    skips = np.diff(np.searchsorted(steps, time))
    if skips[same].min() > 1 and same.sum() > 3 and np.ptp(skips[same]) == 0:
        return np.zeros(len(same), dtype=np.bool_)  # positions were written every few steps
    missed: Flags = skips > 1
    lengths = np.diff(steps)
    if len(lengths) >= 4 and np.mean(lengths < lengths.min() * 1.01) >= 0.75:
        missed |= np.diff(time) > lengths.min() * 1.5  # empty steps were left out
    return missed


def _usual_spans(station: Indices, span: Floats) -> Floats:
    """For each span, the median of its station's, or the whole file's if that is longer."""
    _, first, counts = np.unique(station, return_index=True, return_counts=True)
    medians = span[np.lexsort((span, station))][first + (counts - 1) // 2]
    return np.asarray(
        np.maximum(np.repeat(medians, counts), np.quantile(span, 0.5, method="lower"))
    )


def _reach_at_stated_speed(speed: Floats, distance: Floats, span: Floats, legs: Indices) -> Floats:
    """How far each leg could go, generously, by the file's speeds and the legs beside it.

    This finds the short teleports out of a jam. It is NaN where the file states no speed.
    """
    before, after = np.maximum(legs - 1, 0), np.minimum(legs + 1, len(span) - 1)
    beside = np.max([distance[k] / span[k] * (k != legs) for k in (before, after)], axis=0)
    fastest = np.maximum(np.maximum(speed[legs], speed[legs + 1]), beside)
    return np.asarray(2 * fastest * span[legs] + 2 * span[legs] ** 2 + 4 * _SIDESTEP)
