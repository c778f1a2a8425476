"""Map files of every kind, and the files that they and traces pull in."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from mobility.buildings import read_buildings
from mobility.errors import InputError
from mobility.files import existing, raw_blocks, root_element
from mobility.formats import files_of_trace
from mobility.streets import StreetMap
from mobility.sumo import network
from mobility.sumo.configuration import ROOTS, Configuration


@dataclass(frozen=True, eq=False)
class CityMap:
    """A map file, read."""

    network: network.Network
    street_map: StreetMap  # with its buildings
    configuration: Configuration | None
    credit: str


def _polygons_beside(path: Path) -> list[Path]:
    """NAME.poly.xml, beside NAME.net.xml."""
    stem = re.sub(r"(\.net)?(\.xml)?(\.gz)?$", "", path.name, count=1)
    names = (f"{stem}.poly.xml", f"{stem}.poly.xml.gz")
    return [file for name in names if (file := path.with_name(name)).is_file()][:1]


def map_kind(path: Path) -> str:
    """The outermost element of a map file."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name the .sumocfg, .net.xml or .osm file in it")
    if b"OSMHeader" in next(raw_blocks(path), b"")[:32]:
        raise InputError(f"{path}: is OpenStreetMap's PBF. Convert it: osmium cat FILE -o map.osm")
    if (root := root_element(path)) in (*ROOTS, "net", "osm", "nodes", "edges"):
        return root
    if root == "fcd-export":
        raise InputError(
            f"{path}: this is a trace, not a map. Use --topology replay --set trace=FILE"
        )
    raise InputError(
        f"{path}: not a SUMO configuration, SUMO network or OpenStreetMap file"
        + (f": it holds <{root}>" if root else "")
    )


def open_map(path: Path, buildings: Path | None = None) -> CityMap:
    """Read a map. `buildings` replaces the outlines that come with it."""
    kind = map_kind(path)
    configuration = Configuration.read(path) if kind in ROOTS else None
    credit = f"Map: {path.name}"
    if configuration:
        net, outlines = configuration.network, configuration.inputs["additional-files"]
    elif kind == "net":
        net, outlines = path, _polygons_beside(path)
    elif kind == "osm":
        net, outlines = network.from_openstreetmap(path), [path]
        credit += ", © OpenStreetMap contributors (ODbL)"
    else:
        net, outlines = network.from_plain_files(path), []
    streets = network.read_network(net)
    rings = [
        ring
        for file in ([buildings] if buildings else outlines)
        for ring in read_buildings(file, streets.street_map)
    ]
    if buildings and not rings:
        raise InputError(f"{buildings}: holds no building near the streets of {path.name}")
    street_map = replace(streets.street_map, buildings=tuple(dict.fromkeys(rings)))
    return CityMap(streets, street_map, configuration, credit)


def read_map(path: str | Path, buildings: str | Path | None = None) -> StreetMap:
    """The streets, junctions and buildings of a SUMO configuration or network, or an OSM file."""
    return open_map(existing(path), existing(buildings) if buildings else None).street_map


def input_files(path: str | Path) -> list[Path]:
    """A file and every other that is read along with it; of a folder, its replay files or logs.

    A file that is no trace or map, or no sound one, pulls in nothing: its reader will say why.
    """
    path = existing(path)
    try:
        if path.is_dir():
            return files_of_trace(path)
        root = root_element(path)
        if root in ROOTS:
            return [path, *Configuration.read(path).files]
        if root in ("nodes", "edges"):
            return list(dict.fromkeys([path, *network.plain_files(path)]))
        if root == "net":
            return [path, *_polygons_beside(path)]
        if not root:
            return files_of_trace(path)
    except InputError:
        pass
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
