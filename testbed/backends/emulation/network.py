"""What an emulation back end provides: namespaces, and radios whose frames it can carry.

Radio `k` of station `i` must be up. Frames are Ethernet frames, in which it has the address
`ethernet.mac_address(i, RADIO, k)`. Every method is called on the thread that called `emulate`, and
must not block.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

from testbed.backends.emulation.links import Opener
from testbed.engine.world import World

# (station, radio, frame, token). The token is the network's own, and is handed back untouched.
Sent = tuple[int, int, bytes, Any]


class Seat(NamedTuple):
    """Where a station's process runs."""

    namespace: str  # the path of its network namespace, such as /proc/PID/ns/net
    radios: tuple[str, ...]  # interface names
    # By (RADIO or WIRE, number): the links that need more than a plain socket. See `links`.
    links: Mapping[tuple[int, int], Opener] = {}
    wires: Mapping[int, str] = {}  # the interface names of those among them that are wires


class Network(ABC):
    """The stations' namespaces and radios. `emulate` adds the wires that the seats lack."""

    # The recording's tables, of "frames" and "wired", whose frames do not pass through the hub.
    unseen: tuple[str, ...] = ()
    failure: str | None = None  # once it is set, the run ends as a partial one
    world: World  # where the stations are, from `started` on

    @abstractmethod
    def seat(self, station: int) -> Seat: ...

    @abstractmethod
    def fileno(self) -> int:
        """A descriptor that is readable while `read` has something to give."""

    @abstractmethod
    def read(self) -> Iterable[Sent]:
        """Some or all of the frames that radios have been given since the last call."""

    @abstractmethod
    def deliver(self, station: int, radio: int, frame: bytes, token: Any) -> None:
        """A radio has received a broadcast, or a unicast to itself."""

    def overhear(self, station: int, radio: int, frame: bytes, token: Any) -> None:
        """A radio has received a unicast to another. Its destination may be given the group bit."""
        self.deliver(station, radio, frame, token)

    def done(self, token: Any, acknowledged: bool) -> None:  # noqa: B027
        """A frame has left the MAC, for whatever reason."""

    def retuner(self, station: int, radio: int, stack: ExitStack) -> Callable[[], None]:
        """What makes a radio work again after it has been down. Asked for in its namespace."""
        return lambda: None

    def started(self, origin: float, environments: Sequence[Mapping[str, str]]) -> None:  # noqa: B027
        """Time 0 is when `time.monotonic()` is `origin`.

        `environments` has, for each station, the variables that lead a program to its forwarder.
        """

    def follow(self, now: float) -> None:  # noqa: B027
        """Called about ten times a second, with the run's time."""

    def lingering(self) -> bool:
        """While this is true, the run goes on past its end."""
        return False
