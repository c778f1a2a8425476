"""From a file's stations and links to a scenario. The file does not say who asks or serves."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Literal

from testbed.config.errors import InputError, unknown
from testbed.config.limits import Setting
from testbed.scenario.foreign.layout import Layout, ListedStation
from testbed.scenario.topology import Scenario

_PREFIX = "/video"
_NAMED = {
    "consumer": re.compile(r"(consumer|client|src)(?![a-z])", re.IGNORECASE),
    "producer": re.compile(r"(producer|server|dst)(?![a-z])", re.IGNORECASE),
}
_BESIDE, _DRAWN = 0.5, 100.0  # metres: the radii of the circles for stations with no position


def builder(layout: Layout) -> Callable[..., Scenario]:
    """The `build` function of a topology that has this layout."""

    def build(
        consumer: Annotated[
            tuple[str, ...], Setting("the nodes that ask; by default by name, or the first")
        ] = (),
        producer: Annotated[
            tuple[str, ...], Setting("the nodes that serve; by default by name, or the last")
        ] = (),
        content: Annotated[
            Literal["own", "shared", "paired"],
            Setting("a video for each consumer, one for all, or one from each producer in turn"),
        ] = "own",
        ignore: Annotated[
            tuple[str, ...], Setting("what the file states, and the run may go without")
        ] = (),
    ) -> Scenario:
        scenario = Scenario()
        _check_modelled(layout, ignore, scenario)
        for warning in layout.warnings:
            scenario.warn(f"{layout.file.name}: {warning}")
        _add_stations(layout, scenario)
        for link in layout.links:
            scenario.wire(
                *link.ends,
                megabits=link.megabits,
                delay=link.delay,
                queue=link.queue,
                cost=link.cost,
            )
        _add_applications(scenario, *_roles(layout, consumer, producer), content)
        return scenario

    build.__doc__ = f"The nodes and links of {layout.file.name}, a topology of {layout.tool}'s."
    return build


def _check_modelled(layout: Layout, ignore: tuple[str, ...], scenario: Scenario) -> None:
    ignored = [word.strip().lower() for word in ignore]
    found = sorted(layout.unmodelled.items(), key=lambda item: item[1])
    if refused := [f"line {line}: {what}" for word, (line, what) in found if word not in ignored]:
        listed = "; ".join(refused[:8]) + "; and more" * (len(refused) > 8)
        raise InputError(
            f"this cannot be modelled yet: {listed}. To run without that, "
            f"set ignore={','.join(word for word, _ in found)}"
        )
    for _, (line, what) in found:
        scenario.warn(f"{layout.file.name}, line {line}: ignored, as asked: {what}")
    for word in ignored:
        if word not in layout.unmodelled:
            scenario.warn(f"ignore={word} has no effect on {layout.file.name}")


def _add_stations(layout: Layout, scenario: Scenario) -> None:
    stations = list(layout.stations.values())
    is_drawn = len({station.place for station in stations}) > 1
    for number, station in enumerate(stations):
        turn = 2 * math.pi * number / len(stations)
        place = station.place if is_drawn or station.has_radio else None
        if place is None:
            radius = _BESIDE if station.has_radio else _DRAWN
            x, y = _centre(layout, station)
            place = x + radius * math.cos(turn), y + radius * math.sin(turn)
        if station.kind == "station":
            scenario.add_car(station.id, at=place)
        elif station.kind == "access point":
            scenario.add_rsu(station.id, at=place)
        else:
            scenario.add_server(station.id, at=place)
    if unplaced := [each.id for each in stations if each.has_radio and each.place is None]:
        scenario.warn(
            f"{layout.file.name} gives no position to {', '.join(unplaced[:10])}"
            f"{' and others' * (len(unplaced) > 10)}. Each stands beside its access point, "
            "or else at 0,0"
        )


def _centre(layout: Layout, station: ListedStation) -> tuple[float, float]:
    access_point = layout.stations.get(layout.associations.get(station.id, ""))
    return (access_point and access_point.place) or (0.0, 0.0)


def _roles(
    layout: Layout, consumer: tuple[str, ...], producer: tuple[str, ...]
) -> tuple[list[str], list[str]]:
    """Who asks and who serves: as set, else as the names suggest, else the first and the last."""
    given = {"consumer": consumer, "producer": producer}
    roles = {role: _listed(layout, role, names) for role, names in given.items()}
    if both := [id for id in roles["consumer"] if id in roles["producer"]]:
        raise InputError(f"'{both[0]}' is set as both a consumer and a producer")
    for by_name in (True, False):
        for role in (role for role in roles if not roles[role]):
            taken = {*roles["consumer"], *roles["producer"]}
            free = [station for id, station in layout.stations.items() if id not in taken]
            hosts = [each.id for each in free if each.kind in ("router", "station")]
            ids = hosts or [each.id for each in free]
            if by_name:
                roles[role] = [id for id in ids if _NAMED[role].match(id)]
            elif ids:
                roles[role] = [ids[0 if role == "consumer" else -1]]
            else:
                raise InputError(f"no node is left to be the {role}: set consumer and producer")
    return roles["consumer"], roles["producer"]


def _listed(layout: Layout, role: str, names: tuple[str, ...]) -> list[str]:
    folded = {id.lower(): id for id in layout.stations}
    ids = []
    for name in map(str.strip, names):
        if name not in layout.stations and name.lower() not in folded:
            raise InputError(f"{role}: {unknown('node', name, layout.stations)}")
        ids.append(name if name in layout.stations else folded[name.lower()])
    return list(dict.fromkeys(ids))


def _add_applications(
    scenario: Scenario, consumers: list[str], producers: list[str], content: str
) -> None:
    is_paired = content == "paired"
    for number, id in enumerate(producers):
        scenario.station(id).serve(f"{_PREFIX}/{number}" if is_paired else _PREFIX)
    for number, id in enumerate(consumers):
        if is_paired:
            scenario.station(id).request(f"{_PREFIX}/{number % len(producers)}")
        elif content == "shared" or len(consumers) == 1:
            scenario.station(id).request(_PREFIX)
        else:
            scenario.station(id).request(f"{_PREFIX}/{number}")
