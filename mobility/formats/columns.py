"""Which column of a table holds what, by its heading."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mobility.errors import InputError
from mobility.formats.options import option

# For each role, groups of headings: the first group with a match wins.
_HEADINGS = {
    "time": (
        "timesteptime",
        "time t timestamp datetime simtime simulationtime seconds sec secs timestep ts epoch "
        "unixtime gpstime zeit temps tiempo",
        "date",
    ),
    "id": (
        "vehicleid vehid carid nodeid stationid taxiid busid",
        "id",
        "vehicle veh car node station taxi bus trackid deviceid device objectid agentid",
        "name",
    ),
    "x": ("vehiclex", "x posx xpos positionx xposition xcoord coordx xcoordinate easting"),
    "y": ("vehicley", "y posy ypos positiony yposition ycoord coordy ycoordinate northing"),
    "lon": ("lon long lng longitude vehiclelon",),
    "lat": ("lat latitude vehiclelat",),
    "date": ("date",),
    "speed": ("vehiclespeed",),
    "lane": ("vehiclelane",),
    "edge": ("vehicleedge",),
    "person": ("personid",),
    "person_x": ("personx",),
    "person_y": ("persony",),
}
_NAMEABLE = ("time", "id", "x", "y", "lon", "lat")
_SECONDS = {
    "s": 1,
    "sec": 1,
    "seconds": 1,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60,
    "h": 3600,
    "days": 86_400,
}
_METRES = {"m": 1, "metres": 1, "meters": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_UNITS = {*_SECONDS, *_METRES, "deg", "degrees", "utc", "iso"}


def _split(heading: str) -> tuple[str, str]:
    """A heading's letters, and its unit: `Time [ms]` and `time_ms` are ("time", "ms")."""
    heading = heading.lower().replace("µ", "u").replace("°", "deg")
    words = re.findall(r"[^\W_]+", heading)
    if len(words) > 1 and words[-1] in _UNITS:
        return "".join(words[:-1]), words[-1]
    return "".join(words), ""


@dataclass(frozen=True)
class Columns:
    """The places of a table's columns, by role."""

    places: dict[str, int]
    scales: dict[str, float]  # to seconds and metres, where the heading has a unit
    in_degrees: bool | None
    is_from_sumo: bool


def are_positional(given: Sequence[str]) -> bool:
    """Whether the `columns` option lists roles in order, as for a table with no header."""
    return bool(given) and not any("=" in item for item in given)


def _chosen(headings: Sequence[str], given: Sequence[str]) -> dict[str, int] | None:
    """The places that the `columns` option gives; None if these headings lack one of them."""
    lowered = [heading.strip().lower() for heading in headings]
    places = {}
    for place, item in enumerate(given):
        role, named, heading = (part.strip() for part in item.lower().partition("="))
        if role not in _NAMEABLE:
            if not named and role in ("", "-"):
                continue
            raise InputError(f"columns: '{role}' is none of {', '.join(_NAMEABLE)} or -")
        if named and heading not in lowered:
            return None
        places[role] = lowered.index(heading) if named else place
    return places


def _as_sumo_vehicles(names: tuple[str, ...]) -> tuple[str, ...]:
    """SUMO names its columns after whatever it writes first, or on request after nothing."""
    for prefix in ("person", "container", ""):
        own = {prefix + name for name in ("id", "x", "y", "lane", "edge")}
        if own <= set(names) and "vehicleid" not in names and names[0] in ("time", "timesteptime"):
            return tuple(
                "timesteptime" if name == names[0] else f"vehicle{name.removeprefix(prefix)}"
                for name in names
            )
    return names


def find_columns(path: Path, headings: Sequence[str], given: Sequence[str]) -> Columns | None:
    """What each column holds; None if these are not the headings of a trace."""
    if (places := _chosen(headings, given)) is None:
        return None
    chosen = set(places)
    names, units = zip(*map(_split, headings), strict=True) if headings else ((), ())
    names = _as_sumo_vehicles(names)
    rivals = {}
    for role, groups in _HEADINGS.items():
        for group in groups if role not in places and not are_positional(given) else ():
            found = [k for k, name in enumerate(names) if name in group.split()]
            if found := [k for k in found if k not in places.values()]:
                places[role] = found[0]
                rivals[role] = found
                break
    in_degrees = None
    if {"lon", "lat"} <= places.keys() and (
        chosen & {"lon", "lat"} or not {"x", "y"} <= places.keys()
    ):
        in_degrees = True
        places["x"], places["y"] = places["lon"], places["lat"]
    if not {"time", "id", "x", "y"} <= places.keys() or max(places.values()) >= len(headings):
        return None
    for role in ("time", "id", *(("lon", "lat") if in_degrees else ("x", "y"))):
        if len(found := rivals.get(role, [])) > 1:
            one, other = (headings[k].strip() for k in found[:2])
            raise InputError(
                f"{path}: both '{one}' and '{other}' could be the {role}. Choose with "
                f"{option('columns', f'{role}={one}')}"
            )
    scales = {
        role: float(known[units[places[role]]])
        for role, known in (("time", _SECONDS), ("x", _METRES), ("y", _METRES))
        if units[places[role]] in known
    }
    if "x" in scales:
        in_degrees = False
    elif units[places["x"]] in ("deg", "degrees"):
        in_degrees = True
    places = {role: place for role, place in places.items() if role not in ("lon", "lat")}
    return Columns(places, scales, in_degrees, names[places["time"]] == "timesteptime")
