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
        "globaltime unixtimestamp epochtime utctime recordedat",
        "date",
    ),
    "frame": ("frame frameid frameno framenum framenumber frameindex frameidx", "step tick"),
    "id": (
        "vehicleid vehid carid nodeid stationid taxiid busid",
        "id",
        "vehicle veh car node station taxi bus trackid deviceid device objectid agentid",
        "name",
        "cabid cab driverid userid",
    ),
    "x": (
        "vehiclex",
        "x posx xpos positionx xposition xcoord coordx xcoordinate easting",
        "globalx xcenter centerx",
        "localx",
    ),
    "y": (
        "vehicley",
        "y posy ypos positiony yposition ycoord coordy ycoordinate northing",
        "globaly ycenter centery",
        "localy",
    ),
    "lon": ("lon long lng longitude vehiclelon", "gpslon gpslongitude locationlong"),
    "lat": ("lat latitude vehiclelat", "gpslat gpslatitude locationlat"),
    "date": ("date",),
    "type": ("vclass vehicleclass class agenttype", "vehicletype vtype objecttype type"),
    "speed": ("vehiclespeed",),
    "lane": ("vehiclelane",),
    "edge": ("vehicleedge",),
    "tag": ("vehicletag",),
    "person": ("personid",),
    "person_x": ("personx",),
    "person_y": ("persony",),
}
_NAMEABLE = ("time", "frame", "date", "id", "x", "y", "lon", "lat", "type")
_KNOWN = {name for groups in _HEADINGS.values() for group in groups for name in group.split()}
# What a receiver logs beside its position. Any other column may hold ids.
_BESIDE_A_FIX = re.compile(
    r"|z|speed|alt(itude)?|ele(vation)?|heading|bearing|course|accuracy|hdop"
)
_SECONDS = {
    **dict.fromkeys(("s", "sec", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    "days": 86_400.0,
}
_METRES = {
    **dict.fromkeys(("m", "metres", "meters", "metre", "meter"), 1.0),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    **{"km": 1000.0, "cm": 0.01, "mm": 0.001},
}
_UNITS = {*_SECONDS, *_METRES, "deg", "degrees", "utc", "iso"}


def _split(heading: str) -> tuple[str, str]:
    """A heading's letters, and its unit: `Time [ms]` and `time_ms` are ("time", "ms")."""
    heading = re.sub(r"(?<=[a-z])(Ms|Millis)$", r"_\1", heading.strip())
    heading = heading.lower().replace("µ", "u").replace("°", "deg")
    words = re.findall(r"[^\W_]+", heading)
    if len(words) > 1 and words[-1] in _UNITS:
        return "".join(words[:-1]), words[-1]
    return "".join(words), ""


@dataclass(frozen=True)
class Columns:
    """The places of a table's columns, by role. One station's log has no `id`."""

    places: dict[str, int]
    scales: dict[str, float]  # to seconds and metres, where the heading has a unit
    in_degrees: bool | None
    counts_frames: bool | None  # of the time column; None where its heading leaves that open
    sumo_subject: str | None = None  # in SUMO's tables: what it named the columns after
    is_ngsim: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def is_from_sumo(self) -> bool:
        """Whether the headings are those of SUMO's output."""
        return self.sumo_subject is not None


def are_positional(given: Sequence[str]) -> bool:
    """Whether the `columns` option lists roles in order, as for a table with no header."""
    return bool(given) and not any("=" in item for item in given)


def _named(given: Sequence[str]) -> dict[str, str]:
    """The headings that the `columns` option gives, by role."""
    named = {}
    for item in given if not are_positional(given) else ():
        role, found, heading = (part.strip() for part in item.partition("="))
        if item.strip() and (role.lower() not in _NAMEABLE or not found):
            raise InputError(
                f"columns: '{item}' is not ROLE=NAME, with one of the roles {', '.join(_NAMEABLE)}"
            )
        if found:
            named[role.lower()] = heading
    return named


def _as_sumo_vehicles(names: tuple[str, ...]) -> tuple[tuple[str, ...], str | None]:
    """SUMO names its columns after whatever it writes first, or on request after nothing."""
    if names[:1] == ("timesteptime",):
        names = (names[0], *(name.removeprefix("timestep") for name in names[1:]))
    if "timesteptime" in names and "vehicleid" in names:
        return names, "vehicle"
    for prefix in ("person", "container", ""):
        own = {prefix + name for name in ("id", "x", "y")}
        is_plain = names[:1] == ("time",) and {"lane", "edge"} <= set(names)
        if own <= set(names) and "vehicleid" not in names and ("timesteptime" in names or is_plain):
            return tuple(
                "timesteptime"
                if name in ("time", "timesteptime")
                else f"vehicle{name.removeprefix(prefix)}"
                for name in names
            ), prefix
    return names, "" if "timesteptime" in names else None


def _places(names: Sequence[str], chosen: dict[str, int]) -> dict[str, list[int]]:
    """For each role, the columns that may hold it."""
    places = {role: [place] for role, place in chosen.items()}
    for role, groups in _HEADINGS.items():
        taken = {found[0] for found in places.values()}
        for group in groups if role not in places else ():
            if found := [
                k for k, name in enumerate(names) if name in group.split() and k not in taken
            ]:
                places[role] = found
                break
    return places


def find_columns(
    path: Path, headings: Sequence[str], given: Sequence[str], needs_id: bool = True
) -> Columns | None:
    """What each column holds; None if these are not the headings of a trace."""
    lowered = [heading.strip().lower() for heading in headings]
    named = _named(given)
    if not headings or any(heading.lower() not in lowered for heading in named.values()):
        return None
    chosen = {role: lowered.index(heading.lower()) for role, heading in named.items()}
    is_listed = are_positional(given)
    names, units = zip(*map(_split, given if is_listed else headings), strict=True)
    names, subject = _as_sumo_vehicles(names)
    rivals = _places(names, chosen)
    places = {role: found[0] for role, found in rivals.items()}
    counts_frames = _counts_frames(places, chosen, names, is_listed)
    if counts_frames and "frame" in places and "time" not in chosen:
        places["time"] = places["frame"]
    in_degrees = None
    if {"lon", "lat"} <= places.keys() and (
        chosen.keys() & {"lon", "lat"} or not {"x", "y"} <= places.keys()
    ):
        in_degrees = True
        places["x"], places["y"] = places["lon"], places["lat"]
    if not {"time", "x", "y"} <= places.keys() or max(places.values()) >= len(headings):
        return None
    unplaced = [k for k, name in enumerate(names) if k not in places.values()]
    may_hold_ids = not all(_BESIDE_A_FIX.fullmatch(names[k]) for k in unplaced)
    if "id" not in places and needs_id and not is_listed and may_hold_ids:
        return None
    for role in ("time", "id", *(("lon", "lat") if in_degrees else ("x", "y"))):
        if len(found := rivals.get(role, [])) > 1:
            one, other = ((given if is_listed else headings)[k].strip() for k in found[:2])
            advice = f"Choose with {option('columns', f'{role}={one}')}"
            raise InputError(
                f"{path}: both '{one}' and '{other}' could be the {role}. "
                + ("In columns, write - for one of them" if is_listed else advice)
            )
    scales = {
        role: known[units[places[role]]]
        for role, known in (("time", _SECONDS), ("x", _METRES), ("y", _METRES))
        if units[places[role]] in known
    }
    if "x" in scales:
        in_degrees = False
    elif units[places["x"]] in ("deg", "degrees"):
        in_degrees = True
    strange = [given[k] for k in unplaced if is_listed and names[k] and names[k] not in _KNOWN]
    return Columns(
        {role: place for role, place in places.items() if role not in ("lon", "lat", "frame")},
        scales,
        in_degrees,
        counts_frames,
        subject if names[places["time"]] == "timesteptime" else None,
        _is_ngsim([_split(heading)[0] for heading in headings]),
        tuple(f"columns: '{name}' is no role, so that column was left out" for name in strange),
    )


def _counts_frames(
    places: dict[str, int], chosen: dict[str, int], names: Sequence[str], is_listed: bool
) -> bool | None:
    if "frame" in chosen or "time" not in places:
        return True
    name = names[places["time"]]
    if name == "date" and "frame" in places and "time" not in chosen:
        return True
    is_timed = any(name in group.split() for group in _HEADINGS["time"]) and name != "timestep"
    if is_timed and not is_listed:
        return False
    return any(name in group.split() for group in _HEADINGS["frame"]) or None


def _is_ngsim(names: Sequence[str]) -> bool:
    has_place = "localx" in names or "globalx" in names
    return has_place and "vehicleid" in names and ("globaltime" in names or "frameid" in names)


def what_is_missing(cells: Sequence[str], line: str, given: Sequence[str]) -> str:
    """Why `find_columns` found nothing in a line, and what would help."""
    lowered = [cell.strip().lower() for cell in cells]
    is_row = sum(bool(re.match(r"[-+]?\d", cell)) for cell in lowered) > len(cells) / 2
    in_order = "List the roles in order, with - for any other column, as in "
    in_order += option("columns", "time,id,-,x,y")
    named = _named(given)
    if absent := [heading for heading in named.values() if heading.lower() not in lowered]:
        if is_row:
            return f"columns names '{absent[0]}', but the table has no header. {in_order}"
        return f"columns names '{absent[0]}', but the headings are {line}"
    names = [_split(name)[0] for name in (given if are_positional(given) else cells)]
    chosen = {role: lowered.index(heading.lower()) for role, heading in named.items()}
    places = _places(_as_sumo_vehicles(tuple(names))[0], chosen).keys()
    axes = ("lon", "lat") if places & {"lon", "lat"} else ("x", "y")
    needed = ("frame" if "frame" in places else "time", "id", *axes)
    missing = [role for role in needed if role not in places]
    if are_positional(given):
        if missing := [role for role in missing if role != "id"]:
            return (
                f"columns lists no {' and no '.join(missing)}. Its roles are {', '.join(_NAMEABLE)}"
            )
        if len(given) > len(cells):
            return f"columns lists {len(given)} columns, but {line} has {len(cells)}"
        return f"columns puts {axes[0]} where the rows, such as {line}, hold no number"
    if is_row:
        return (
            f"found no header above rows such as {line}. {in_order}. For degrees, write lon and lat"
        )
    if "timesteptime" in names and "x" in missing:
        return f"SUMO wrote no x and y in {line}. Add them to its --fcd-output.attributes"
    wanted = ",".join([*(item for item in given if item), *(f"{role}=NAME" for role in missing)])
    return (
        f"found no column for {', '.join(missing) or 'positions'} in {line}. Name it with "
        f"{option('columns', wanted)}. With no header, list the roles in order, as in time,id,-,x,y"
    )
