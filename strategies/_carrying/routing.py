"""Distance-vector routes over links that are one carry long.

A table is made afresh each period from the links and the neighbours' latest vectors, and never
changed. So a route goes when its link does, and nothing needs to be withdrawn.
"""

from bisect import bisect_left
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from strategies._carrying.messages import Addresses, MultiCarry, Offers, Report

MOST_CARRIES = 100
MOST_DESTINATIONS = 500  # the nearest; a vector must fit in one packet


class Link(NamedTuple):
    """One carry: cars that come here from `previous` go on to `relay` with chance `ratio`."""

    relay: int
    previous: int
    ratio: float
    hops: int
    metric: float


class Route(NamedTuple):
    """A row of the paper's Tables 2 and 3."""

    metric: float
    carries: int
    link: Link


class Table:
    """The routes of the node at `address`."""

    def __init__(self, address: int, links: Mapping[int, Link], reports: Mapping[int, Report]):
        self.address = address
        self.links = links
        self._vectors = [
            (link, reports[relay].multi) for relay, link in links.items() if relay in reports
        ]
        self._routes: dict[int, list[Route]] = {}

    def routes(self, destination: int) -> list[Route]:
        """A route by each relay that has one, the best first."""
        if destination not in self._routes:
            found = []
            for link, vector in self._vectors:
                members = vector.destinations.members
                place = bisect_left(members, destination)
                if place < len(members) and members[place] == destination:
                    carries = vector.carries[place] + 1
                    if carries <= MOST_CARRIES:
                        found.append(Route(vector.metrics[place] + link.metric, carries, link))
            self._routes[destination] = sorted(found)
        return self._routes[destination]

    def vector(self, offers: Offers, last: Addresses) -> MultiCarry:
        """The best distance to each destination. `last` is used again if it still lists them."""
        # A column for each route: its destination, its metric and its carries.
        parts = [np.array([[self.address], [0.0], [-1]])]
        parts += [vector.columns for _, vector in self._vectors]
        costs = np.repeat(
            [0.0, *(link.metric for link, _ in self._vectors)], [p.shape[1] for p in parts]
        )
        destinations, metrics, carries = np.concatenate(parts, axis=1)
        metrics += costs
        metrics[carries >= MOST_CARRIES] = np.inf
        order = destinations.argsort(kind="stable")
        destinations, metrics, carries = destinations[order], metrics[order], carries[order]
        is_first = np.ones(len(order), dtype=np.bool_)
        is_first[1:] = destinations[1:] != destinations[:-1]
        firsts = is_first.nonzero()[0]
        best = np.minimum.reduceat(metrics, firsts)
        carries[metrics > best[is_first.cumsum() - 1]] = MOST_CARRIES
        fewest = np.minimum.reduceat(carries, firsts) + 1
        # A route with as many carries as there are nodes is a loop that is counting to infinity.
        best[fewest >= len(best)] = np.inf
        kept = (best < np.inf).nonzero()[0]
        if len(kept) > MOST_DESTINATIONS:
            kept = np.sort(best.argsort(kind="stable")[:MOST_DESTINATIONS])
        members = tuple(destinations[firsts[kept]].astype(np.int64).tolist())
        return MultiCarry(
            last if last.members == members else Addresses(members),
            fewest[kept].astype(np.uint8).tobytes(),
            tuple(best[kept].tolist()),
            offers,
        )
