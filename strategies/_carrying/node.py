"""A static node's part: it counts cars, keeps routes, and queues copies for the right cars.

A protocol says what its links are, and which copies a parcel gets. By default tables are made once
a period, so a passing car costs a count and a Hello.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from strategies._carrying.messages import (
    MOST_HOPS,
    NOWHERE,
    Addresses,
    Arrival,
    Bundle,
    Greeting,
    Hello,
    Load,
    Offers,
    Parcel,
    Polls,
    Report,
    SingleCarry,
    Statistic,
    bundles,
)
from strategies._carrying.routing import Link, Table
from strategies._carrying.traffic import Traffic
from testbed import Message, Neighbour
from testbed.ndn import names

if TYPE_CHECKING:
    from strategies._carrying import Carrying

# With the vector, these keep a report within one packet.
_MOST_STATISTICS = 32
_OFFERS_SIZE = 2400

_NOBODY = Addresses(())


@dataclass(slots=True)
class Visitor:
    """A car in contact. `previous` is None until it has said where it comes from."""

    face: Neighbour
    previous: int | None = None
    room: int = 0


@dataclass(slots=True)
class Waiting:
    """The copies of a parcel that still need a car each."""

    parcel: Parcel
    link: Link
    copies: int
    cars: tuple[int, ...] = ()  # those that have one
    came_as: Parcel | None = None  # which says what the node owes, should it have to plan again


@dataclass(slots=True)
class Queue:
    waiting: list[Waiting] = field(default_factory=list)
    copies: int = 0


class Node:
    """Subclasses give `statistics`, `links` and `plan`."""

    def __init__(self, strategy: "Carrying", route_lifetime: float) -> None:
        self.strategy = strategy
        self.address = strategy.address
        self.route_lifetime = route_lifetime
        self.contacts: dict[int, Visitor] = {}
        self.traffic = Traffic(strategy.now, is_polled=strategy.poll_window > 0)
        self.reports: dict[int, Report] = {}
        self.table = Table(self.address, {}, {})
        self.onward = _NOBODY
        self.queues: defaultdict[int, Queue] = defaultdict(Queue)
        self.unrouted: list[tuple[Parcel | None, Load, int]] = []
        self._seen: dict[bytes, int] = {}  # the `ttl` with which each load came
        self._forget: defaultdict[float, list[bytes]] = defaultdict(list)  # by period of expiry
        self._report: Report | None = None
        self._asked: set[int] = set()
        self._offers = Offers(())
        self._producers: dict[str, set[int]] = {}
        self._updated_at = strategy.now

    def statistics(self, since: float) -> list[Statistic]:
        """What to tell other nodes about the cars seen here."""
        raise NotImplementedError

    def links(self, own: list[Statistic], since: float) -> dict[int, Link]:
        """The links from here, by relay. May also set `onward`."""
        raise NotImplementedError

    def plan(self, came_as: Parcel | None, load: Load, hops: int) -> list[Waiting]:
        """The copies to make of a load, to which there is a route. It came as None if it is new."""
        raise NotImplementedError

    def has_looped(self, parcel: Parcel, first_ttl: int) -> bool:
        """Whether a load that has been here is back from a loop, and not just another copy."""
        return False

    def queue_for(self, link: Link) -> int:
        """The key of the queue in which copies wait for this link."""
        return link.previous

    @property
    def held(self) -> int:
        """The copies that wait here for a car."""
        return sum(queue.copies for queue in self.queues.values())

    # Cars

    def meet(self, car: Neighbour) -> None:
        """A car has come into range. It gets nothing until it says where it comes from."""
        self.contacts[car.address] = Visitor(car)

    def part(self, car: Neighbour) -> None:
        """A car has left the range."""
        del self.contacts[car.address]

    def leave_road(self) -> None:
        """A node that is switched off keeps what it has."""

    def hear(self, message: Message, sender: Neighbour) -> None:
        """Act on a car's message."""
        if type(message) is Hello:
            self._greet(sender, message, self.strategy.car_buffer)
        elif type(message) is Report:
            known = self.reports.get(message.origin)
            if known is None or known.issued < message.issued:
                self.reports[message.origin] = message
        elif type(message) is Arrival:
            self._greet(sender, message.hello, message.room)
        elif type(message) is Bundle:
            self._unpack(message)
        elif type(message) is Polls:
            self.traffic.time(message, self.strategy.now)

    def _greet(self, car: Neighbour, hello: Hello | None, room: int) -> None:
        visitor = self.contacts.get(car.address)
        if visitor is None or visitor.previous is not None:
            return
        strategy = self.strategy
        now = strategy.now
        visitor.previous = previous = NOWHERE if hello is None else hello.node
        visitor.room = room
        serial = self.traffic.count(previous, hello, now)
        hello = Hello(self.address, previous, serial, now)
        if strategy.tables_at_every_car:
            self.update()
        # Cars from one side bring much the same reports, so one of them a period is asked.
        strategy.send_control(
            Greeting(hello, self._report, previous not in self._asked, self.onward), car
        )
        self._asked.add(previous)
        self.welcome(visitor, previous)

    def welcome(self, visitor: Visitor, previous: int) -> None:
        """Statistic-based vehicle selection: where a car comes from decides what it gets."""
        if previous in self.queues:
            self.load(visitor, self.queues[previous])

    def load_waiting_cars(self) -> None:
        """Cars that are still here, at a red light perhaps, can take what has just been queued."""
        for visitor in self.contacts.values():
            if visitor.previous is not None and visitor.previous in self.queues:
                self.load(visitor, self.queues[visitor.previous])

    def load(self, visitor: Visitor, queue: Queue) -> None:
        """Give a car one copy of each waiting parcel, oldest first, while it has room."""
        if not (queue.copies and visitor.room):
            return
        car, room = visitor.face.address, visitor.room
        batches: defaultdict[tuple[int, int], list[Parcel]] = defaultdict(list)
        for waiting in queue.waiting:
            if car not in waiting.cars:
                waiting.cars += (car,)
                waiting.copies -= 1
                batches[waiting.link.relay, waiting.link.hops].append(waiting.parcel)
                room -= 1
                if not room:
                    break
        if batches:
            self.strategy.count("copies_carried", visitor.room - room)
            queue.copies -= visitor.room - room
            queue.waiting = [waiting for waiting in queue.waiting if waiting.copies]
            visitor.room = room
            for (relay, reach), parcels in batches.items():
                for bundle in bundles(relay, reach, 0, parcels):
                    self.strategy.hand_over(bundle, visitor.face)

    # Parcels

    def send(self, load: Load) -> None:
        """Start a load on its way from here, unless it has been here before."""
        if load.id not in self._seen:
            self._note(load, 0)
            self._forward(None, load, 0)
            self.load_waiting_cars()

    def _note(self, load: Load, ttl: int) -> None:
        self._seen[load.id] = ttl
        self._forget[load.expires // self.strategy.update_period].append(load.id)

    def _unpack(self, bundle: Bundle) -> None:
        strategy, seen, now = self.strategy, self._seen, self.strategy.now
        arrived = expired = 0
        for parcel in bundle.parcels:
            load = parcel.load
            if load.expires <= now:
                expired += 1
            elif load.id not in seen or self.has_looped(parcel, seen[load.id]):
                arrived += 1
                self._note(load, parcel.ttl)
                hops = min(parcel.hops + bundle.passes + 2, MOST_HOPS)
                if not strategy.open(load, hops):
                    self._forward(parcel, load, hops)
        strategy.count("handovers_received", len(bundle.parcels))
        strategy.count("copies_arrived", arrived)
        strategy.count("dropped_expired", expired)
        strategy.count("copies_duplicate", len(bundle.parcels) - arrived - expired)
        if arrived:
            self.load_waiting_cars()

    def _forward(self, came_as: Parcel | None, load: Load, hops: int) -> None:
        strategy = self.strategy
        if not self.table.routes(load.destination):
            if len(self.unrouted) < strategy.node_buffer:
                self.unrouted.append((came_as, load, hops))
            else:
                strategy.count("packets_unrouted", 1)
            return
        made = refused = 0
        for waiting in self.plan(came_as, load, hops):
            queue = self.queues[self.queue_for(waiting.link)]
            waiting.came_as = came_as
            made += waiting.copies
            excess = queue.copies + waiting.copies - strategy.node_buffer
            if excess > 0:
                refused += excess
                waiting.copies -= excess
            if waiting.copies:
                queue.waiting.append(waiting)
                queue.copies += waiting.copies
        strategy.count("copies_made", made)
        strategy.count("dropped_node_full", refused)

    # Tables

    def nearest_producer(self, name: str) -> int | None:
        """Of the nodes with the longest prefix of the name, the one with the best route."""
        for prefix in names.prefixes(name) if self._producers else ():
            routes = [
                (routes[0].metric, node)
                for node in self._producers.get(prefix, ())
                if node != self.address and (routes := self.table.routes(node))
            ]
            if routes:
                return min(routes)[1]
        return None

    def update(self) -> None:
        """Make the period's links, table and report, and tidy the queues."""
        strategy = self.strategy
        now = strategy.now
        since = now - self.route_lifetime
        seconds = now - self._updated_at if strategy.tables_at_every_car else strategy.update_period
        self._updated_at = now
        of_delays = math.exp(-seconds / strategy.poll_window) if strategy.poll_window else None
        self.traffic.fade(math.exp(-seconds / strategy.window), now, of_delays)
        self.reports = {
            origin: report
            for origin, report in self.reports.items()
            if report.issued >= since and origin != self.address
        }
        own = sorted(self.statistics(since), key=lambda row: -row.ratio)[:_MOST_STATISTICS]
        self.table = Table(self.address, self.links(own, since), self.reports)
        self._learn_offers()
        last = _NOBODY if self._report is None else self._report.multi.destinations
        vector = self.table.vector(self._offers, last)
        self._report = Report(self.address, now, SingleCarry(tuple(own)), vector)
        self._asked.clear()
        self._tidy(now)

    def _learn_offers(self) -> None:
        known = self._offers.encode()
        heard = {(prefix, self.address) for prefix in self.strategy.offered_prefixes()}
        for report in self.reports.values():
            if report.multi.offers.encode() != known:
                heard.update(report.multi.offers.prefixes)
        offers, size = list(self._offers.prefixes), len(known)
        for prefix, node in sorted(heard):
            if node not in self._producers.get(prefix, ()):
                if size + len(prefix) + 9 > _OFFERS_SIZE:
                    self.strategy.count("prefixes_omitted", 1)
                    continue
                size += len(prefix) + 9
                self._producers.setdefault(prefix, set()).add(node)
                offers.append((prefix, node))
        if len(offers) > len(self._offers.prefixes):
            self._offers = Offers(tuple(sorted(offers)))

    def _tidy(self, now: float) -> None:
        for period in [each for each in self._forget if each < now // self.strategy.update_period]:
            for id in self._forget.pop(period):
                self._seen.pop(id, None)
        again = [each for each in self.unrouted if each[1].expires > now]
        self.strategy.count("packets_unrouted", len(self.unrouted) - len(again))
        self.unrouted = []
        stranded = self._stranded(now)
        again += [(each.came_as, each.parcel.load, each.parcel.hops) for each in stranded.values()]
        expired = rerouted = 0
        for queue in self.queues.values():
            kept = []
            for waiting in queue.waiting:
                load = waiting.parcel.load
                if load.expires <= now:
                    expired += waiting.copies
                elif load.id in stranded:  # on either path: the new plan replaces both
                    rerouted += waiting.copies
                else:
                    kept.append(waiting)
            queue.waiting, queue.copies = kept, sum(waiting.copies for waiting in kept)
        self.strategy.count("dropped_expired", expired)
        self.strategy.count("dropped_rerouted", rerouted)
        for each in again:
            self._forward(*each)
        if again:
            self.load_waiting_cars()

    def _stranded(self, now: float) -> dict[bytes, Waiting]:
        """By id, the live loads that have copies waiting for a link that has gone."""
        links = {(self.queue_for(link), link.relay) for link in self.table.links.values()}
        return {
            waiting.parcel.load.id: waiting
            for key, queue in self.queues.items()
            for waiting in queue.waiting
            if (key, waiting.link.relay) not in links and waiting.parcel.load.expires > now
        }
