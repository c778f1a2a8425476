"""How a static node tells which street a car has taken, with no map.

It notes where each neighbour's cars come into range, and asks a car that leaves where it is.
"""

import math
from typing import TYPE_CHECKING

from strategies._carrying.messages import NOWHERE, Here, Where
from testbed import Neighbour

if TYPE_CHECKING:
    from strategies._carrying.node import Node

_SAME_STREET = 0.5  # of the radio's range, between where cars come in and where they go out
_AT_THE_EDGE = 0.75  # of that range; a car that has missed a beacon reports from further in


class Gates:
    """`places` has, by neighbour, the point at which its cars come in."""

    def __init__(self, node: "Node") -> None:
        self._node = node
        self.places: dict[int, tuple[float, float]] = {}

    def learn(self, car: Neighbour, previous: int) -> None:
        """Ask a car that has just come where it is, if its street is new."""
        if previous not in self.places and previous not in (NOWHERE, self._node.address):
            self.ask(car)

    def ask(self, car: Neighbour) -> None:
        """Ask a car where it is."""
        self._node.strategy.send_control(Where(), car)

    def street_taken(self, answer: Here, car: Neighbour) -> int | None:
        """The neighbour that a car is leaving for. From a car that is coming, learn its street."""
        strategy = self._node.strategy
        if visitor := self._node.contacts.get(car.address):
            away = math.dist(strategy.position, answer.position) / strategy.radio_range
            if visitor.previous is not None and visitor.previous != NOWHERE and away > _AT_THE_EDGE:
                self.places.setdefault(visitor.previous, answer.position)
        elif self.places:
            places = self.places.items()
            distance, street = min((math.dist(at, answer.position), to) for to, at in places)
            if distance < _SAME_STREET * strategy.radio_range:
                return street
        return None
