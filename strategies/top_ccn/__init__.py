"""TOP-CCN (Kim, Shin and Ko, 2013), reconstructed. See docs/strategies/top-ccn.md.

Frames only fill the tables. Elections and announcements happen at a station's own ticks, so that
one change in the topology cannot set off a storm.
"""

from collections.abc import Iterable
from typing import Annotated

from strategies._broadcast import Staggered
from strategies.top_ccn.announcements import (
    IS_RELAY,
    MPR,
    MY_PUBLISHER,
    MY_RELAY,
    MY_SELECTOR,
    PLAIN,
    PMPR,
    Heard,
    MultiHop,
    Offers,
    OneHop,
    Selectors,
    fitted,
)
from strategies.top_ccn.election import choose_publisher, choose_relays, first_hops
from testbed import EVERYONE, Interest, Message, Neighbour, Packet, PitEntry, Setting
from testbed.ndn import names

TICKS = 4  # in a hello interval
HOLD = 3  # intervals without news, after which a neighbour or a multi-hop CA is forgotten
SETTLED, PATIENCE = 3, 8  # ticks that a change must last, or may wait, before it is published

Report = tuple[Selectors, Offers]
_NOTHING: Report = ((), ())


class TopCcn(Staggered):
    """Link-state routing after OLSR: elected relays flood the topology and the prefixes."""

    hello_interval: Annotated[
        float, Setting("seconds between a station's one-hop CAs", at_least=0.04, at_most=3600)
    ] = 1.0
    refresh_interval: Annotated[
        float, Setting("seconds between unchanged multi-hop CAs", at_least=0.1, at_most=86_400)
    ] = 5.0
    spread: Annotated[
        bool, Setting("choose among equally short paths at random, not by the lowest address")
    ] = True
    drop_on_lost_data: Annotated[
        bool, Setting("drop a neighbour when the MAC gives up on Data too, not only on an Interest")
    ] = False

    messages = (OneHop, MultiHop)

    def start(self) -> None:
        self.neighbours: dict[int, Heard] = {}
        self.topology: dict[int, tuple[float, MultiHop]] = {}
        self.routes: dict[str, list[int]] | None = None  # made when an Interest needs them
        self.held: dict[PitEntry, None] = {}
        self.salt = self.random.getrandbits(32)
        self.has_news = True
        self.prefixes: list[str] = []
        self.hello = OneHop(PLAIN, (), ())
        self.report = self.published = _NOTHING
        self.number = 0
        self.published_at = 0.0
        self.ticks = self.steady_ticks = self.unpublished_ticks = 0
        self.hello_tick = -TICKS
        self.every(self.hello_interval / TICKS, self.tick)

    # Announcing

    def tick(self) -> None:
        """Hold the election if anything has changed, and send the announcements that are due."""
        self.ticks += 1
        self.steady_ticks += 1
        self.forget_the_silent()
        before = self.hello
        if self.has_news or self.prefixes != self.served_prefixes:
            self.has_news, self.prefixes = False, self.served_prefixes
            self.elect()
        if self.hello.type != before.type:
            self.measure("top_ccn_type", self.hello.type)
        is_news = self.ticks == 1 or self.hello != before
        if is_news or self.ticks - self.hello_tick >= TICKS:
            self.hello_tick = self.ticks
            self.send_control(self.hello)
            if not is_news:
                self.measure("top_ccn_keep_alive")
        self.publish_if_due()
        held, self.held = self.held, {}
        for entry in held:
            if entry.is_pending:
                self.forward(entry)

    def forget_the_silent(self) -> None:
        """Drop the neighbours and publishers that have not been heard for too long."""
        for address, heard in list(self.neighbours.items()):
            if self.now - heard.at > HOLD * self.hello_interval:
                self.lose(address)
        for publisher, (at, _) in list(self.topology.items()):
            if self.now - at > HOLD * self.refresh_interval:
                del self.topology[publisher]
                self.routes = None

    def lose(self, address: int) -> None:
        """Drop a neighbour, which calls for a new election and new routes."""
        if self.neighbours.pop(address, None):
            self.has_news, self.routes = True, None

    def elect(self) -> None:
        """Choose relays and a publisher, and work out what this station has to say."""
        me, around = self.address, dict(sorted(self.neighbours.items()))
        chosen = choose_relays(me, {n: heard.flags.keys() for n, heard in around.items()})
        selectors = tuple(n for n, heard in around.items() if heard.flags.get(me, 0) & MY_RELAY)
        relays = {n: len(h.marked(IS_RELAY)) for n, h in around.items() if h.said.type != PLAIN}
        publisher = choose_publisher(me, relays) if selectors else None
        offers = [(me, prefix) for prefix in self.prefixes]
        offers += [offer for n in selectors for offer in around[n].said.offers if offer[0] == n]
        clients = {n: h for n, h in around.items() if h.flags.get(me, 0) & MY_PUBLISHER}
        is_publisher = bool(clients) or publisher == me
        flags = [
            IS_RELAY * (n in relays)
            + MY_RELAY * (n in chosen)
            + MY_SELECTOR * (n in selectors)
            + MY_PUBLISHER * (n == publisher)
            for n in around
        ]
        kind = PMPR if is_publisher else MPR if selectors else PLAIN
        listed = tuple(zip(around, flags, strict=True))
        last = self.hello
        if (kind, listed, tuple(offers)) != (last.type, last.neighbours, last.offers):
            self.hello = fitted(lambda most: OneHop(kind, listed[:most], tuple(offers[:most])))
        report = _NOTHING
        if is_publisher:
            offers += [offer for heard in clients.values() for offer in heard.said.offers]
            links = ((me, selectors), *((n, h.marked(MY_SELECTOR)) for n, h in clients.items()))
            report = (links, tuple(sorted(set(offers))))
        if report != self.report:
            self.report, self.steady_ticks = report, 0

    def publish_if_due(self) -> None:
        """A station that has ceased to be a publisher withdraws its links with an empty CA."""
        if self.report != self.published:
            self.unpublished_ticks += 1
            if self.steady_ticks < SETTLED and self.unpublished_ticks < PATIENCE:
                return
        elif self.report == _NOTHING or self.now < self.published_at + self.refresh_interval:
            self.unpublished_ticks = 0
            return
        self.published, self.published_at, self.unpublished_ticks = self.report, self.now, 0
        self.number += 1
        links, offers = self.report

        def make(most: int | None) -> MultiHop:
            cut = tuple((relay, selectors[:most]) for relay, selectors in links[:most])
            return MultiHop(self.address, self.number, cut, offers[:most])

        self.flood(fitted(make), 0.0)

    def flood(self, message: MultiHop, wait: float) -> None:
        """Broadcast a multi-hop announcement, and count it."""
        self.measure("top_ccn_multi_hop")
        self.send_control(message, EVERYONE, wait)

    # Listening

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        if isinstance(message, OneHop):
            heard = self.neighbours.get(sender.address)
            face = heard.face if heard and not sender.is_wired else sender
            if heard and heard.said == message:
                heard.face, heard.at = face, self.now
                return
            flags = dict(message.neighbours)
            self.neighbours[sender.address] = Heard(face, self.now, message, flags)
            self.has_news, self.routes = True, None
        elif isinstance(message, MultiHop) and message.publisher != self.address:
            known = self.topology.get(message.publisher)
            if known is None or message.number > known[1].number:
                self.topology[message.publisher] = (self.now, message)
                self.routes = None
                if self.hello.type != PLAIN:
                    self.flood(message, self.relay_wait())

    # Forwarding. An entry's state is the address that its Interest came from.

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        entry.state = sender.address
        self.held.pop(entry, None)
        self.forward(entry)

    def forward(self, entry: PitEntry) -> None:
        """Towards the nearest producer. With no route, the Interest waits for one."""
        if self.routes is None:
            self.routes = self.find_routes()
        for prefix in names.prefixes(entry.name):
            for hop in self.routes.get(prefix, ()):
                if hop != entry.state:
                    self.send_interest(entry, self.neighbours[hop].face)
                    return
        self.held[entry] = None

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        # Data is long, and fails between hidden stations on links that are still there.
        if isinstance(packet, Interest) or self.drop_on_lost_data:
            self.lose(neighbour.address)
        entry = self.pending(packet.name) if isinstance(packet, Interest) else None
        if entry and neighbour in entry.upstreams and entry not in self.held:
            self.forward(entry)

    def find_routes(self) -> dict[str, list[int]]:
        """For each prefix, the first hops to each of its producers, nearest first."""
        links: dict[int, Iterable[int]] = {}
        offers: dict[int, dict[str, None]] = {}
        # Later word on a relay replaces earlier, and a neighbour's own word replaces both.
        published = [message for _, message in sorted(self.topology.values(), key=lambda t: t[0])]
        for message in published:
            links.update(message.selectors)
        links.update({address: heard.flags for address, heard in self.neighbours.items()})
        said = [heard.said.offers for heard in self.neighbours.values()]
        for listed in (*said, *(message.offers for message in published)):
            for producer, prefix in listed:
                offers.setdefault(producer, {})[prefix] = None
        routes: dict[str, list[int]] = {}
        first = first_hops(self.address, self.neighbours, lambda station: links.get(station, ()))
        for station, hops in first.items():
            for prefix in offers.get(station, ()):
                routes.setdefault(prefix, []).extend(self.ranked(hops, station))
        return routes

    def ranked(self, hops: Iterable[int], producer: int) -> list[int]:
        """In an order that is random, yet the same each time the routes are worked out."""
        return sorted(
            hops, key=lambda hop: hash((self.salt, producer, hop)) if self.spread else hop
        )
