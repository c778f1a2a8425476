"""What a file's x and y hold, and how they become metres. Degrees are never taken for metres."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.formats.options import METRES, Coordinates, option
from mobility.geo import GeoReference
from mobility.trace import Flags, Floats

_TOP_DEGREES_A_SECOND = 0.003  # 330 m/s; as metres, slower than a snail
_WIDEST = 20  # degrees from the middle of a flat map
LOOK_LIKE_DEGREES = (
    "x and y look like longitude and latitude, and were read as such. If the latitude is "
    f"first, give {option('coordinates', 'lat-lon')}; if they are no degrees, metres in its place"
)


class PlaceError(Exception):
    """A position that is not on the map. The reader knows its line."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def crawl_like_degrees(x: Floats, y: Floats, span: Floats) -> bool:
    """Whether the positions are in range and barely change in the seconds between them."""
    if not len(x) or np.abs(x).max() > 180 or np.abs(y).max() > 180:
        return False
    pace = np.hypot(np.diff(x), np.diff(y)) / np.where(span > 0, span, np.inf)
    return bool((pace > 0).any() and np.median(pace[pace > 0]) <= _TOP_DEGREES_A_SECOND)


def guess(path: Path, x: Floats, y: Floats, span: Floats, hint: bool | None) -> Coordinates:
    """What a table's plain x and y hold. `hint` says whether the file suggests degrees."""
    if np.abs(x).max() > 180 or np.abs(y).max() > 180:
        return "metres"
    if crawl_like_degrees(x, y, span):
        if np.abs(y).max() <= 90:
            return "degrees"
        raise InputError(
            f"{path}: x and y may be latitude and longitude, in that order. Say so with "
            f"{option('coordinates', 'lat-lon')}, or with metres in its place"
        )
    is_small = max(np.ptp(x), np.ptp(y)) < 1
    if is_small and hint is not None:
        return "degrees" if hint else "metres"
    if not is_small or np.array_equal(np.round([x, y], 2), [x, y]):
        return "metres"
    raise InputError(
        f"{path}: x and y may be metres, or longitude and latitude. Say which with "
        f"{option('coordinates', 'degrees')}, or with metres in its place"
    )


def _middle(values: Floats) -> float:
    return float(np.quantile(values, 0.5, method="lower"))


def _far_east_or_west(longitude: Floats) -> Flags:
    return np.asarray(np.abs((longitude - _middle(longitude) + 180) % 360 - 180) > _WIDEST)


def stray_fixes(longitude: Floats, latitude: Floats) -> Flags:
    """The positions far from all others, such as the 0, 0 of a receiver with no fix."""
    return _far_east_or_west(longitude) | (np.abs(latitude - _middle(latitude)) > _WIDEST)


@dataclass(frozen=True)
class Projected:
    """Positions in metres, and their link to the Earth if they were degrees."""

    x: Floats
    y: Floats
    geo: GeoReference | None = None


def in_metres(x: Floats, y: Floats, coordinates: Coordinates) -> Projected:
    """The positions on a flat map. Raises PlaceError."""
    if coordinates in METRES:
        scale = METRES[coordinates]
        return Projected(x, y) if scale == 1 else Projected(x * scale, y * scale)
    is_swapped = coordinates == "lat-lon"
    longitude, latitude = (y, x) if is_swapped else (x, y)
    for values, name, limit in ((longitude, "longitude", 360), (latitude, "latitude", 90)):
        if len(bad := np.flatnonzero(np.abs(values) > limit)):
            advice = f"If the file holds metres, give {option('coordinates', 'metres')}"
            if np.abs(longitude).max() <= 90 and np.abs(latitude).max() <= 360:
                other = "degrees" if is_swapped else "lat-lon"
                advice = f"If the two are swapped, give {option('coordinates', other)}"
            raise PlaceError(int(bad[0]), f"{values[bad[0]]:g} is no {name}. {advice}")
    if len(far := np.flatnonzero(_far_east_or_west(longitude))):
        raise PlaceError(
            int(far[0]),
            f"longitude {longitude[far[0]]:g} is over {_WIDEST} degrees from the rest "
            f"({_middle(longitude):g}), too far for one flat map: remove it. If the file holds "
            f"metres, give {option('coordinates', 'metres')}",
        )
    geo = GeoReference.utm(_middle(longitude), _middle(latitude))
    return Projected(*geo.to_metres(longitude, latitude), geo)
