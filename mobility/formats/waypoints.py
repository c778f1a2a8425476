"""Files of bare numbers: BonnMotion's movements, and Mininet-WiFi's replay files.

In both, a station goes straight from each point to the next, and stays at its last.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.files import fault, head, lines, stem
from mobility.formats.coordinates import (
    LOOK_LIKE_DEGREES,
    PlaceError,
    Projected,
    crawl_like_degrees,
    in_metres,
)
from mobility.formats.options import (
    FARTHEST,
    SECONDS,
    Coordinates,
    Reading,
    TraceOptions,
    Window,
    option,
)
from mobility.formats.samples import check_size, natural_order
from mobility.formats.values import finite
from mobility.trace import Floats, Trace

GEO_WAYPOINT = re.compile(r"^[ \t]*[\d.eE+]+\s+\[\s*-?[\d.]+", re.MULTILINE)
Waypoint = tuple[float, float, float, bool]  # time, x, y, onward


def project(
    path: Path,
    x: Floats,
    y: Floats,
    span: Floats,
    coordinates: Coordinates | None,
    warnings: list[str],
) -> Projected:
    """A whole file's positions in metres, which they are unless they are said or seen not to be."""
    if coordinates is None and crawl_like_degrees(x, y, span) and max(np.ptp(x), np.ptp(y)) < 10:
        coordinates = "degrees" if np.abs(y).max() <= 90 else "lat-lon"
        warnings.append(LOOK_LIKE_DEGREES)
    try:
        return in_metres(x, y, coordinates or "metres")
    except PlaceError as error:
        raise InputError(f"{path}: {error}") from None


def _in_metres(reading: Reading, path: Path, coordinates: Coordinates | None) -> Reading:
    trace = reading.trace
    span = np.where(np.diff(trace.owners) == 0, np.diff(trace.time), np.inf)
    warnings: list[str] = []
    placed = project(path, trace.x, trace.y, span, coordinates, warnings)
    said = (*trace.warnings, *(f"{path.name}: {warning}" for warning in warnings))
    trace = replace(trace, x=placed.x, y=placed.y, geo=placed.geo, warnings=said)
    return replace(reading, trace=trace, used=reading.used | {"coordinates"})


def with_absences(reading: Reading, gap: float | None, max_speed: float | None) -> Reading:
    """With stations absent on the legs that last longer than `gap`, or outrun `max_speed`."""
    trace, legs = reading.trace, reading.trace.legs
    seconds = np.diff(trace.time)[legs]
    speeds = np.hypot(np.diff(trace.x), np.diff(trace.y))[legs] / seconds
    is_absent = (seconds > (gap or np.inf) + 1e-6) | (speeds > (max_speed or np.inf) + 1e-6)
    onward = trace.onward.copy()
    onward[legs[is_absent]] = False
    used = reading.used | {"max_speed"} | ({"gap"} if gap else set())
    return replace(reading, trace=replace(trace, onward=onward), used=used)


def whole_reading(
    path: Path,
    format_name: str,
    stations: Mapping[str, Sequence[Waypoint] | Floats],
    warnings: Sequence[str] = (),
) -> Reading:
    """The reading of a file whose stations' samples are all known."""
    if not stations:
        raise InputError(f"{path}: holds no station's position")
    offsets = np.cumsum([0, *map(len, stations.values())], dtype=np.int64)
    rows = np.concatenate([np.asarray(own, dtype=np.float64) for own in stations.values()])
    time, x, y, onward = rows.T.copy()
    said = tuple(f"{path.name}: {warning}" for warning in warnings)
    trace = Trace(tuple(stations), offsets, time, x, y, onward > 0, warnings=said)
    return Reading(trace, format_name, trace.ids, trace.start, trace.end)


def coordinate(text: str, what: str, path: Path, line: int) -> float:
    """A number within the limit on positions."""
    if abs(value := finite(text, what, path, line)) > FARTHEST:
        raise fault(path, line, f"{what} is {value:g}, beyond the limit of {FARTHEST:g}")
    return value


def _numbered(path: Path) -> Iterator[tuple[int, list[float]]]:
    for number, line in enumerate(lines(path), 1):
        line = line.partition("#")[0]
        words = (re.sub(r"[][,]", " ", line) if "[" in line else line).split()
        if len(words) == 1:
            words = words[0].split(",")
        if words:
            words = [word.rstrip(",").replace(",", ".") for word in words]
            yield number, [coordinate(word, "a value", path, number) for word in words]


def read_bonnmotion(path: Path, options: TraceOptions, window: Window) -> Reading:
    """A line a node, of time, x and y, over and over; with z too under a first line `#3D`.

    Its models on real maps write each place as `[longitude,latitude]` in a second file.
    """
    coordinates = options.coordinates or ("degrees" if GEO_WAYPOINT.search(head(path)) else None)
    width = 4 if next(lines(path), "").strip().upper() == "#3D" else 3
    stations: dict[str, Floats] = {}
    count = 0
    for line, values in _numbered(path):
        if len(values) % width:
            cause = f"{len(values)} numbers do not make waypoints of {width}"
            raise fault(path, line, f"{cause}: the file is truncated, or not BonnMotion's")
        rows = np.array(values).reshape(-1, width)[:, :3]
        rows[:, 0] *= SECONDS[options.time_unit or "s"]
        steps = np.diff(rows, axis=0)
        if (back := steps[:, 0] < 0).any():
            raise fault(path, line, f"time runs backwards after {rows[np.argmax(back), 0]:g} s")
        if (twice := (steps[:, 0] == 0) & (np.abs(steps[:, 1:]).max(axis=1) > 0.01)).any():
            time = rows[np.argmax(twice), 0]
            raise fault(path, line, f"node {len(stations)} is in two places at time {time:g}")
        stations[str(len(stations))] = np.column_stack([rows, np.ones(len(rows))])
        count += len(rows)
        check_size(path, len(stations), count)
    warnings = _doubt_of_a_table(stations) if options.format is None else []
    reading = whole_reading(path, "BonnMotion", stations, warnings)
    reading = _in_metres(replace(reading, used=frozenset({"time_unit"})), path, coordinates)
    return with_absences(reading, options.gap, options.max_speed)


def _doubt_of_a_table(stations: dict[str, Floats]) -> list[str]:
    """BonnMotion starts all nodes at one time, and gives them paths of different lengths."""
    lengths, starts = (
        {key(own) for own in stations.values()} for key in (len, lambda own: own[0, 0])
    )
    if len(stations) < 4 or len(lengths) > 1 or len(starts) == 1:
        return []
    return [
        "each line was read as the path of one of BonnMotion's nodes. If it is a table's row, list "
        f"the columns in order, as in {option('columns', 'time,id,-,x,y')}"
    ]


def replay_files(path: Path) -> list[Path]:
    """One file, or those of a folder."""
    if not path.is_dir():
        return [path]
    found = [file for file in path.iterdir() if file.is_file() and file.name[0] != "."]
    for suffix in (".dat", ".txt"):
        if files := [
            file for file in found if file.name.lower().removesuffix(".gz").endswith(suffix)
        ]:
            return sorted(files, key=lambda file: natural_order(file.name))
    raise InputError(
        f"{path}: a folder is read as Mininet-WiFi replay files, but this holds no *.dat file"
    )


def read_replay_files(path: Path, options: TraceOptions, window: Window) -> Reading:
    """A file a station, named after it, and an `x y` or `x y z` a line."""
    files = replay_files(path)
    if options.rate is None:
        raise InputError(
            f"{path}: Mininet-WiFi replay files hold no times. Give the positions a second with "
            f"{option('rate', 'N')}. If a column does hold times, list the columns in order, as in "
            f"{option('columns', 'time,x,y')}"
        )
    stations: dict[str, list[Waypoint]] = {}
    count = 0
    for file in files:
        name = stem(file)
        if name in stations:
            raise InputError(f"{path}: two files describe the station '{name}'")
        own = stations[name] = []
        for line, values in _numbered(file):
            if len(values) not in (2, 3):
                raise fault(file, line, f"expected x and y, but found {len(values)} number(s)")
            own.append((len(own) / options.rate, values[0], values[1], True))
            check_size(path, len(stations), count := count + 1)
        if not own:
            raise InputError(f"{file}: holds no position")
    reading = replace(
        whole_reading(path, "Mininet-WiFi replay", stations), used=frozenset({"rate"})
    )
    return with_absences(_in_metres(reading, path, options.coordinates), None, options.max_speed)
