"""RDV: reliable distance-vector routing between static nodes. See docs/strategies/rdv.md."""

from collections import defaultdict
from typing import Annotated, Literal

from strategies._carrying import Carrying, duplication
from strategies._carrying.gates import Gates
from strategies._carrying.messages import (
    MOST_HOPS,
    NOWHERE,
    Addresses,
    Here,
    Load,
    Parcel,
    Statistic,
)
from strategies._carrying.node import Node, Visitor, Waiting
from strategies._carrying.routing import Link, Route
from testbed import Message, Neighbour, Setting

# R of a side street. Only a flush or a mistaken street loses a copy there; no Hello counts that.
_SIDE_STREET_RATIO = 0.9


class Rdv(Carrying):
    """Cars carry copies between roadside units: just enough to keep a promised delivery ratio."""

    delivery: Annotated[
        float, Setting("the delivery ratio to keep, from end to end", above=0, at_most=0.999999)
    ] = 0.99
    threshold: Annotated[
        float, Setting("the least share of cars that makes a link", at_least=0.01, at_most=1)
    ] = 0.7
    carry_hops: Annotated[int, Setting("the most hops in one carry", at_least=1, at_most=100)] = 10
    metric: Annotated[
        Literal["volume", "delay"], Setting("prefer links with many cars, or quick ones")
    ] = "volume"
    route_lifetime: Annotated[
        float, Setting("seconds that a link outlives its last car or report", above=0)
    ] = 600.0
    link_hysteresis: Annotated[
        float, Setting("how far below `threshold` a link's share may fall", at_least=0, at_most=1)
    ] = 0.0
    survive_loops: Annotated[
        bool, Setting("forward a packet that a changing route leads back to a node")
    ] = False
    side_streets: Annotated[
        bool, Setting("reach streets that few cars take, by loading a car once it has turned in")
    ] = False

    def make_node(self) -> Node:
        return (SideStreetNode if self.side_streets else RdvNode)(self, self.route_lifetime)

    def choose(self, routes: list[Route]) -> list[Route]:
        """Which routes to use, of all that lead to a destination. The best is first."""
        return routes[:1]


class RdvNode(Node):
    """Links follow the cars from one previous hop, and copies make up for those that turn off."""

    strategy: Rdv

    @property
    def _least_share(self) -> float:
        return self.strategy.threshold - self.strategy.link_hysteresis

    def statistics(self, since: float) -> list[Statistic]:
        return self.traffic.statistics(self._least_share, since)

    def links(self, own: list[Statistic], since: float) -> dict[int, Link]:
        """Follow the cars from each previous hop onwards, while enough of them stay together."""
        settings, streams = self.strategy, self.traffic.streams
        turns: dict[tuple[int, ...], list[tuple[int, Statistic]]] = defaultdict(list)
        for origin, report in self.reports.items():
            for row in report.single.statistics:
                turns[row.previous, row.via].append((origin, row))
        links: dict[int, Link] = {}
        onward, least = set(), self._least_share
        standing = {(link.previous, link.relay) for link in self.table.links.values()}
        for previous, stream in streams.items():
            if stream.last_seen < since or not stream.cars:
                continue
            # The best share of the previous hop's cars that come here: its links are that weaker.
            inbound = max((row.ratio for row in own if row.via == previous), default=0.0)
            paths: list[tuple[tuple[int, ...], float, float]]
            paths = [((previous, self.address), 1.0, stream.wait)]
            while paths:
                path, share, seconds = paths.pop()
                hops = len(path) - 1
                for relay, row in turns.get(path[-2:], ()):
                    ratio, delay = share * row.ratio, seconds + row.delay
                    if ratio < least or relay in path[1:]:
                        continue
                    is_link = ratio >= settings.threshold or (previous, relay) in standing
                    if is_link and (relay not in links or ratio > links[relay].ratio):
                        # Equation 4, or equation 8.
                        volume = self.traffic.volume(previous) * ratio
                        metric = 1 / volume if settings.metric == "volume" else delay
                        links[relay] = Link(relay, previous, ratio, hops, metric)
                    if hops < settings.carry_hops:
                        paths.append(((*path, relay), ratio, delay))
                        if inbound * ratio >= least:
                            onward.add(relay)
        self.onward = Addresses(tuple(sorted(onward)))
        return links

    def plan(self, came_as: Parcel | None, load: Load, hops: int) -> list[Waiting]:
        routes = self.strategy.choose(self.table.routes(load.destination))
        # A relay owes what the links that remain were each asked for.
        owed = self.strategy.delivery if came_as is None else came_as.expected ** routes[0].carries
        each = duplication.per_path(owed, len(routes))
        made = 0
        if self.strategy.survive_loops:
            made = min((0 if came_as is None else came_as.ttl) + 1, MOST_HOPS)
        planned = []
        for _, carries, link in routes:
            expected = duplication.per_link(each, carries)
            copies = duplication.copies(expected, link.ratio)
            planned.append(Waiting(Parcel(load, hops, expected, made), link, copies))
        return planned

    def has_looped(self, parcel: Parcel, first_ttl: int) -> bool:
        # The shortest loop is two carries long.
        return parcel.ttl >= first_ttl + 2 and parcel.load.destination != self.address


class SideStreetNode(RdvNode):
    """Also has a link to each neighbour that too few cars go to, such as down the stem of a T.

    Its copies wait in a queue of their own, for a car that is seen to leave by that street.
    """

    def __init__(self, strategy: Rdv, route_lifetime: float) -> None:
        super().__init__(strategy, route_lifetime)
        self._gates = Gates(self)

    def statistics(self, since: float) -> list[Statistic]:
        return self.traffic.statistics(0.0, since)

    def links(self, own: list[Statistic], since: float) -> dict[int, Link]:
        links = super().links(own, since)
        for relay, report in self.reports.items():
            if relay in links or relay not in self._gates.places:
                continue
            rows = [row for row in report.single.statistics if row.via == self.address]
            known = (row for row in rows if row.previous in self.traffic.streams)
            if volume := sum(self.traffic.volume(row.previous) * row.ratio for row in known):
                is_volume = self.strategy.metric == "volume"
                metric = 1 / volume if is_volume else 60 / volume + rows[0].delay
                links[relay] = Link(relay, _side_queue(relay), _SIDE_STREET_RATIO, 1, metric)
        return links

    def welcome(self, visitor: Visitor, previous: int) -> None:
        super().welcome(visitor, previous)
        self._gates.learn(visitor.face, previous)

    def part(self, car: Neighbour) -> None:
        super().part(car)
        if any(key < NOWHERE and queue.copies for key, queue in self.queues.items()):
            self._gates.ask(car)

    def hear(self, message: Message, sender: Neighbour) -> None:
        if type(message) is not Here:
            super().hear(message, sender)
        elif (street := self._gates.street_taken(message, sender)) is not None:
            self.load(Visitor(sender, room=message.room), self.queues[_side_queue(street)])


def _side_queue(relay: int) -> int:
    """Stands for a side street where a link has its previous hop, and is no node's address."""
    return NOWHERE - 1 - relay
