# cython: binding=True
"""The base class of forwarding strategies: the triggers they get and the actions they can take.

A strategy knows only what a real car would, and never which back end it runs on.
"""

import sys
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter, methodcaller
from random import Random
from types import TracebackType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import cython

from testbed.engine.records import NO_FRAME, NO_LOOKUP, shape_text
from testbed.ndn import caching, names
from testbed.ndn.driving import LiveOnly, Signals, Vehicle
from testbed.ndn.faces import BROADCAST, EVERYONE, RADIO, Face, Frame, Neighbour
from testbed.ndn.fib import Fib
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.host import Host, Oracle
from testbed.ndn.memory import Memory
from testbed.ndn.messages import Control, Message, Packet
from testbed.ndn.packets import INTEREST, Data, Interest, NackReason
from testbed.ndn.pit import LONGEST_SUPPRESSION, PitEntry, Send
from testbed.ndn.priorities import BEST_EFFORT, Priority, priority_number
from testbed.ndn.readings import Reading
from testbed.ndn.runaway import INSTANT
from testbed.ndn.sharing import SharedObject
from testbed.ndn.store import answers
from testbed.ndn.timers import Timer

if not cython.compiled:
    from testbed.ndn.timers import set_timer
if TYPE_CHECKING:
    from mobility import StreetMap

Header = TypeVar("Header", bound=Message)
Headers = tuple[Message, ...]


def _is_waiting(entry: PitEntry) -> bool:
    return any([send.is_waiting for send in entry.waiting])  # noqa: C419


def _first_busy_ratio(host: Host) -> float:
    return host.busy_ratio(0) if host.radios else 0.0


def _face_costs(host: Host) -> dict[Face, int]:
    return {**{Face(RADIO, radio, BROADCAST): 1 for radio in range(len(host.radios))}, **host.costs}


class Strategy:
    """Decides where Interests go and how Data returns. Each station has its own instance.

    A class attribute that holds a number, a bool or text is a setting: `--set strategy.NAME=...`.
    Set up state in `start`, not in `__init__`.

    The forwarder calls the triggers, of which only `after_receive_interest` must be overridden. In
    an action, `to` is a `Face`, `wait` is in seconds, and `headers` are `Message`s that last one
    hop. A `priority` matters only with `radio.access=edca`.

    Attributes:
        messages: The `Message` classes that it sends, 14 at most. Set this in the class.
        uses_oracle: What it uses `oracle`, `shared` or the contact triggers for, in words that
            reports show. Set this in the class.
        address: The station's number, which is unique in the run.
        role: `"car"`, `"rsu"` or `"server"`.
        tags: The words that the topology gave this station with `tag`.
        random: The station's own seeded `random.Random`. Use no other.
        radios: A broadcast `Face` for each radio.
        wires: A `Face` for each wire and cellular link.
        cellular: Those of `wires` that are cellular links.
        face_costs: What each face adds to a route. A radio costs 1.
        radio_range: The range of the first radio, in metres.
        busy_ratio: The share of the last whole 0.1 s for which the first radio was busy.
        busy_ratios: The same for each radio.
        street_map: The scenario's `StreetMap`.
        fib: This strategy's `Fib`. Routes along wires are in it from the start.
        vehicle: With `sumo.live`, the `Vehicle` that the station rides in, or None.
        signals: With `sumo.live`, the `Signals` of a roadside unit's junction, or None.
        shared: The object that was given to `testbed.run` as `shared`, or None.
    """

    messages: ClassVar[tuple[type[Message], ...]] = ()  # every header and control message sent
    uses_oracle: ClassVar[str] = ""  # what for, in words that the report shows
    _newer_names: ClassVar[tuple[str, ...]] = (
        "log",
        "prefetch",
    )  # a setting may take their place
    shared = SharedObject("_forwarder.host")
    vehicle = LiveOnly[Vehicle | None]("vehicle", "_forwarder.host")
    signals = LiveOnly[Signals | None]("signals", "_forwarder.host")

    def __init__(self, forwarder: Forwarder, settings: Mapping[str, Any], random: Random) -> None:
        host = forwarder.host
        self._forwarder = forwarder
        self._host = host
        self._outbox = forwarder.outbox
        self._clock, self._journal, self._body = host.clock, host.journal, host.body
        self._address = host.address
        self.address: int = host.address
        self.role: str = host.role
        self.tags: tuple[str, ...] = host.tags
        self.random = random
        self.street_map: StreetMap = host.street_map
        self.radio_range: float = host.radio_range
        self.radios: tuple[Face, ...] = forwarder.outbox.links.radios
        self.wires: tuple[Face, ...] = forwarder.outbox.links.wires
        self.fib = Fib(forwarder.pit.hints)
        for name, value in settings.items():
            setattr(self, name, value)

    @classmethod
    def overrides(cls, trigger: str) -> bool:
        """Whether a subclass has its own version of this method."""
        return getattr(cls, trigger) is not getattr(Strategy, trigger)

    # Triggers

    def start(self) -> None:
        """The station appears for the first time. Set up state here."""

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        """Whether to take in another station's Interest with a new nonce. By default, yes.

        It is asked before any table or producer sees the Interest. False discards it.
        """
        return True

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        """An Interest with a new nonce needs forwarding: nothing here has answered it at once."""
        raise NotImplementedError

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        """A nonce was heard again, up to 6 s after its entry was satisfied or expired."""

    def should_suppress(self, entry: PitEntry) -> bool:
        """Whether a new Interest for a pending name is only noted, and not forwarded.

        By default it is, as in NFD, while a send waits and for 10 ms after one. That time doubles
        with each retransmission, up to 250 ms.
        """
        if _is_waiting(entry):
            return True
        if not entry.upstreams:
            return False
        if self.now - max(entry.upstreams.values()) < entry.suppression:
            return True
        entry.suppression = min(2 * entry.suppression, LONGEST_SUPPRESSION)
        return False

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        """The store holds `entry.data` for a neighbour's Interest. By default it is sent."""
        self.send_data(entry)

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        """Whether another station's Data may satisfy the entry. By default, yes.

        False discards the Data, and the entry goes on waiting.
        """
        return True

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        """`entry.data` has arrived, whoever asked for it. This is the place to learn routes."""

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        """`entry.data` has arrived, and other stations wait for it. By default it is sent."""
        self.send_data(entry)

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        """Data has arrived that nobody here waits for. By default it is dropped."""

    def should_cache(self, data: Data, sender: Neighbour) -> bool:
        """Whether to keep Data that was asked for. By default, yes."""
        return True

    def before_expire_interest(self, entry: PitEntry) -> None:
        """The entry's lifetime is ending, and no Data has come."""

    def after_receive_nack(self, entry: PitEntry, sender: Neighbour, reason: int) -> None:
        """A wire or a local producer has refused the Interest, for this `NackReason`.

        By default the Nack is passed on, once no other way is left.
        """
        if not entry.upstreams and not _is_waiting(entry):
            self.send_nack(entry, reason)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        """The MAC gave up on a unicast."""

    def after_overhear(self, packet: Packet, sender: Neighbour, to: int) -> None:
        """A unicast between two other stations was heard. `to` is its receiver's address."""

    def wants_overheard(self) -> bool:
        """Whether to get `after_overhear`, which is costly. It is asked once, before `start`.

        By default it is true if that trigger is overridden.
        """
        return self.overrides("after_overhear")

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        """A neighbour's `send_control` was heard."""

    def after_contact_start(self, neighbour: Neighbour) -> None:
        """A car and a roadside unit have come within 90% of `radio_range`. Both are told.

        Contacts come from the movement, on every back end. They cost no bytes and ignore buildings
        and fading, so a strategy that uses them must say so in `uses_oracle`.
        """

    def after_contact_end(self, neighbour: Neighbour) -> None:
        """That contact is over. A frame that is sent now is still in range, unless one has gone."""

    def after_leave_road(self) -> None:
        """The station has left the road, or been switched off. It may come back."""

    def after_run_end(self) -> None:
        """The run is over. It can still `measure`, but nothing more is sent."""

    # Actions

    def send_interest(
        self,
        entry: PitEntry,
        to: Face = EVERYONE,
        wait: float = 0.0,
        headers: Headers = (),
        priority: Priority | None = None,
    ) -> Send:
        """Forward the Interest. If its entry ends during the wait, nothing is sent."""
        number = entry.priority if priority is None else priority_number(priority)
        return self._outbox.send_interest(entry, to, wait, self._declared(headers), number)

    def send_data(
        self,
        entry: PitEntry,
        to: Face | None = None,
        wait: float = 0.0,
        headers: Headers = (),
        priority: Priority | None = None,
    ) -> Send:
        """Return `entry.data`: by default, by unicast to each station that asked.

        With `EVERYONE` it is broadcast instead, on each radio that someone asked on.
        """
        number = entry.priority if priority is None else priority_number(priority)
        return self._outbox.send_data(entry, to, wait, self._declared(headers), number)

    def push_data(
        self,
        data: Data,
        to: Face = EVERYONE,
        wait: float = 0.0,
        headers: Headers = (),
        priority: Priority | None = None,
    ) -> Send:
        """Send Data without a PIT entry. Its hop count goes on if it has just been heard."""
        frame = self._forwarder.frame
        hops, number = 0, BEST_EFFORT
        if frame is not None and frame.packet is data:
            hops, number = frame.hops, frame.priority
        if priority is not None:
            number = priority_number(priority)
        data = self._as_answer(data)
        return self._outbox.send_unasked(data, to, wait, self._declared(headers), hops, number)

    def pass_through(self, to: Face | None, headers: Headers = ()) -> None:
        """Pass on the Interest or Data that fired this trigger, past every table, as a router does.

        With `to=None` it is dropped. Either way, one from another station counts in `arrivals`.
        """
        frame = self._forwarder.frame
        if frame is None or not isinstance(frame.packet, Interest | Data):
            raise ValueError("no Interest or Data fired this trigger, so none can pass")
        hops, sender = frame.hops, frame.sender
        if sender.address != self.address:
            now, name = self._clock.now, frame.packet.name
            self._journal.arrival(
                now, self._address, sender.address, frame.kind, name, NO_LOOKUP, frame.id
            )
        elif hops:
            hops -= 1  # the hop that failed
        if to is not None:
            headers = self._declared(headers)
            self._outbox.send_unasked(frame.packet, to, 0.0, headers, hops, frame.priority)

    def send_control(
        self,
        message: Message,
        to: Face = EVERYONE,
        wait: float = 0.0,
        priority: Priority | None = None,
    ) -> Send:
        """Send a message of the strategy's own, one hop. It counts in `frames_control`."""
        if type(message) not in self.messages:
            self._declared((message,))
        number = BEST_EFFORT if priority is None else priority_number(priority)
        return self._outbox.send_unasked(Control(message), to, wait, (), 0, number)

    def send_nack(self, entry: PitEntry, reason: int = NackReason.NO_ROUTE) -> None:
        """Refuse the Interest to the applications and wires that sent it. Radios get no Nack."""
        self._outbox.refuse(entry, reason)

    def cancel_interest(self, entry: PitEntry) -> bool:
        """Cancel the entry's waiting sends. Returns whether there were any."""
        return any([send.cancel() for send in entry.waiting])  # noqa: C419

    def cancel_data(self, name: str) -> bool:
        """Cancel the waiting sends of this Data. Returns whether there were any."""
        sends = self._outbox.waiting_data.get(name, ())
        return any([send.cancel() for send in sends])  # noqa: C419

    def add_downstream(self, entry: PitEntry, neighbour: Neighbour) -> None:
        """Count a neighbour among those who asked, although it sent a duplicate."""
        entry.downstreams[neighbour] = (max(entry.expires_at, self.now), entry.interest)

    def set_expiry(self, entry: PitEntry, seconds: float) -> None:
        """End the entry, and its askers' wait, that many seconds from now.

        This overrides the Interest's lifetime. A further Interest may still prolong the entry.
        """
        self._forwarder.set_expiry(entry, seconds)

    def refresh_nonce(self, entry: PitEntry) -> None:
        """Give the entry's Interest a new nonce, so that others take its next send as new."""
        self._forwarder.refresh_nonce(entry, self.random)

    def cache(self, data: Data) -> None:
        """Offer Data to the content store. The station's placement policy has the last word."""
        forwarder = self._forwarder
        if data.no_cache:
            return
        if forwarder.placement is None and forwarder.signature_check is None:
            forwarder.store.insert(data, self._clock.now)
        else:
            caching.offer(forwarder, data)

    def prefetch(self, name: str, lifetime: float = 4.0, must_be_fresh: bool = False) -> None:
        """Fetch a name into the content store, unless it is there. That counts as no request.

        Its Interest reaches `after_receive_interest` from a local face, after this trigger ends.
        """
        if not 0.001 <= lifetime <= 3600:
            raise ValueError(f"a lifetime must be from 0.001 to 3,600 seconds, not {lifetime}")
        wish = (self._forwarder, names.canonical(name), lifetime, must_be_fresh, self.random)
        set_timer(self._outbox.links, caching.prefetch, wish, 0.0)

    def take_in(self, packet: Interest | Data, sender: Neighbour, hops: int = 0) -> None:
        """Give the forwarder a packet that came inside a message, as if `sender` had sent it."""
        if isinstance(packet, Data):
            packet = self._as_answer(packet)
        inner, outer = Frame(packet, sender, self._address, (), hops), self._forwarder.frame
        inner.id = NO_FRAME if outer is None else outer.id
        inner.priority = BEST_EFFORT if outer is None else outer.priority
        self._forwarder.receive(inner)

    def note_arrival(self, name: str, sender: int) -> None:
        """Record in `arrivals` an Interest that came inside a message, and goes on in one.

        `sender` is an address.
        """
        frame = self._forwarder.frame
        id = NO_FRAME if frame is None else frame.id
        self._journal.arrival(self._clock.now, self._address, sender, INTEREST, name, NO_LOOKUP, id)

    def note_handover(self, copies: int = 1) -> None:
        """Record that packets were given to a car to carry, so no path is looked for if they fail.

        `measure("copies_carried", copies)` does the same.
        """
        self._journal.add("handovers", self._clock.now, self._address, copies)

    def call_later(self, delay: float, action: Callable[..., object], *arguments: Any) -> Timer:
        """Call `action(*arguments)` once, after `delay` seconds."""
        return set_timer(self._outbox.links, action, arguments, delay)

    def every(self, period: float, action: Callable[[], object], jitter: float = 0.1) -> Timer:
        """Call `action` each period while on the road, from a random moment within the first.

        Each period varies by up to `jitter` of itself either way, to keep neighbours out of step.
        """
        if not (period > 0 and 0 <= jitter < 1):
            raise ValueError(f"cannot repeat every {period} seconds with a jitter of {jitter}")

        def gap() -> float:
            return period * self.random.uniform(1 - jitter, 1 + jitter)

        set_at = None
        if period <= 2 * INSTANT:
            caller = sys._getframe(0 if cython.compiled else 1)
            set_at = TracebackType(None, caller, caller.f_lasti, caller.f_lineno)
        return self._repeat(self.random.uniform(0, period), action, gap, set_at)

    def _repeat(self, first: float, action: Any, gap: Any, set_at: Any) -> Timer:
        timer = set_timer(self._outbox.links, action, (), first)
        timer.gap, timer.set_at = gap, set_at
        return timer

    def memory(self, lifetime: float) -> Memory[Any, Any]:
        """A new dictionary whose items vanish `lifetime` seconds after they are set."""
        return Memory(self._clock, lifetime)

    def measure(self, key: str, value: float = 1.0) -> None:
        """Add a row to the run's `measures` table."""
        self._journal.measure(self._clock.now, self._address, str(key), float(value))
        # The two keys that the first release gave a meaning.
        if key == "addressed_to":
            self.address_to(int(value))
        elif key == "copies_carried":
            self.note_handover(int(value))

    def log(self, text: object, name: str | None = None) -> None:
        """Add a line to what `explain` tells of a name, by default that of the current packet.

        It does nothing unless `explain.names` covers the name. In a timer there is no packet, and a
        line with no name shows in every story that the station has a part in at that time. Lines
        are cut at 1,000 characters.
        """
        if self._outbox.narrator is not None:
            self._outbox.narrator.log(text, name)

    def address_to(self, address: int) -> None:
        """Say, just before a broadcast, the one station that it is for.

        The report then judges the frame's loss by that station alone. `measure("addressed_to",
        address)` does the same.
        """
        self._outbox.links.name_addressee(address)

    def mark(self, label: str, points: Iterable[tuple[float, float]], name: str = "") -> None:
        """Draw a line on the report's map, or an area if it ends where it began.

        Give a `name` to show the mark only while a request for that name, open now, is selected.
        Without one, the mark shows from now on.
        """
        shape = shape_text(tuple(map(tuple, points)))
        self._journal.add("marks", self._clock.now, self._address, str(name), str(label), shape)

    # Knowledge

    busy_ratio = Reading(_first_busy_ratio)
    busy_ratios = Reading(methodcaller("busy_ratios"))
    cellular = Reading(attrgetter("cellular"))
    face_costs = Reading(_face_costs)

    @property
    def now(self) -> float:
        """Seconds since the start of the run."""
        return self._clock.now

    @property
    def position(self) -> tuple[float, float]:
        """Where the station is, in metres."""
        return self._body.position(self._clock.now)

    @property
    def velocity(self) -> tuple[float, float]:
        """How the station moves, in metres a second along x and y."""
        return self._body.velocity(self._clock.now)

    @property
    def served_prefixes(self) -> list[str]:
        """What this station's own producers serve."""
        return self._forwarder.registrations.prefixes()

    @property
    def was_broadcast(self) -> bool:
        """Whether the packet that fired this trigger was sent to everyone on a radio."""
        frame = self._forwarder.frame
        return frame is not None and frame.to == BROADCAST

    def header(self, kind: type[Header]) -> Header | None:
        """That header of the packet that fired this trigger, if it had one."""
        frame = self._forwarder.frame
        if frame is not None:
            for header in frame.headers:
                if type(header) is kind:
                    return header
        return None

    def can_answer(self, interest: Interest) -> bool:
        """Whether the store, or a producer on this station, could answer the Interest.

        Asking does not count as a use of the stored Data.
        """
        forwarder = self._forwarder
        if forwarder.store.peek(interest, self._clock.now) is not None:
            return True
        return bool(self._outbox.applications and forwarder.registrations.lookup(interest.name))

    def pending(self, name: str) -> PitEntry | None:
        """The PIT entry for this name, if there is one.

        Interests with other flags have entries of their own. That of the Interest which fired this
        trigger comes first.
        """
        entries, frame = self._forwarder.pit.entries, self._forwarder.frame
        packet = None if frame is None else frame.packet
        if isinstance(packet, Interest) and packet.name == name and packet.pit_key in entries:
            return entries[packet.pit_key]
        for key in (name, (name, 0, 0), (name, 0, 1), (name, 1, 0), (name, 1, 1)):
            if key in entries:
                return entries[key]
        return None

    @property
    def oracle(self) -> Oracle:
        """An `Oracle`, which knows what no real car does. Say what for in `uses_oracle` first."""
        if self._host.oracle is None or not self.uses_oracle:
            raise ValueError("say what the oracle is for in `uses_oracle`, so that reports show it")
        return self._host.oracle

    def _as_answer(self, data: Data) -> Data:
        """Data that the strategy has at hand as its Interest arrives is from a store of its own."""
        frame = self._forwarder.frame
        if frame is not None and isinstance(frame.packet, Interest) and answers(data, frame.packet):
            return self._forwarder.as_stored(data)
        return data

    def _declared(self, headers: Headers) -> Headers:
        all_headers = tuple(headers or ())
        count = len(all_headers)
        for place in range(count):
            kind = type(all_headers[place])
            if kind not in self.messages:
                raise ValueError(f"list {kind.__name__} in the strategy's `messages`")
            for other in range(place):
                if type(all_headers[other]) is kind:
                    raise ValueError("a packet can carry only one header of each kind")
        return all_headers
