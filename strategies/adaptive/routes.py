"""Routes, kept in the FIB. Each is a neighbour that was heard to be so many hops from a producer.

Nobody sends beacons, so a route is judged by where its neighbour should be by now.
"""

import math
from typing import NamedTuple

from strategies._names import longest_prefix
from strategies.adaptive.messages import FAR, Motion
from testbed import Neighbour, NextHop, Strategy

IN_RANGE = 1.001  # ranges, with room for the rounding of a position
_MOST_ROUTES = 8  # for one prefix
_LIFETIME = 30.0  # seconds
_MOST_DRIFT = 0.5  # ranges that a neighbour may have driven since it was heard
_WEAK_LINK = 2.0  # the cost, in hops, of a link that only a lucky fade has made


class Sighting(NamedTuple):
    prefix: str
    hops: int  # from here, by this neighbour
    time: float
    motion: Motion | None  # None on a wire
    distance: float
    is_doubted: bool = False  # it has failed once since


class Route(NamedTuple):
    cost: float
    hops: int
    face: Neighbour
    prefix: str
    age: float


class Routes:
    def __init__(self, station: Strategy, predicts: bool) -> None:
        self._station, self._fib, self._predicts = station, station.fib, predicts
        self.has_faded = False  # a neighbour was heard from beyond the range

    def learn(self, prefix: str, face: Neighbour, hops: int, motion: Motion | None) -> None:
        """Note that a neighbour is `hops` from a prefix."""
        station = self._station
        distance = math.dist(station.position, (motion.x, motion.y)) if motion else 0.0
        self.has_faded |= distance > IN_RANGE * station.radio_range
        if (hops := hops + face.is_radio) >= FAR:
            return
        hop = self._fib.add(prefix, face)
        is_new, hop.state = hop.state is None, Sighting(prefix, hops, station.now, motion, distance)
        if is_new and len(known := self._fib.lookup(prefix)) > _MOST_ROUTES:
            learnt = (each for each in known if not each.is_static)
            if worst := max(learnt, key=self._cost, default=None):
                self._fib.remove(worst.face, prefix)

    def best(self, name: str, within: int = FAR, but: Neighbour | None = None) -> Route | None:
        """The cheapest route of at most `within` hops that does not lead to `but`."""
        best = None
        for hop in self._fib.lookup(name):
            if but is not None and hop.face.address == but.address:
                continue
            if hop.is_static:
                prefix = longest_prefix(name, self._fib.prefixes())
                route = Route(hop.cost / 1000, 0, hop.face, prefix or name, 0.0)
            elif hop.state.hops <= within and (cost := self._cost(hop)) < math.inf:
                seen = hop.state
                route = Route(cost, seen.hops, hop.face, seen.prefix, self._station.now - seen.time)
            else:
                continue
            best = min(best or route, route)
        return best

    def doubt(self, name: str, since: float, face: Neighbour | None = None) -> None:
        """Count a failure against the routes not heard of since then. A second one ends them."""
        for hop in self._fib.lookup(name):
            if not hop.is_static and hop.state.time <= since and face in (None, hop.face):
                if hop.state.is_doubted:
                    self._fib.remove(hop.face, hop.state.prefix)
                hop.state = hop.state._replace(is_doubted=True)

    def forget_by(self, name: str, face: Neighbour) -> None:
        """Drop the learnt routes for this name that lead through a neighbour."""
        for hop in self._fib.lookup(name):
            if hop.face == face and not hop.is_static:
                self._fib.remove(face, hop.state.prefix)

    def _cost(self, hop: NextHop) -> float:
        """Its hops, and a little more for doubt. Infinite if the link should be gone."""
        station = self._station
        seen: Sighting = hop.state
        age, motion, reach = station.now - seen.time, seen.motion, station.radio_range
        if age > _LIFETIME:
            return math.inf
        cost = seen.hops + age / 10 + _WEAK_LINK * seen.is_doubted
        if motion is None or not self._predicts:
            return cost
        drift = age * math.hypot(motion.east, motion.north) / reach
        there = (motion.x + age * motion.east, motion.y + age * motion.north)
        distance = math.dist(station.position, there) / reach
        if drift > _MOST_DRIFT:
            return math.inf
        if distance <= IN_RANGE:
            return cost + 4 * drift + 0.3 * distance**2
        was_beyond = seen.distance > IN_RANGE * reach
        return cost + 4 * drift + _WEAK_LINK * distance**2 if was_beyond else math.inf
