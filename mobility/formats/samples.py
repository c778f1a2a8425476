"""From rows of time, id and position, in any order, to a trace.

Every row of the file is checked, but of a long file only the wanted times are kept. A station is
absent across a gap in its samples and across a move that no car could make.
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
from mobility.files import quoted, stem
from mobility.formats.coordinates import (
    LOOK_LIKE_DEGREES,
    PlaceError,
    guess,
    in_metres,
    stray_fixes,
)
from mobility.formats.kinds import Choice
from mobility.formats.options import (
    FARTHEST,
    METRES,
    MOST_SAMPLES,
    MOST_STATIONS,
    TOP_SPEED,
    UNITS_ADVICE,
    Coordinates,
    Reading,
    TraceOptions,
    Window,
    option,
)
from mobility.geo import GeoReference
from mobility.trace import Flags, Floats, Indices, Trace

Rows = dict[str, NDArray[Any]]  # station, time, x, y, speed (NaN if unknown), line

_KEPT_WHOLE = 300_000  # rows; a file this short reads the same whatever times are wanted
_SIDESTEP = 10.0  # metres; SUMO changes lanes within one step, however short
_LINES_A_FILE = 2**40  # a collected row's line also says which file of a folder it is in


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
    coordinates: Coordinates | None = None  # what the file says of itself
    likely_degrees: bool | None = None  # what it hints, for when the positions leave it open
    is_dated: bool = False  # then the clock starts at the earliest row
    is_gps_log: bool = False  # then stray and repeated fixes are left out, not refused
    are_waypoints: bool = False  # then a station is never absent, and stays at its last
    used: set[str] = field(default_factory=lambda: {"coordinates", "gap", "max_speed"})
    steps: list[Floats] = field(default_factory=list)  # SUMO's time steps, empty ones too
    warnings: list[str] = field(default_factory=list)
    _numbers: dict[str, int] = field(default_factory=lambda: defaultdict(count().__next__))
    _batches: list[Rows] = field(default_factory=list)
    _count: int = 0
    _pruned_to: int = 0
    _first: float = math.inf
    _last: float = -math.inf

    def __post_init__(self) -> None:
        self.choice = Choice(self.options)
        self._files = [self.path]

    @property
    def file(self) -> Path:
        """The file that is being read."""
        return self._files[-1]

    def turn_to(self, file: Path) -> None:
        """The rows that follow are from this file of the folder."""
        self._files.append(file)

    def fault(self, line: int, cause: str) -> InputError:
        """The error for a line of the file that is being read, or for that of a collected row."""
        number, line = divmod(int(line), _LINES_A_FILE)
        return InputError(f"{self._files[number or -1]}, {self.row_word} {line}: {cause}")

    def _place(self, line: int) -> str:
        number, line = divmod(int(line), _LINES_A_FILE)
        return f"{self.row_word} {line}" + (f" of {self._files[number].name}" if number else "")

    def stations(self, ids: Iterable[str]) -> NDArray[np.int32]:
        """A number for each id, the same throughout the file."""
        return np.fromiter(map(self._numbers.__getitem__, ids), dtype=np.int32)

    def add(self, **rows: NDArray[Any]) -> None:
        """Check a batch of rows, given as an array for each column, and keep it."""
        if not len(rows["time"]):
            return
        for name, limit in (("time", 1e15), ("x", FARTHEST), ("y", FARTHEST)):
            if len(bad := np.flatnonzero(~(np.abs(rows[name]) <= limit))):
                value = rows[name][bad[0]]
                cause = f"beyond the limit of {limit:g}" if np.isfinite(value) else "not a number"
                shown = "NaN" if np.isnan(value) else f"{value:g}"
                raise self.fault(rows["line"][bad[0]], f"{name} is {shown}, {cause}")
        rows["line"] = rows["line"] + (len(self._files) - 1) * _LINES_A_FILE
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
            advice = self.choice.advice if self.steps or self.choice.types else ""
            raise InputError(f"{self.path}: holds no vehicle's position{advice}")
        ids = tuple(sorted(self._numbers, key=natural_order))
        rows = self._sorted(ids)
        self._drop_stray_fixes(rows)
        if self.is_dated:
            rows["time"] = np.round(rows["time"] - self._first, 6)
            self._first, self._last = 0.0, float(rows["time"].max())
        same = rows["station"][1:] == rows["station"][:-1]
        span = np.where(same, np.diff(rows["time"]), math.inf)
        geo = self._project(rows, span)
        gaps = self._gaps(rows, span, same)
        linked = same & ~gaps & ~self._teleports(rows, span, same & ~gaps, ids)
        if self.are_waypoints:
            linked |= ~same
        if self.choice.types - {""} or (self.steps and self.choice.wants_people):
            self.used |= {"people", "classes"}
        warnings = dict.fromkeys([*self.warnings, *self.choice.warnings()])
        counts = np.bincount(rows["station"], minlength=len(ids))
        trace = Trace(
            tuple(name for name, own in zip(ids, counts, strict=True) if own),
            np.concatenate([[0], np.cumsum(counts[counts > 0])]).astype(np.int64),
            rows["time"],
            rows["x"],
            rows["y"],
            np.append(linked, self.are_waypoints),
            geo,
            tuple(f"{self.path.name}: {warning}" for warning in warnings),
        )
        return Reading(trace, format_name, ids, self._first, self._last, frozenset(self.used))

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
            if len(moved) and self._has_fixes and 2 * len(moved) < len(x) - len(ids):
                self.warnings.append(
                    f"left out {len(moved):,} fix(es) with the time of the one before but another "
                    f"place, such as on {self._place(line[moved[0] + 1])}"
                )
            elif len(moved):
                k = moved[np.argmin(line[moved + 1])]
                when = "one time" if self.is_dated else f"time {rows['time'][k]:.10g}"
                raise self.fault(
                    line[k + 1],
                    f"{quoted(ids[rows['station'][k]])} is in two places at {when}: "
                    f"here and on {self._place(line[k])}" + self._advice_on_repeats(ids),
                )
            _select(rows, np.delete(np.arange(len(x)), again + 1))
        return rows

    def _advice_on_repeats(self, ids: tuple[str, ...]) -> str:
        if ids != (stem(self.path),):
            return ""
        return f". If a column holds ids, add id to {option('columns', '...')}"

    @property
    def _has_fixes(self) -> bool:
        return (
            self.is_gps_log
            and self.coordinates == "degrees"
            and self.options.coordinates not in METRES
        )

    def _drop_stray_fixes(self, rows: Rows) -> None:
        if not self._has_fixes:
            return
        stray = stray_fixes(rows["x"], rows["y"])
        if stray.any() and stray.mean() < 0.25 and np.abs(rows["x"][~stray]).max() <= 360:
            k = int(np.argmax(stray))
            self.warnings.append(
                f"left out {stray.sum():,} fix(es) far from all others, such as "
                f"{rows['x'][k]:g}, {rows['y'][k]:g} on {self._place(rows['line'][k])}"
            )
            _select(rows, np.flatnonzero(~stray))

    def _project(self, rows: Rows, span: Floats) -> GeoReference | None:
        """Turn x and y into metres."""
        coordinates = self.options.coordinates or self.coordinates
        if coordinates == "lat-lon" and self.coordinates == "degrees":
            # The headings have told the two apart; they are swapped only if they must be.
            coordinates = "lat-lon" if np.abs(rows["y"]).max() > 90 else "degrees"
        if coordinates is None:
            coordinates = guess(self.path, rows["x"], rows["y"], span, self.likely_degrees)
            if coordinates == "degrees" and not self.likely_degrees:
                self.warnings.append(LOOK_LIKE_DEGREES)
        try:
            projected = in_metres(rows["x"], rows["y"], coordinates)
        except PlaceError as error:
            raise self.fault(rows["line"][error.index], str(error)) from None
        rows["x"], rows["y"] = projected.x, projected.y
        return projected.geo

    def _gaps(self, rows: Rows, span: Floats, same: Flags) -> Flags:
        """Where a station is missing between two of its samples."""
        if self.options.gap is not None:
            return same & (span > self.options.gap + 1e-6)
        if self.are_waypoints or not same.any():
            return np.zeros(len(same), dtype=np.bool_)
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
        if self.are_waypoints and self.options.max_speed is None:
            return np.zeros(len(linked), dtype=np.bool_)
        distance = np.hypot(np.diff(rows["x"]), np.diff(rows["y"]))
        long = np.flatnonzero(linked & (distance > _SIDESTEP))
        seconds = span[long]
        reach = (self.options.max_speed or TOP_SPEED) * seconds + _SIDESTEP
        if self.options.max_speed is None:
            reach = np.fmin(reach, _reach_at_stated_speed(rows["speed"], distance, span, long))
        jumps = np.zeros(len(linked), dtype=np.bool_)
        jumps[long] = distance[long] > reach
        if jumps.any():
            k = int(np.argmax(jumps))
            self.warnings.append(
                f"{jumps.sum():,} move(s) are too fast for a car, such as that of "
                f"{quoted(ids[rows['station'][k]])} by {distance[k]:.0f} m on "
                f"{self._place(rows['line'][k + 1])}. They count as teleports, with the station "
                f"absent in between. If they are real, give {option('max_speed', 'M_PER_S')}"
                + (f". {UNITS_ADVICE}" if jumps.sum() > linked.sum() / 4 else "")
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
