"""Movement from a trace file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mobility.errors import InputError
from mobility.files import existing, stem
from mobility.formats import check_area, read_window
from mobility.formats.options import TraceOptions, Window
from mobility.movement import Movement, Traffic
from mobility.trace import Area, Trace


@dataclass(frozen=True)
class _Replay:
    path: Path
    start: float | None
    area: Area | None
    options: TraceOptions

    def realise(self, duration: float, seed: int) -> Traffic:
        reading = read_window(
            self.path, self.options, Window(self.start, length=duration), self.area
        )
        start = reading.first if self.start is None else self.start
        span = f"the trace runs from {reading.first:.13g} s to {reading.last:.13g} s"
        if not reading.trace.ids or start > reading.last > reading.first:
            inside = " inside the area" if self.area else ""
            raise InputError(
                f"{self.path}: nothing moves{inside} in the {duration:g} s from {start:.13g} s; "
                f"{span}. Choose another start{' or area' if self.area else ''}"
            )
        trace = reading.trace.shifted(-start)
        return Traffic(
            trace,
            credit=f"Trace: {self.path.name} ({reading.format}), from {start:.13g} s",
            warnings=trace.warnings,
            origin=start,
            off_road=tuple(sorted(set(reading.ids) - set(trace.ids))),
        )


def replay(
    path: str | Path,
    options: TraceOptions | None = None,
    *,
    start: float | None = None,
    area: tuple[float, ...] | None = None,
) -> Movement:
    """The stations of a trace file, from its time `start` (by default its first) on."""
    return _Replay(existing(path), start, check_area(area), options or TraceOptions())


def next_meeting(
    path: Path, options: TraceOptions, area: tuple[float, ...], after: float, named: Sequence[str]
) -> str:
    """Advice for a part of a trace that lacks two stations, of which these are named."""
    reading = read_window(existing(path), options, Window(), check_area(area))
    if len(reading.ids) < 2:
        is_a_log = reading.ids == (stem(path),)
        folder = ". If each station has a file of its own, give their folder"
        return "The whole trace has one station" + folder * is_a_log
    who = {0: "two stations", 1: f"'{''.join(named)}' and another station"}.get(len(named), "both")
    if not (times := _meetings(reading.trace, named)):
        inside = " inside the area" if area else ""
        return f"At no time are {who} present{inside}. Choose other stations, or a longer duration"
    start = (
        math.ceil(round(next((time for time in times if time >= after), times[0]) * 1000, 3)) / 1000
    )
    return f"From {start:.13g} s {who} are present: give --set start={start:.13g}"


def _meetings(trace: Trace, named: Sequence[str]) -> list[float]:
    """The times at which two stations, among them all the named, begin to be present together."""
    changes = sorted(
        (time, step, id in named)
        for station, id in enumerate(trace.ids)
        for stay in trace.presence(station)
        if stay[0] < stay[1]
        for time, step in zip(stay, (1, -1), strict=True)
    )
    times, present, of_named = [], 0, 0
    for time, step, is_named in changes:
        present, of_named = present + step, of_named + step * is_named
        if step > 0 and present >= 2 and of_named == len(named):
            times.append(time)
    return times
