"""Files of bare numbers: BonnMotion's movements, and Mininet-WiFi's replay files.

In both, a station goes straight from each point to the next, and stays at its last.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.files import fault, lines
from mobility.formats.options import FARTHEST, Reading, TraceOptions, Window, option
from mobility.formats.samples import check_size, natural_order
from mobility.formats.values import finite
from mobility.trace import Floats, Trace

Waypoint = tuple[float, float, float, bool]  # time, x, y, onward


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
        words = line.partition("#")[0].split()
        if len(words) == 1:
            words = words[0].split(",")
        if words:
            words = [word.rstrip(",").replace(",", ".") for word in words]
            yield number, [coordinate(word, "a value", path, number) for word in words]


def read_bonnmotion(path: Path, options: TraceOptions, window: Window) -> Reading:
    """A line a node, of time, x and y, over and over; with z too under a first line `#3D`."""
    width = 4 if next(lines(path), "").strip().upper() == "#3D" else 3
    stations: dict[str, Floats] = {}
    count = 0
    for line, values in _numbered(path):
        if len(values) % width:
            cause = f"{len(values)} numbers do not make waypoints of {width}"
            raise fault(path, line, f"{cause}: the file is truncated, or not BonnMotion's")
        rows = np.array(values).reshape(-1, width)[:, :3]
        steps = np.diff(rows, axis=0)
        if (back := steps[:, 0] < 0).any():
            raise fault(path, line, f"time runs backwards after {rows[np.argmax(back), 0]:g} s")
        if (twice := (steps[:, 0] == 0) & (np.abs(steps[:, 1:]).max(axis=1) > 0.01)).any():
            time = rows[np.argmax(twice), 0]
            raise fault(path, line, f"node {len(stations)} is in two places at time {time:g}")
        stations[str(len(stations))] = np.column_stack([rows, np.ones(len(rows))])
        count += len(rows)
        check_size(path, len(stations), count)
    return whole_reading(path, "BonnMotion", stations)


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
            f"{option('rate', 'N')}"
        )
    stations: dict[str, list[Waypoint]] = {}
    count = 0
    for file in files:
        name = Path(file.name.removesuffix(".gz")).stem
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
    return whole_reading(path, "Mininet-WiFi replay", stations)
