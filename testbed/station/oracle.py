"""What a strategy that declares an oracle is told. It costs no frames and no time.

Places come from the world, and wires from the plan. Who holds what is known only as the run goes
on, so stations share a directory: one object in the simulator, and a file that each process follows
in emulation. It also holds what users' applications serve, from which wired stations get routes.
"""

import os
from collections import deque
from collections.abc import Callable
from pathlib import Path

from testbed.apps.producer import Producer
from testbed.engine.clock import Clock
from testbed.engine.world import World
from testbed.ndn import names
from testbed.scenario.plan import RunPlan
from testbed.scenario.routes import ways_to

AddRoute = Callable[[str, int, int], None]  # a prefix, a wire, and the cost of the wires to go

_LOOK_PERIOD = 0.02  # seconds between a wired station's looks at the file


class Directory:
    """The stations that have announced each name, and what has been looked up in the plan."""

    def __init__(self, plan: RunPlan, world: World) -> None:
        self.plan, self.world = plan, world
        self.stations = list(plan.stations)
        self._holders: dict[str, tuple[int, ...]] = {}
        self._ways: dict[int, dict[int, int]] = {}
        self._publishers: dict[str, list[int]] = {}
        self._followers: dict[int, AddRoute] = {}

    def publish(self, prefix: str, address: int) -> None:
        """An application has begun to serve a prefix that the plan did not know of."""
        if address not in self._publishers.setdefault(prefix, []):
            self._publishers[prefix].append(address)
            for here, wire, cost in ways_to(address, self.plan.wires, self.plan.wires_of):
                if here in self._followers:
                    self._followers[here](prefix, wire, cost)

    def publishers(self, name: str) -> list[int]:
        """The stations that have published a name, or a prefix of it."""
        found = self._publishers
        return [each for p in names.prefixes(name) for each in found.get(p, ())] if found else []

    def follow(self, address: int, add_route: AddRoute, clock: Clock) -> None:
        """Give a station its wired route to all that has been published, or will be."""
        self._followers[address] = add_route
        for prefix, publishers in self._publishers.items():
            for source in publishers:
                for here, wire, cost in ways_to(source, self.plan.wires, self.plan.wires_of):
                    if here == address:
                        add_route(prefix, wire, cost)

    def note(self, name: str, address: int, holds: bool) -> None:
        others = tuple([other for other in self._holders.pop(name, ()) if other != address])
        if holds or others:
            self._holders[name] = (*others, address) if holds else others

    def holders(self, name: str) -> list[int]:
        return [each for prefix in names.prefixes(name) for each in self._holders.get(prefix, ())]

    def ways_to(self, address: int) -> dict[int, int]:
        """For the station and each that wires join to it, the next station on the shortest way."""
        if address not in self._ways:
            ways = self._ways[address] = {address: address}
            queue = deque([address])
            while queue:
                here = queue.popleft()
                for wire in self.plan.wires:
                    if here in wire.ends and (there := sum(wire.ends) - here) not in ways:
                        ways[there] = here
                        queue.append(there)
        return self._ways[address]


class SharedDirectory(Directory):
    """One process's copy. Each change is a line appended to `file`, which all of them read."""

    def __init__(self, plan: RunPlan, world: World, file: Path) -> None:
        super().__init__(plan, world)
        self._file = os.open(file, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o600)
        self._read = 0

    def note(self, name: str, address: int, holds: bool) -> None:
        os.write(self._file, f"{address} {holds:d} {name}\n".encode())

    def publish(self, prefix: str, address: int) -> None:
        os.write(self._file, f"{address} serves {prefix}\n".encode())

    def publishers(self, name: str) -> list[int]:
        if self.plan.has_unforeseen_producers:
            self._catch_up()
        return super().publishers(name)

    def follow(self, address: int, add_route: AddRoute, clock: Clock) -> None:
        def look(_: None) -> None:
            clock.call_later(_LOOK_PERIOD, look, None)
            self._catch_up()

        super().follow(address, add_route, clock)
        clock.call_later(0.0, look, None)

    def holders(self, name: str) -> list[int]:
        self._catch_up()
        return super().holders(name)

    def _catch_up(self) -> None:
        news = os.pread(self._file, os.fstat(self._file).st_size - self._read, self._read)
        news = news[: news.rfind(b"\n") + 1]
        self._read += len(news)
        for line in news.decode().splitlines():
            address, holds, noted = line.split(" ", 2)
            if holds == "serves":
                super().publish(noted, int(address))
            else:
                super().note(noted, int(address), holds == "1")


class StationOracle:
    """The `Oracle` of the station at `address`."""

    def __init__(self, directory: Directory, address: int, clock: Clock) -> None:
        self._directory = directory
        self._stations = directory.stations
        self._address = address
        self._clock = clock

    def position(self, address: int) -> tuple[float, float]:
        return self._directory.world.body(address).position(self._clock.now)

    def producers(self, name: str) -> list[int]:
        planned = [
            address
            for address, station in enumerate(self._stations)
            for app in station.applications
            if isinstance(app, Producer) and app.has(name, self._clock.now)
        ]
        return planned + self._directory.publishers(name)

    def announce(self, name: str, holds: bool = True) -> None:
        self._directory.note(name, self._address, holds)

    def holders(self, name: str) -> list[int]:
        return [address for address in self._directory.holders(name) if self._is_present(address)]

    def gateways(self, address: int) -> list[int]:
        return [
            each
            for each in self._directory.ways_to(address)
            if self._stations[each].radios and self._is_present(each)
        ]

    def next_by_wire(self, address: int) -> int | None:
        return self._directory.ways_to(address).get(self._address)

    def _is_present(self, address: int) -> bool:
        return self._directory.world.body(address).is_present(self._clock.now)
