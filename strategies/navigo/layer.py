"""Navigo's link adaptation layer (section VI): who relays a packet, when, and how often.

Most frames that a station hears are none of its business, so the paths that end in doing nothing
are kept short. A steered Interest that it can neither answer nor bring closer never enters its PIT.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from mobility.streets import Point
from strategies._link_adaptation import (
    Acknowledgement,
    FromEachDirection,
    LinkAdaptation,
    Outgoing,
    SentFrom,
)
from strategies._street_graph import JUNCTION_RADIUS, bearing_of
from strategies.navigo.acknowledgements import FromBeyond, FromNearerTheAskers, FromNextStreet
from strategies.navigo.atlas import Area, Spot, atlas_of, locate
from strategies.navigo.messages import Course, Provider, provider
from strategies.navigo.timers import CORE, MID_STREET, RIM, TIE_BREAK, Timers
from testbed import Interest, Neighbour, PitEntry, Setting

FIX_PERIOD = 0.2  # seconds between a satellite receiver's positions
_NONCE_PERIOD = 2.0  # seconds; what came with a nonce is kept for one to two of these


@dataclass(slots=True)
class Asking:
    """The `state` of a PIT entry whose Interest is for the air."""

    prefix: str
    area: Area | None  # None while exploring
    success: tuple[str, int] | None = None  # what to measure, if an application here asked


@dataclass(slots=True)
class Answering:
    """The `state` of a PIT entry whose Data is for the air."""

    provider: Provider
    askers: list[Point]
    is_provider: bool
    is_last_hop: bool  # only consumers asked, and they will not pass it on
    was_sent: bool = False


class GeographicLayer(LinkAdaptation):
    """The layer. The strategy on top of it chooses the areas."""

    messages = (SentFrom, Course, Provider)

    area_size: Annotated[int, Setting("metres along a geo-area", at_least=10, at_most=10_000)] = 200
    turn_cost: Annotated[
        float, Setting("what a turn costs, in metres of two-lane road", at_least=0, at_most=1e5)
    ] = 100.0
    junction_core: Annotated[
        float,
        Setting("radius of a junction's core, in metres", at_least=0, at_most=JUNCTION_RADIUS),
    ] = 8.0
    data_section: Annotated[
        float, Setting("seconds that Data waits for each 100 m nearer", at_least=0, at_most=1)
    ] = 0.004
    interest_section: Annotated[
        float, Setting("the same for an Interest", at_least=0, at_most=1)
    ] = 0.0015
    flood_transmissions: Annotated[
        int, Setting("most times that a relay sends an exploring Interest", at_least=1, at_most=100)
    ] = 1
    repeat_last_hop: Annotated[
        bool, Setting("repeat Data for a consumer, although it never acknowledges")
    ] = True
    distance_wait = 0.0065
    far_distance = 500.0
    transmissions = 3
    repeat_interval = 0.1
    random_wait = 0.02  # many frames long, or hidden stations' repeats would collide again

    def start(self) -> None:
        super().start()
        self.atlas = atlas_of(self.street_map, self.area_size, self.turn_cost)
        self.timers = Timers(
            self.data_section, self.interest_section, self.distance_wait, self.far_distance
        )
        # By nonce: where an Interest came from and on what course; and those not taken in.
        self._heard: dict[int, tuple[Point, Course]] = {}
        self._let_pass: set[int] = set()
        self._heard_before, self._let_pass_before = self._heard.copy(), self._let_pass.copy()
        self.every(_NONCE_PERIOD, self._forget_nonces)
        self._sent_from: SentFrom | None = None
        self._take_fix()

    # Where the station is

    def here(self) -> Spot:
        if self.now >= self._next_fix:
            self._take_fix()
        return self._spot

    def area_named(self, reference: str) -> Area | None:
        return self.atlas.known_areas.get(reference) or self.atlas.area_named(reference, self._spot)

    def sent_from(self) -> SentFrom:
        place = self.here().place
        if self._sent_from is None:
            self._sent_from = SentFrom(*place)
        return self._sent_from

    def _take_fix(self) -> None:
        # To an eighth of a metre, which the header holds exactly: others find the same spot.
        x, y = self.position
        self._spot = spot = locate(self.atlas, (round(8 * x) / 8, round(8 * y) / 8))
        self._next_fix = self.now + FIX_PERIOD
        self._sent_from = None
        if spot.crossing is None:
            self._zone = MID_STREET
        elif math.dist(spot.place, spot.crossing.centre) <= self.junction_core:
            self._zone = CORE
        else:
            self._zone = RIM

    # Interests

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        nonce = interest.nonce
        if nonce in self._let_pass or nonce in self._let_pass_before:
            return False
        course, previous = self.header(Course), self.header(SentFrom)
        if course is None or previous is None:
            return True
        is_wanted = not course.area or self.is_on_course(course)
        if is_wanted or self.wires or self.can_answer(interest):
            self._heard[nonce] = (previous.place, course)
            return True
        self._let_pass.add(nonce)
        return False

    def is_on_course(self, course: Course) -> bool:
        """Whether to relay: in a flood, inside the area, or closer to it than the previous hop."""
        here, area, previous = self.here(), self.area_named(course.area), self.header(SentFrom)
        if area is None or area is here.area or previous is None:
            return True
        return here.is_closer(area, locate(self.atlas, previous.place))

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        if entry.is_pending:
            packet = self.outgoing_interests.get(entry.interest.name)
            if packet is not None and packet.entry is entry:
                self.hear_copy(packet)
        elif type(state := entry.state) is Answering and state.is_last_hop and state.was_sent:
            # A consumer that repeats its Interest has missed the Data.
            course = self.header(Course)
            if course is not None and course.is_first_hop and not self.repeat_last_hop:
                state.was_sent = False
                self.return_data(entry, (state.provider,))

    def _forget_nonces(self) -> None:
        self._heard_before, self._heard = self._heard, {}
        self._let_pass_before, self._let_pass = self._let_pass, set()

    # Data

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self._answer(entry, provider(self.here().area.name), None)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        if (sent := self.header(SentFrom)) and (named := self.header(Provider)):
            self._answer(entry, named, sent.place)
        else:
            self._answer(entry, provider(self.here().area.name), None)

    def _answer(self, entry: PitEntry, named: Provider, previous: Point | None) -> None:
        """Return Data to each asker that this station is nearer to than the previous hop is."""
        here, askers, is_last_hop = self.here().place, [], True
        for face, (_, interest) in list(entry.downstreams.items()):
            if heard := self._heard.get(interest.nonce) or self._heard_before.get(interest.nonce):
                asker, course = heard
                if previous is None or math.dist(here, asker) < math.dist(previous, asker):
                    askers.append(asker)
                    is_last_hop &= course.is_first_hop
                else:
                    del entry.downstreams[face]
        if entry.downstreams:
            entry.state = Answering(named, askers, previous is None, is_last_hop)
            self.return_data(entry, (named,))

    # Waiting, suppression and repeats

    def waiting_time(self, packet: Outgoing) -> float:
        previous, state = packet.previous, packet.entry.state
        if previous is None and packet.is_data and state.askers:
            previous = state.askers[0]
        if previous is None:
            return self.random.random() * TIE_BREAK
        # A junction lies in one section as a whole, or its far rim could go before its core.
        here = self._spot
        distance = math.dist(here.crossing.centre if here.crossing else here.place, previous)
        return self.timers.wait(packet.is_data, self._zone, distance, self.random.random())

    def acknowledgement(self, packet: Outgoing) -> Acknowledgement:
        here, previous, state = self.here(), packet.previous, packet.entry.state
        if packet.is_data:
            return FromNearerTheAskers(here.place, list(state.askers))
        if state.area is not None and state.area is not here.area:
            return FromNextStreet(self.atlas, here, state.area)
        if here.exits:
            return FromEachDirection(here.place, here.exits, previous)
        if previous is None:
            return super().acknowledgement(packet)
        return FromBeyond(here.place, bearing_of(previous, here.place))

    def is_silenced_by(self, packet: Outgoing, place: Point) -> bool:
        state = packet.entry.state
        if packet.is_data and state.is_provider:
            # Another station has answered, if the askers can be expected to hear it.
            return all(math.dist(place, asker) <= self.radio_range for asker in state.askers)
        if packet.previous is None:
            return False
        here, awaited = self._spot, packet.awaited
        if here.crossing is not None and locate(self.atlas, place).crossing is here.crossing:
            return True
        if type(awaited) is FromNextStreet:
            return not here.is_closer(awaited.area, locate(self.atlas, place))
        return False

    def on_transmission(self, packet: Outgoing) -> bool:
        state = packet.entry.state
        if packet.is_data:
            state.was_sent = True
            if state.is_last_hop and not self.repeat_last_hop:
                return False
        elif state.area is None and packet.previous is not None:
            return packet.transmissions < self.flood_transmissions
        return super().on_transmission(packet)
