"""The workload of one-way packets between random pairs of stations.

A datagram is recorded as a request, which its arrival satisfies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

from strategies._carrying.datagrams import HOP_LIMIT, PREFIX
from testbed import InputError, Interest, Packet, Scenario
from testbed.apps.base import Application
from testbed.ndn.forwarder import Forwarder
from testbed.scenario.topology import Node


@dataclass(frozen=True)
class DatagramSource(Application):
    """Sends a datagram at each (time, destination's address), unless it is off the road then."""

    sends: tuple[tuple[float, int], ...]
    lifetime: float

    @property
    def patience(self) -> float:
        return round(self.lifetime, 3)

    def settings_read(self) -> dict[str, Any]:
        return {"lifetime": self.lifetime}

    def launch(self, forwarder: Forwarder, seed: str) -> None:
        host, nonces = forwarder.host, Random(f"{seed}/nonces")
        face = forwarder.add_application(lambda packet, hops: None)
        sends = enumerate(sorted(self.sends))

        def schedule() -> None:
            if following := next(sends, None):
                number, (time, to) = following
                host.clock.call_later(max(0.0, time - host.clock.now), send, (number, to))

        def send(which: tuple[int, int]) -> None:
            schedule()
            if forwarder.outbox.links.is_up:
                number, to = which
                name = f"{PREFIX}{to}/{host.address}/{face.link}/{number}"
                who = (host.clock.now, host.address, face.link, number)
                host.journal.interest(*who, 0, name, self.patience, to)
                datagram = Interest(
                    name, nonces.getrandbits(32), self.lifetime, hop_limit=HOP_LIMIT
                )
                forwarder.receive_from_application(face, datagram)

        schedule()


@dataclass(frozen=True)
class DatagramSink(Application):
    """Takes the datagrams for its station, and records each against its source's request."""

    def launch(self, forwarder: Forwarder, seed: str) -> None:
        host = forwarder.host

        def take(packet: Packet, _: int) -> None:
            if isinstance(packet, Interest) and packet.hop_limit is not None:
                request = packet.name.split("/")[3:]
                if len(request) == 3 and all(
                    part.isdecimal() and len(part) < 10 for part in request
                ):
                    hops = HOP_LIMIT - 1 - packet.hop_limit
                    source, face, number = map(int, request)
                    host.journal.delivery(host.clock.now, source, face, number, hops, False)

        forwarder.registrations.add(f"{PREFIX}{host.address}", forwarder.add_application(take))


def send_datagrams(
    scenario: Scenario,
    nodes: Sequence[Node],
    count: int,
    start: float,
    stop: float,
    lifetime: float | None = None,
) -> None:
    """Send `count` datagrams, evenly spaced. Each lives `app.lifetime`, unless that is given."""
    if len(nodes) < 2:
        raise InputError("datagrams need at least two stations to travel between")
    addresses = {id: address for address, id in enumerate(scenario.nodes)}
    sends: dict[str, list[tuple[float, int]]] = {node.id: [] for node in nodes}
    for number in range(count):
        source, destination = scenario.random.sample(nodes, 2)
        time = start + (stop - start) * number / count
        if time < scenario.duration:
            sends[source.id].append((time, addresses[destination.id]))
    for node in nodes:
        seconds = node._settings({} if lifetime is None else {"lifetime": lifetime}).lifetime
        node.install(DatagramSource(tuple(sends[node.id]), seconds)).install(DatagramSink())
