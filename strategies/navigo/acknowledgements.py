"""What Navigo's packets wait to hear. Floods use V-NDN's rule, a copy from each street."""

import math
from dataclasses import dataclass

from mobility.streets import Point
from strategies._link_adaptation import nearest_bearing
from strategies._street_graph import bearing_of
from strategies.navigo.atlas import Area, Atlas, Spot, locate

_WITHIN_60_DEGREES = 0.5


@dataclass(slots=True)
class FromNextStreet:
    """A steered Interest needs a copy from closer to its area, down the cheapest path's street."""

    atlas: Atlas
    here: Spot
    area: Area

    def is_completed_by(self, place: Point) -> bool:
        here, there = self.here, locate(self.atlas, place)
        if not there.is_closer(self.area, here):
            return False
        onward = self.atlas.next_street(here, self.area)
        if onward is None or there.area is self.area:
            return True
        towards = bearing_of(here.place, place)
        return nearest_bearing(here.exits, towards) == nearest_bearing(here.exits, onward)


@dataclass(slots=True)
class FromBeyond:
    """Off the map, the line from the previous hop stands for a flooded Interest's street."""

    here: Point
    onward: float

    def is_completed_by(self, place: Point) -> bool:
        return math.cos(bearing_of(self.here, place) - self.onward) > _WITHIN_60_DEGREES


@dataclass(slots=True)
class FromNearerTheAskers:
    """Data needs, for each station that asked, a copy from nearer to it, or from itself."""

    here: Point
    askers: list[Point]

    def is_completed_by(self, place: Point) -> bool:
        for asker in tuple(self.askers):
            if math.dist(place, asker) <= math.dist(self.here, asker):
                self.askers.remove(asker)
        return not self.askers
