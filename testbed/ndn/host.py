"""What a forwarder is given by its back end. It does no I/O and reads no clock of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from testbed.engine.clock import Clock
from testbed.engine.records import Journal
from testbed.ndn.faces import Face, Frame
from testbed.ndn.messages import MessageTypes
from testbed.ndn.runaway import Burst

if TYPE_CHECKING:
    from mobility import StreetMap
    from testbed.engine.world import Body
    from testbed.ndn.driving import Controls

# Hands a frame to a radio or a wire: (to, bytes on the link, frame, its id).
Transmit = Callable[[int, int, Frame, int], None]


class Oracle(Protocol):
    """Knowledge that no real car has. Only a strategy that declares it gets it."""

    def position(self, address: int) -> tuple[float, float]:
        """Where a station is now."""
        ...

    def producers(self, name: str) -> list[int]:
        """The addresses of the stations that serve a name."""
        ...

    def announce(self, name: str, holds: bool = True) -> None:
        """Say that this station has a name and all under it, or no longer has."""
        ...

    def holders(self, name: str) -> list[int]:
        """The stations on the road that have announced a name, or a prefix of it."""
        ...

    def gateways(self, address: int) -> list[int]:
        """Of a station and all that wires join to it, those with a radio that is on."""
        ...

    def next_by_wire(self, address: int) -> int | None:
        """The next station on the shortest wired way from here to a station, if there is one."""
        ...


@dataclass(frozen=True)
class Host:
    """One station's surroundings."""

    id: str
    address: int
    role: str  # "car", "rsu" or "server"
    clock: Clock
    journal: Journal
    body: "Body"
    street_map: "StreetMap"
    radio_range: float
    radios: tuple[Transmit, ...]
    wires: Mapping[Face, Transmit] = field(default_factory=dict)
    oracle: Oracle | None = None
    tags: tuple[str, ...] = ()
    shared: Any = None  # what `testbed.run` was given
    shared_burst: Burst = field(default_factory=Burst)  # one for all stations on a clock
    message_types: MessageTypes = field(default_factory=MessageTypes)
    cellular: tuple[Face, ...] = ()  # those of the `wires` that are cellular links
    costs: Mapping[Face, int] = field(default_factory=dict)  # of the `wires`
    busy_ratio: Callable[[int], float] = lambda radio: 0.0  # in the last whole 0.1 s
    is_observed: bool = True  # the beacons that it hears are recorded
    controls: "Controls | None" = None  # if SUMO is live

    def busy_ratios(self) -> tuple[float, ...]:
        """The channel's load at each radio."""
        return tuple(map(self.busy_ratio, range(len(self.radios))))
