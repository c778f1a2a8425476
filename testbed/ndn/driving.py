"""`self.vehicle` and `self.signals`: what a station can read and change in a live SUMO.

SUMO is up to one step ahead of the network. What is read is as of the end of that step, and a
command acts from there on.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from operator import attrgetter, index
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from testbed.engine.clock import Clock

if TYPE_CHECKING:
    from testbed.engine.world import Body

T = TypeVar("T")
Ask = Callable[..., Any]  # puts a request to SUMO, and returns its answer

SIGNALS_REACH = 50.0  # metres from a roadside unit to its junction


def needs_live_sumo(what: str) -> str:
    """The message for something that is used in a run with replayed movement."""
    return f"{what} needs SUMO to run beside the network: add --set sumo.live=true"


class Vehicle:
    """The car that a station rides in. Roads are named by the ids in `street_map.streets`.

    Off the road, each of its properties is None, and each command returns False.
    """

    def __init__(self, id: str, ask: Ask, is_on_the_road: Callable[[], bool]) -> None:
        self._id, self._ask, self._is_on_the_road = id, ask, is_on_the_road

    def _request(self, verb: str, *arguments: object) -> Any:
        # SUMO checks the arguments even so. It has no car without an id.
        return self._ask(verb, self._id if self._is_on_the_road() else "", *arguments)

    @property
    def route(self) -> tuple[str, ...] | None:
        """The roads that it has yet to drive, from the present one to the last."""
        route: tuple[str, ...] | None = self._request("route")
        return route

    @property
    def road(self) -> str | None:
        """The road that it is on. In a junction, that is the road that it came from."""
        return route[0] if (route := self.route) else None

    @property
    def destination(self) -> str | None:
        """The last road of its route."""
        return route[-1] if (route := self.route) else None

    @property
    def lane(self) -> int | None:
        """Its lane, counted from 0 at the right."""
        lane: int | None = self._request("lane")
        return lane

    @property
    def speed(self) -> float | None:
        """Metres a second."""
        speed: float | None = self._request("speed")
        return speed

    def set_speed(self, speed: float | None) -> bool:
        """Keep to so many metres a second, as far as is safe. None lets the driver choose again."""
        return bool(self._request("set_speed", None if speed is None else float(speed)))

    def change_lane(self, lane: int, duration: float = 10.0) -> bool:
        """Move to a lane when there is room, and keep it until `duration` seconds from now.

        Returns False if the road has no such lane.
        """
        return bool(self._request("change_lane", index(lane), float(duration)))

    def reroute(self, avoid: str | Iterable[str] = ()) -> bool:
        """Take the quickest way to the destination by the speed limits, but not over these roads.

        Returns False if there is no such way. The roads of earlier calls are not remembered.
        """
        roads = [avoid] if isinstance(avoid, str | int) else avoid
        return bool(self._request("reroute", tuple(map(str, roads))))


class Signals:
    """The traffic lights of a junction. A state has one of SUMO's letters for each of `links`."""

    def __init__(self, id: str, ask: Ask) -> None:
        self._id, self._ask = id, ask

    @cached_property
    def links(self) -> tuple[tuple[str, str], ...]:
        """For each light, the road that it stands on and the road that it leads to."""
        links: tuple[tuple[str, str], ...] = self._ask("links", self._id)
        return links

    @property
    def state(self) -> str:
        """The lights, such as "GGrr": `G` is green, `g` green but giving way, `y` and `r`."""
        return str(self._ask("state", self._id))

    @property
    def phase(self) -> int | None:
        """The phase of the junction's program, from 0; None while `set_state` holds."""
        phase: int | None = self._ask("phase", self._id)
        return phase

    def set_state(self, state: str) -> None:
        """Show these lights until further notice."""
        self._ask("set_state", self._id, str(state))

    def set_phase(self, phase: int, duration: float | None = None) -> None:
        """Go to a phase of the program, for `duration` seconds or its usual time, and run on."""
        seconds = None if duration is None else float(duration)
        self._ask("set_phase", self._id, index(phase), seconds)

    def resume(self) -> None:
        """Return to the program after `set_state`."""
        self._ask("resume", self._id)


class Controls:
    """One station's share of a live SUMO. `vehicle` is its id there, if SUMO drives it."""

    def __init__(
        self, ask: Ask, vehicle: str | None, role: str, body: "Body", clock: Clock
    ) -> None:
        self._ask, self._role, self._body, self._clock = ask, role, body, clock
        self.vehicle = None
        if vehicle is not None:
            self.vehicle = Vehicle(vehicle, ask, lambda: body.is_present(clock.now))

    @cached_property
    def signals(self) -> Signals | None:
        """None but for a roadside unit within `SIGNALS_REACH` of a junction that has some."""
        if self._role != "rsu":
            return None
        id = self._ask("signals_near", *self._body.position(self._clock.now), SIGNALS_REACH)
        return None if id is None else Signals(id, self._ask)


class LiveOnly(Generic[T]):
    """One of the `Controls`. Its class does not seem to have it, so a user's own attribute wins."""

    def __init__(self, name: str, path_to_host: str) -> None:
        self._name, self._find = name, attrgetter(f"{path_to_host}.controls")

    def __get__(self, part: Any, owner: type | None = None) -> T:
        if part is None or (controls := self._find(part)) is None:
            raise AttributeError(needs_live_sumo(f"self.{self._name}"))
        found: T = getattr(controls, self._name)
        return found
