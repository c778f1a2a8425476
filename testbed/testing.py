"""A bench for unit tests: one station, a clock that you move, and frames in and out.

The station is the one that every back end runs, at address 0. There is no medium, so a frame
leaves as it is sent, and the station hears only what the test gives it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any, NamedTuple, TypeVar

from testbed.apps.application import Application
from testbed.engine.events import EventQueue
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.ndn.faces import BROADCAST, RADIO, WIRE, Face, Frame
from testbed.ndn.messages import Message, Packet
from testbed.scenario.plan import WirePlan
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import Reference
from testbed.scenario.request import check_request
from testbed.scenario.topology import Node, Scenario
from testbed.station.contacts import Event
from testbed.station.oracle import Directory
from testbed.station.station import Environment, Station

__all__ = ["Bench", "Sent", "neighbour", "wire"]

Header = TypeVar("Header", bound=Message)

_FIRST_FAR_END = 100  # the address at the other end of wire 0
_DURATION = 3600


def neighbour(address: int, radio: int = 0) -> Face:
    """The station with this address, as heard on one of the bench's radios."""
    return Face(RADIO, radio, address)


def wire(number: int) -> Face:
    """One of the bench's wires."""
    return Face(WIRE, number, _FIRST_FAR_END + number)


class Sent(NamedTuple):
    """A packet that left the station. `size` is its bytes on the link, over all its fragments.

    Attributes:
        time: The second at which it left.
        to: The `Face` that it left by.
        packet: The packet.
        headers: Its headers.
    """

    time: float
    to: Face
    packet: Packet
    headers: tuple[Message, ...]
    size: int

    @property
    def is_broadcast(self) -> bool:
        """Whether it went to everyone on a radio."""
        return self.to.address == BROADCAST

    def header(self, kind: type[Header]) -> Header | None:
        """Its header of that kind, if it has one."""
        return next((each for each in self.headers if type(each) is kind), None)


class _Alone(Environment):
    @property
    def contacts(self) -> Callable[[int], Iterator[Event]]:
        return lambda _: iter(())


class Bench:
    """A started station with this strategy: a name, a file or a class.

    `settings` are as a run's, such as `{"strategy.max_wait": 0.1}`. `setup` is given the station
    as a topology has it, to `install`, `serve`, `use` or `tag`.

    Its address is 0, and it hears only what you give it.

    Attributes:
        strategy: The strategy under test.
    """

    def __init__(
        self,
        strategy: Reference = "flooding",
        settings: dict[str, Any] | None = None,
        *,
        setup: Callable[[Node], object] | None = None,
        at: tuple[float, float] = (0.0, 0.0),
        role: str = "car",
        radios: int = 1,
        wires: int = 0,
        seed: int = 1,
        shared: Any = None,
    ) -> None:
        def build() -> Scenario:
            scenario = Scenario()
            node = scenario.add_car("bench", at, radios=radios)
            node.role = role
            if setup is not None:
                setup(node)
            return scenario

        request = check_request(build, strategy, {"duration": _DURATION, **(settings or {})}, seed)
        cables = tuple(WirePlan((0, _FIRST_FAR_END + n), 100, 0) for n in range(wires))
        plan = replace(make_plan(request), wires=cables, shared=shared)
        self._workspace = request.workspace
        self._clock, self._journal, self._world = EventQueue(), Journal(), World()
        self._sent: list[Sent] = []
        self._measures: list[tuple[float, str, float]] = []
        self._world.move(self._world.add("bench"), 0.0, at, (0.0, 0.0))
        directory = Directory(plan, self._world)
        environment = _Alone(plan, self._world, self._clock, self._journal, directory)
        ports = (partial(self._transmit, RADIO), partial(self._transmit, WIRE))
        self._station = Station(environment, 0, plan.stations[0], *ports)
        self.strategy: Any = self._station.strategies[0]
        self.strategy.random = Random(seed)
        with self._workspace.routing_imports():
            self._station.start()
        self.advance(0)

    @property
    def now(self) -> float:
        """Seconds since the start."""
        return self._clock.now

    @property
    def applications(self) -> list[Application]:
        """The station's applications, in the order in which `setup` added them."""
        return [runtime.application for runtime in self._station.runtimes]

    @property
    def measures(self) -> list[tuple[float, str, float]]:
        """The time, key and value of every `measure` so far."""
        rows = self._journal.take().rows("measures")
        self._measures += [(row["time"], row["key"], row["value"]) for row in rows]
        return self._measures[:]

    def advance(self, seconds: float) -> None:
        """Move the clock on, and fire the timers and sends that fall due."""
        if not seconds >= 0:
            raise ValueError(f"cannot advance the clock by {seconds} seconds")
        with self._workspace.routing_imports():
            self._clock.run_until(self.now + seconds)

    def move(self, at: tuple[float, float], velocity: tuple[float, float] = (0.0, 0.0)) -> None:
        """Put the station on the road at this place, from which it goes on at this velocity."""
        with self._workspace.routing_imports():
            self._world.move(0, self.now, at, velocity)

    def leave(self) -> None:
        """Take the station off the road, until the next `move`."""
        with self._workspace.routing_imports():
            self._world.remove(0, self.now, False)

    def hear(
        self,
        packet: Packet,
        sender: Face,
        to: int = BROADCAST,
        headers: tuple[Message, ...] = (),
        hops: int = 0,
    ) -> None:
        """A frame arrives: a broadcast, or a unicast to the address `to`. The bench's own is 0."""
        forwarder = self._station.forwarder
        if forwarder.outbox.links.is_up:
            is_ours = to in (BROADCAST, 0) or not sender.is_radio
            handle = forwarder.receive if is_ours else forwarder.overhear
            self._hand(handle, Frame(packet, sender, to, tuple(headers), hops))

    def fail(self, sent: Sent) -> None:
        """The MAC gives up on a unicast."""
        if sent.is_broadcast or not sent.to.is_radio:
            raise ValueError("only a unicast on a radio can be given up")
        frame = Frame(sent.packet, neighbour(0, sent.to.link), sent.to.address, sent.headers, 0)
        self._hand(self._station.forwarder.give_up, frame)

    def end(self) -> None:
        """End the run."""
        with self._workspace.routing_imports():
            self._station.end()

    def take(self) -> list[Sent]:
        """All that the station has sent since the last call."""
        taken, self._sent = self._sent, []
        return taken

    def _hand(self, handle: Callable[[Frame], object], frame: Frame) -> None:
        with self._workspace.routing_imports():
            handle(frame)
        self.advance(0)

    def _transmit(self, kind: int, link: int, to: int, size: int, frame: Frame, id: int) -> None:
        if frame.part is not None and frame.part.number:
            size += self._sent.pop().size
        self._sent.append(Sent(self.now, Face(kind, link, to), frame.packet, frame.headers, size))
