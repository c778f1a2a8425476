"""The link between a map's metres and the Earth."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pyproj import Proj

Values = TypeVar("Values", float, NDArray[np.float64])


@cache
def _projection(definition: str) -> "Proj":
    from pyproj import Proj

    return Proj(definition)


@dataclass(frozen=True)
class GeoReference:
    """A map's metres are a projection of longitude and latitude, plus an offset, as in SUMO."""

    projection: str  # a PROJ definition
    offset: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def utm(cls, longitude: float, latitude: float) -> "GeoReference":
        """The UTM zone that holds a place."""
        zone = int((longitude + 180) // 6) % 60 + 1
        south = " +south" if latitude < 0 else ""
        return cls(f"+proj=utm +zone={zone}{south} +datum=WGS84 +units=m +no_defs")

    def to_metres(self, longitude: Values, latitude: Values) -> tuple[Values, Values]:
        """The map's x and y."""
        x, y = _projection(self.projection)(longitude, latitude)
        return x + self.offset[0], y + self.offset[1]

    def to_degrees(self, x: Values, y: Values) -> tuple[Values, Values]:
        """Longitude and latitude."""
        project = _projection(self.projection)
        longitude, latitude = project(x - self.offset[0], y - self.offset[1], inverse=True)
        return longitude, latitude
