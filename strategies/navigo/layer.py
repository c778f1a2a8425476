"""Navigo's link adaptation layer (section VI): who relays a packet, when, and how often.

This module has its settings and triggers. `navigator` has the rules that turn on a station's place.
"""

from typing import Annotated

from mobility.streets import Point
from strategies._link_adaptation import Acknowledgement, LinkAdaptation, Outgoing, SentFrom
from strategies._street_graph import JUNCTION_RADIUS
from strategies.navigo.atlas import atlas_of
from strategies.navigo.messages import Course, Provider, provider
from strategies.navigo.navigator import Answering, Navigator
from strategies.navigo.timers import Timers
from testbed import Interest, Neighbour, PitEntry, Setting

_NONCE_PERIOD = 2.0  # seconds on the road; what came with a nonce is kept for one to two of these
_LONG_AWAY = 60.0  # seconds off the road, after which it is forgotten too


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
    any_copy_silences: Annotated[
        bool, Setting("a waiting relay gives way to any copy, not only to a better placed one")
    ] = False
    distance_wait = 0.0065
    far_distance = 500.0
    transmissions = 3
    repeat_interval = 0.1
    random_wait = 0.02  # many frames long, or hidden stations' repeats would collide again

    def start(self) -> None:
        super().start()
        self.timers = Timers(
            self.data_section, self.interest_section, self.distance_wait, self.far_distance
        )
        atlas = atlas_of(self.street_map, self.area_size, self.turn_cost)
        self._navigator = Navigator(self, atlas, self.timers)
        self.every(_NONCE_PERIOD, self._navigator.forget_nonces)

    def after_leave_road(self) -> None:
        self.call_later(_LONG_AWAY, self._forget_if_away)

    def _forget_if_away(self) -> None:
        """Periods stop off the road, so without this each car that has left would hold its last."""
        if self._navigator.next_fix < self.now - _LONG_AWAY / 2:
            self._navigator.forget_nonces()
            self._navigator.forget_nonces()

    def sent_from(self) -> SentFrom:
        return self._navigator.sent_from()

    # Interests

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        return self._navigator.admit(interest)

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        if entry.is_pending:
            self._repeater.hear_interest(entry)
        elif not self.repeat_last_hop and type(state := entry.state) is Answering:
            # A consumer that repeats its Interest has missed the Data.
            course = self.header(Course)
            if state.is_last_hop and state.was_sent and course and course.is_first_hop:
                state.was_sent = False
                self.return_data(entry, (state.provider,))

    # Data

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self._answer(entry, provider(self._navigator.here().area.name), None)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        if (sent := self.header(SentFrom)) and (named := self.header(Provider)):
            self._answer(entry, named, sent.place)
        else:
            self._answer(entry, provider(self._navigator.here().area.name), None)

    def _answer(self, entry: PitEntry, named: Provider, previous: Point | None) -> None:
        """Return Data to each asker that this station is nearer to than the previous hop is."""
        if self._navigator.choose_askers(entry, named, previous):
            self.return_data(entry, (named,))

    # Waiting, suppression and repeats

    def waiting_time(self, packet: Outgoing) -> float:
        return self._navigator.waiting_time(packet)

    def acknowledgement(self, packet: Outgoing) -> Acknowledgement:
        return self._navigator.acknowledgement(packet) or super().acknowledgement(packet)

    def is_silenced_by(self, packet: Outgoing, place: Point) -> bool:
        # Section VI.D, to the letter. Only a consumer's own Interest has to go in any case.
        if self.any_copy_silences and (packet.is_data or packet.previous is not None):
            return True
        return self._navigator.is_silenced_by(packet, place)

    def on_transmission(self, packet: Outgoing) -> bool:
        state = packet.entry.state
        if packet.is_data:
            state.was_sent = True
            if state.is_last_hop and not self.repeat_last_hop:
                return False
        elif state.area is None and packet.previous is not None:
            return packet.transmissions < self.flood_transmissions
        return packet.transmissions < self.transmissions
