"""What Navigo's packets wait to hear. Floods use V-NDN's rule, a copy from each street."""

from collections.abc import Iterable
from math import cos, dist

from mobility.streets import Point
from strategies._outgoing import bearing_to, nearest_bearing
from strategies._street_graph import bearing_of
from strategies.navigo.atlas import Area, Atlas, Spot

_WITHIN_60_DEGREES = 0.5


class FromNextStreet:
    """A steered Interest needs a copy from closer to its area, down the cheapest path's street."""

    def __init__(self, atlas: Atlas, here: Spot, area: Area) -> None:
        self._atlas = atlas
        self._here = here
        self.area = area

    def is_completed_by(self, place: Point) -> bool:
        here, there = self._here, self._atlas.locate(place)
        if not there.is_closer(self.area, here):
            return False
        onward = self._atlas.next_street(here, self.area)
        if onward is None or there.area is self.area:
            return True
        return bearing_to(here.exits, here.place, place) == nearest_bearing(here.exits, onward)


class FromBeyond:
    """Off the map, the line from the previous hop stands for a flooded Interest's street."""

    def __init__(self, here: Point, previous: Point) -> None:
        self._here = here
        self._onward = bearing_of(previous, here)

    def is_completed_by(self, place: Point) -> bool:
        return cos(bearing_of(self._here, place) - self._onward) > _WITHIN_60_DEGREES


class FromNearerTheAskers:
    """Data needs, for each station that asked, a copy from nearer to it, or from itself."""

    def __init__(self, here: Point, askers: Iterable[Point]) -> None:
        self._here = here
        self._askers = askers

    def is_completed_by(self, place: Point) -> bool:
        here = self._here
        self._askers = [asker for asker in self._askers if dist(place, asker) > dist(here, asker)]
        return not self._askers
