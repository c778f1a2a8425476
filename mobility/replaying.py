"""Movement from a trace file."""

from dataclasses import dataclass
from pathlib import Path

from mobility.errors import InputError
from mobility.files import existing
from mobility.formats import check_area, read_window
from mobility.formats.options import TraceOptions, Window
from mobility.movement import Movement, Traffic
from mobility.trace import Area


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
        span = f"the trace runs from {reading.first:.10g} s to {reading.last:.10g} s"
        if not reading.trace.ids or start > reading.last > reading.first:
            inside = " inside the area" if self.area else ""
            raise InputError(
                f"{self.path}: nothing moves{inside} in the {duration:g} s from {start:.10g} s; "
                f"{span}. Choose another start{' or area' if self.area else ''}"
            )
        trace = reading.trace.shifted(-start)
        return Traffic(
            trace,
            credit=f"Trace: {self.path.name} ({reading.format}), from {start:.10g} s",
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
