"""The Military Grid Reference System, laid over a map.

A whole map lies in the UTM zone of its middle, as on a printed sheet. A map that is nowhere on
Earth gets a nominal origin. The polar grids are left out.
"""

import math
import re
from functools import lru_cache

from mobility.geo import GeoReference
from mobility.streets import Point, StreetMap

LOCATED = "mgrs-"  # begins a name component that says where the named thing is

_SQUARE = 100_000  # metres along a lettered square
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_COLUMNS = ("STUVWXYZ", "ABCDEFGH", "JKLMNPQR")  # by zone, modulo 3
_ROWS = "ABCDEFGHJKLMNPQRSTUV"
_REFERENCE = re.compile(r"(\d\d?)[C-HJ-NP-X]([A-HJ-NP-Z])([A-HJ-NP-V])((?:\d\d){0,5})", re.ASCII)
_NOMINAL_ZONE, _NOMINAL_BAND, _NOMINAL_ORIGIN = 31, "T", (500_000.0, 5_000_000.0)


def zone_of(longitude: float, latitude: float) -> int:
    """The UTM zone, with the exceptions for Norway and Svalbard."""
    if 56 <= latitude < 64 and 3 <= longitude < 12:
        return 32
    if latitude >= 72 and 0 <= longitude < 42:
        return 31 + 2 * int((longitude + 3) // 12)
    return int((longitude + 180) // 6) % 60 + 1


class Grid:
    """Converts between a map's metres, UTM eastings and northings, and MGRS references."""

    def __init__(self, geo: GeoReference | None, middle: Point = (0.0, 0.0)) -> None:
        self.zone = _NOMINAL_ZONE
        self._shift: Point | None = _NOMINAL_ORIGIN
        self._projections: tuple[GeoReference, GeoReference] | None = None
        if geo is not None:
            longitude, latitude = geo.to_degrees(*middle)
            self.zone = zone_of(longitude, latitude)
            self._projections = (geo, GeoReference.utm(6 * self.zone - 183, latitude))
            # Most maps are drawn in UTM already, and need no projecting.
            self._shift = None
            x, y = middle
            east, north = self.to_utm(middle)
            if math.dist(self.to_utm((x + 5000, y + 5000)), (east + 5000, north + 5000)) < 1e-3:
                self._shift = (round(east - x, 3), round(north - y, 3))

    def to_utm(self, place: Point) -> Point:
        """A place on the map, as UTM's easting and northing."""
        if self._shift is not None:
            return place[0] + self._shift[0], place[1] + self._shift[1]
        assert self._projections is not None
        own, utm = self._projections
        return utm.to_metres(*own.to_degrees(*place))

    def from_utm(self, point: Point) -> Point:
        """UTM's easting and northing, as a place on the map."""
        if self._shift is not None:
            return point[0] - self._shift[0], point[1] - self._shift[1]
        assert self._projections is not None
        own, utm = self._projections
        return own.to_metres(*utm.to_degrees(*point))

    def reference(self, point: Point, digits: int = 5) -> str:
        """The square that holds a UTM point: 1 m wide with 5 digits, 100 m with 3."""
        column, east = divmod(math.floor(point[0]), _SQUARE)
        row, north = divmod(math.floor(point[1]), _SQUARE)
        letters = _COLUMNS[self.zone % 3][(column - 1) % 8] + _ROWS[(row + self._first_row) % 20]
        numbers = f"{east:05}"[:digits] + f"{north:05}"[:digits]
        return f"{self.zone:02}{self._band(point)}{letters}{numbers}"

    def corner(self, reference: str, near: Point) -> Point | None:
        """The UTM point at a reference's south-west corner. None if it is not one of this zone.

        The letters repeat every 800 km eastwards and 2,000 km northwards: `near` settles which.
        """
        found = _REFERENCE.fullmatch(reference)
        columns = _COLUMNS[self.zone % 3]
        if found is None or int(found[1]) != self.zone or found[2] not in columns:
            return None
        digits = len(found[4]) // 2
        east, north = (int(half.ljust(5, "0")) for half in (found[4][:digits], found[4][digits:]))
        east += (columns.index(found[2]) + 1) * _SQUARE
        north += (_ROWS.index(found[3]) - self._first_row) * _SQUARE
        return _nearest(east, 8 * _SQUARE, near[0]), _nearest(north, 20 * _SQUARE, near[1])

    @property
    def _first_row(self) -> int:
        return 0 if self.zone % 2 else 5

    def _band(self, point: Point) -> str:
        if self._projections is None:
            return _NOMINAL_BAND
        latitude = self._projections[1].to_degrees(*point)[1]
        return _BANDS[int(min(max(latitude + 80, 0), 159) // 8)]


def _nearest(value: int, period: int, near: float) -> float:
    return value + period * round((near - value) / period)


@lru_cache(maxsize=2)
def grid_of(street_map: StreetMap) -> Grid:
    """The grid of the UTM zone in which the map's middle lies."""
    xs = [junction.x for junction in street_map.junctions] or [0.0]
    ys = [junction.y for junction in street_map.junctions] or [0.0]
    return Grid(street_map.geo, ((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2))


def located(street_map: StreetMap, place: Point) -> str:
    """The name component for a place on the map, such as `mgrs-11SLT6612370456`."""
    grid = grid_of(street_map)
    return LOCATED + grid.reference(grid.to_utm(place))
