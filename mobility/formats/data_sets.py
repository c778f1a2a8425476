"""The tables of public data sets and tools that leave out their headings, units or frame rate.

Each is known by the look of its first rows. What is found here is only a default: the options
`columns`, `coordinates` and `rate` win.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from mobility.files import fault, lines
from mobility.formats.values import finite

_N = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_DEGREES = r"[-+]?\d{1,3}(?:\.\d+)?"
_MOMENT = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[-+.:\dZ]*"
_NGSIM = (
    "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y - - v_Class"
)
NGSIM_RATE = 10.0
NGSIM_CLASSES = {"1": "motorcycle", "2": "passenger", "3": "truck"}


@dataclass(frozen=True)
class DataSet:
    """A table with no header."""

    name: str
    headings: list[str]
    delimiter: str
    skipped: int = 0  # lines above the rows
    is_gps_log: bool = False


def recognise(top: list[str]) -> DataSet | None:
    """The data set whose files begin with these lines."""
    rows = [(k, line.strip()) for k, line in enumerate(top) if line.strip() and line[0] != "#"]
    if not rows:
        return None
    start, first = rows[0]
    if len(top) >= 6 and top[1].startswith("WGS 84") and top[2].startswith("Altitude is in"):
        return DataSet("GeoLife", ["lat", "lon", "-", "-", "-", "date", "time"], ",", 6, True)
    if _is_the_ones([row.split() for _, row in rows[:4]]):
        return DataSet("the ONE's external movement", ["time", "id", "x", "y"], " ", start + 1)
    delimiter = next((mark for mark in ";\t,|" if mark in first), " ")
    if delimiter == "\t" and not re.search(_MOMENT, first):
        delimiter = " "  # which stands for any run of blanks
    cells = first.split(None if delimiter == " " else delimiter)
    row = "|".join(cell.strip(' "') for cell in cells).rstrip("|")
    if re.fullmatch(rf"(\d+\|){{3}}1\d{{12}}(\|{_N}){{14}}((\|{_N}){{6}})?", row):
        return DataSet("NGSIM", _NGSIM.split(), delimiter, start)
    if re.fullmatch(rf"{_DEGREES}\|{_DEGREES}\|[01]\|1\d{{9}}", row):
        return DataSet("cabspotting", ["lat", "lon", "-", "time"], delimiter, start, True)
    if re.fullmatch(rf"[^|]+\|{_MOMENT}\|POINT ?\(.*\)", row):
        return DataSet("Rome's taxis", ["id", "time", "point"], delimiter, start, True)
    match = re.fullmatch(rf"[^|]+\|{_MOMENT}\|({_DEGREES})\|({_DEGREES})", row)
    # Only a longitude can pass 90, as Beijing's does.
    if match and "." in match[1] and abs(float(match[2])) <= 90 < abs(float(match[1])) <= 180:
        return DataSet("T-Drive", ["id", "time", "lon", "lat"], delimiter, start, True)
    if re.fullmatch(rf"0\|0\.0(\|{_N}){{2,3}}", row):
        split = None if delimiter == " " else delimiter
        if are_waypoints([text.split(split) for _, text in rows]):
            return DataSet("BonnMotion's CSV", ["node", "time", "x", "y"], delimiter, start)
    return None


def _is_the_ones(rows: list[list[str]]) -> bool:
    """The least and most time, x, y and perhaps z; then rows of time, id, x and y."""
    bounds, *rest = rows
    if len(bounds) not in (6, 8) or not all(re.fullmatch(_N, word) for word in bounds):
        return False
    is_ordered = all(float(a) <= float(b) for a, b in zip(bounds[::2], bounds[1::2], strict=True))
    return (
        is_ordered and len(rest) > 1 and all(len(row) in (4, 1 + len(bounds) // 2) for row in rest)
    )


def are_waypoints(rows: list[list[str]]) -> bool:
    """Whether rows of node and time are in BonnMotion's order: node after node, each from 0 s."""
    try:
        keys = [(int(row[0]), float(row[1])) for row in rows if "".join(row).strip()]
    except (ValueError, IndexError):
        return False
    return keys[:1] == [(0, 0)] and all(
        after == (before[0] + 1, 0) or (after[0] == before[0] and after[1] >= before[1])
        for before, after in pairwise(keys)
    )


def are_evenly_timed(rows: list[list[str]]) -> bool:
    """Whether most such rows are one interval apart, as samples are and waypoints are not."""
    times = [float(row[1]) for row in rows if "".join(row).strip()]
    spans = Counter(round(b - a, 6) for a, b in pairwise(times) if b > a)
    return max(spans.values(), default=0) >= 0.6 * spans.total()


def meta_files(path: Path) -> list[Path]:
    """The files beside a `NN_tracks.csv` of highD, inD, rounD or exiD that describe it."""
    prefix, found, _ = path.name.rpartition("tracks.csv")
    names = [
        f"{prefix}{what}Meta.csv{end}" for what in ("recording", "tracks") for end in ("", ".gz")
    ]
    return [file for name in names if found and (file := path.with_name(name)).is_file()]


def _meta_rows(path: Path, what: str) -> Iterator[tuple[Path, int, dict[str, str]]]:
    for file in [file for file in meta_files(path) if f"{what}Meta" in file.name][:1]:
        delimiter = ";" if ";" in next(lines(file), "").partition(",")[0] else ","
        reader = csv.DictReader(lines(file), delimiter=delimiter, restval="")
        try:
            yield from ((file, reader.line_num, row) for row in reader)
        except csv.Error as error:
            raise fault(file, reader.line_num, f"not readable as CSV: {error}") from None


def recorded_rate(path: Path) -> float | None:
    """The frames a second that the recording's own file states."""
    for file, line, row in _meta_rows(path, "recording"):
        if "frameRate" in row:
            if (rate := finite(row["frameRate"], "frameRate", file, line)) <= 0:
                raise fault(file, line, f"frameRate is {rate:g}, not above 0")
            return rate
    return None


def recorded_types(path: Path) -> dict[str, str]:
    """Each track's class, by its id."""
    rows = (row for _, _, row in _meta_rows(path, "tracks"))
    return {row.get("trackId", row.get("id", "")): row["class"] for row in rows if "class" in row}
