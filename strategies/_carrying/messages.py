"""What cars and static nodes tell each other.

Messages are immutable and packed once, so a car carries the very object that it was given.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from testbed import Address, Data, Float32, Interest, Message, UInt8, UInt16, UInt32

NOWHERE = -1  # the previous hop of a car that has met no node yet
MOST_HOPS = 250
ID_SIZE = 10  # a load's: the address of the node that made it, and a count

_BUNDLE_SIZE = 1400  # with its wrapping it fits one frame


class Addresses(Message):
    members: tuple[Address, ...]


class Hello(Message):
    """A node gives one to every car, and the car gives it to the next node."""

    node: Address
    previous: Address  # where the car had come from
    serial: UInt32  # among the cars that came from there
    time: float


class Arrival(Message):
    """In place of the bare Hello, from a car that has none or whose buffer is not empty."""

    hello: Hello | None
    room: UInt16


class Statistic(Message):
    """Of the cars that came to `via` from `previous`, the share that came here next."""

    previous: Address
    via: Address
    ratio: Float32
    delay: Float32  # seconds from `via` to here


class SingleCarry(Message):
    """A node's statistics, on their way to all nodes from which one car can reach it."""

    statistics: tuple[Statistic, ...]


class Offers(Message):
    """Name prefixes, each with a node that serves it."""

    prefixes: tuple[tuple[str, Address], ...]


class MultiCarry(Message):
    """A node's distance vector, in the order of its destinations."""

    destinations: Addresses
    carries: bytes
    metrics: tuple[Float32, ...]
    offers: Offers

    @cached_property
    def columns(self) -> NDArray[np.float64]:
        """Destinations, metrics and carries, unpacked once for all the nodes that read them."""
        return np.array([self.destinations.members, self.metrics, tuple(self.carries)], np.float64)


class Report(Message):
    """All that a node publishes in one period."""

    origin: Address
    issued: float
    single: SingleCarry
    multi: MultiCarry


class Greeting(Message):
    """A node's answer to a car that has arrived."""

    hello: Hello
    report: Report | None
    wants_reports: bool  # those that the car has brought
    onward: Addresses  # whose reports are still of use beyond this node


class Load(Message):
    """What goes from end to end: a datagram's name and padding, an Interest, or a Data."""

    id: bytes
    source: Address
    destination: Address
    expires: float
    datagram: str = ""
    padding: bytes = b""
    interest: Interest | None = None
    data: Data | None = None


class Parcel(Message):
    """A load on its way from one relay to the next."""

    load: Load
    hops: UInt8  # radio hops before this carry
    expected: float = 0.0  # RDV's E: the delivery ratio asked of each link
    ttl: UInt8 = 0  # SADV's hops left; RDV's carries so far, if packets survive loops


class Bundle(Message):
    """Copies of parcels for one relay, handed over together."""

    relay: Address
    reach: UInt8  # nodes that the car may yet meet, the relay included
    passes: UInt8  # from car to car
    parcels: tuple[Parcel, ...]

    @cached_property
    def ids(self) -> list[bytes]:
        """The id of each parcel's load."""
        return [parcel.load.id for parcel in self.parcels]


class Probe(Message):
    """Road mode: is anyone ahead of me, on the street by which I left that node?"""

    node: Address
    gate: tuple[Float32, Float32]  # where contact with it ended
    progress: Float32  # metres from there


class Ahead(Message):
    """The answer to a probe. With no room it means: another car is being served, ask again."""

    progress: Float32
    room: UInt16
    held: bytes  # the ids of its loads, back to back


class Where(Message):
    """A node asks a car for its position."""


class Here(Message):
    """The answer."""

    position: tuple[Float32, Float32]
    room: UInt16


class Polls(Message):
    """Polling packets: when a node gave them out. They travel as data does, to the next node."""

    node: Address
    times: tuple[float, ...]


class Beacon(Message):
    """A node says where it stands."""

    position: tuple[Float32, Float32]


class Goodbye(Message):
    """A car is about to leave a node's range."""


def bundles(relay: int, reach: int, passes: int, parcels: Sequence[Parcel]) -> Iterator[Bundle]:
    """The parcels, a frame's worth at a time."""
    first = size = 0
    for place, packed in enumerate(map(Parcel.encode, parcels)):
        size += len(packed)
        if size > _BUNDLE_SIZE and place > first:
            yield Bundle(relay, reach, passes, tuple(parcels[first:place]))
            first, size = place, len(packed)
    if parcels:
        yield Bundle(relay, reach, passes, tuple(parcels[first:]))
