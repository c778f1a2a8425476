"""The workload of one-way packets between random pairs of stations."""

from collections.abc import Sequence

from testbed import InputError, Scenario
from testbed.apps.datagrams import DatagramSink, DatagramSource
from testbed.scenario.topology import Node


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
