"""The program in which SUMO runs live: it steps when it is told to, and carries out commands.

It uses libsumo, as TraCI's server listens on every interface and cannot be told not to. It is a
process of its own, so a run survives SUMO's crash. It imports nothing of ours, to start quickly.

A request is a method's name and its arguments. The answer is `DONE` and a value, `REFUSED` and why,
or `FAILED` and why, after which SUMO cannot go on.
"""

import math
import socket
import sys
import time
from array import array
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from itertools import chain
from multiprocessing.connection import Connection, wait
from typing import Any

DONE, REFUSED, FAILED = range(3)
PERSON = "person "  # before a person's id, which may also be a vehicle's. No id has a space

_NEVER = 1e9  # seconds that an avoided road is taken to need


class CommandError(Exception):
    """A command cannot be carried out, and has changed nothing."""


def _load_libsumo() -> Any:
    """Its bindings alone. The package's own start also imports TraCI, sumolib and numpy."""
    spec = find_spec("libsumo")
    if spec is None:
        raise ImportError("the Python package libsumo is missing: install vndn-testbed again")
    sys.modules["libsumo"] = module_from_spec(spec)
    return import_module("libsumo.libsumo")


class Stepper:
    """SUMO, and what the run has changed in it."""

    def start(self, arguments: list[str], known: dict[str, bool], classes: set[str] | None) -> None:
        """Those that are followed are as `known` says, or else those of these classes."""
        self._sumo = sumo = _load_libsumo()
        self._cars, self._lights = sumo.vehicle, sumo.trafficlight
        sumo.simulation.start(["sumo", *arguments])
        self._is_followed, self._classes = known, classes
        self._roads = set(sumo.edge.getIDList())
        self._present: set[str] = set()
        self._closed: dict[str, dict[str, Any]] = {}  # who was allowed on each lane
        self._programs: dict[str, str] = {}  # of the signals that a command holds
        self._commands = 0

    def step(self, until: float) -> tuple[list[str], bytes, list[str], list[str], int]:
        """Who is where in SUMO's output for that time, who has jumped, and who has arrived.

        Last comes the number of commands so far.
        """
        simulation = self._sumo.simulation
        if 0 <= simulation.getEndTime() <= until:  # libsumo would drive on, unlike SUMO alone
            self._present = set()
            return [], b"", [], [], self._commands
        simulation.step(until + 0.001)  # its clock shows the step that is to come
        jumped = list(simulation.getStartingTeleportIDList())  # in all the steps of that call
        arrived = list(simulation.getArrivedIDList())
        everyone, is_followed = self._cars.getIDList(), self._is_followed
        present = set(everyone)
        for id in present.difference(is_followed):
            is_followed[id] = not self._classes or self._cars.getVehicleClass(id) in self._classes
        self._present = present
        ids = list(filter(is_followed.__getitem__, everyone))
        places = array("d", chain.from_iterable(map(self._cars.getPosition, ids)))
        for id in self._walkers():
            ids.append(PERSON + id)
            places.extend(self._sumo.person.getPosition(id))
        return ids, places.tobytes(), jumped, arrived, self._commands

    def _walkers(self) -> Iterator[str]:
        people = self._sumo.person
        for id in people.getIDList() if "pedestrian" in (self._classes or ()) else ():
            if self._is_followed.get(PERSON + id, True) and not people.getVehicle(id):
                yield id

    def finish(self) -> float:
        """Have the last trips written, and return the CPU seconds used."""
        self._sumo.simulation.close()
        self._present = set()
        return time.process_time()

    def _known(self, road: str) -> str:
        if road not in self._roads:
            raise CommandError(f"the map has no road '{road}'")
        return road

    # Cars. For one that is not on the road, a question gets None and a command False.

    def route(self, car: str) -> tuple[str, ...] | None:
        if car not in self._present:
            return None
        return tuple(self._cars.getRoute(car)[self._cars.getRouteIndex(car) :])

    def lane(self, car: str) -> int | None:
        lane = self._cars.getLaneIndex(car) if car in self._present else -1
        return lane if lane >= 0 else None  # a parked car is on none

    def speed(self, car: str) -> float | None:
        return self._cars.getSpeed(car) if car in self._present else None

    def set_speed(self, car: str, speed: float | None) -> bool:
        if speed is not None and not 0 <= speed < math.inf:
            raise CommandError(f"a speed is 0 m/s or more, or None, and not {speed:g}")
        if car in self._present:
            self._commands += 1
            self._cars.setSpeed(car, -1 if speed is None else speed)
        return car in self._present

    def change_lane(self, car: str, lane: int, seconds: float) -> bool:
        if lane < 0 or not 0 < seconds <= _NEVER:
            raise CommandError(f"cannot keep to lane {lane} for {seconds:g} s")
        route = self.route(car)
        if not route or lane >= self._sumo.edge.getLaneNumber(route[0]):
            return False
        self._commands += 1
        self._cars.changeLane(car, lane, seconds)
        return True

    def reroute(self, car: str, avoid: tuple[str, ...]) -> bool:
        roads = list(map(self._known, avoid))
        if car not in self._present:
            return False
        self._commands += 1
        for road in roads:
            self._cars.setAdaptedTraveltime(car, road, _NEVER)
        try:
            # Not by the present travel times, which no car knows.
            self._cars.rerouteTraveltime(car, False)
        finally:
            for road in roads:
                self._cars.setAdaptedTraveltime(car, road)
        ahead = (self.route(car) or ())[1:]
        return not any(road in roads or road in self._closed for road in ahead)

    # Roads

    def close_road(self, road: str) -> bool:
        self._commands += 1
        lanes = [f"{road}_{n}" for n in range(self._sumo.edge.getLaneNumber(self._known(road)))]
        self._closed[road] = {lane: self._sumo.lane.getDisallowed(lane) for lane in lanes}
        for lane in lanes:
            self._sumo.lane.setDisallowed(lane, ["all"])
        return True

    def open_road(self, road: str) -> bool:
        for lane, disallowed in self._closed.pop(road).items():
            self._sumo.lane.setDisallowed(lane, disallowed)
        return True

    # Signals

    def signals_near(self, x: float, y: float, reach: float) -> str | None:
        junctions = self._sumo.junction
        found = [
            (math.dist((x, y), junctions.getPosition(junction)), id)
            for id in self._lights.getIDList()
            for junction in self._lights.getControlledJunctions(id)
        ]
        distance, id = min(found, default=(math.inf, None))
        return id if distance <= reach else None

    def links(self, id: str) -> tuple[tuple[str, str], ...]:
        road = self._sumo.lane.getEdgeID
        return tuple(
            (road(own[0][0]), road(own[0][1])) if own else ("", "")
            for own in self._lights.getControlledLinks(id)
        )

    def state(self, id: str) -> str:
        return str(self._lights.getRedYellowGreenState(id))

    def phase(self, id: str) -> int | None:
        return None if id in self._programs else self._lights.getPhase(id)

    def set_state(self, id: str, state: str) -> None:
        count = len(self.state(id))
        if len(state) != count or set(state) - set("rygGsuoO"):
            raise CommandError(
                f"the signals '{id}' take {count} letters of r, y, g, G, s, u, o and O, "
                f"not '{state}'"
            )
        self._commands += 1
        self._programs.setdefault(id, self._lights.getProgram(id))
        self._lights.setRedYellowGreenState(id, state)

    def set_phase(self, id: str, phase: int, seconds: float | None) -> None:
        if seconds is not None and not 0 <= seconds <= _NEVER:
            raise CommandError(f"a phase cannot last {seconds:g} s")
        self.resume(id)
        self._commands += 1
        self._lights.setPhase(id, phase)
        if seconds is not None:
            self._lights.setPhaseDuration(id, seconds)

    def resume(self, id: str) -> None:
        if id in self._programs:
            self._lights.setProgram(id, self._programs.pop(id))

    def answer(self, verb: str, arguments: tuple[Any, ...]) -> tuple[int, Any]:
        """Carry out a request."""
        try:
            return DONE, getattr(self, verb)(*arguments)
        except Exception as error:
            return FAILED if verb in ("start", "step", "finish") else REFUSED, str(error)


def serve(run: Connection, door: socket.socket | None) -> None:
    """Answer the run until it has gone, and any station that comes in at the door."""
    stepper = Stepper()
    callers: list[Any] = [run, door] if door else [run]
    while run in callers:
        for caller in wait(callers) if door else [run]:
            if isinstance(caller, socket.socket):
                callers.append(Connection(caller.accept()[0].detach()))
                continue
            assert isinstance(caller, Connection)
            with suppress(EOFError, OSError):
                caller.send(stepper.answer(*caller.recv()))
                continue
            callers.remove(caller)


if __name__ == "__main__":
    _run, *_door = map(int, sys.argv[1:])
    serve(Connection(_run), socket.socket(fileno=_door[0]) if _door else None)
