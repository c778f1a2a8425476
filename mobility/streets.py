"""A street map: what a car's navigation system knows, and what blocks its radio."""

from dataclasses import dataclass

Point = tuple[float, float]


@dataclass(frozen=True)
class Junction:
    """Where streets meet."""

    id: str
    x: float
    y: float
    has_signals: bool = False


@dataclass(frozen=True)
class Street:
    """One direction of a road between two junctions."""

    id: str
    start: str
    end: str
    lanes: int
    speed_limit: float  # metres a second
    shape: tuple[Point, ...]


@dataclass(frozen=True, eq=False)
class StreetMap:
    """Streets, junctions and building outlines, in the metres of the trace on them."""

    junctions: tuple[Junction, ...] = ()
    streets: tuple[Street, ...] = ()
    buildings: tuple[tuple[Point, ...], ...] = ()  # rings; the first point is not repeated
