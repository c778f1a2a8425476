"""Building outlines, from SUMO's polygons or OpenStreetMap. Parks, water and car parks are none."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.files import elements, fault, root_element
from mobility.formats.values import finite
from mobility.geo import GeoReference
from mobility.streets import Point, StreetMap

Ring = tuple[Point, ...]

_WITHOUT_WALLS = ("no", "roof", "carport")
_MARGIN = 300.0  # metres beyond the streets


def read_buildings(path: Path, street_map: StreetMap) -> tuple[Ring, ...]:
    """The outlines in a file that lie by a map's streets, in that map's metres."""
    points = np.array([point for street in street_map.streets for point in street.shape])
    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    rings = []
    for outline, in_degrees in _osm(path) if root_element(path) == "osm" else _polygons(path):
        if len(set(outline)) < 3:
            continue
        ring = np.array(outline[:-1] if outline[0] == outline[-1] else outline)
        if in_degrees:
            ring = np.column_stack(_geo(path, street_map).to_metres(ring[:, 0], ring[:, 1]))
        if (ring.max(axis=0) >= low).all() and (ring.min(axis=0) <= high).all():
            rings.append(tuple((x, y) for x, y in ring.round(2).tolist()))
    return tuple(rings)


def _geo(path: Path, street_map: StreetMap) -> GeoReference:
    if street_map.geo is None:
        raise InputError(f"{path}: is in degrees, but the streets have no geo-reference")
    return street_map.geo


def _polygons(path: Path) -> Iterator[tuple[list[Point], bool]]:
    polygon: dict[str, str] | None = None
    polygon_line = 0
    for name, said, line in elements(path):
        is_building = False
        if name == "poly":
            polygon, polygon_line = said, line
            kind, _, sort = said.get("type", "").lower().partition(".")
            is_building = kind in ("building", "buildings") and sort not in _WITHOUT_WALLS
        elif name != "param":
            polygon = None
        else:  # polyconvert types a church or shop by its use, but can keep the map's tags
            is_building = said.get("key") == "building" and said.get("value") not in _WITHOUT_WALLS
        if is_building and polygon is not None:
            pairs = [f"{pair},".split(",") for pair in polygon.get("shape", "").split()]
            yield (
                [_point(pair[0], pair[1], path, polygon_line) for pair in pairs],
                polygon.get("geo", "").lower() in ("1", "true"),
            )
            polygon = None


def _point(x: str, y: str, path: Path, line: int) -> Point:
    return finite(x, "a coordinate", path, line), finite(y, "a coordinate", path, line)


def _osm(path: Path) -> Iterator[tuple[list[Point], bool]]:
    places: dict[str, Point] = {}
    ways: dict[str, list[str]] = {}
    tagged: list[tuple[str, list[str], dict[str, str]]] = []
    parts: list[str] = []
    tags: dict[str, str] = {}
    for name, said, line in elements(path):
        try:
            if name in ("node", "way", "relation"):
                parts, tags = [], {}
                if said.get("action") == "delete" or said.get("visible") == "false":
                    continue
                if name != "node":
                    tagged.append((name, parts, tags))
                if name == "way":
                    ways[said["id"]] = parts
                elif name == "node":
                    places[said["id"]] = _point(said["lon"], said["lat"], path, line)
            elif (name == "nd" and "ref" in said) or (
                name == "member" and said.get("role") == "outer"
            ):
                parts.append(said["ref"])
            elif name == "tag":
                tags[said["k"]] = said["v"]
        except KeyError as missing:
            raise fault(path, line, f"<{name}> has no attribute {missing}") from None
    seen = set()
    for kind, parts, tags in tagged:
        if tags.get("building", "no") in _WITHOUT_WALLS or tags.get("location") == "underground":
            continue
        for ring in _rings([parts] if kind == "way" else [ways.get(way, []) for way in parts]):
            if all(node in places for node in ring) and frozenset(ring) not in seen:
                seen.add(frozenset(ring))
                yield [places[node] for node in ring], True


def _rings(ways: list[list[str]]) -> Iterator[list[str]]:
    """The closed rings that these ways form, end to end."""
    loose = [way for way in ways if way]
    while loose:
        ring = list(loose.pop())
        while ring[0] != ring[-1] and (
            way := next((way for way in loose if ring[-1] in (way[0], way[-1])), None)
        ):
            loose.remove(way)
            ring += (way if way[0] == ring[-1] else way[::-1])[1:]
        if ring[0] == ring[-1]:
            yield ring
