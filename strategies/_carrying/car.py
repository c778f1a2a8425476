"""A car's part: it carries messages and copies from node to node, and knows no route.

In junction mode, while in contact with a node, it trades with that node. In road mode it passes
copies to cars ahead. A car with no copies and no polling packets has no timer.
"""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

from strategies._carrying.messages import (
    ID_SIZE,
    MOST_HOPS,
    Ahead,
    Arrival,
    Bundle,
    Greeting,
    Hello,
    Here,
    Parcel,
    Polls,
    Probe,
    Report,
    Where,
    bundles,
)
from testbed import Message, Neighbour, Timer

if TYPE_CHECKING:
    from strategies._carrying import Carrying

_ANSWER_TIME = 0.05  # seconds for the cars ahead to answer a probe
_PROMISE_TIME = 2 * _ANSWER_TIME  # for the prober to decide, and for its bundles to arrive
_SAME_GATE = 0.3  # of the radio's range: lanes are nearer than this, and streets are not
_LEAST_GAIN = 1.0  # metres
_MOST_POLLS = 150  # in one frame


class Car:
    """`cargo` holds each bundle with the number of nodes that it may yet meet."""

    def __init__(self, strategy: "Carrying") -> None:
        self.strategy = strategy
        self.contacts: dict[int, Neighbour] = {}
        self.hello: Hello | None = None
        self.reports: list[Report] = []
        self.cargo: list[tuple[Bundle, int]] = []
        self.held = 0
        self.polls: Polls | None = None
        self._left: int | None = None  # in road mode, the node that it last left
        self._gate = (0.0, 0.0)
        self._timer: Timer | None = None
        self._ahead: list[tuple[Ahead, Neighbour]] = []
        self._promise = (0, 0.0)  # the car to which its room is promised, and until when

    def hear(self, message: Message, sender: Neighbour) -> None:
        """Act on a message from a node or another car."""
        if type(message) is Greeting:
            self._trade_reports(message, sender)
        elif type(message) is Probe:
            self._answer(message, sender)
        elif type(message) is Bundle:
            self.strategy.count("handovers_received", len(message.parcels))
            self._stow(message)
        elif type(message) is Ahead:
            self._ahead.append((message, sender))
        elif type(message) is Where:
            self.strategy.send_control(Here(self.strategy.position, self.room), sender)
        elif type(message) is Polls:
            self._take_polls(message)

    @property
    def room(self) -> int:
        """How many more copies the car can take."""
        return self.strategy.car_buffer - self.held

    def leave_road(self) -> None:
        """All that the car carries is lost."""
        self.strategy.count("dropped_left_road", self.held)
        self.hello, self.reports, self.cargo, self.held, self._left = None, [], [], 0, None
        self.polls = None
        self._stop_probing()

    # Junction mode

    def meet(self, node: Neighbour) -> None:
        """Unload at a node that has come into range, and tell it where the car comes from."""
        self.contacts[node.address] = node
        self._left = None
        if self.cargo:
            self._stop_probing()
            self._unload(node)
        hello, self.hello = self.hello, None
        arrival = Arrival(hello, self.room) if hello is None or self.held else hello
        self.strategy.send_control(arrival, node)
        if self.polls is not None:
            self._stop_probing()
            self._pass_polls(node)

    def part(self, node: Neighbour) -> None:
        """In road mode, look for cars to pass the cargo to once the last node is behind."""
        del self.contacts[node.address]
        if self.strategy.road_mode and not self.contacts:
            self._left, self._gate = node.address, self.strategy.position
            if self.cargo or self.polls is not None:
                self._probe_soon()

    def _trade_reports(self, greeting: Greeting, node: Neighbour) -> None:
        self.hello = greeting.hello
        if self.strategy.poll_window:
            self.polls = Polls(node.address, (greeting.hello.time,))
        onward, kept = greeting.onward.members, []
        for report in self.reports:
            if greeting.wants_reports:
                self.strategy.send_control(report, node)
            if report.origin in onward:
                kept.append(report)
        if greeting.report is not None:
            kept.append(greeting.report)
        if len(kept) > self.strategy.messages_per_car:
            del kept[self.strategy.random.randrange(len(kept))]
        self.reports = kept

    def _unload(self, node: Neighbour) -> None:
        cargo, self.cargo = self.cargo, []
        for bundle, reach in cargo:
            if bundle.relay == node.address:
                self.strategy.hand_over(bundle, node)
            elif reach > 1:
                self.cargo.append((bundle, reach - 1))
                continue
            else:
                self.strategy.count("dropped_strayed", len(bundle.parcels))
            self.held -= len(bundle.parcels)

    def _stow(self, bundle: Bundle) -> None:
        strategy, room = self.strategy, self.room
        if bundle.relay in self.contacts:
            strategy.hand_over(bundle, self.contacts[bundle.relay])
            return
        if len(bundle.parcels) > room:
            strategy.count("dropped_car_full", len(bundle.parcels) - room)
            bundle = Bundle(bundle.relay, bundle.reach, bundle.passes, bundle.parcels[:room])
        if bundle.parcels:
            self.cargo.append((bundle, bundle.reach))
            self.held += len(bundle.parcels)
            if self._left is not None:
                self._probe_soon()

    # Road mode

    def take_back(self, bundle: Bundle) -> None:
        """The car ahead got away before it had the bundle."""
        if self._left is not None:
            self.strategy.count("copies_resent", len(bundle.parcels))
            self._stow(bundle)

    def _take_polls(self, polls: Polls) -> None:
        if self._left == polls.node:
            own = () if self.polls is None else self.polls.times
            self.polls = Polls(polls.node, (*own, *polls.times)[:_MOST_POLLS])
            self._probe_soon()
        elif self.contacts:  # it has reached the next node since it answered
            self.strategy.send_control(polls, next(iter(self.contacts.values())))

    def _pass_polls(self, to: Neighbour) -> None:
        if self.polls is not None:
            self.strategy.send_control(self.polls, to)
            self.polls = None

    def _progress(self) -> float:
        return math.dist(self._gate, self.strategy.position)

    def _stop_probing(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _probe_soon(self) -> None:
        self._stop_probing()
        self._timer = self.strategy.call_later(_ANSWER_TIME, self._probe)

    def _probe(self) -> None:
        assert self._left is not None
        self._ahead = []
        self.strategy.send_control(Probe(self._left, self._gate, self._progress()))
        self._timer = self.strategy.call_later(_ANSWER_TIME, self._pass_on)

    def _answer(self, probe: Probe, sender: Neighbour) -> None:
        if self._left != probe.node or not self.room:
            return
        if math.dist(self._gate, probe.gate) < _SAME_GATE * self.strategy.radio_range:
            progress = self._progress()
            if progress > probe.progress + _LEAST_GAIN:
                self.strategy.send_control(self._offer(progress, sender.address), sender)

    def _offer(self, progress: float, to: int) -> Ahead:
        """One car at a time gets the room: two would overfill it, or bring the same packet."""
        now, (promised_to, until) = self.strategy.now, self._promise
        if promised_to != to and now < until:
            return Ahead(progress, 0, b"")
        self._promise = (to, now + _PROMISE_TIME)
        held = b"".join([b"".join(bundle.ids) for bundle, _ in self.cargo])
        return Ahead(progress, self.room, held)

    def _pass_on(self) -> None:
        for answer, car in sorted(self._ahead, key=lambda each: -each[0].progress):
            self._pass_polls(car)
            self._pass_to(car, answer)
        was_put_off = any(not answer.room for answer, _ in self._ahead)
        self._ahead, self._timer = [], None
        if self.cargo or self.polls is not None:
            wait = _PROMISE_TIME if was_put_off else self.strategy.probe_period
            self._timer = self.strategy.call_later(wait, self._probe)

    def _pass_to(self, car: Neighbour, answer: Ahead) -> None:
        room, ids = answer.room, answer.held
        held = {ids[place : place + ID_SIZE] for place in range(0, len(ids), ID_SIZE)}
        going: defaultdict[tuple[int, int, int], list[Parcel]] = defaultdict(list)
        cargo, self.cargo = self.cargo, []
        for bundle, reach in cargo:
            # Two copies in one car would share its fate, and be worth one.
            if not room or held.issuperset(bundle.ids):
                self.cargo.append((bundle, reach))
                continue
            batch, staying = going[bundle.relay, reach, min(bundle.passes + 1, MOST_HOPS)], []
            for id, parcel in zip(bundle.ids, bundle.parcels, strict=True):
                if room and id not in held:
                    room -= 1
                    held.add(id)
                    batch.append(parcel)
                else:
                    staying.append(parcel)
            if staying:
                rest = Bundle(bundle.relay, reach, bundle.passes, tuple(staying))
                self.cargo.append((rest, reach))
        self.held -= answer.room - room
        for label, parcels in going.items():
            for bundle in bundles(*label, parcels):
                self.strategy.hand_over(bundle, car)
