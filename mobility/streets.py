"""A street map: what a car's navigation system knows, and what blocks its radio."""

from dataclasses import dataclass

from mobility.geo import GeoReference

Point = tuple[float, float]


@dataclass(frozen=True)
class Junction:
    """Where streets meet."""

    id: str
    x: float
    y: float
    has_signals: bool = False
    shape: tuple[Point, ...] = ()  # its outline, where the map has one


@dataclass(frozen=True)
class Street:
    """One direction of a road between two junctions.

    `start` and `end` are junctions' ids, `speed_limit` is in m/s, and `shape` is a line of points.
    """

    id: str
    start: str
    end: str
    lanes: int
    speed_limit: float  # metres a second
    shape: tuple[Point, ...]


@dataclass(frozen=True, eq=False)
class StreetMap:
    """Streets, junctions and building outlines, in the metres of the trace on them.

    Attributes:
        junctions: Each `Junction`.
        streets: Each `Street`.
        buildings: Each outline, as a ring of points. A `Point` is x and y in metres.
        geo: Its `GeoReference`, or None for a map that is nowhere on Earth.
    """

    junctions: tuple[Junction, ...] = ()
    streets: tuple[Street, ...] = ()
    buildings: tuple[tuple[Point, ...], ...] = ()  # rings; the first point is not repeated
    geo: GeoReference | None = None  # None for a map that is nowhere on Earth
