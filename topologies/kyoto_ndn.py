from typing import Annotated

from testbed import InputError, Scenario, Setting
from topologies import _kyoto as kyoto
from topologies._stations import check_limits

DURATION = 4000
# An Interest and its Data cross the city in turn, so this waits longer than `kyoto` does.
DEFAULTS = {**kyoto.DEFAULTS, "duration": DURATION, "app.lifetime": 3000, "app.rate": 0.05}


def build(
    map: kyoto.Map = None,
    roads: kyoto.Roads = None,
    columns: kyoto.Columns = 8,
    rows: kyoto.Rows = 13,
    rate: kyoto.Rate = 3.0,
    flush: kyoto.Flush = 0.0,
    blocked: kyoto.Blocked = 0,
    warm_up: kyoto.WarmUp = 3600.0,
    consumers: Annotated[
        int | None,
        Setting("nodes that each ask one other node; by default up to 25", at_least=1),
    ] = None,
    duration: float = DURATION,
) -> Scenario:
    """Cars carry long-lived Interests and their Data between unwired nodes at junctions."""

    def check_count(count: int) -> None:
        if consumers and consumers > count:
            raise InputError(f"consumers is {consumers}, but the map has {count} static nodes")
        check_limits(consumers or min(25, count), start=warm_up + 20)

    scenario, nodes = kyoto.junction_nodes(
        map, roads, columns, rows, rate, flush, blocked, warm_up, duration, check_count
    )
    for number, consumer in enumerate(
        scenario.random.sample(nodes, consumers or min(25, len(nodes)))
    ):
        producer = scenario.random.choice([node for node in nodes if node is not consumer])
        producer.serve(f"/flow{number}")
        phase = scenario.random.uniform(0, min(20, duration - warm_up))
        consumer.request(f"/flow{number}", start=warm_up + phase)
    return scenario
