"""The RIB and the FIB. A route to an application is a registration; any other is a static next hop
in the FIB of each of the station's strategies.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite

from testbed.backends.emulation.management import protocol
from testbed.backends.emulation.management.faces import MANAGEMENT_ID, FaceTable
from testbed.backends.emulation.management.protocol import (
    COST,
    ENTRY,
    EXPIRATION_PERIOD,
    FACE_ID,
    FLAGS,
    ORIGIN,
    Parameters,
    RefusalError,
)
from testbed.ndn import names, tlv
from testbed.ndn.faces import Face
from testbed.ndn.fib import Fib
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.registrations import CHILD_INHERIT

_RECORD = 129  # a Route, or a NextHopRecord
_FROM_APPLICATION, _STATIC = 0, 255  # origins
_MOST_COMPONENTS = 32  # NFD's


@dataclass(eq=False)
class _Route:
    origin: int
    flags: int
    cost: int
    expires_at: float | None = None


class Routes:
    """Carries out the commands on routes, and lists what the tables hold."""

    def __init__(self, forwarder: Forwarder, faces: FaceTable) -> None:
        self._forwarder = forwarder
        self._clock = forwarder.host.clock
        self._faces = faces
        self._added: dict[tuple[str, Face], _Route] = {}  # by commands

    def register(self, parameters: Parameters, sender: Face) -> bytes:
        """`rib/register`."""
        prefix, face, route = self._add(parameters, sender)
        body = names.encode(prefix) + self._route_fields(face, route)
        if EXPIRATION_PERIOD in parameters:
            period = parameters.number(EXPIRATION_PERIOD)
            route.expires_at = self._clock.now + period / 1000
            self._clock.call_later(period / 1000, self._expire, (prefix, face, route))
            body += tlv.write_field(EXPIRATION_PERIOD, period)
        return body

    def add_next_hop(self, parameters: Parameters, sender: Face) -> bytes:
        """`fib/add-nexthop`."""
        prefix, face, route = self._add(parameters, sender)
        hop = protocol.fields({FACE_ID: self._faces.id_of(face), COST: route.cost})
        return names.encode(prefix) + hop

    def unregister(self, parameters: Parameters, sender: Face) -> bytes:
        """`rib/unregister`."""
        origin = tlv.write_field(ORIGIN, parameters.number(ORIGIN))
        return self.remove_next_hop(parameters, sender) + origin

    def remove_next_hop(self, parameters: Parameters, sender: Face) -> bytes:
        """`fib/remove-nexthop`. As in NFD, removing what is not there succeeds."""
        prefix, id = parameters.name(), parameters.number(FACE_ID) or self._faces.id_of(sender)
        if (face := self._faces.find(id)) is not None:
            self._remove(prefix, face)
        return names.encode(prefix) + tlv.write_field(FACE_ID, id)

    def _add(self, parameters: Parameters, sender: Face) -> tuple[str, Face, _Route]:
        prefix, id = parameters.name(), parameters.number(FACE_ID)
        flags, cost = parameters.number(FLAGS, CHILD_INHERIT), parameters.number(COST)
        route = _Route(parameters.number(ORIGIN), flags, cost)
        parameters.number(EXPIRATION_PERIOD)  # so that a malformed command changes nothing
        if len(names.components(prefix)) > _MOST_COMPONENTS:
            raise RefusalError(414, f"Route prefix cannot exceed {_MOST_COMPONENTS} components")
        if (face := self._faces.find(id) if id else sender) is None:
            raise RefusalError(410, "Face not found")
        for table in self._tables(face):
            hop = table.add(prefix, face)
            hop.cost = cost
            if face.is_local:
                hop.state = flags
            else:
                hop.is_static = True
        self._added[prefix, face] = route
        return prefix, face, route

    def _expire(self, which: tuple[str, Face, _Route]) -> None:
        prefix, face, route = which
        if self._added.get((prefix, face)) is route:
            self._remove(prefix, face)

    def _remove(self, prefix: str, face: Face) -> None:
        self._added.pop((prefix, face), None)
        for table in self._tables(face):
            for hop in table.hops_of(prefix):
                hop.is_static &= hop.face != face
            table.remove(face, prefix)

    def _tables(self, face: Face) -> list[Fib]:
        if face.is_local:
            return [self._forwarder.registrations]
        return [strategy.fib for strategy in self._forwarder.strategies]

    def _routes(self, learnt_too: bool) -> Iterator[tuple[str, Face, _Route]]:
        """All that the tables hold, and the default routes that stand in for a missing one."""
        tables = [self._forwarder.registrations, *(s.fib for s in self._forwarder.strategies)]
        has_default = False
        for table in tables:
            for prefix in table.prefixes():
                for hop in table.hops_of(prefix):
                    if learnt_too or hop.is_static or hop.face.is_local:
                        has_default |= prefix == "/" and not hop.face.is_local
                        origin = _FROM_APPLICATION if hop.face.is_local else _STATIC
                        cost = min(max(0, round(hop.cost)), 2**63) if isfinite(hop.cost) else 2**63
                        own = _Route(origin, CHILD_INHERIT, cost)
                        yield prefix, hop.face, self._added.get((prefix, hop.face), own)
        for face in () if has_default else self._faces.links:
            yield "/", face, _Route(_STATIC, CHILD_INHERIT, 0)

    def _route_fields(self, face: Face, route: _Route) -> bytes:
        id = self._faces.id_of(face)
        return protocol.fields(
            {FACE_ID: id, ORIGIN: route.origin, COST: route.cost, FLAGS: route.flags}
        )

    def rib(self) -> bytes:
        """`rib/list`: what was registered or set by the topology, not what strategies learnt."""
        entries: dict[str, dict[Face, bytes]] = {}
        for prefix, face, route in self._routes(learnt_too=False):
            record = self._route_fields(face, route)
            if route.expires_at is not None:
                left = max(0, round((route.expires_at - self._clock.now) * 1000))
                record += tlv.write_field(EXPIRATION_PERIOD, min(left, 2**63))
            entries.setdefault(prefix, {})[face] = record
        return b"".join(_entry(prefix, list(each.values())) for prefix, each in entries.items())

    def next_hops(self) -> dict[str, dict[int, int]]:
        """For each prefix, the least cost by each face's number."""
        entries = {"/localhost/nfd": {MANAGEMENT_ID: 0}}
        for prefix, face, route in self._routes(learnt_too=True):
            costs, id = entries.setdefault(prefix, {}), self._faces.id_of(face)
            costs[id] = min(route.cost, costs.get(id, route.cost))
        return entries

    def fib(self) -> bytes:
        """`fib/list`."""
        return b"".join(
            _entry(prefix, [protocol.fields({FACE_ID: id, COST: c}) for id, c in costs.items()])
            for prefix, costs in self.next_hops().items()
        )


def _entry(prefix: str, records: list[bytes]) -> bytes:
    listed = b"".join(tlv.write_element(_RECORD, record) for record in records)
    return tlv.write_element(ENTRY, names.encode(prefix) + listed)
