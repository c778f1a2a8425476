"""All that a live SUMO is started with, worked out from a movement before the run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mobility.cache import cached
from mobility.errors import InputError
from mobility.sumo.drive import Drive
from mobility.sumo.programs import quietly_seeded, sumo_version
from mobility.sumo.revisions import ROUNDING, Forecast
from mobility.sumo.stepper import PERSON
from mobility.trace import Trace

_ARGUMENTS = "arguments+.json"  # no file of the user's is staged under such a name


class TimedCommand(NamedTuple):
    """One of `Stepper`'s commands, for a set time. A warning calls it by its `title`."""

    time: float
    verb: str
    arguments: tuple[object, ...]
    title: str = ""


@dataclass(frozen=True, eq=False)
class LivePlan:
    """SUMO's inputs are in `folder`. The times of samples are on SUMO's clock."""

    folder: Path
    arguments: tuple[str, ...]
    origin: float
    first: float
    period: float
    classes: frozenset[str] | None
    forecast: Forecast
    left_out: frozenset[str]  # vehicles that the topology has chosen to give no station
    commands: tuple[TimedCommand, ...] = ()

    @property
    def vehicles(self) -> dict[int, str]:
        """The vehicle of each station that has one."""
        stations = self.forecast.stations.items()
        return {s: id for id, own in stations for _, s in own if not id.startswith(PERSON)}

    def with_commands(self, commands: Sequence[TimedCommand]) -> "LivePlan":
        """The same, with these to be given as their times come."""
        # Or SUMO would quit when a car sets out on a route that leads over a closed road.
        closes = any(each.verb == "close_road" for each in commands)
        is_said = any(each.startswith("--ignore-route-errors") for each in self.arguments)
        arguments = self.arguments + ("--ignore-route-errors",) * (closes and not is_said)
        in_order = tuple(sorted(commands, key=lambda each: each.time))
        return replace(self, arguments=arguments, commands=in_order)


def plan_live(drive: Drive, stations: Trace, count: int, horizon: float, end: float) -> LivePlan:
    """`stations` are the first of the run's `count`, and were made for `horizon` seconds."""
    whole = drive.trace.shifted(-drive.origin)
    known = set(whole.ids)
    own: dict[str, list[tuple[float, int]]] = {}
    for station, id in enumerate(stations.ids):
        # Any other is the topology's own invention, and keeps to its trace.
        if (vehicle := drive.vehicles.get(id, id)) in known:
            since = float(stations.time[stations.offsets[station]])
            own.setdefault(vehicle, []).append((since, station))
    followed = whole.only(np.array([id in own for id in whole.ids], np.bool_)[whole.owners])
    _check_unmoved(followed, stations, own, drive.tolerance + ROUNDING)

    def in_sumo(id: str) -> str:
        return PERSON + id.removeprefix("person:") if id in drive.people else id

    forecast = Forecast(
        replace(followed, ids=tuple(map(in_sumo, followed.ids))),
        {in_sumo(id): sorted(each) for id, each in own.items()},
        count,
        drive.tolerance,
        drive.area,
        end,
    )
    shown = whole.cropped(0, horizon, drive.area).ids if len(own) < len(known) else ()
    folder = _staged(drive)
    return LivePlan(
        folder,
        (*json.loads((folder / _ARGUMENTS).read_text()), *quietly_seeded(drive.seed)),
        drive.origin,
        drive.origin if drive.first is None else drive.first,
        drive.period,
        drive.classes,
        forecast,
        frozenset(in_sumo(id) for id in shown if id not in own),
    )


def _check_unmoved(
    vehicles: Trace, stations: Trace, own: dict[str, list[tuple[float, int]]], tolerance: float
) -> None:
    """A car that was moved would jump back when a command first changed its way."""
    for number in range(0, len(vehicles.ids), 1 + len(vehicles.ids) // 20):
        time, station = own[vehicles.ids[number]][0]
        x, y = vehicles.track(number).position(time)
        sample = stations.offsets[station]
        if np.hypot(stations.x[sample] - x, stations.y[sample] - y) > tolerance:
            raise InputError(
                f"sumo.live needs the cars where SUMO drove them, but the topology has moved "
                f"'{stations.ids[station]}'"
            )


def _staged(drive: Drive) -> Path:
    def make(entry: Path) -> None:
        (entry / _ARGUMENTS).write_text(json.dumps(list(map(str, drive.prepare(entry)))))

    return cached("inputs", (sumo_version(), drive.seed, *drive.key), make)
