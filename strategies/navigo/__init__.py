"""Navigo (Grassi and others, 2015). See docs/strategies/navigo.md.

This module chooses the geo-area that an Interest goes to. `layer` takes it there.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated

from mobility.mgrs import LOCATED
from strategies._link_adaptation import Outgoing
from strategies.navigo.atlas import Area, street_path
from strategies.navigo.geofaces import GeoFaces
from strategies.navigo.layer import GeographicLayer
from strategies.navigo.messages import Course, Provider, course
from testbed import Neighbour, PitEntry, Setting


@dataclass(frozen=True, slots=True)
class Asking:
    """The `state` of a PIT entry whose Interest is for the air."""

    prefix: str
    area: Area | None  # None while exploring
    success: tuple[str, int] | None = None  # what to measure, if an application here asked


_asking = lru_cache(maxsize=4096)(Asking)


@lru_cache(maxsize=256)
def _relaying(name: str, prefix_components: int, area: Area | None) -> Asking:
    """Relays share their states, for each outlives its entry by seconds."""
    return _asking("/".join(name.split("/")[: prefix_components + 1]), area)


class Navigo(GeographicLayer):
    """Learn which geo-areas hold a prefix, and steer Interests there along the streets."""

    exploration: Annotated[
        float, Setting("chance of flooding when a prefix has one area", at_least=0, at_most=1)
    ] = 0.05
    deadline: Annotated[
        float, Setting("seconds without Data that unbind an area", above=0, at_most=3600)
    ] = 0.3
    strict_deadline: Annotated[
        bool, Setting("only Data from the area itself lifts its deadline")
    ] = False
    face_lifetime: Annotated[
        float, Setting("seconds that an unused GeoFace lasts", at_least=0.1, at_most=86_400)
    ] = 30.0

    def start(self) -> None:
        super().start()
        self.geofaces = GeoFaces(self, self.deadline)
        self.every(self.face_lifetime / 10, self._remove_unused_faces)
        if self.role == "rsu":
            self.measure("rsu_area", self._navigator.here().area.number)

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if self.wires and self._send_by_wire(entry):
            return
        heard = self.header(Course)
        if heard is None:
            self._originate(entry, sender)
        # Only a station with wires takes in an Interest that it can neither answer nor relay.
        elif not self.wires or self._navigator.is_on_course(heard, self.previous_hop()):
            area = self._navigator.area_named(heard.area) if heard.area else None
            asked = _relaying(entry.interest.name, heard.prefix_components, area)
            if entry.state is not None and entry.state.success is not None:
                asked = replace(asked, success=entry.state.success)
            entry.state = asked
            self.broadcast_interest(entry, (heard.onward,))

    def _send_by_wire(self, entry: PitEntry) -> bool:
        """Whether the Interest needs no radio. A station that has none tries all its wires."""
        routes = [hop for hop in self.fib.lookup(entry.name) if hop.is_static]
        if routes:
            wires = [min(routes, key=lambda hop: hop.cost).face]
        else:
            wires = [] if self.radios else list(self.wires)
        for wire in wires:
            if wire not in entry.downstreams:
                self.send_interest(entry, wire)
        return bool(wires)

    def _originate(self, entry: PitEntry, sender: Neighbour) -> None:
        prefix, area = self._choose_area(entry)
        success = None
        if sender.is_local and area is None:
            self.measure("explored")
            success = ("explored_satisfied", 1)
        elif sender.is_local and area is not None:
            self.measure("geo_sent", area.number)
            success = ("geo_satisfied", area.number)
            self.mark(area.name, area.outline, entry.name)
            if path := street_path(self._navigator.here(), area):
                self.mark("cheapest street path", path, entry.name)
        entry.state = Asking(prefix, area, success)
        self.broadcast_interest(
            entry, (course(area.name if area else "", prefix.count("/"), True),)
        )

    def _choose_area(self, entry: PitEntry) -> tuple[str, Area | None]:
        """Section IV. No area means exploration."""
        _, is_located, rest = entry.name.partition(f"/{LOCATED}")
        if is_located and (area := self._navigator.area_named(rest.partition("/")[0])):
            self.geofaces.bind(entry.prefix, area)
            return entry.prefix, area
        hops = self.geofaces.bound_to(entry.name)
        if not hops or (len(hops) == 1 and self.random.random() < self.exploration):
            return entry.prefix, None
        return self.geofaces.take_turn(hops)

    def on_transmission(self, packet: Outgoing) -> bool:
        state = packet.entry.state
        if not packet.is_data and packet.transmissions == 1 and state.area is not None:
            self.geofaces.expect_data(state.prefix, state.area)
        return super().on_transmission(packet)

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        asked: Asking | None = entry.state
        if asked is None:
            return
        named = self.header(Provider) if self.radios else None
        source = None if named is None else self._navigator.area_named(named.area)
        if asked.area is not None and (source == asked.area or not self.strict_deadline):
            self.geofaces.lift_deadline(asked.prefix, asked.area)
        if asked.success is not None:
            self.measure(*asked.success)
        if source is not None:
            self.geofaces.bind(asked.prefix, source)

    def _remove_unused_faces(self) -> None:
        self.geofaces.remove_unused(since=self.now - self.face_lifetime)
