"""Greedy Perimeter Stateless Routing (Karp and Kung, 2000). See docs/strategies/gpsr.md.

Requests and replies are routed alike, by their headers alone. Only the two ends use a PIT or store.
"""

import math
from collections.abc import Callable, MutableMapping
from functools import partial
from typing import Annotated, Literal, NamedTuple

from mobility.streets import Point
from strategies.gpsr import geometry
from strategies.gpsr.geometry import Places
from strategies.gpsr.messages import Beacon, Hop, Perimeter, Route
from testbed import Data, Face, Interest, Message, Neighbour, Packet, PitEntry, Setting, Strategy

NEIGHBOUR_INTERVALS = 4.5  # beacon intervals after which a silent neighbour is forgotten
BEACON_JITTER = 0.5
SETTLING = 0.1  # seconds from a station's start within which it sends its first beacon
PACKET_MEMORY = 2.0  # seconds
CLIENT_MEMORY = 60.0
_ROUNDING = 1e-6  # of `Perimeter.crossed`

Sender = Callable[[Face, tuple[Message, ...]], object]


class Transit(NamedTuple):
    """A packet's routing state, as it reached this station."""

    route: Route
    hops_left: int
    perimeter: Perimeter | None = None
    previous: int | None = None
    previous_place: Point = (0.0, 0.0)


class Gpsr(Strategy):
    """Unicast by position to the nearest holder that an oracle names, and round voids by faces."""

    beacon_interval: Annotated[
        float, Setting("mean seconds between beacons", at_least=0.01, at_most=600)
    ] = 1.0
    perimeter: Annotated[bool, Setting("go round voids; false is greedy forwarding alone")] = True
    graph: Annotated[
        Literal["rng", "gabriel"], Setting("the planar graph: relative neighbourhood or Gabriel")
    ] = "rng"
    hop_limit: Annotated[int, Setting("hops that a packet may make", at_least=1, at_most=255)] = 255
    peers: Annotated[bool, Setting("consumers serve what they have fetched")] = True
    reroute: Annotated[bool, Setting("try another neighbour when the MAC gives up")] = True
    drop_copies: Annotated[bool, Setting("drop a packet that comes the same way again")] = True
    overhear: Annotated[bool, Setting("others' unicasts stand in for their beacons")] = False
    reach: Annotated[
        float, Setting("neighbours count up to this share of the range; 0 is all", at_least=0)
    ] = 0.0
    messages = (Beacon, Route, Hop, Perimeter)
    uses_oracle = (
        "which producer or consumer with a name's Data is nearest, where that station or its "
        "roadside unit is, and where the station that asked is"
    )

    def start(self) -> None:
        self.neighbours: dict[int, Point] = {}
        self.heard: dict[int, tuple[float, Neighbour]] = {}
        self.seen: MutableMapping[object, None] = self.memory(PACKET_MEMORY)
        self.sent: MutableMapping[tuple[int, int, int], Transit] = self.memory(PACKET_MEMORY)
        self.clients: MutableMapping[str, tuple[int, ...]] = self.memory(CLIENT_MEMORY)
        self.announced: list[str] = []
        self.number = 0
        self.last_unicast = -math.inf
        self.settled_at = self.now + 1.2 * SETTLING
        self.announce_prefixes()
        self.call_later(self.random.uniform(0, SETTLING), self.beacon)
        self.every(self.beacon_interval, self.beacon, BEACON_JITTER)

    # Neighbours

    def beacon(self) -> None:
        """Tidy up, and broadcast the position unless a recent unicast has carried it."""
        self.announce_prefixes()
        self.forget_the_silent()
        is_implied = self.overhear and self.now - self.last_unicast < self.beacon_interval / 2
        if self.radios and not is_implied:
            self.send_control(Beacon(self.position), self.radios[0])

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        if isinstance(message, Beacon):
            self.hear(sender, message.place)

    def wants_overheard(self) -> bool:
        return self.overhear

    def after_overhear(self, packet: Packet, sender: Neighbour, to: int) -> None:
        if hop := self.header(Hop):
            self.hear(sender, hop.place)

    def hear(self, sender: Neighbour, place: Point) -> None:
        """Note a neighbour's position, or forget the neighbour if it is beyond `reach`."""
        address = sender.address
        if self.reach and math.dist(place, self.position) > self.reach * self.radio_range:
            self.forget(address)
            return
        self.neighbours[address] = place
        self.heard.pop(address, None)  # which keeps the longest silent first
        self.heard[address] = (self.now, sender)

    def forget(self, address: int) -> None:
        """Drop a neighbour."""
        if self.heard.pop(address, None):
            del self.neighbours[address]

    def forget_the_silent(self) -> None:
        """Drop the neighbours that have missed too many beacons."""
        since = self.now - NEIGHBOUR_INTERVALS * self.beacon_interval
        while self.heard and self.heard[oldest := next(iter(self.heard))][0] < since:
            self.forget(oldest)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        self.measure("link_failures")
        self.forget(neighbour.address)
        route, hop = self.header(Route), self.header(Hop)
        if self.reroute and route and hop:
            arrived = self.sent.get((route.source, route.number, hop.hops_left))
            self.forward(arrived or Transit(route, hop.hops_left + 1), self.pass_through)

    # The location service

    def announce_prefixes(self) -> None:
        """Tell the location service of any change in what this station serves."""
        if (served := self.served_prefixes) != self.announced:
            for prefix in sorted({*served} ^ {*self.announced}):
                self.oracle.announce(prefix, holds=prefix in served)
            self.announced = served

    def locate(self, destinations: list[int], near: Point) -> tuple[int, int, Point] | None:
        """The destination with the nearest gateway, that gateway, and its place."""
        oracle, nearest, least = self.oracle, None, math.inf
        for destination in destinations:
            if self.wires and oracle.next_by_wire(destination) is not None:
                return destination, destination, near
            for gateway in oracle.gateways(destination):
                place = oracle.position(gateway)
                if (distance := math.dist(place, near)) < least:
                    nearest, least = (destination, gateway, place), distance
        return nearest

    def route_to(self, destinations: list[int], source: int) -> Route | None:
        """A new packet's route to one of the destinations, if any can be located."""
        found = self.locate([each for each in destinations if each != self.address], self.position)
        if found is None:
            self.measure("dropped_no_destination")
            return None
        self.number = (self.number + 1) % 2**16
        return Route(source, self.number, *found)

    # The two ends

    def should_suppress(self, entry: PitEntry) -> bool:
        return False

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local:
            if self.now < self.settled_at:
                self.call_later(self.settled_at - self.now, self.request, entry)
            else:
                self.request(entry)

    def request(self, entry: PitEntry) -> None:
        """Send a consumer's Interest towards a station that holds the name."""
        if entry.interest.must_be_fresh:
            # Any copy here is stale, and another stale holder must not send the request back.
            self.oracle.announce(entry.interest.stem, holds=False)
        if route := self.route_to(self.oracle.holders(entry.interest.stem), self.address):
            send = partial(self.send_as, self.send_interest, entry)
            self.forward(Transit(route, self.hop_limit), send)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.after_receive_data(entry, sender)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        for client in self.clients.pop(entry.name, ()):
            if route := self.route_to([client], self.address):
                send = partial(self.send_as, self.send_data, entry)
                self.forward(Transit(route, self.hop_limit), send)

    @staticmethod
    def send_as(
        action: Callable[..., object], entry: PitEntry, to: Face, headers: tuple[Message, ...]
    ) -> None:
        """Call `send_interest` or `send_data` with the arguments that `forward` gives."""
        action(entry, to, headers=headers)

    def should_cache(self, data: Data, sender: Neighbour) -> bool:
        return self.peers and not sender.is_local

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if not sender.is_local and (route := self.header(Route)):
            self.measure("answered_by", route.source)
            if self.peers and entry.data is not None and self.can_answer(entry.interest):
                self.oracle.announce(entry.data.name)

    # Packets from other stations

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        transit = self.routed_here(sender)
        if transit is None:
            return False
        client = transit.route.source
        if self.can_answer(interest):
            self.clients[interest.name] = (*self.clients.get(interest.name, ()), client)
            return True
        # The store has let it go since it was announced, so the next nearest holder is asked.
        self.oracle.announce(interest.stem, holds=False)
        route = self.route_to(self.oracle.holders(interest.stem), client)
        self.pass_on(Transit(route, transit.hops_left) if route else None)
        return False

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        self.routed_here(sender)

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        return self.routed_here(sender) is not None

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if not sender.is_local:
            self.routed_here(sender)

    def routed_here(self, sender: Neighbour) -> Transit | None:
        """The packet's state if it is for this station. Any other packet is passed on."""
        route, hop, perimeter = self.header(Route), self.header(Hop), self.header(Perimeter)
        if route is None or hop is None:
            return None
        transit = Transit(route, hop.hops_left, perimeter, sender.address, hop.place)
        if sender.is_radio:
            self.hear(sender, hop.place)
        if route.destination == self.address:
            return transit
        if self.drop_copies:
            way = (route.encode(), sender.address, perimeter and perimeter.first_link)
            if way in self.seen:
                self.measure("dropped_copy")
                self.pass_on(None)
                return None
            self.seen[way] = None
        self.pass_on(transit)
        return None

    def pass_on(self, transit: Transit | None) -> None:
        """Route the packet that has just arrived one hop further, or drop it."""
        if transit is None or not self.forward(transit, self.pass_through):
            self.pass_through(None)

    # Forwarding

    def forward(self, transit: Transit, send: Sender) -> bool:
        """Choose the next hop and send to it. False if the packet is dropped."""
        route = transit.route
        if not transit.hops_left:
            self.measure("dropped_hop_limit")
            return False
        hop = Hop(self.position, transit.hops_left - 1)
        if self.wires and (wire := self.wire_for(route)):
            send(wire, (route, hop))
            return True
        self.forget_the_silent()
        address, perimeter = self.next_hop(transit, hop.place)
        if address is None:
            self.measure("dropped_unreachable" if self.neighbours else "dropped_no_neighbour")
            return False
        self.sent[route.source, route.number, hop.hops_left] = transit
        self.last_unicast = self.now
        send(self.heard[address][1], (route, hop, perimeter) if perimeter else (route, hop))
        return True

    def wire_for(self, route: Route) -> Face | None:
        """Wires are taken to the destination if they lead there, and else to get on the air."""
        onward = self.oracle.next_by_wire(route.destination)
        if onward is None and not self.radios:
            onward = self.oracle.next_by_wire(self.nearest_gateway(route.target))
        return next((wire for wire in self.wires if wire.address == onward), None)

    def nearest_gateway(self, target: Point) -> int:
        """Of the radios that wires join to this station, the one nearest the target."""
        return min(
            self.oracle.gateways(self.address),
            key=lambda gateway: math.dist(self.oracle.position(gateway), target),
            default=self.address,
        )

    def next_hop(self, transit: Transit, here: Point) -> tuple[int | None, Perimeter | None]:
        """The neighbour to send to, if any, and the perimeter state if greedy routing fails."""
        route, perimeter = transit.route, transit.perimeter
        if route.gateway in self.neighbours:
            return route.gateway, None
        target = route.target
        if perimeter and math.dist(here, target) < math.dist(perimeter.entered, target):
            perimeter = None
        if perimeter is None:
            chosen = geometry.greedy(here, self.neighbours, target)
            if chosen is not None or not self.perimeter:
                return chosen, None
        links = geometry.planar(here, self.neighbours, self.graph == "gabriel")
        if not links:
            return None, None
        if perimeter is None:
            self.measure("perimeters_entered")
            chosen = geometry.counterclockwise(here, links, target)
            return chosen, Perimeter(here, 0.0, (self.address, chosen))
        chosen = geometry.counterclockwise(here, links, transit.previous_place, transit.previous)
        chosen, onward = self.change_face(here, links, chosen, perimeter, target)
        has_toured = onward is perimeter and perimeter.first_link == (self.address, chosen)
        return None if has_toured else chosen, onward

    def change_face(
        self, here: Point, links: Places, chosen: int, perimeter: Perimeter, target: Point
    ) -> tuple[int, Perimeter]:
        """A link that crosses the line to the target further on leads into the next face."""
        while True:
            share = geometry.crossing(here, links[chosen], perimeter.entered, target)
            if share is None or share <= perimeter.crossed + _ROUNDING:
                return chosen, perimeter
            chosen = geometry.counterclockwise(here, links, links[chosen], chosen)
            perimeter = Perimeter(perimeter.entered, share, (self.address, chosen))
