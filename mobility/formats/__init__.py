"""Trace files. The format is found from the content, never from the name alone.

`find_format` picks a reader. Each reader is a module, which takes the user's `TraceOptions` and a
window of time, and gives a trace. An option that does not apply to the file is never passed over.
"""

import math
import re
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path

from mobility.errors import InputError
from mobility.files import existing, head, root_element
from mobility.formats import data_sets, fcd, folders, gpx, nmea, ns2, tables, waypoints
from mobility.formats.columns import are_positional
from mobility.formats.doubts import doubts
from mobility.formats.layouts import find_layout, top_lines
from mobility.formats.options import Format, Reading, TraceOptions, Window, option
from mobility.trace import Area, Trace

_READERS = {
    "fcd": fcd.read_fcd,
    "parquet": tables.read_parquet,
    "csv": tables.read_csv,
    "ns2": ns2.read_ns2,
    "bonnmotion": waypoints.read_bonnmotion,
    "mininet-wifi": waypoints.read_replay_files,
    "gpx": gpx.read_gpx,
    "nmea": nmea.read_nmea,
}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?|[-+]?(nan|inf|infinity)", re.IGNORECASE)
_WHERE_IT_APPLIES = {
    "columns": "it is for tables",
    "decimal": "it is for tables of text",
    "time_format": "it is for dates written as text",
    "time_unit": "the times are no plain numbers, or the format fixes their unit",
    "rate": f"the file has times. For frames, give {option('columns', 'frame=NAME')}",
    "gap": "the format says where a station is at all times",
    "people": "the file does not say who is a pedestrian",
    "classes": "the file does not give the vehicles' types",
    "activity": "it is for ns-2 files",
}
_MAP_ROOTS = ("net", "osm", "configuration", "sumoConfiguration", "nodes", "edges")


def find_format(path: Path) -> Format:
    """Which reader a file needs. A folder of logs counts as tables."""
    if path.is_dir():
        return "mininet-wifi" if _holds_replay_files(path) else "csv"
    if tables.is_parquet(path):
        return "parquet"
    text = head(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if root := root_element(path):
        if root.rpartition(":")[2] == "gpx":
            return "gpx"
        if root in _MAP_ROOTS:
            raise InputError(
                f"{path}: this is a map, not a trace. Use --topology city --set map=FILE"
            )
        if root != "fcd-export" and not re.search(r"<timestep\b[^<]*<vehicle\b", text):
            raise InputError(f"{path}: this XML holds <{root}>, not SUMO's <fcd-export> or <gpx>")
        return "fcd"
    if "\0" in text[:1000]:
        raise InputError(f"{path}: not a trace: this is neither text nor Parquet")
    if re.search(r"\$(node|god)_?\b", text):
        return "ns2"
    if nmea.SENTENCE.search(text[:10_000]):
        return "nmea"
    if ns2.ACTIVITY.search(text):
        raise InputError(f"{path}: this is an activity file. Give the movement file beside it")
    if waypoints.GEO_WAYPOINT.search(text[:10_000]):
        return "bonnmotion"
    rows = _words(text)
    if (
        ".movements" not in path.name
        and not text.startswith("#3D")
        and data_sets.recognise(top_lines(path))
    ):
        return "csv"
    if not rows or not all(_NUMBER.fullmatch(word) for word in rows[0][:12]):
        return "csv"
    return _format_of_numbers(path, text, rows)


def _words(text: str) -> list[list[str]]:
    top = text.split("\n", 200)[:200]
    return [words for line in top if (words := line.partition("#")[0].split())]


def _holds_replay_files(folder: Path) -> bool:
    """Whether its files have two or three numbers a line, and so no times."""
    try:
        files = waypoints.replay_files(folder)
    except InputError:
        return False
    first = next((rows[0] for file in files if (rows := _words(head(file)))), [])
    words = [word.rstrip(",") for word in (first[0].split(",") if len(first) == 1 else first)]
    return len(words) in (2, 3) and all(_NUMBER.fullmatch(word) for word in words)


def _format_of_numbers(path: Path, text: str, rows: list[list[str]]) -> Format:
    width = len(rows[0])
    if text.lstrip().upper().startswith("#3D") or ".movements" in path.name:
        return "bonnmotion"
    if width == 3 and all(len(row) == 3 for row in rows[:-1]):
        if any(row[0].strip("0.") for row in rows):
            return "mininet-wifi"
        if ".dat" in path.name:
            raise InputError(
                f"{path}: lines of three numbers may be BonnMotion's still nodes or one station's "
                f"x y z. Say which with {option('format', 'bonnmotion')}, or mininet-wifi"
            )
    if width % 3 == 0 or width > 12:
        return "bonnmotion"
    return "mininet-wifi" if width <= 2 else "csv"


def check_area(area: tuple[float, ...] | None) -> Area | None:
    """The rectangle, if it is one."""
    if not area:
        return None
    if len(area) != 4 or not (area[0] < area[2] and area[1] < area[3]):
        shown = ",".join(f"{value:g}" for value in area)
        raise InputError(f"area must be XMIN,YMIN,XMAX,YMAX in metres, not {shown}")
    return area[0], area[1], area[2], area[3]


def read_window(path: Path, options: TraceOptions, window: Window, area: Area | None) -> Reading:
    """A part of a trace file, with what is known of the whole."""
    reading = _reader(path, options)(path, options, window)
    unused = [
        f"{name} has no effect here: {_WHERE_IT_APPLIES[name]}"
        for name in (field.name for field in fields(options))
        if getattr(options, name) and name not in reading.used | {"format"}
    ]
    said = (f"{path.name}: {warning}" for warning in (*unused, *doubts(reading.trace, options)))
    trace = replace(reading.trace, warnings=(*reading.trace.warnings, *said))
    return replace(reading, trace=trace.cropped(*window.limits(reading.first), area))


def _reader(path: Path, options: TraceOptions) -> Callable[[Path, TraceOptions, Window], Reading]:
    kind = options.format or find_format(path)
    if kind in ("bonnmotion", "mininet-wifi") and options.columns and not options.format:
        has_times = are_positional(options.columns) and len(options.columns) > 2
        is_geo = path.is_file() and waypoints.GEO_WAYPOINT.search(head(path)[:10_000])
        is_own = is_geo or ".movements" in path.name or (path.is_dir() and not has_times)
        kind = kind if is_own else "csv"
    if path.is_dir():
        if kind in ("fcd", "ns2", "bonnmotion"):
            raise InputError(f"{path}: a trace in the format {kind} is one file. Give that file")
        return _READERS[kind] if kind == "mininet-wifi" else folders.read_folder
    if options.format == "bonnmotion" and _is_bonnmotions_table(path):
        return tables.read_csv
    return _READERS[kind]


def _is_bonnmotions_table(path: Path) -> bool:
    top = top_lines(path)
    known = data_sets.recognise(top)
    return "".join(top).startswith("node") or (known is not None and "node" in known.headings)


def files_of_trace(path: Path) -> list[Path]:
    """The files that are read for a trace. Raises InputError if it is no trace."""
    kind = find_format(path)
    if not path.is_dir():
        return [
            path,
            *(ns2.activity_files(path)[0] if kind == "ns2" else data_sets.meta_files(path)),
        ]
    if kind == "mininet-wifi":
        return waypoints.replay_files(path)
    if not (logs := folders.log_files(path)):
        raise InputError(f"{path}: holds no log")
    if find_format(logs[0]) not in ("gpx", "nmea", "parquet"):
        find_layout(logs[0], TraceOptions(), needs_id=False)
    return logs


def read_trace(
    path: str | Path,
    options: TraceOptions | None = None,
    *,
    start: float | None = None,
    end: float = math.inf,
    area: Area | None = None,
) -> Trace:
    """The movement in a file, on the file's own clock, cropped by time and area."""
    window = Window(start, end)
    return read_window(existing(path), options or TraceOptions(), window, check_area(area)).trace
