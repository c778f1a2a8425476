"""`trace`: describe and draw a trace file, or say where one of its stations is."""

import math
from json import dumps
from pathlib import Path
from typing import Any

from invoke.context import Context
from invoke.tasks import task

from mobility import Trace
from mobility.files import existing
from mobility.formats import check_area, read_window
from mobility.formats.options import HELP, Reading, TraceOptions, Window
from mobility.survey import Survey, survey
from testbed.cli.output import print_warnings
from testbed.config.errors import InputError, unknown

_FIGURE_TYPES = (".png", ".svg", ".pdf")


def _number(flag: str, text: str) -> float | None:
    try:
        if not text or math.isfinite(float(text)):
            return float(text) if text else None
    except ValueError:
        pass
    raise InputError(f"--{flag} must be a number, not '{text}'")


@task(
    auto_shortflags=False,
    positional=["file"],
    help={
        "file": "a trace, or a folder with a GPS log or a replay file for each station",
        "node": "a station's id: say where it is at the time --at",
        "at": "seconds, on the trace's own clock",
        "json": "print JSON, and draw nothing",
        "range": "the radio range for neighbours, in metres; 250 by default",
        "start": "leave out what happens before this time",
        "end": "leave out what happens after this time",
        "area": "keep to XMIN,YMIN,XMAX,YMAX, in metres",
        "out": "the figure's file (.png, .svg or .pdf); by default a new one under runs/",
        **HELP,
    },
)
def trace(
    context: Context,
    file: str,
    node: str = "",
    at: str = "",
    json: bool = False,
    range: str = "250",
    start: str = "",
    end: str = "",
    area: str = "",
    out: str = "",
    format: str = "",
    coordinates: str = "",
    columns: str = "",
    decimal: str = "",
    time_format: str = "",
    rate: str = "",
    gap: str = "",
    max_speed: str = "",
    people: bool = False,
    activity: str = "",
    time_unit: str = "",
    classes: str = "",
) -> None:
    """Describe and draw a trace: its stations, speeds, neighbours and connectivity."""
    words: dict[str, Any] = {"format": format, "coordinates": coordinates, "decimal": decimal}
    words["time_unit"] = time_unit
    options = TraceOptions(
        **{name: word.lower() or None for name, word in words.items()},
        columns=tuple(columns.split(",")) if columns else (),
        time_format=time_format or None,
        rate=_number("rate", rate),
        gap=_number("gap", gap),
        max_speed=_number("max-speed", max_speed),
        people=people,
        classes=tuple(classes.split(",")) if classes else (),
        activity=existing(activity) if activity else None,
    )
    instant, first, last = _number("at", at), _number("start", start), _number("end", end)
    window = Window(first, math.inf if last is None else last)
    if first is not None and first > window.end:
        raise InputError(f"--start {start} is after --end {end}")
    if (radio_range := _number("range", range) or 0) <= 0:
        raise InputError(f"--range must be above 0, not '{range}'")
    if bool(node) != bool(at):
        raise InputError("--node and --at go together: give both")
    if out and (json or node):
        raise InputError("--out names a figure, but none is drawn with --json or --node")
    figure = _figure_path(out)
    box = check_area(tuple(_number("area", edge) or 0.0 for edge in area.split(",") if area))
    path = existing(file)

    if instant is not None:
        reading = read_window(path, options, Window(instant, instant), box)
        print_warnings(reading.trace.warnings)
        _print_place(reading, node, instant, window, json)
        return
    reading = read_window(path, options, window, box)
    print_warnings(reading.trace.warnings)
    if not reading.trace.ids:
        raise InputError(
            f"{path}: no station is left after cropping. The trace runs from "
            f"{reading.first:.13g} s to {reading.last:.13g} s"
        )
    found = survey(reading.trace, radio_range)
    if json:
        print(dumps(_facts(reading, found)))
        return
    _print_facts(reading, found)
    print(f"\nFigure: {_draw(reading.trace, found, path, figure)}")


def _figure_path(out: str) -> Path | None:
    if not out:
        return None
    path = Path(out).expanduser()
    if path.suffix.lower() not in _FIGURE_TYPES:
        raise InputError(f"--out {out}: name a file that ends in {', '.join(_FIGURE_TYPES)}")
    if path.exists() or path.is_symlink():
        raise InputError(f"--out {out} already exists. Name another file")
    return path


def _draw(movement: Trace, found: Survey, source: Path, path: Path | None) -> Path:
    from testbed.report.figures import label
    from testbed.report.trace_figure import draw_trace
    from testbed.runs.folders import default_folder, give_to_caller, make_folder

    path = path or default_folder("trace") / "trace.png"
    make_folder(path.parent)
    draw_trace(movement, found, label(source.absolute().name), path)
    give_to_caller(path)
    return path


def _print_place(reading: Reading, node: str, time: float, window: Window, json: bool) -> None:
    if node not in reading.ids:
        raise unknown("station", node, reading.ids)
    place: dict[str, Any] = {"present": False, "x": None, "y": None}
    first, last = window.limits(-math.inf)
    if node in reading.trace.ids and first <= time <= last:
        x, y = reading.trace.track(reading.trace.ids.index(node)).position(time)
        place = {"present": True, "x": round(x, 6), "y": round(y, 6)}
    if json:
        print(dumps(place))
    elif place["present"]:
        print(f"{node} is at x={place['x']:.2f} m, y={place['y']:.2f} m at {time:.12g} s")
    else:
        print(f"{node} is absent at {time:.12g} s")


def _facts(reading: Reading, found: Survey) -> dict[str, Any]:
    movement = reading.trace
    return {
        "stations": len(movement.ids),
        "start": round(movement.start, 6),
        "end": round(movement.end, 6),
        "bounds": [round(edge, 6) for edge in movement.bounds],
        **{key: value and round(value, 6) for key, value in found.figures().items()},
    }


def _print_facts(reading: Reading, found: Survey) -> None:
    facts = _facts(reading, found)

    def shown(key: str, form: str) -> str:
        return "n/a" if facts[key] is None else f"{facts[key]:{form}}"

    left, bottom, right, top = facts["bounds"]
    ids = reading.trace.ids
    rows = {
        "Format": reading.format + (", in degrees, projected to UTM" if reading.trace.geo else ""),
        "Stations": f"{len(ids):,}: {', '.join(map(ascii, ids[:4]))}{', ...' * (len(ids) > 4)}",
        "Present": f"{shown('present_mean', ',.1f')} on average, up to {facts['present_max']:,}",
        "Time": f"{facts['start']:.12g} s to {facts['end']:.12g} s",
        "Area": f"{right - left:,.0f} m by {top - bottom:,.0f} m, "
        f"x from {left:.0f} to {right:.0f}, y from {bottom:.0f} to {top:.0f}",
        "Speed": f"{shown('speed_mean', '.1f')} m/s on average, up to {shown('speed_max', '.1f')}",
        "Neighbours": f"{shown('neighbours_mean', '.1f')} on average within "
        f"{found.radio_range:g} m; {shown('isolated_share', '.0%')} of stations have none",
        "Connected": f"{shown('connected_share', '.0%')} of the time; the largest group holds "
        f"{shown('largest_group_share', '.0%')} of stations on average",
    }
    for name, text in rows.items():
        print(f"{name:<12}{text}")
