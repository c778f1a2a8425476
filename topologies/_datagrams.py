"""The workload of one-way packets between random pairs of stations.

A datagram is recorded as a request, which its arrival satisfies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

from strategies._carrying.datagrams import HOP_LIMIT, PREFIX
from testbed import Application, InputError, Interest, Scenario
from testbed.apps.base import ApplicationPlan, AppSettings
from testbed.scenario.topology import Node


@dataclass
class DatagramSource(Application, ApplicationPlan):
    """Sends a datagram at each (time, destination's address), unless it is off the road then."""

    sends: tuple[tuple[float, int], ...]
    lifetime: float
    settings = AppSettings()

    @property
    def patience(self) -> float:
        return round(self.lifetime, 3)

    def settings_read(self) -> dict[str, Any]:
        return {"lifetime": self.lifetime}

    def start(self) -> None:
        self._nonces = Random(f"{self._runtime.seed}/nonces")
        self._sends = enumerate(sorted(self.sends))
        self._schedule()

    def _schedule(self) -> None:
        if following := next(self._sends, None):
            number, (time, to) = following
            self.call_later(max(0.0, time - self.now), self._send, number, to)

    def _send(self, number: int, to: int) -> None:
        # No Data answers a datagram, so it goes past the fetcher.
        self._schedule()
        runtime, face = self._runtime, self._runtime.face
        if runtime.links.is_up:
            name = f"{PREFIX}{to}/{self.address}/{face.link}/{number}"
            who = (self.now, self.address, face.link, number)
            runtime.host.journal.interest(*who, 0, name, self.patience, to)
            nonce = self._nonces.getrandbits(32)
            datagram = Interest(name, nonce, self.lifetime, hop_limit=HOP_LIMIT)
            runtime.forwarder.receive_from_application(face, datagram)


class DatagramSink(Application, ApplicationPlan):
    """Takes the datagrams for its station, and records each against its source's request."""

    settings = AppSettings()

    def start(self) -> None:
        self.serve(prefix := f"{PREFIX}{self.address}")
        self._runtime.forwarder.end_prefix(prefix)

    def on_interest(self, interest: Interest) -> None:
        request = interest.name.split("/")[3:]
        is_numbered = all(part.isdecimal() and len(part) < 10 for part in request)
        if interest.hop_limit is not None and len(request) == 3 and is_numbered:
            hops = HOP_LIMIT - 1 - interest.hop_limit
            source, face, number = map(int, request)
            self._runtime.host.journal.delivery(self.now, source, face, number, hops, False)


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
