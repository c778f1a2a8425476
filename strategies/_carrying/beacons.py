"""Contacts from real frames, in place of the testbed's oracle.

A node broadcasts where it stands. A car that hears it from near enough reports to the node, and
says goodbye when its own position shows that it is about to leave the range.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from strategies._carrying.messages import Arrival, Beacon, Goodbye, Hello
from testbed import Message, Neighbour, Timer

if TYPE_CHECKING:
    from strategies._carrying import Carrying

_REACH = 0.9  # of the radio's range, so that the last frames of a contact still arrive
_SPEEDING_UP = 3.0  # metres a second that a car may gain before it next looks where it is
_SOONEST, _LATEST = 0.02, 1.0  # seconds until it does
_MOST_FAILURES = 3
_LONGEST_CONTACT = 600.0  # seconds, should a goodbye be lost
_REPEAT = 1.0  # seconds in which a car's second Hello is the first, sent again


class NodeBeacons:
    """A node's side: it sends the beacons, and a contact begins with a car's Hello."""

    def __init__(self, strategy: "Carrying") -> None:
        self._strategy = strategy
        self._met: dict[Neighbour, float] = {}
        self._failures: dict[Neighbour, int] = {}
        beacon, radio = Beacon(strategy.position), strategy.radios[0]
        strategy.every(strategy.contact_beacons, lambda: strategy.send_control(beacon, radio))

    def hear(self, message: Message, car: Neighbour) -> None:
        """Begin or end a contact, if the message calls for it."""
        if type(message) is Hello or type(message) is Arrival:
            now = self._strategy.now
            if now - self._met.get(car, -math.inf) > _REPEAT:
                for stale in [c for c, met in self._met.items() if now - met > _LONGEST_CONTACT]:
                    self._end(stale)
                self._met[car], self._failures[car] = now, 0
                self._strategy.part.meet(car)
        elif type(message) is Goodbye and car in self._met:
            self._end(car)

    def fail(self, car: Neighbour) -> None:
        """The MAC has given up on a frame. A car that keeps missing them has gone."""
        if car in self._met:
            self._failures[car] += 1
            if self._failures[car] >= _MOST_FAILURES:
                self._end(car)

    def leave_road(self) -> None:
        """The node is switched off."""
        for car in list(self._met):
            self._end(car)

    def _end(self, car: Neighbour) -> None:
        del self._met[car], self._failures[car]
        self._strategy.part.part(car)


class CarBeacons:
    """A car's side: it listens, and watches its distance from each node that it has met."""

    def __init__(self, strategy: "Carrying", meet: Callable[[Neighbour], None]) -> None:
        self._strategy = strategy
        self._meet = meet
        self._watches: dict[Neighbour, Timer] = {}

    def hear(self, message: Message, node: Neighbour) -> None:
        """Begin a contact with a node whose beacon comes from near enough."""
        if type(message) is Beacon and node not in self._watches and self._margin(message) > 0:
            self._meet(node)
            self._watch(node, message)

    def fail(self, node: Neighbour) -> None:
        """A lost frame ends nothing: the car knows how far the node is."""

    def leave_road(self) -> None:
        """The car is gone, and tells nobody."""
        for node, timer in self._watches.items():
            timer.cancel()
            self._strategy.part.part(node)
        self._watches = {}

    def _margin(self, beacon: Beacon) -> float:
        strategy = self._strategy
        return _REACH * strategy.radio_range - math.dist(strategy.position, beacon.position)

    def _watch(self, node: Neighbour, beacon: Beacon) -> None:
        strategy, margin = self._strategy, self._margin(beacon)
        if margin > 0:
            wait = margin / (math.hypot(*strategy.velocity) + _SPEEDING_UP)
            wait = min(max(wait, _SOONEST), _LATEST)
            self._watches[node] = strategy.call_later(wait, self._watch, node, beacon)
        else:
            del self._watches[node]
            strategy.part.part(node)
            strategy.send_control(Goodbye(), node)
