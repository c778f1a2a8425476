"""What a reader is told, and what it hands back."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from mobility.errors import InputError
from mobility.trace import Trace

Format = Literal["fcd", "parquet", "csv", "ns2", "bonnmotion", "mininet-wifi", "gpx", "nmea"]
Coordinates = Literal[
    "metres", "degrees", "lon-lat", "lat-lon", "feet", "kilometres", "centimetres", "miles"
]
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "days"]
Decimal = Literal["point", "comma"]

METRES = {"metres": 1.0, "feet": 0.3048, "kilometres": 1e3, "centimetres": 0.01, "miles": 1609.344}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86_400.0}
TOP_SPEED = 100.0  # m/s
MOST_STATIONS = 2_000_000
MOST_SAMPLES = 100_000_000
FARTHEST = 1e8  # metres from the origin

HELP = {
    "format": "the file's format, where its content leaves that open",
    "coordinates": "what x and y hold: metres, feet, degrees (lon-lat), or lat-lon",
    "columns": "a table's columns, as time=NAME,id=NAME,... or in order, as time,id,-,x,y",
    "decimal": "a table's decimal mark: point or comma",
    "time_format": "the form of a table's dates, as for strptime",
    "time_unit": "the unit of times that are plain numbers: s, ms, us, ns, min, h or days",
    "rate": "frames or positions a second, for a file that counts them and has no times",
    "gap": "a station is absent between samples more than this many seconds apart",
    "max_speed": "a move faster than this, in m/s, is a teleport",
    "people": "count SUMO's pedestrians as stations",
    "classes": "the vehicle classes or types that are stations, or all; by default motor vehicles",
    "activity": "SUMO's activity file for an ns-2 file",
}


def option(name: str, value: str) -> str:
    """An option, as the two commands that read traces spell it."""
    return f"--{name.replace('_', '-')} {value} (in a run: --set {name}={value})"


UNITS_ADVICE = (
    f"If a unit is wrong, give that of x and y with {option('coordinates', 'UNIT')}, or that of "
    f"the times with {option('time_unit', 'UNIT')}"
)


@dataclass(frozen=True, kw_only=True)
class TraceOptions:
    """Answers to what a file leaves open, as in the options of `trace`. Most files need none."""

    format: Format | None = None
    coordinates: Coordinates | None = None
    columns: tuple[str, ...] = ()
    decimal: Decimal | None = None
    time_format: str | None = None
    rate: float | None = None
    gap: float | None = None
    max_speed: float | None = None
    people: bool = False
    activity: Path | None = None
    time_unit: TimeUnit | None = None
    classes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.classes, str):
            object.__setattr__(self, "classes", tuple(self.classes.split(",")))
        kinds = {"format": Format, "coordinates": Coordinates, "decimal": Decimal}
        for name, kind in (*kinds.items(), ("time_unit", TimeUnit)):
            if (value := getattr(self, name)) not in (None, *get_args(kind)):
                raise InputError(f"{name} is one of {', '.join(get_args(kind))}, not '{value}'")
        for name in ("rate", "gap", "max_speed"):
            if (value := getattr(self, name)) is not None and not value > 0:
                raise InputError(f"{name} must be above 0, not {value:g}")
        if self.rate == math.inf:
            raise InputError("rate must be a finite number")


@dataclass(frozen=True)
class Window:
    """The times wanted: from `start`, or else the file's first, to `end`, for at most `length`."""

    start: float | None = None
    end: float = math.inf
    length: float = math.inf

    def limits(self, first: float) -> tuple[float, float]:
        """The window's start and end, in a file whose earliest time is `first`."""
        start = first if self.start is None else self.start
        return start, min(self.end, start + self.length)


@dataclass(frozen=True)
class Reading:
    """The wanted part of a file, and what is known of the whole."""

    trace: Trace
    format: str  # in words
    ids: tuple[str, ...]
    first: float
    last: float
    used: frozenset[str] = frozenset()  # the options that have a meaning for this file
