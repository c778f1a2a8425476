"""ns-2 movement files. They are Tcl, but are only ever matched against patterns, never run.

As in ns-3: a node is at its initial position wherever in the file that is given; a `setdest`
starts from where the node then is and replaces the one before; speed 0 stops the node; a timed
`set X_` or `set Y_` moves it at once and stops it. Only SUMO's activity file makes nodes absent.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.files import existing, fault, head, lines, quoted
from mobility.formats.options import METRES, Reading, TraceOptions, Window, option
from mobility.formats.samples import check_size, natural_order
from mobility.formats.values import finite
from mobility.formats.waypoints import Waypoint, coordinate, project, whole_reading, with_absences
from mobility.geo import GeoReference
from mobility.track import Track

_AT = r"\$ns_?\s+at\s+(\S+)\s+[\"{]\s*\\?"
_ID = r"\(([^\s$[]{1,200}?)\)\s+"  # a number, or with SUMO's --orig-ids any name
_NODE = rf"\$node_?{_ID}"
_WORD = r"\s+([^\s\"}]+)"
_INITIAL = re.compile(rf"{_NODE}set\s+([XYZ])_{_WORD}")
_SETDEST = re.compile(rf"{_AT}{_NODE}setdest{_WORD * 3}\s*[\"}}]")
_TIMED_SET = re.compile(rf"{_AT}{_NODE}set\s+([XYZ])_{_WORD}\s*[\"}}]")
_ACTIVITY = re.compile(rf"{_AT}\$g{_ID}(start|stop)\s*[\"}}]")
MOVEMENT = re.compile(r"\bsetdest\b|\bset\s+[XYZ]_")
ACTIVITY = re.compile(r"\$g\(\S+\)\s+(start|stop)")
_LATE_START = 3600.0  # seconds; no one pauses every node this long
_LATE_START_IN_SUMO = 60.0

Stays = list[tuple[float, float]]


@dataclass
class _Node:
    initial: dict[str, float] = field(default_factory=dict)
    # Time, x, y and speed. With no speed it is a timed `set`, and one coordinate is NaN.
    commands: list[tuple[float, float, float, float | None]] = field(default_factory=list)

    @property
    def place(self) -> tuple[float, float]:
        return self.initial.get("X", 0.0), self.initial.get("Y", 0.0)

    @property
    def enters_like_sumo(self) -> bool:
        """SUMO's exporter first sends each car to where it already is, on a clock of steps."""
        is_stepped = all(round(time, 3) == time for time, *_ in self.commands[:9])
        return bool(self.commands) and self.commands[0][1:3] == self.place and is_stepped


def _statement(line: str) -> str:
    if "#" in line:  # SUMO's ids may hold one
        line = re.split(r"(?:^|(?<=[\s;\"}]))#|#(?![^\s()]*\))", line, maxsplit=1)[0]
    return line.strip().rstrip("; \t")


def _name(text: str) -> str:
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def _time(text: str, path: Path, line: int) -> float:
    if (time := finite(text, "the time", path, line)) < 0:
        raise fault(path, line, f"the time {time:g} is negative")
    return time


def _parse(path: Path, warnings: list[str]) -> dict[str, _Node]:
    nodes: dict[str, _Node] = defaultdict(_Node)
    ignored: list[int] = []
    for line, whole in enumerate(lines(path), 1):
        if not (text := _statement(whole)):
            continue
        if match := _SETDEST.fullmatch(text):
            x, y = coordinate(match[3], "x", path, line), coordinate(match[4], "y", path, line)
            if (speed := finite(match[5], "the speed", path, line)) < 0:
                raise fault(path, line, f"the speed {speed:g} is negative")
            nodes[_name(match[2])].commands.append((_time(match[1], path, line), x, y, speed))
        elif match := _INITIAL.fullmatch(text):
            initial = nodes[_name(match[1])].initial
            initial[match[2]] = coordinate(match[3], f"{match[2]}_", path, line)
            if not whole.endswith("\n") and match[2] == "X" and "Y" not in initial:
                raise fault(path, line, "X_ has no Y_: the file is truncated")
        elif match := _TIMED_SET.fullmatch(text):
            value = coordinate(match[4], f"{match[3]}_", path, line)
            x, y = (value if match[3] == axis else math.nan for axis in "XY")
            if match[3] != "Z":
                nodes[_name(match[2])].commands.append((_time(match[1], path, line), x, y, None))
        elif text.count('"') % 2 or (text[0] == "$" and whole[-1] != "\n" and _is_cut(text)):
            raise fault(path, line, f"{quoted(text)} is incomplete: the file is truncated")
        elif MOVEMENT.search(text):
            cause = "Only plain numbers are understood, as the file is not run as Tcl"
            if (id := re.search(r"\$node_?\((.*?)\)", text)) and not re.match(_ID, f"({id[1]}) "):
                cause = f"The node's id {quoted(id[1])} is no number or plain name. {cause}"
            raise fault(path, line, f"cannot read {quoted(text)}. {cause}")
        elif "god_" not in text:
            ignored.append(line)
        if line % 4096 == 0:
            check_size(path, len(nodes), line)
    if ignored:
        warnings.append(
            f"ignored {len(ignored):,} line(s) that move no node, the first being line {ignored[0]}"
        )
    for node in nodes.values():
        node.commands.sort(key=lambda command: command[0])
    return {name: nodes[name] for name in sorted(nodes, key=natural_order)}


def _is_cut(last_line: str) -> bool:
    return not last_line.endswith('"') and not re.fullmatch(r"\$god_ .*|\$ns_? run", last_line)


def _waypoints(node: _Node, origin: float) -> list[Waypoint]:
    points: list[Waypoint] = [(origin, *node.place, True)]
    for time, to_x, to_y, speed in node.commands:
        then, x, y, _ = points[-1]
        if then > time:  # still on the way
            points.pop()
            left, from_x, from_y, _ = points[-1]
            share = (time - left) / (then - left)
            x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
        if points[-1][0] < time:
            points.append((time, x, y, True))
        if speed is None:
            if len(points) == 1 or points[-2][0] == time:  # X_ and then Y_ are one jump
                points.pop()
            x, y = x if math.isnan(to_x) else to_x, y if math.isnan(to_y) else to_y
            points.append((time, x, y, True))
        elif speed > 1e-9 and (distance := math.hypot(to_x - x, to_y - y)):
            points.append((time + distance / speed, to_x, to_y, True))
    return points


def _during(points: list[Waypoint], stays: Stays) -> list[Waypoint]:
    track = Track(*map(list, zip(*points, strict=True)))
    kept: list[Waypoint] = []
    for start, stop in stays:
        kept.append((start, *track.position(start), True))
        kept += points[bisect_right(track.time, start) : bisect_left(track.time, stop)]
        if stop < math.inf:
            kept.append((stop, *track.position(stop), False))
    return kept


def _read_activity(path: Path) -> dict[str, Stays]:
    events = []
    for line, whole in enumerate(lines(path), 1):
        if match := _ACTIVITY.fullmatch(text := _statement(whole)):
            events.append((_time(match[1], path, line), line, _name(match[2]), match[3]))
        elif text:
            cause = "is no start or stop of a node: the file is truncated, or no activity file"
            raise fault(path, line, f"{quoted(text)} {cause}")
    stays: dict[str, Stays] = defaultdict(list)
    for time, line, node, verb in sorted(events):
        own = stays[node]
        is_active = bool(own) and own[-1][1] == math.inf
        if is_active == (verb == "start"):
            raise fault(path, line, f"node {node} cannot {verb} at {time:g} s: it has not "
                        f"{'stopped' if is_active else 'started'}")  # fmt: skip
        own.append((own.pop()[0], time) if is_active else (time, math.inf))
    return stays


def _partners(name: str) -> set[str]:
    """The names that a movement file's activity file would have, less any .gz."""
    name = name.lower().removesuffix(".gz")
    stem = name.rpartition(".")[0] or name
    swapped = {re.sub(word, "activity", name) for word in ("mobility", "movements?", "trace")}
    added = {f"{stem}{joint}activity.tcl" for joint in "._-"}
    return (swapped | added | {re.sub("mob", "act", name)}) - {name}


def activity_files(path: Path) -> tuple[list[Path], bool]:
    """The activity files beside a movement file that may be its own, and whether by name."""
    # A run depends on each listing that is made for it, so the whole folder is the last resort.
    likely = path.parent.glob("*[Aa][Cc][Tt]*")
    beside = sorted(file for file in likely if file != path and file.is_file())
    names = {file: file.name.lower().removesuffix(".gz") for file in beside}
    own = _partners(path.name)
    if named := [file for file in beside if names[file] in own]:
        return named[:1], True
    free = [file for file in beside if "activ" in names[file] and _is_activity(file)]
    others = [file.name for file in path.parent.iterdir()] if free else []
    taken = {partner for name in others for partner in _partners(name)}
    return [file for file in free if names[file] not in taken], False


def _is_activity(path: Path) -> bool:
    try:
        return bool(ACTIVITY.search(head(path)))
    except InputError:
        return False


def _find_stays(path: Path, options: TraceOptions, nodes: dict[str, _Node]) -> dict[str, Stays]:
    files, is_own = (
        ([existing(options.activity)], True) if options.activity else activity_files(path)
    )
    for file in files:
        stays = _read_activity(file)
        if is_own and (missing := nodes.keys() - stays.keys()):
            raise InputError(
                f"{file} never starts node {min(missing)} of {path.name}: it is truncated, or "
                f"belongs to another trace. Move it away, or give {option('activity', 'FILE')}"
            )
        entries = {number: node.commands[0][0] for number, node in nodes.items() if node.commands}
        if is_own or entries == {number: own[0][0] for number, own in stays.items()}:
            return stays
    return {}


def _move_to_metres(
    path: Path, options: TraceOptions, nodes: dict[str, _Node], warnings: list[str]
) -> GeoReference | None:
    """Convert the nodes' places. Beside degrees a speed is in m/s, else in the unit of x and y."""
    rows = []  # time, x and y of each node's start and of each place that it is sent to
    for node in nodes.values():
        rows.append((math.nan, *node.place))
        for time, x, y, _ in node.commands:
            _, last_x, last_y = rows[-1]
            rows.append((time, last_x if math.isnan(x) else x, last_y if math.isnan(y) else y))
    if not rows:
        return None
    times, xs, ys = np.array(rows).T
    placed = project(path, xs, ys, np.nan_to_num(np.diff(times)), options.coordinates, warnings)
    scale = METRES.get(options.coordinates or "", 1)
    if placed.geo or scale != 1:
        places = zip(placed.x.tolist(), placed.y.tolist(), strict=True)
        for node in nodes.values():
            node.initial["X"], node.initial["Y"] = next(places)
            for k, (time, x, y, speed) in enumerate(node.commands):
                to_x, to_y = next(places)
                if not placed.geo:  # a timed `set` of one axis leaves the other alone
                    to_x, to_y = x * scale, y * scale
                node.commands[k] = (time, to_x, to_y, speed and speed * scale)
    return placed.geo


def read_ns2(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read a movement file, with its activity file if there is one."""
    warnings: list[str] = []
    nodes = _parse(path, warnings)
    stays = _find_stays(path, options, nodes)
    is_from_sumo = all(node.enters_like_sumo for node in nodes.values())
    if is_from_sumo and not stays:
        warnings.append(
            "this looks like a SUMO export without its activity file, so cars stay parked, and "
            "relay packets, before they enter and after they leave. Put the activity file beside "
            f"it, or give {option('activity', 'FILE')}"
        )
    if unplaced := [n for n, node in nodes.items() if not node.initial.keys() >= {"X", "Y"}]:
        warnings.append(
            f"{len(unplaced):,} node(s), such as {unplaced[0]}, lack an initial X_ or Y_: it is 0"
        )
    geo = _move_to_metres(path, options, nodes, warnings)
    first = min((node.commands[0][0] for node in nodes.values() if node.commands), default=0.0)
    if first < (_LATE_START_IN_SUMO if is_from_sumo else _LATE_START):
        first = 0.0
    # Nodes wait at their initial positions from time 0, but only someone who asks wants to see it.
    origin = first if window.start is None else min(first, max(window.start, 0.0))
    stations = {}
    for number, node in nodes.items():
        points = _waypoints(node, origin)
        stations[number] = _during(points, stays[number]) if number in stays else points
    name = "ns-2, with SUMO's activity file" if stays else "ns-2"
    reading = whole_reading(path, name, stations, warnings)
    used = frozenset({"coordinates", "activity"})
    reading = replace(reading, trace=replace(reading.trace, geo=geo), used=used)
    return with_absences(reading, None, options.max_speed)
