"""The hub's answers to the prompt: where the stations are, and moving them and their links."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from testbed.backends.emulation.exploring.control import HUB, ControlServer
from testbed.backends.emulation.exploring.outages import LinkKey, Outages
from testbed.backends.emulation.hub import Hub
from testbed.backends.emulation.loop import Poller
from testbed.backends.emulation.network import Network
from testbed.backends.emulation.station_process import Shared
from testbed.backends.steered_world import SteeredWorld
from testbed.config.errors import InputError
from testbed.engine import changes
from testbed.engine.changes import BY_RADIO, Change
from testbed.radio.budget import link_budget, link_range
from testbed.radio.path_loss import rated_path_loss


class Steering:
    """`tell_stations` is called after each change to the movement."""

    def __init__(
        self,
        shared: Shared,
        hub: Hub,
        network: Network,
        poller: Poller,
        stack: ExitStack,
        tell_stations: Callable[[], None],
    ) -> None:
        self._shared, self._hub, self._poller = shared, hub, poller
        self._plan, self._world, self._tell_stations = shared.plan, shared.world, tell_stations
        self._ids = [station.id for station in shared.plan.stations]
        self._outages = Outages(shared.plan, self._note_links)
        self._outages.follow_interfaces(network, poller, stack)
        hub.wires_down = self._outages.wires
        if isinstance(self._world, SteeredWorld):
            self._world.drive(hub.clock)
        if shared.is_explored:
            verbs = (self.status, self.position, self.neighbours, self.link, self.note)
            moves = (self.put, self.release, self.pause, self.resume, self.let_overhear)
            handlers = {handler.__name__: handler for handler in (*verbs, *moves)}
            server = ControlServer(shared.homes.private, HUB, poller, handlers, self._catch_up)
            stack.enter_context(closing(server))

    def _catch_up(self) -> None:
        self._hub.clock.run_until(max(self._hub.clock.now, self._poller.time()))

    def note(self, text: str, kind: str = changes.NOTE, *details: Any) -> None:
        """Record a change that has just been made."""
        self._hub.changes.append(Change(self._hub.clock.now, text, kind, details))

    # Looking

    def position(self, station: int) -> tuple[float, float] | None:
        """None while it is off the road."""
        body, now = self._world.body(station), self._hub.clock.now
        return body.position(now) if body.is_present(now) else None

    def status(self) -> dict[str, Any]:
        """The run's time, the stations' places and speeds, and what is held, paused or down."""
        world, now, stations = self._world, self._hub.clock.now, range(len(self._ids))
        is_steered, outages = isinstance(world, SteeredWorld), self._outages
        return {
            "time": now,
            "end": None if self._shared.is_steered else self._plan.end,
            "places": list(map(self.position, stations)),
            "speeds": [math.hypot(*world.body(each).velocity(now)) for each in stations],
            "paused": is_steered and world.is_paused,  # type: ignore[attr-defined]
            "held": [n for n in stations if is_steered and world.held_at(n)],  # type: ignore[attr-defined]
            "cut": sorted({link[:2] for link in outages.cut}),
            "off": sorted({(port[0], name) for port, name in outages.off.items()}),
        }

    def neighbours(self, station: int) -> list[tuple[int, int, float | None, float | None, bool]]:
        """For each wire, and each radio in range: the station, the wire, metres, dBm, and if up."""
        if (here := self.position(station)) is None:
            raise InputError(f"{self._ids[station]} is not on the road")
        plan, found = self._plan, []
        for other in range(len(self._ids)):
            if other == station or (there := self.position(other)) is None:
                continue
            for link in self._outages.between(station, other):
                metres, signal = None, None
                if link[2] == BY_RADIO:
                    metres = math.dist(here, there)
                    if (signal := self._signal(other, station, metres)) is None:
                        continue
                shown = None if plan.radio.medium in ("ideal", "wmediumd") else signal
                found.append((other, link[2], metres, shown, link not in self._outages.down))
        return sorted(found, key=lambda row: row[2] or 0.0)

    def _signal(self, sender: int, receiver: int, metres: float) -> float | None:
        """The strongest mean signal in the open, in dBm; None if it is out of range."""
        plan = self._plan
        powers = [
            link_budget(own).transmit
            * rated_path_loss(own, theirs.antenna_height).gain(max(metres, 1.0))
            for channel, own in plan.stations[sender].own_radios(plan.radio)
            for their_channel, theirs in plan.stations[receiver].own_radios(plan.radio)
            if channel == their_channel and metres <= link_range(own, theirs)
        ]
        return 10 * math.log10(max(powers)) if powers else None

    # Links

    def link(self, one: int, other: int, is_up: bool) -> None:
        """Cut all that joins two stations, or mend it."""
        outages, pair = self._outages, f"{self._ids[one]} and {self._ids[other]}"
        links = outages.between(one, other)
        if self._plan.radio.medium == "wmediumd" and any(link[2] == BY_RADIO for link in links):
            raise InputError(
                "wmediumd decides which radios hear each other. Move a station, or take its "
                "interface down: STATION ip link set INTERFACE down"
            )
        if not links:
            raise InputError(f"{pair} have no wire between them, and no channel in common")
        if is_up != (links[0] in outages.cut):
            if is_up and outages.down.intersection(links):
                raise InputError(f"an interface between {pair} is down. `status` names it")
            raise InputError(f"the link between {pair} is already {'up' if is_up else 'down'}")
        outages.switch(links, is_up, f"link between {pair} {'up' if is_up else 'down'}")

    def _note_links(self, text: str, down: list[LinkKey], up: list[LinkKey]) -> None:
        self._catch_up()
        outages = self._outages
        self._hub.medium.cut_off = outages.cut_off if outages.cut or outages.off else None
        self.note(text, changes.LINKS, down, up)

    def let_overhear(self, station: int) -> None:
        """A station has changed to a strategy that wants others' unicasts."""
        self._hub.attach(station, overhears=True)
        self._shared.board.overhearers[0] += 1

    # Movement

    def put(self, station: int, x: float, y: float) -> None:
        """Hold a station at a place."""
        self._move(f"{self._ids[station]} moved to ({x:g}, {y:g})", changes.PUT, station, x, y)

    def release(self, station: int) -> None:
        """Give a station back to the topology's movement."""
        if self._steered().held_at(station) is None:
            raise InputError(f"{self._ids[station]} has not been moved by hand")
        self._move(f"{self._ids[station]} moved back", changes.RELEASE, station)

    def pause(self) -> None:
        """Stop all movement."""
        if self._steered().is_paused:
            raise InputError("the movement is already paused")
        self._move("movement paused", changes.PAUSE)

    def resume(self) -> None:
        """Let the movement go on."""
        if not self._steered().is_paused:
            raise InputError("the movement is not paused")
        self._move("movement resumed", changes.RESUME)

    def _steered(self) -> SteeredWorld:
        if not isinstance(self._world, SteeredWorld):
            raise InputError(
                "SUMO drives these cars as the run goes on, so they cannot be moved or paused by "
                "hand. Leave out sumo.live"
            )
        return self._world

    def _move(self, text: str, kind: str, *details: Any) -> None:
        getattr(self._steered(), kind)(*details)
        self.note(text, kind, *details)
        self._tell_stations()
