"""What every station does with the packets of others: pass them on, mend the way, and listen."""

import math
from typing import Annotated

from strategies._names import depth_of, first_components, longest_prefix
from strategies.adaptive.messages import FAR, NEAR, ROUTED, THOROUGH, WIDE, Motion, Offer, Seek, Way
from strategies.adaptive.routes import IN_RANGE, Route, Routes
from strategies.adaptive.state import Errand, errand_of, pending_of
from testbed import (
    Data,
    Interest,
    Message,
    Neighbour,
    Packet,
    PitEntry,
    Setting,
    Strategy,
)

SLOT = 0.003  # seconds: time for a Data frame and the answer to it
_SHARED_WITHIN = 0.05  # seconds for which one routed Interest stands for those of other askers
_ENOUGH_COPIES = {WIDE: 2, THOROUGH: 4}  # of a search, heard from other relays
_CLOSE = 0.3  # ranges: a relay this near reaches much the same stations
_MOST_BROADCASTS = 3  # of one search, by one relay
_FOLLOWERS_STAY = 5.0  # seconds for which one that took up a search is expected to again
_LUCKY_REACH = 1.4  # ranges: beyond, even the MAC's retries seldom get through a fading channel
_FRESH = 2.0  # seconds for which a route is good enough to offer


class Relaying(Strategy):
    overhear: Annotated[bool, Setting("learn routes from Data that is meant for others")] = True
    predict: Annotated[bool, Setting("judge a route by where its neighbour should be")] = True
    repair: Annotated[bool, Setting("a relay mends a broken route from where it is")] = True
    suppress: Annotated[bool, Setting("keep quiet when others have relayed a search")] = True
    shortcuts: Annotated[bool, Setting("offer a shorter way to those overheard")] = True
    cache_overheard: Annotated[bool, Setting("keep Data that is meant for others")] = True

    messages = (Motion, Seek, Way, Offer)

    def start(self) -> None:
        self.routes = Routes(self, self.predict)
        self.returned = self.memory(1.0)  # name: the entry whose Data this station sent
        self.followed_at = -math.inf  # when another station last relayed a search after this one
        self.offers = self.memory(_FRESH)  # prefix: the hops and the timer of the latest offer

    def on_new_route(self) -> None:
        """A route was learnt."""

    # Interests

    def should_suppress(self, entry: PitEntry) -> bool:
        return False

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        """A search that came by a lucky fade would leave the Data a way back that fails."""
        seek = self.header(Seek)
        if seek is None or seek.scope == ROUTED:
            return True
        if seek.scope == NEAR:
            self.routes.forget_by(interest.name, sender)
        if seek.scope == THOROUGH:
            return self.ranges_to(sender) <= _LUCKY_REACH
        return self.ranges_to(sender) <= IN_RANGE

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        seek = self.header(Seek) or Seek(0, WIDE, FAR, 0)
        pending = pending_of(entry)
        earlier = pending.errands.pop(seek.asker, None)
        if pending.errands:  # a name that is always asked for and never found keeps its entry
            pending.errands = {
                k: e for k, e in pending.errands.items() if e.sender in entry.downstreams
            }
        errand = pending.errands[seek.asker] = Errand(sender, seek)
        if earlier is not None:
            earlier.stand_down()
        if seek.scope == ROUTED:
            if earlier is None and self.now - pending.routed_at < _SHARED_WITHIN:
                errand.is_taken = True
            else:
                self.pass_on(entry, errand)
            return
        route = self.routes.best(entry.name, seek.within, but=sender)
        if route is not None and route.face.is_wired:
            self.unicast(entry, errand, route)
            route = None  # the radios search on, in case the wire brings nothing
        if route is not None and seek.scope != THOROUGH:
            wait = SLOT * (min(route.cost, 8) + self.random.random())
            errand.timer = self.call_later(wait, self.pass_on, entry, errand)
        elif seek.scope != NEAR:
            # The farthest relays first, and on the whole after those that have a route.
            nearness = abs(1 - self.ranges_to(sender))
            wait = SLOT * (3 + 8 * nearness + 3 * self.random.random()) if self.radios else 0.0
            errand.timer = self.call_later(wait, self.spread, entry, errand)

    def pass_on(self, entry: PitEntry, errand: Errand) -> None:
        """By the best route, or else to whichever neighbour has one."""
        if not entry.is_pending:
            return
        seek = errand.seek
        if route := self.routes.best(entry.name, seek.within, but=errand.sender):
            self.unicast(entry, errand, route)
        elif seek.scope == WIDE:
            self.spread(entry, errand)
        elif seek.repairs and not errand.broadcasts:
            self.broadcast(entry, errand, Seek(seek.asker, NEAR, seek.within, seek.repairs - 1))

    def spread(self, entry: PitEntry, errand: Errand) -> None:
        """Relay a search. Say it again if others should be taking it up, and none is heard to."""
        if not entry.is_pending:
            return
        if errand.broadcasts == _MOST_BROADCASTS:
            self.followed_at = -math.inf
            return
        self.broadcast(entry, errand, errand.seek)
        has_followers = self.now - self.followed_at < _FOLLOWERS_STAY
        if (has_followers or errand.seek.insists) and not errand.copies:
            errand.timer = self.call_later(15 * SLOT, self.spread, entry, errand)

    def unicast(self, entry: PitEntry, errand: Errand, route: Route) -> None:
        """Pass an asker's Interest along a route."""
        errand.is_taken, errand.next_hop = True, route.face
        pending_of(entry).routed_at = self.now
        seek = Seek(errand.seek.asker, ROUTED, route.hops, errand.seek.repairs)
        self.send_interest(entry, route.face, headers=(seek, self.motion()))

    def broadcast(self, entry: PitEntry, errand: Errand, seek: Seek) -> None:
        """Pass an asker's Interest to everyone in range."""
        errand.is_taken, errand.next_hop = True, None
        errand.broadcasts += 1
        self.send_to_all(entry, seek, but=errand.sender)

    def send_to_all(self, entry: PitEntry, seek: Seek, but: Neighbour | None = None) -> None:
        """On every wire, and on one radio however many there are."""
        for face in (*self.radios[:1], *self.wires):
            if face != but:
                self.send_interest(entry, face, headers=(seek, self.motion()))

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        if (seek := self.header(Seek)) is None:
            return
        if seek.scope == NEAR:
            self.routes.forget_by(entry.name, sender)
        if not entry.is_pending or (errand := errand_of(entry, seek)) is None:
            return
        if seek.scope == ROUTED:
            if not errand.is_taken:  # it had only heard the search, and now it is asked by name
                errand.stand_down()
                errand.sender, errand.seek = sender, seek
                self.add_downstream(entry, sender)
                self.pass_on(entry, errand)
        elif seek.scope != NEAR and sender != errand.sender:
            errand.copies += 1
            if errand.broadcasts:
                self.followed_at = self.now
            is_covered = seek.scope == WIDE and self.ranges_to(sender) < _CLOSE
            is_enough = is_covered or errand.copies >= _ENOUGH_COPIES[seek.scope]
            if errand.broadcasts or (self.suppress and is_enough):
                errand.stand_down()

    def after_receive_nack(self, entry: PitEntry, sender: Neighbour, reason: int) -> None:
        """Another way may yet be found, so nobody is refused."""

    # Data

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        self.learn(data, sender)
        return True

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if self.learn(data, sender):
            self.on_new_route()

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        """Only to those whose Interest this station took on, not to all that it heard."""
        askers = list(entry.downstreams)
        if entry.state is not None:
            errands = entry.state.errands.values()
            askers = [e.sender for e in errands if e.is_taken or e.is_waiting]
        for asker in dict.fromkeys(askers):
            if asker != sender:
                self.return_data(entry, asker)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        """Many stores may hear one search, so they take turns, and the first silences the rest."""
        wait = 0.0
        if self.was_broadcast and self.distance(entry.name)[1]:
            wait = SLOT * self.random.uniform(0.1, 3)
        self.return_data(entry, sender, wait)

    def return_data(self, entry: PitEntry, to: Neighbour, wait: float = 0.0) -> None:
        """Send the entry's Data back, and say how far its source is."""
        assert entry.data is not None
        prefix, hops = self.distance(entry.data.name)
        headers: tuple[Message, ...] = ()
        if hops < FAR:
            headers = (Way(min(depth_of(prefix), FAR), hops), self.motion())
        self.returned[entry.data.name] = entry
        self.send_data(entry, to, wait, headers)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        if isinstance(packet, Interest):
            self.routes.doubt(packet.name, self.now, neighbour)
            entry = self.pending(packet.name)
            errand = errand_of(entry, self.header(Seek))
            if self.repair and errand is not None and errand.next_hop == neighbour:
                # Perhaps only the acknowledgements were lost, and the Data is about to come.
                errand.timer = self.call_later(3 * SLOT, self.pass_on, entry, errand)
        elif self.repair and (entry := self.returned.get(packet.name)):
            pending = pending_of(entry)
            if not pending.is_resent:
                pending.is_resent = True
                self.return_data(entry, neighbour, SLOT * self.random.uniform(1, 4))

    # Listening

    def after_overhear(self, packet: Packet, sender: Neighbour, to: int) -> None:
        if isinstance(packet, Data):
            self.cancel_data(packet.name)
            if (entry := self.pending(packet.name)) and entry.state:
                for errand in entry.state.errands.values():
                    if not errand.is_taken:
                        errand.stand_down()
            if self.cache_overheard:
                self.cache(packet)
            # Data that has passed through here shows only the way back to here.
            if self.overhear and packet.name not in self.returned and self.learn(packet, sender):
                self.on_new_route()
        elif isinstance(packet, Interest) and (seek := self.header(Seek)):
            if errand := errand_of(self.pending(packet.name), seek):
                if errand.seek.scope != THOROUGH or errand.broadcasts:
                    errand.stand_down()
            elif self.shortcuts and seek.within > 1:
                self.consider_offer(packet.name, sender, seek.within)

    def learn(self, data: Data, sender: Neighbour) -> bool:
        """Note the route that the Data's header gives. Returns whether it gave one."""
        if way := self.header(Way):
            motion = self.header(Motion) if sender.is_radio else None
            self.routes.learn(first_components(data.name, way.depth), sender, way.hops, motion)
        return way is not None

    def consider_offer(self, name: str, sender: Neighbour, its_hops: int) -> None:
        """Offer a route after a wait, if this station's is shorter than the sender's."""
        prefix, hops = longest_prefix(name, self.served_prefixes), 0
        if prefix is None:
            route = self.routes.best(name, its_hops - 2, but=sender)
            if route is None or route.age > _FRESH or route.cost > route.hops + 1:
                return
            prefix, hops = route.prefix, route.hops
        if prefix not in self.offers and self.ranges_to(sender) < 0.95:
            wait = SLOT * (10 + 5 * hops + 10 * self.random.random())
            self.offers[prefix] = (hops, self.call_later(wait, self.offer, name, prefix, hops))

    def offer(self, name: str, prefix: str, hops: int) -> None:
        """Tell the neighbours of this station's route to a prefix."""
        if name not in self.returned:  # if it is, the Data has said the same
            self.send_control(Offer(prefix, hops, self.motion()), self.radios[0])

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        if isinstance(message, Offer):
            self.routes.learn(message.prefix, sender, message.hops, message.motion)
            hops, timer = self.offers.get(message.prefix, (-1, None))
            if timer is not None and message.hops <= hops:
                timer.cancel()
            self.on_new_route()

    # Knowledge

    def distance(self, name: str) -> tuple[str, int]:
        """The prefix that the name is served under, and the hops from here to a producer."""
        if (prefix := longest_prefix(name, self.served_prefixes)) is not None:
            return prefix, 0
        route = self.routes.best(name)
        return (route.prefix, route.hops) if route else (name, FAR)

    def motion(self) -> Motion:
        """This station's position and velocity, as a header."""
        return Motion(*self.position, *self.velocity)

    def ranges_to(self, sender: Neighbour) -> float:
        """How far off the sender of this packet is. A wire's far end counts as one range."""
        motion = self.header(Motion)
        if motion is None or not sender.is_radio:
            return 1.0
        return math.dist(self.position, (motion.x, motion.y)) / self.radio_range
