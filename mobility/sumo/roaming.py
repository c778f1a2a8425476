"""A fixed number of cars that roam a network and never leave it.

Each car takes a random walk, drawn from its own stream, over streets from which it can always go
on. The walk is longer than the car can finish, and SUMO may not teleport.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from html import escape
from itertools import accumulate
from pathlib import Path
from random import Random
from typing import Literal, get_args

import numpy as np

from mobility.errors import InputError
from mobility.movement import Traffic
from mobility.streets import Street
from mobility.sumo.drive import Drive
from mobility.sumo.network import Network, with_u_turns
from mobility.sumo.programs import NEVER_TELEPORT
from mobility.sumo.simulation import simulate
from mobility.sumo.staging import stage
from mobility.trace import Area, Trace

Following = Literal["krauss", "idm"]

_WARM_UP = 60.0  # seconds
_LOOKAHEAD = 4000.0  # metres; SUMO chooses lanes by the route ahead, so it must not see the end
_LOOKAHEAD_STREETS = 12
_STUCK_AFTER = 180.0  # seconds


def check_following(model: Following) -> Following:
    """The car-following model, if there is one by that name."""
    if model not in get_args(Following):
        raise InputError(f"following is one of {', '.join(get_args(Following))}, not '{model}'")
    return model


def _largest_loop(turns: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """The largest set of streets that all lead to each other, with the turns among them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    numbers = {name: number for number, name in enumerate(turns)}
    pairs = [(numbers[a], numbers[b]) for a in turns for b in turns[a] if b in numbers]
    if not pairs:
        return {}
    graph = coo_array((np.ones(len(pairs)), tuple(np.array(pairs).T)), shape=(len(turns),) * 2)
    _, labels = connected_components(graph, connection="strong")
    largest = np.bincount(labels).argmax()
    kept = {name for name, label in zip(turns, labels, strict=True) if label == largest}
    loop = {name: [b for b in turns[name] if b in kept] for name in turns if name in kept}
    return loop if len(loop) > 1 else {}


def _is_inside(street: Street, area: Area | None) -> bool:
    return area is None or all(
        area[0] <= x <= area[2] and area[1] <= y <= area[3] for x, y in street.shape
    )


def _circuit(network: Network, area: Area | None) -> dict[str, list[str]]:
    """Where cars can drive for ever: without turning back, unless that loses most of the map."""
    names = [
        s.id for s in network.street_map.streets if s.id in network.turns and _is_inside(s, area)
    ]
    forward = _largest_loop({name: network.turns[name] for name in names})
    anyhow = _largest_loop({name: network.turns[name] + network.u_turns[name] for name in names})
    length = network.lengths.__getitem__
    return forward if sum(map(length, forward)) >= 0.5 * sum(map(length, anyhow)) else anyhow


@dataclass(frozen=True)
class Roads:
    """The part of a network that roaming cars use."""

    subject: object  # what to call it in a message
    network: Network
    turns: dict[str, list[str]]

    @classmethod
    def of(cls, subject: object, network: Network, area: Area | None = None) -> "Roads":
        """The streets on which a car can drive for ever, with U-turns if there is no other loop."""
        if not (turns := _circuit(network, area)):
            network = with_u_turns(network, subject)
            turns = _circuit(network, area)
        if not turns:
            raise InputError(
                f"{subject}: no streets{' inside the area' if area else ''} form a loop, so cars "
                "cannot stay on the road. Give a larger map, or a SUMO configuration with routes"
            )
        return cls(subject, network, turns)

    @property
    def streets(self) -> dict[str, Street]:
        """Those streets, by id."""
        return {s.id: s for s in self.network.street_map.streets if s.id in self.turns}

    @property
    def length(self) -> float:
        """Metres of street, each direction counted."""
        return sum(self.network.lengths[name] for name in self.turns)

    def length_inside(self, area: Area) -> float:
        """The length that the roads would have, if kept to an area."""
        return sum(self.network.lengths[name] for name in _circuit(self.network, area))

    def _routes(self, cars: int, seed: int, seconds: float) -> Iterator[list[str]]:
        streets, lengths = self.streets, self.network.lengths
        names = list(streets)
        room = list(accumulate(lengths[name] * streets[name].lanes for name in names))
        # Drivers prefer wide streets, and seldom turn back.
        odds = {
            name: list(
                accumulate(
                    streets[onto].lanes * (0.02 if onto in self.network.u_turns[name] else 1)
                    for onto in self.turns[name]
                )
            )
            for name in names
        }
        for car in range(cars):
            random = Random(f"{seed}/route/{car}")
            route = random.choices(names, cum_weights=room)
            driven = beyond = 0.0
            spare = 0
            while beyond < _LOOKAHEAD or spare < _LOOKAHEAD_STREETS:
                route += random.choices(self.turns[route[-1]], cum_weights=odds[route[-1]])
                if driven < seconds:
                    driven += lengths[route[-1]] / (1.25 * streets[route[-1]].speed_limit)
                else:
                    beyond += lengths[route[-1]]
                    spare += 1
            yield route

    def traffic(
        self,
        cars: int,
        duration: float,
        seed: int,
        following: Following = "krauss",
        speed_spread: float = 0.1,
    ) -> Traffic:
        """`cars` cars, named from 0, all on the road from time 0 to `duration`."""
        room = sum(self.network.lengths[s.id] * s.lanes for s in self.streets.values()) / 7.5
        if cars > room:
            raise InputError(f"{self.subject}: {cars:,} cars do not fit, even bumper to bumper")
        last = _WARM_UP + math.ceil(duration)

        def prepare(folder: Path) -> list[str]:
            with (folder / "roaming.rou.xml").open("w", encoding="utf-8") as file:
                file.write(
                    f'<routes><vType id="car" speedFactor="normc(1,{speed_spread},0.8,1.2)" '
                    f'carFollowModel="{"IDM" if following == "idm" else "Krauss"}"/>\n'
                )
                for car, route in enumerate(self._routes(cars, seed, last + 2)):
                    file.write(
                        f'<vehicle id="{car}" type="car" depart="0" departLane="random" '
                        f'departPos="random_free"><route edges="{escape(" ".join(route))}"/>'
                        "</vehicle>\n"
                    )
                file.write("</routes>\n")
            return [
                *("-n", stage(self.network.path, folder), "-r", "roaming.rou.xml"),
                *NEVER_TELEPORT,
                "--eager-insert",
                f"--step-length={0.25 if following == 'idm' else 1}",  # IDM needs short steps
            ]

        key = (self.network.path, self.turns, cars, following, speed_spread)
        trace = simulate(self.subject, key, prepare, seed=seed, first=_WARM_UP, last=last)
        drive = Drive((*key, last), prepare, seed, trace, _WARM_UP)
        trace = trace.shifted(-_WARM_UP)
        if (entered := int(trace.positions(0)[2].sum())) < cars:
            raise InputError(
                f"{self.subject}: only {entered:,} of {cars:,} cars fit on the streets"
            )
        # Nothing teleports here, whatever a map's odd lengths make a step look like.
        onward = np.ones(len(trace.time), dtype=np.bool_)
        onward[trace.offsets[1:] - 1] = False
        trace = replace(trace, onward=onward).cropped(0, duration)
        return Traffic(trace, self.network.street_map, warnings=_gridlock(trace), drive=drive)


def _gridlock(trace: Trace) -> tuple[str, ...]:
    if trace.end < _STUCK_AFTER:
        return ()
    (x, y, _), (old_x, old_y, _) = (trace.positions(trace.end - ago) for ago in (0, _STUCK_AFTER))
    if (stuck := int((np.hypot(x - old_x, y - old_y) < 1).sum())) < 0.2 * len(trace.ids):
        return ()
    return (f"{stuck} of {len(trace.ids)} cars end the run in gridlock: try fewer cars",)
