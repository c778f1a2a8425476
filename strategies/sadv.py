"""SADV: static-node-assisted dissemination, as MP-RDV's baseline. See docs/strategies/sadv.md."""

import math
from typing import Annotated

from strategies._carrying import Carrying
from strategies._carrying.gates import Gates
from strategies._carrying.messages import NOWHERE, Here, Load, Parcel, Statistic
from strategies._carrying.node import Node, Visitor, Waiting
from strategies._carrying.routing import Link
from testbed import Message, Neighbour, Setting


class Sadv(Carrying):
    """Each roadside unit sends one copy down each of the two quickest streets."""

    extra_hops: Annotated[
        int, Setting("time to live, beyond the shortest path's hops", at_least=0, at_most=100)
    ] = 4

    def make_node(self) -> Node:
        return SadvNode(self)


class SadvNode(Node):
    """Links are single streets, and last for ever. A car is loaded once it has taken one."""

    strategy: Sadv

    def __init__(self, strategy: Sadv) -> None:
        super().__init__(strategy, math.inf)
        self._gates = Gates(self)

    def statistics(self, since: float) -> list[Statistic]:
        streams = self.traffic.streams.items()
        return [
            Statistic(NOWHERE, via, 1, s.wait + s.delay) for via, s in streams if via != NOWHERE
        ]

    def links(self, own: list[Statistic], since: float) -> dict[int, Link]:
        return {
            origin: Link(origin, NOWHERE, 1.0, 1, row.delay)
            for origin, report in self.reports.items()
            for row in report.single.statistics
            if row.via == self.address and origin in self._gates.places
        }

    def plan(self, came_as: Parcel | None, load: Load, hops: int) -> list[Waiting]:
        routes = self.table.routes(load.destination)[:2]
        ttl = routes[0].carries + self.strategy.extra_hops if came_as is None else came_as.ttl - 1
        if not ttl:
            self.strategy.count("packets_out_of_hops", 1)
            return []
        parcel = Parcel(load, hops, ttl=ttl)
        return [Waiting(parcel, route.link, 1) for route in routes]

    def queue_for(self, link: Link) -> int:
        return link.relay

    def welcome(self, visitor: Visitor, previous: int) -> None:
        self._gates.learn(visitor.face, previous)

    def load_waiting_cars(self) -> None:
        """Until a car leaves, nobody knows its street."""

    def part(self, car: Neighbour) -> None:
        super().part(car)
        if any(queue.copies for queue in self.queues.values()):
            self._gates.ask(car)

    def hear(self, message: Message, sender: Neighbour) -> None:
        if type(message) is not Here:
            super().hear(message, sender)
        elif (street := self._gates.street_taken(message, sender)) is not None:
            self.load(Visitor(sender, room=message.room), self.queues[street])
