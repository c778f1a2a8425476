"""What a Navigo station decides from where it is: what to relay, when, and what silences it.

Most frames that a station hears are none of its business, so the paths that end in doing nothing
are kept short. A steered Interest that it can neither answer nor bring closer never enters its PIT.
"""

from math import dist
from typing import TYPE_CHECKING, Any

from mobility.streets import Point
from strategies._link_adaptation import Acknowledgement, SentFrom
from strategies._outgoing import FromEachDirection, Outgoing
from strategies.navigo.acknowledgements import FromBeyond, FromNearerTheAskers, FromNextStreet
from strategies.navigo.atlas import Area, Atlas, Spot
from strategies.navigo.messages import Course, Provider
from strategies.navigo.timers import CORE, MID_STREET, RIM, TIE_BREAK, Timers
from testbed import Interest, PitEntry

if TYPE_CHECKING:
    from strategies.navigo.layer import GeographicLayer

FIX_PERIOD = 0.2  # seconds between a satellite receiver's positions
_latest_hop: list[Any] = [(None, None)]


def _hop(place: Point, course: Course) -> tuple[Point, Course]:
    """One pair for all who hear a frame, because a busy city keeps a million of them."""
    hop: tuple[Point, Course] = _latest_hop[0]
    if hop[0] is not place or hop[1] is not course:
        hop = _latest_hop[0] = (place, course)
    return hop


class Answering:
    """The `state` of a PIT entry whose Data is for the air."""

    def __init__(
        self, provider: Provider, askers: tuple[Point, ...], is_provider: bool, is_last_hop: bool
    ) -> None:
        self.provider = provider
        self.askers = askers
        self.is_provider = is_provider
        self.is_last_hop = is_last_hop  # only consumers asked, and they will not pass it on
        self.was_sent = False


class Navigator:
    """One station's latest fix, and what it has lately heard with each nonce."""

    def __init__(self, station: "GeographicLayer", atlas: Atlas, timers: Timers) -> None:
        self._station = station
        self._atlas = atlas
        self._timers = timers
        self._random = station.random
        self._has_wires = bool(station.wires)
        # By nonce, in this period and the last: where an Interest came from, on what course.
        self._heard: dict[int, tuple[Point, Course]] = {}
        self._heard_before: dict[int, tuple[Point, Course]] = {}
        # Those not taken in: in both periods, and in this one.
        self._let_pass: set[int] = set()
        self._let_pass_lately: list[int] = []
        self._sent_from: SentFrom | None = None
        self._take_fix()

    # Where the station is

    def here(self) -> Spot:
        """Where the station was at its latest fix, which is renewed when it is due."""
        now = self._station.now
        if now >= self.next_fix:
            self._take_fix()
        return self._spot

    def area_named(self, reference: str) -> Area | None:
        """The area that holds an MGRS reference. None if it is not a sound one."""
        return self._atlas.area_named(reference, self._spot)

    def sent_from(self) -> SentFrom:
        """The header for the latest fix."""
        here = self.here()
        if self._sent_from is None:
            self._sent_from = SentFrom(*here.place)
        return self._sent_from

    def _take_fix(self) -> None:
        # To an eighth of a metre, which the header holds exactly: others find the same spot.
        x, y = self._station.position
        self._spot = spot = self._atlas.locate((round(8 * x) / 8, round(8 * y) / 8))
        self.next_fix = self._station.now + FIX_PERIOD
        self._sent_from = None
        if spot.crossing is None:
            self._zone = MID_STREET
        elif dist(spot.place, spot.centre) <= self._station.junction_core:
            self._zone = CORE
        else:
            self._zone = RIM

    # Interests

    def admit(self, interest: Interest) -> bool:
        """Whether the Interest just heard is to enter the PIT. Its nonce is noted either way."""
        nonce, station = interest.nonce, self._station
        if nonce in self._let_pass:
            return False
        course, previous = station.header(Course), station.header(SentFrom)
        if course is None or previous is None:
            return True
        place = previous.place
        is_wanted = not course.area or self.is_on_course(course, place)
        if is_wanted or self._has_wires or station.can_answer(interest):
            self._heard[nonce] = _hop(place, course)
            return True
        self._let_pass.add(nonce)
        self._let_pass_lately.append(nonce)
        return False

    def is_on_course(self, course: Course, previous: Point | None) -> bool:
        """Whether to relay: in a flood, inside the area, or closer to it than the previous hop."""
        here, area = self.here(), self.area_named(course.area)
        if area is None or area is here.area or previous is None:
            return True
        return here.is_closer(area, self._atlas.locate(previous))

    def forget_nonces(self) -> None:
        """Begin a period, and forget the one before the last."""
        self._heard_before, self._heard = self._heard, {}
        self._let_pass, self._let_pass_lately = set(self._let_pass_lately), []

    # Data

    def choose_askers(self, entry: PitEntry, named: Provider, previous: Point | None) -> bool:
        """Drop each asker that the previous hop is as near to. Returns whether any is left."""
        here, askers, is_last_hop = self.here().place, [], True
        downstreams = entry.downstreams
        for face, record in list(downstreams.items()):
            nonce = record[1].nonce
            heard = self._heard.get(nonce) or self._heard_before.get(nonce)
            if heard is not None:
                asker, course = heard
                if previous is None or dist(here, asker) < dist(previous, asker):
                    askers.append(asker)
                    is_last_hop = is_last_hop and course.is_first_hop
                else:
                    del downstreams[face]
        if downstreams:
            entry.state = Answering(named, tuple(askers), previous is None, is_last_hop)
        return bool(downstreams)

    # Waiting and suppression

    def waiting_time(self, packet: Outgoing) -> float:
        """Seconds before the first transmission."""
        previous, chance = packet.previous, self._random.random()
        if previous is None and packet.is_data and packet.entry.state.askers:
            previous = packet.entry.state.askers[0]
        if previous is None:
            return chance * TIE_BREAK
        # A junction lies in one section as a whole, or its far rim could go before its core.
        distance = dist(self._spot.centre, previous)
        return self._timers.wait(packet.is_data, self._zone, distance, chance)

    def acknowledgement(self, packet: Outgoing) -> Acknowledgement | None:
        """None where nothing tells a direction: on a flood's first hop, off the map."""
        here, previous, state = self.here(), packet.previous, packet.entry.state
        if packet.is_data:
            return FromNearerTheAskers(here.place, state.askers)
        area = state.area
        if area is not None and area is not here.area:
            return FromNextStreet(self._atlas, here, area)
        if here.exits:
            return FromEachDirection(here.place, here.exits, previous)
        return None if previous is None else FromBeyond(here.place, previous)

    def is_silenced_by(self, packet: Outgoing, place: Point) -> bool:
        """Whether a copy from `place` cancels a packet that is not yet sent."""
        if packet.is_data and packet.entry.state.is_provider:
            # Another station has answered, if the askers can be expected to hear it.
            reach = self._station.radio_range
            return all([dist(place, asker) <= reach for asker in packet.entry.state.askers])  # noqa: C419
        if packet.previous is None:
            return False
        here, awaited = self._spot, packet.awaited
        if here.crossing is not None and self._atlas.locate(place).crossing is here.crossing:
            return True
        if type(awaited) is FromNextStreet:
            return not here.is_closer(awaited.area, self._atlas.locate(place))
        return False
