"""RSBLQ (Rui, Guo, Shi, Huang and Qiu, 2017). See docs/strategies/rsblq.md.

Providers' advertisements fill the FIB (`routes`). Beacons give the neighbours' motion, from which
`link_quality` predicts how long each link will last. An Interest's next hop is chosen by that.
"""

from dataclasses import dataclass, field
from typing import Annotated

from strategies._broadcast import Staggered
from strategies.rsblq.link_quality import Adjustment, availability, link_expiration_time
from strategies.rsblq.messages import Advertisement, Beacon
from strategies.rsblq.routes import Round, Routes
from testbed import (
    Interest,
    Message,
    Neighbour,
    Packet,
    PitEntry,
    Setting,
)

MISSED_PERIODS = 2.5  # of silence, after which a neighbour or a route is forgotten
MOST_HOPS = 255


@dataclass
class Link:
    """A row of the neighbour table."""

    motion: Beacon
    heard_at: float
    # The prediction that is being checked, for ε.
    predicted: float = 0.0
    predicted_at: float = 0.0


@dataclass
class Pending:
    """What the paper adds to a PIT entry."""

    receive_time: float
    askers: set[Neighbour] = field(default_factory=set)


class Rsblq(Staggered):
    """Unicast each Interest to the next hop whose link should last longest."""

    alpha: Annotated[float, Setting("weight of the link expiration time", at_least=0)] = 0.5
    beta: Annotated[float, Setting("weight of the link's availability", at_least=0)] = 0.5
    normalise: Annotated[
        bool, Setting("divide each expiration time by the longest on offer; not in the paper")
    ] = False
    mean_epoch: Annotated[
        float, Setting("1/λ: mean seconds for which a car keeps its velocity", above=0, at_most=1e6)
    ] = 100.0
    longest_lifetime: Annotated[
        float, Setting("seconds at which an expiration time is capped", above=0, at_most=1e6)
    ] = 300.0
    tolerance_time: Annotated[
        float, Setting("seconds that a PIT entry lasts", above=0, at_most=3600)
    ] = 6.4
    beacon_interval: Annotated[
        float, Setting("seconds between a station's beacons", at_least=0.01, at_most=3600)
    ] = 1.0
    advertisement_interval: Annotated[
        float, Setting("seconds between a provider's advertisements", at_least=0.01, at_most=3600)
    ] = 2.0
    reroute: Annotated[
        bool, Setting("try another next hop when the MAC gives up; not in the paper")
    ] = False
    messages = (Beacon, Advertisement)

    def start(self) -> None:
        self.neighbours: dict[int, Link] = {}
        self.routes = Routes(self.fib)
        self.adjustment = Adjustment(self.mean_epoch)
        self.sequence = 0
        self.every(self.beacon_interval, self.send_beacon)
        self.every(self.advertisement_interval, self.advertise)

    # Forwarding

    def should_suppress(self, entry: PitEntry) -> bool:
        # The rule needs the sender, so `after_receive_interest` applies it.
        return False

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if entry.state is None:
            if not self.forward(entry, sender):
                self.set_expiry(entry, 0)
                return
            entry.state = Pending(self.now)
        elif sender in entry.state.askers and not super().should_suppress(entry):
            self.forward(entry, sender)
        entry.state.askers.add(sender)
        self.set_expiry(entry, max(0.0, entry.state.receive_time + self.tolerance_time - self.now))

    def forward(self, entry: PitEntry, sender: Neighbour | None) -> bool:
        """Unicast the Interest to a next hop chosen by link lifetime; false if there is none."""
        lifetimes = {
            hop.face: self.lifetime(hop.face.address)
            if hop.face.is_radio
            else self.longest_lifetime
            for hop in self.fib.lookup(entry.name)
            if hop.face != sender and (hop.face.is_wired or hop.face.address in self.neighbours)
        }
        if not lifetimes:
            return False
        best = self.choose(lifetimes)
        if best.is_radio:
            self.record("chosen", best.address, lifetimes[best])
        self.send_interest(entry, best)
        return True

    def choose(self, lifetimes: dict[Neighbour, float]) -> Neighbour:
        """Equation 25. A link that should have ended already is the last resort."""
        unit = (max(lifetimes.values()) or 1.0) if self.normalise else 1.0

        def final_value(neighbour: Neighbour) -> float:
            lifetime = lifetimes[neighbour]
            chance = availability(lifetime, self.mean_epoch, self.adjustment.epsilon)
            return self.alpha * lifetime / unit + self.beta * chance

        return max([each for each in lifetimes if lifetimes[each]] or lifetimes, key=final_value)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        if self.reroute:
            self.fib.remove(neighbour)
            if isinstance(packet, Interest) and (entry := self.pending(packet.name)):
                self.forward(entry, None)

    # The neighbour table

    def send_beacon(self) -> None:
        """Broadcast this station's motion, and drop the links and routes that are stale."""
        for radio in self.radios:
            self.send_control(self.motion(), radio)
        self.review_links()
        self.routes.forget_before(self.now - MISSED_PERIODS * self.advertisement_interval)

    def motion(self) -> Beacon:
        """This station's position and velocity, as a message."""
        return Beacon(*self.position, *self.velocity)

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        if isinstance(message, Beacon):
            self.hear_motion(message, sender)
        elif isinstance(message, Advertisement):
            self.hear_motion(message.motion, sender)
            self.hear_advertisement(message, sender)

    def hear_motion(self, motion: Beacon, sender: Neighbour) -> None:
        """Note a neighbour's motion, and predict its link anew once the last prediction ends."""
        if not sender.is_radio:
            return
        link, now = self.neighbours.get(sender.address), self.now
        if link is None:
            link = self.neighbours[sender.address] = Link(motion, now)
        link.motion, link.heard_at = motion, now
        if now >= link.predicted_at + link.predicted:
            self.learn(link, link.predicted)
            link.predicted, link.predicted_at = self.lifetime(sender.address), now
            self.record("predicted", sender.address, link.predicted)

    def review_links(self) -> None:
        """Drop the neighbours that have fallen silent, and learn how long their links lasted."""
        oldest = self.now - MISSED_PERIODS * self.beacon_interval
        for address in [each for each, link in self.neighbours.items() if link.heard_at < oldest]:
            link = self.neighbours.pop(address)
            # It broke between the last beacon heard and the next.
            self.learn(link, link.heard_at + self.beacon_interval / 2 - link.predicted_at)

    def learn(self, link: Link, lasted: float) -> None:
        """Adjust later predictions by how long this link lasted."""
        # Beacons cannot time a shorter link, and equation 22 would magnify their error.
        if link.predicted >= MISSED_PERIODS * self.beacon_interval:
            self.adjustment.learn(link.predicted, lasted)
            self.measure("epsilon", self.adjustment.epsilon)

    def lifetime(self, address: int) -> float:
        """The link expiration time, with the neighbour moved on since it was last heard."""
        link = self.neighbours[address]
        other, age = link.motion, self.now - link.heard_at
        (x, y), (vx, vy) = self.position, self.velocity
        offset = (other.x + other.vx * age - x, other.y + other.vy * age - y)
        lifetime = link_expiration_time(offset, (other.vx - vx, other.vy - vy), self.radio_range)
        return min(lifetime, self.longest_lifetime)

    def record(self, what: str, address: int, lifetime: float) -> None:
        """Put a neighbour and its link's lifetime in `measures`."""
        self.measure(f"{what}_neighbour", address)
        self.measure(f"{what}_lifetime", lifetime)

    # Advertisements

    def advertise(self) -> None:
        """Flood an advertisement for each prefix that this station serves."""
        self.sequence += 1
        for prefix in self.served_prefixes:
            if not prefix.startswith("/localhost/"):
                self.send_control(
                    Advertisement(prefix, self.address, self.sequence, 0, self.motion())
                )

    def hear_advertisement(self, heard: Advertisement, sender: Neighbour) -> None:
        """Learn a route, and relay the advertisement if it is new."""
        if heard.provider == self.address or heard.hops == MOST_HOPS:
            return
        new = self.routes.hear(
            heard.prefix, heard.provider, heard.sequence, heard.hops + 1, sender, self.now
        )
        if new is not None:
            self.call_later(self.relay_wait(), self.pass_on, heard, new)

    def pass_on(self, heard: Advertisement, best: Round) -> None:
        """Rebroadcast an advertisement with the fewest hops that were heard for it."""
        self.send_control(
            Advertisement(heard.prefix, heard.provider, heard.sequence, best.hops, self.motion())
        )
