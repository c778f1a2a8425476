"""The base class of applications: the triggers that they get and the actions that they can take.

Like a strategy, an application knows only what a real car would, and never its back end. All that
it needs lies in its `_runtime`, so a subclass may use any other name for something of its own.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from testbed.ndn.bulletins import BeaconData, WarningData
from testbed.ndn.driving import LiveOnly, Signals, Vehicle
from testbed.ndn.memory import Memory
from testbed.ndn.packets import Data, Interest
from testbed.ndn.priorities import Priority
from testbed.ndn.runaway import INSTANT
from testbed.ndn.sharing import SharedObject
from testbed.ndn.signatures import signed_by
from testbed.ndn.timers import Timer

if TYPE_CHECKING:
    from random import Random

    from mobility import StreetMap
    from testbed.apps.runtime import Runtime

T = TypeVar("T")


class Fact(Generic[T]):
    """Like a property, except that an attribute of the same name takes its place."""

    def __init__(self, find: "Callable[[Runtime], T]") -> None:
        self._find = find

    def __get__(self, application: Any, owner: type | None = None) -> T:
        return self if application is None else self._find(application._runtime)  # type: ignore[return-value]


class Application:
    """A program on a station, which asks for Data or answers Interests.

    A class attribute is a setting: `station.install(Mine, period=0.5)`. Set up state in `start`,
    not in `__init__`.

    Other keywords of `install` override the `app.*` settings. A run ends `lifetime × (retries + 1)`
    seconds after `duration`, so if a `fetch` may wait longer, give `install` that `lifetime` too.

    Attributes:
        now: Seconds since the start of the run.
        duration: The seconds for which consumers ask.
        position: The station's x and y, in metres.
        velocity: Metres a second along x and y.
        is_on_the_road: Whether the station is present.
        id: The station's name in the topology.
        address: The station's number.
        role: `"car"`, `"rsu"` or `"server"`.
        tags: The words that the topology gave the station.
        radio_range: The range of its first radio, in metres.
        busy_ratio: The share of the last whole 0.1 s for which the first radio was busy.
        busy_ratios: The same for each radio.
        street_map: The scenario's `StreetMap`.
        random: A seeded `random.Random` of the application's own.
        vehicle: With `sumo.live`, the `Vehicle` that the station rides in, or None.
        signals: With `sumo.live`, the `Signals` of a roadside unit's junction, or None.
        shared: The object that was given to `testbed.run` as `shared`, or None.
        uses_oracle: What it uses `shared` for, in words that reports show. Set this in the class.
    """

    uses_oracle: ClassVar[str] = ""  # what `shared` is for, in words that the report shows

    _runtime: "Runtime"

    @classmethod
    def overrides(cls, trigger: str) -> bool:
        """Whether a subclass has its own version of this method."""
        return getattr(cls, trigger) is not getattr(Application, trigger)

    # Triggers

    def start(self) -> None:
        """The station appears for the first time."""

    def on_data(self, data: Data) -> None:
        """A `fetch` has been answered. `data.content` holds the bytes."""

    def on_timeout(self, interest: Interest) -> None:
        """A `fetch` has failed: this was its last Interest, and no Data came in its lifetime."""

    def on_interest(self, interest: Interest) -> None:
        """Someone asks for a name under a prefix that it serves. It may `reply` now or later."""

    def on_leave_road(self) -> None:
        """The station has left the road, or been switched off. It may come back."""

    def on_beacon(self, beacon: BeaconData) -> None:
        """A neighbour's beacon has been heard."""

    def on_warning(self, warning: WarningData) -> None:
        """A copy of a warning has been heard. It goes no further, unless by `relay_warning`."""

    def on_end(self) -> None:
        """The run is over. It can still `measure`, but nothing more is sent."""

    # Actions

    def fetch(
        self,
        name: str,
        *,
        lifetime: float | None = None,
        retries: int | None = None,
        must_be_fresh: bool | None = None,
        priority: Priority | None = None,
    ) -> None:
        """Ask for a name. What is not given is as the `app.*` settings say.

        Off the road the request waits for the car's return. From `duration` on, none is made.
        """
        self._runtime.fetch(name, lifetime, retries, must_be_fresh, priority)

    def retransmit(self, name: str) -> bool:
        """Send another Interest for a `fetch` that is still open. Returns whether one was sent."""
        return self._runtime.retransmit(name)

    def serve(self, prefix: str) -> None:
        """From now on, get the Interests under `prefix` that no store here answers.

        One that is not answered at once also goes on to the strategy. Stations that wires join to
        this one get a route to it.
        """
        self._runtime.serve(prefix)

    def reply(
        self,
        interest: Interest,
        content: bytes | int | None = None,
        *,
        freshness: float | None = None,
        signer: str | None = None,
        forged: bool = False,
    ) -> None:
        """Answer with these bytes, or with that many zeros; by default `app.payload` of them.

        The Data names `signer`, by default this station, and fails a check if it is `forged`.
        """
        own = self._runtime
        signature = signed_by(own.plan.settings.signature, own.host.id, signer, bool(forged))
        own.reply(interest, content, freshness, signature)

    def send_beacon(
        self, message: bytes = b"", *, size: int | None = None, priority: Priority | None = None
    ) -> None:
        """Broadcast one hop, under any strategy, in a packet of `size` bytes in all.

        Off the road, and from `duration` on, nothing is sent.
        """
        own = self._runtime
        if own.may_originate:
            own.forwarder.bulletins.send_beacon(message, size, own.priority(priority))

    def send_warning(
        self,
        radius: float,
        message: bytes = b"",
        *,
        centre: tuple[float, float] | None = None,
        lifetime: float = 1.0,
        size: int | None = None,
        priority: Priority | None = None,
    ) -> None:
        """Broadcast a warning for all within `radius` metres of `centre`, or of this station."""
        own = self._runtime
        if own.may_originate:
            x, y = own.host.body.position(own.clock.now) if centre is None else centre
            bulletins, number = own.forwarder.bulletins, own.priority(priority)
            bulletins.send_warning((x, y), radius, lifetime, message, size, number)

    def relay_warning(self, warning: WarningData, *, priority: Priority | None = None) -> None:
        """Broadcast a warning that has been heard, one hop further."""
        self._runtime.forwarder.bulletins.relay(warning, self._runtime.priority(priority))

    def measure(self, key: str, value: float = 1.0) -> None:
        """Add a row to the run's `measures` table."""
        host = self._runtime.host
        host.journal.measure(host.clock.now, host.address, str(key), float(value))

    def log(self, text: object, name: str | None = None) -> None:
        """Add a line to the story of a name, by default that of the packet being handled.

        It does nothing unless `explain.names` asks for that story.
        """
        self._runtime.timers.log(text, name)

    def call_later(self, delay: float, action: Callable[..., object], *arguments: Any) -> Timer:
        """Call `action(*arguments)` once, after `delay` seconds."""
        return self._runtime.timers.call_later(delay, action, *arguments)

    def every(self, period: float, action: Callable[[], object], jitter: float = 0.1) -> Timer:
        """Call `action` each period while on the road, from a random moment within the first.

        Each period varies by up to `jitter` of itself either way, to keep neighbours out of step.
        """
        if 0 < period <= 2 * INSTANT:
            raise ValueError(f"cannot repeat every {period:g} seconds: the run would never end")
        self._runtime.timers.random = self._runtime.random
        return self._runtime.timers.every(period, action, jitter)

    def memory(self, lifetime: float) -> Memory[Any, Any]:
        """A new dictionary whose items vanish `lifetime` seconds after they are set."""
        return Memory(self._runtime.clock, lifetime)

    # Knowledge

    shared = SharedObject("_runtime.host")
    vehicle = LiveOnly[Vehicle | None]("vehicle", "_runtime.host")
    signals = LiveOnly[Signals | None]("signals", "_runtime.host")
    now: Fact[float] = Fact(lambda own: own.clock.now)
    duration: Fact[float] = Fact(lambda own: own.duration)
    position: Fact[tuple[float, float]] = Fact(lambda own: own.host.body.position(own.clock.now))
    velocity: Fact[tuple[float, float]] = Fact(lambda own: own.host.body.velocity(own.clock.now))
    is_on_the_road: Fact[bool] = Fact(lambda own: own.host.body.is_present(own.clock.now))
    random: "Fact[Random]" = Fact(lambda own: own.random)
    id: Fact[str] = Fact(lambda own: own.host.id)
    address: Fact[int] = Fact(lambda own: own.host.address)
    role: Fact[str] = Fact(lambda own: own.host.role)
    tags: Fact[tuple[str, ...]] = Fact(lambda own: own.host.tags)
    radio_range: Fact[float] = Fact(lambda own: own.host.radio_range)
    busy_ratio: Fact[float] = Fact(lambda own: (*own.host.busy_ratios(), 0.0)[0])
    busy_ratios: Fact[tuple[float, ...]] = Fact(lambda own: own.host.busy_ratios())
    street_map: "Fact[StreetMap]" = Fact(lambda own: own.host.street_map)
