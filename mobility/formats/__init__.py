"""Trace files. The format is found from the content, never from the name alone."""

import math
import re
from dataclasses import replace
from pathlib import Path

from mobility.errors import InputError
from mobility.files import existing, head, raw_blocks, root_element
from mobility.formats import fcd, ns2, tables, waypoints
from mobility.formats.options import Format, Reading, TraceOptions, Window, option
from mobility.trace import Area, Trace

_READERS = {
    "fcd": fcd.read_fcd,
    "parquet": tables.read_parquet,
    "csv": tables.read_csv,
    "ns2": ns2.read_ns2,
    "bonnmotion": waypoints.read_bonnmotion,
    "mininet-wifi": waypoints.read_replay_files,
}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?|[-+]?(nan|inf|infinity)", re.IGNORECASE)
_MAP_ROOTS = ("net", "osm", "configuration", "sumoConfiguration", "nodes", "edges")


def find_format(path: Path) -> Format:
    """Which reader a file needs."""
    if path.is_dir():
        return "mininet-wifi"
    if next(raw_blocks(path), b"").startswith(b"PAR1"):
        return "parquet"
    text = head(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if root := root_element(path):
        if root in _MAP_ROOTS:
            raise InputError(
                f"{path}: this is a map, not a trace. Use --topology city --set map=FILE"
            )
        if root != "fcd-export" and not re.search(r"<timestep\b[^<]*<vehicle\b", text):
            raise InputError(f"{path}: this XML holds <{root}>, not SUMO's <fcd-export>")
        return "fcd"
    if "\0" in text[:1000]:
        raise InputError(f"{path}: not a trace: this is neither text nor Parquet")
    if re.search(r"\$(node|god)_?\b", text):
        return "ns2"
    if ns2.ACTIVITY.search(text):
        raise InputError(f"{path}: this is an activity file. Give the movement file beside it")
    rows = [
        words for line in text.split("\n", 200)[:200] if (words := line.partition("#")[0].split())
    ]
    if not rows or not all(_NUMBER.fullmatch(word) for word in rows[0][:12]):
        return "csv"
    return _format_of_numbers(path, text, rows)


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
    kind = options.format or find_format(path)
    if path.is_dir() and kind != "mininet-wifi":
        raise InputError(f"{path}: a folder can hold only Mininet-WiFi replay files")
    if options.columns and not options.format and kind in ("bonnmotion", "mininet-wifi"):
        kind = kind if path.is_dir() else "csv"
    reading = _READERS[kind](path, options, window)
    return replace(reading, trace=reading.trace.cropped(*window.limits(reading.first), area))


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
