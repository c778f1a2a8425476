"""Static routes over wires, towards the stations that serve a prefix."""

from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count

from testbed.scenario.plan import WirePlan


def ways_to(
    source: int, wires: Sequence[WirePlan], wires_of: Mapping[int, list[int]]
) -> Iterator[tuple[int, int, int]]:
    """Each station that wires join to `source`, with the first wire and cost of its best path."""
    turns = count(1)  # of two paths that cost the same, the one found first is taken
    reached, heap = set(), [(0, 0, source, -1)]
    while heap:
        cost, _, here, first_wire = heappop(heap)
        if here in reached:
            continue
        reached.add(here)
        if here != source:
            yield here, first_wire, cost
        for number in wires_of.get(here, ()):
            wire = wires[number]
            heappush(heap, (cost + wire.cost, next(turns), sum(wire.ends) - here, number))
