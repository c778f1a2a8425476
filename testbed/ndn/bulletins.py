"""Beacons and warnings: Data that applications broadcast one hop, past every table and strategy.

On the air each is a Data under `/localhop`. Its content is a fixed header, the application's own
`message`, and zeros up to the size that was asked for.
"""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar, TypeVar

from testbed.ndn.host import Host
from testbed.ndn.link import MTU, Links
from testbed.ndn.memory import Memory
from testbed.ndn.packets import BEACON, WARNING, Data
from testbed.ndn.tlv import MalformedError

Point = tuple[float, float]
Kind = TypeVar("Kind", bound="Bulletin")

LONGEST_WARNING = 60.0  # seconds
_NO_TLV_HAS = (255, 256)  # bytes: its length field grows by two there


class Bulletin(Data):
    """`origin` made it at the time `born`, as its `number`th. It was last sent from `sent_from`."""

    NAME: ClassVar[str]
    HEADER: ClassVar[struct.Struct]  # ends with the length of the message

    origin: int
    number: int
    born: float
    sent_from: Point
    message: bytes

    @classmethod
    def of(cls: type[Kind], data: Data) -> Kind:
        """The bulletin that a Data holds."""
        content = data.content
        if len(content) < cls.HEADER.size:
            raise MalformedError(f"{cls.NAME} with {len(content)} bytes of content")
        origin, number, born, x, y, *area, length = cls.HEADER.unpack_from(content)
        bulletin = cls(data.name, len(content), data.freshness, data.wire, payload=content)
        message = content[cls.HEADER.size :][:length]
        fields = vars(bulletin)
        fields.update(origin=origin, number=number, born=born, sent_from=(x, y), message=message)
        if area:
            fields.update(centre=tuple(area[:2]), radius=area[2], lifetime=area[3])
        return bulletin

    @classmethod
    def make(cls: type[Kind], header: tuple[Any, ...], message: bytes, size: int | None) -> Kind:
        """A packet of `size` bytes, or else as small as can be."""
        if not isinstance(message, bytes | bytearray | memoryview):
            raise TypeError(f"a message is bytes, not {message!r:.40}")
        least = Data(cls.NAME, cls.HEADER.size + len(message)).size
        if not least <= (size := least if size is None else size) <= MTU:
            raise ValueError(f"{cls.NAME} with this message takes {least} to {MTU} bytes: {size}")
        length, freshness = _layout(cls.NAME, 257 if size in _NO_TLV_HAS else size)
        content = (cls.HEADER.pack(*header, len(message)) + message).ljust(length, b"\0")
        return cls.of(Data(cls.NAME, len(content), freshness, payload=content))


class BeaconData(Bulletin):
    """A beacon, as `on_beacon` gets it.

    Attributes:
        origin: The address of the station that made it.
        number: Its number among that station's.
        born: The second at which it was made.
        sent_from: Where its last sender was.
        message: The bytes that the application gave it.
    """

    kind: ClassVar[int] = BEACON
    NAME = "/localhop/beacon"
    HEADER = struct.Struct("!HIdffH")


class WarningData(Bulletin):
    """A warning to all within `radius` metres of `centre`, which holds for `lifetime` seconds.

    It has those three attributes, and all of a `BeaconData`'s.
    """

    kind: ClassVar[int] = WARNING
    NAME = "/localhop/warning"
    HEADER = struct.Struct("!HIdffffffH")

    centre: Point
    radius: float
    lifetime: float


BULLETINS: dict[str, type[Bulletin]] = {kind.NAME: kind for kind in (BeaconData, WarningData)}


@cache
def _layout(name: str, size: int) -> tuple[int, float]:
    """Bytes of content, and a freshness: that fills the sizes which a longer length field skips."""
    return next(
        (length, freshness)
        for freshness in (0.0, 0.001)
        for length in range(size, 0, -1)
        if Data(name, length, freshness).size == size
    )


class Bulletins:
    """Sends one station's beacons and warnings, notes those that it hears, and hands them on."""

    def __init__(self, host: Host, links: Links) -> None:
        self.listeners: dict[int, list[Callable[[Any], None]]] = {BEACON: [], WARNING: []}
        self._host, self._links = host, links
        self._beacons = self._warnings = 0
        self._latest: Bulletin | None = None
        self._known: Memory[tuple[int, int], bool] = Memory(host.clock, 2 * LONGEST_WARNING)

    def send_beacon(self, message: bytes, size: int | None, priority: int) -> None:
        """Broadcast a new beacon."""
        host = self._host
        header = (host.address, self._beacons, host.clock.now, *self._place())
        self._broadcast(BeaconData.make(header, message, size), priority)
        self._beacons += 1

    def send_warning(
        self,
        centre: Point,
        radius: float,
        lifetime: float,
        message: bytes,
        size: int | None,
        priority: int,
    ) -> None:
        """Broadcast a new warning."""
        if not (radius > 0 and 0 < lifetime <= LONGEST_WARNING):
            raise ValueError(
                f"a warning needs a radius above 0 and a lifetime of up to {LONGEST_WARNING:g} s"
            )
        host, number, area = self._host, self._warnings, (*centre, radius, lifetime)
        header = (host.address, number, host.clock.now, *self._place(), *area)
        self._broadcast(WarningData.make(header, message, size), priority)
        host.journal.add("warnings", host.clock.now, host.address, number, *area)
        self._warnings += 1

    def relay(self, warning: WarningData, priority: int) -> None:
        """Broadcast a warning again, from here."""
        area = (*warning.centre, warning.radius, warning.lifetime)
        header = (warning.origin, warning.number, warning.born, *self._place(), *area)
        self._broadcast(WarningData.make(header, warning.message, warning.size), priority)

    def _place(self) -> Point:
        return self._host.body.position(self._host.clock.now)

    def _broadcast(self, bulletin: Bulletin, priority: int) -> None:
        if not self._links.radios:
            raise ValueError(f"{bulletin.name} needs a radio, and this station has none")
        self._links.send(self._links.radios[0], bulletin, (), 0, priority)

    def receive(self, bulletin: Bulletin) -> None:
        """One has been heard."""
        host = self._host
        if bulletin.kind == BEACON:
            if bulletin is self._latest:  # on a second radio
                return
            self._latest = bulletin
            if host.is_observed:
                row = (host.clock.now, host.address, bulletin.origin, bulletin.born)
                host.journal.add("beacons", *row)
        elif (key := (bulletin.origin, bulletin.number)) not in self._known:
            self._known[key] = True
            host.journal.add("warned", host.clock.now, host.address, *key)
        for listener in self.listeners[bulletin.kind]:
            listener(bulletin)
