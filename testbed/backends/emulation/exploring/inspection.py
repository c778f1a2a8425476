"""A station's answers to the prompt: its tables and counters, and a name fetched by hand.

A table is answered as rows of text, its heading first. Looking changes nothing.
"""

from array import array
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count
from math import isfinite
from pathlib import Path
from random import Random
from typing import Any

from testbed.backends.emulation.exploring.control import LATER, ControlServer
from testbed.backends.emulation.exploring.switching import StrategySwitch
from testbed.backends.emulation.loop import Poller, WallClock
from testbed.backends.emulation.management import Management
from testbed.config.errors import InputError
from testbed.engine.records import SCHEMA, Chunk
from testbed.ndn import names
from testbed.ndn.faces import BROADCAST, EVERY_LINK, Face
from testbed.ndn.messages import Packet
from testbed.ndn.packets import Data, Interest, Nack
from testbed.station.station import Environment, Station

LONGEST_LIFETIME = 20.0  # seconds, of an Interest that is sent by hand
MEMORY = 30.0  # seconds for which a station's records can be asked for

Table = list[list[str]]

_MOST_ROWS = 40
_RECALLED = ("arrivals", "answers")
_COUNTERS = {"Interests": (144, 146), "Data": (145, 147), "Nacks": (151, 152), "bytes": (148, 149)}


class Inspector:
    """Make it before the station starts. `write_page` must hand the journal's rows to `keep`."""

    def __init__(
        self,
        station: Station,
        environment: Environment,
        management: Management,
        folder: Path,
        poller: Poller,
        clock: WallClock,
        write_page: Callable[[], None],
    ) -> None:
        self._forwarder, self._host, self._faces = station.forwarder, station.host, management.faces
        self._plan, self._clock, self._write_page = environment.plan, clock, write_page
        self._switch = StrategySwitch(station, environment, management.strategies)
        self._pages: deque[tuple[float, Chunk]] = deque()
        self._requests = count()
        self._face: Face | None = None
        self._awaited: dict[str, Callable[[Packet | None, int], None]] = {}
        self._nonces = Random()
        verbs = (self.pit, self.fib, self.store, self.counters, self.fetch, self.trail, self.heard)
        handlers: dict[str, Any] = {handler.__name__: handler for handler in verbs}
        handlers |= {"strategies": self._switch.listed, "choose": self._switch.choose}
        self._server = ControlServer(
            folder, self._host.address, poller, handlers, lambda: clock.advance(clock.read())
        )

    def _named(self, faces: Iterable[Face]) -> str:
        return ", ".join(map(self._name_of, faces)) or "-"

    def _name_of(self, face: Face) -> str:
        if face.is_local:
            return f"application {face.link}"
        if face.kind == EVERY_LINK:
            return "everyone"
        who = "everyone" if face.address == BROADCAST else self._plan.stations[face.address].id
        if face.is_wired:
            return (
                f"{who} ({'wire' if self._plan.wires[face.link].network is None else 'cellular'})"
            )
        return f"{who} (radio {face.link})" if len(self._host.radios) > 1 else who

    # Tables

    def pit(self, prefix: str) -> Table:
        """The pending names, the oldest first."""
        now, entries = self._clock.now, self._forwarder.pit.entries.values()
        rows = [
            [
                e.name,
                self._named(e.downstreams),
                self._named(e.upstreams),
                f"{e.expires_at - now:.2f} s",
            ]
            for e in entries
            if names.is_prefix(prefix, e.name)
        ]
        return _table(["name", "asked by", "sent to", "expires in"], rows)

    def fib(self, prefix: str) -> Table:
        """The routes to the station's applications, and those of each of its strategies."""
        forwarder, rows = self._forwarder, []
        for table in (forwarder.registrations, *(each.fib for each in forwarder.strategies)):
            for own in table.prefixes():
                if names.is_prefix(prefix, own) or names.is_prefix(own, prefix):
                    for hop in table.hops_of(own):
                        origin = "static" if hop.is_static else "learnt"
                        origin = "served here" if hop.face.is_local else origin
                        delay = f"{1000 * hop.latency:.1f} ms" if isfinite(hop.latency) else "-"
                        rows.append([own, self._name_of(hop.face), f"{hop.cost:g}", delay, origin])
        return _table(["prefix", "next hop", "cost", "latency", "origin"], rows)

    def store(self, prefix: str) -> Table:
        """The Data in the content store, the last used first."""
        store, now = self._forwarder.store, self._clock.now
        rows = [
            [
                data.name,
                f"{data.content_size:,}",
                f"{until - now:.1f} s" if until > now else "stale",
            ]
            for data, until in reversed(store.listed())
            if names.is_prefix(prefix, data.name)
        ]
        return _table(["name", "bytes", "fresh for"], rows)

    def counters(self) -> tuple[Table, list[str]]:
        """What went in and out by each link, and then the forwarder's own counts in sentences."""
        forwarder, rows = self._forwarder, [["link", *(f"{kind} in/out" for kind in _COUNTERS)]]
        for face in self._faces.links:
            name = f"radio {face.link}" if face.is_radio else self._name_of(face)
            own = self._faces.counters(face)
            rows.append(
                [name, *(f"{own[into]:,}/{own[out]:,}" for into, out in _COUNTERS.values())]
            )
        return rows, [
            f"PIT: {len(forwarder.pit):,} pending, {forwarder.satisfied:,} satisfied, "
            f"{forwarder.unsatisfied:,} unsatisfied",
            f"Store: {len(forwarder.store):,} of {forwarder.store.capacity:,} packets, "
            f"{forwarder.hits:,} hits, {forwarder.misses:,} misses",
        ]

    # Recent records

    def keep(self, rows: Chunk) -> None:
        """Remember a page of the journal for a while."""
        now, pages = self._clock.now, self._pages
        if kept := {table: rows.tables[table] for table in _RECALLED if table in rows.tables}:
            pages.append((now, Chunk(kept, rows.texts)))
        while pages and pages[0][0] < now - MEMORY:
            pages.popleft()

    def trail(self, name: str, since: float, until: float) -> dict[str, list[dict[str, Any]]]:
        """The `arrivals` and `answers` of a name between two times."""
        self._write_page()
        pages = [page for time, page in self._pages if time >= since and name in page.texts]
        return {
            table: [
                row
                for page in pages
                for row in page.rows(table)
                if row["name"] == name and since <= row["time"] <= until
            ]
            for table in _RECALLED
        }

    def heard(self) -> list[tuple[int, float]]:
        """For each station that it has lately accepted a packet from, how many seconds ago."""
        self._write_page()
        last: dict[float, float] = {}
        columns = list(SCHEMA["arrivals"])
        for _, page in self._pages:
            values = array("d", page.tables.get("arrivals", b""))
            senders, times = (values[columns.index(c) :: len(columns)] for c in ("sender", "time"))
            last.update(zip(senders, times, strict=True))
        return [(int(sender), self._clock.now - time) for sender, time in last.items()]

    # Fetching

    def fetch(self, name: str, lifetime: float) -> object:
        """Send one Interest, which counts as a request, and answer when that has ended."""
        forwarder, host, reply = self._forwarder, self._host, self._server.reply
        if not host.body.is_present(sent := self._clock.now):
            raise InputError(f"{host.id} is not on the road. `move` puts it there")
        if self._face is None:
            self._face = forwarder.add_application(self._deliver)
        who = host.address, self._face.link, next(self._requests)
        is_open, earlier = True, self._awaited.get(name)  # whose prompt was interrupted

        def end(packet: Packet | None, hops: int = 0) -> None:
            nonlocal is_open
            if earlier is not None and packet is not None:
                earlier(packet, hops)
            if not is_open:
                return
            is_open, now = False, self._clock.read()
            if self._awaited.get(name) is end:
                del self._awaited[name]
            outcome: dict[str, Any] = {"sent": sent, "ended": now}
            if isinstance(packet, Data):
                forged = packet.signature.forged
                host.journal.add("deliveries", now, *who, hops, packet.cached, forged)
                outcome |= {"bytes": packet.content_size, "forged": forged}
            elif isinstance(packet, Nack):
                outcome["nack"] = getattr(packet.reason, "name", str(packet.reason))
            reply(outcome)

        self._awaited[name] = end
        interest = Interest(name, self._nonces.getrandbits(32), lifetime)
        host.journal.interest(sent, *who, 0, name, interest.lifetime)
        self._clock.call_later(interest.lifetime, end, None)
        forwarder.receive_from_application(self._face, interest)
        return LATER

    def _deliver(self, packet: Packet, hops: int) -> None:
        name = packet.interest.name if isinstance(packet, Nack) else packet.name
        for asked in [each for each in self._awaited if name in (each, Interest(each, 0).stem)]:
            self._awaited[asked](packet, hops)


def _table(heading: list[str], rows: Table) -> Table:
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [
            [f"... and {len(rows) - _MOST_ROWS:,} more. Give a prefix to narrow it"]
        ]
    return [heading, *rows]
