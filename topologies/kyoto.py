from typing import Annotated

from testbed import Scenario, Setting
from topologies import _kyoto as kyoto
from topologies._datagrams import send_datagrams

DURATION = 4600
DEFAULTS = {**kyoto.DEFAULTS, "duration": DURATION, "app.lifetime": 2400}


def build(
    map: kyoto.Map = None,
    roads: kyoto.Roads = None,
    columns: kyoto.Columns = 8,
    rows: kyoto.Rows = 13,
    rate: kyoto.Rate = 3.0,
    flush: kyoto.Flush = 0.0,
    blocked: kyoto.Blocked = 0,
    warm_up: kyoto.WarmUp = 3600.0,
    packets: Annotated[
        int, Setting("datagrams, each between two random nodes", at_least=1, at_most=1_000_000)
    ] = 1000,
    duration: float = DURATION,
) -> Scenario:
    """Cars carry datagrams between unwired nodes at the junctions of a city's major roads."""
    scenario, nodes = kyoto.junction_nodes(
        map, roads, columns, rows, rate, flush, blocked, warm_up, duration
    )
    send_datagrams(scenario, nodes, count=packets, start=warm_up, stop=duration)
    return scenario
