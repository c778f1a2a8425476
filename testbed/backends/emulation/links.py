"""Links that someone else made, such as a user's Mininet-WiFi script, as a station's sockets.

Their interfaces have addresses of their own. Stations, the hub and fingerprints know only those of
`ethernet.mac_address`, so a link exchanges the two kinds as a frame passes.

The frames of a direct link never reach the hub. The sender leaves each frame's id on the
noticeboard, and the station that it was addressed to notes its fate. Other fates are not known.
"""

import socket
import struct
import time
from collections.abc import Callable, Mapping
from math import nan
from typing import NamedTuple, Protocol

from testbed.backends import ethernet
from testbed.backends.emulation import linux
from testbed.backends.emulation.exchange import Noticeboard, fingerprint
from testbed.backends.emulation.loop import WallClock
from testbed.engine.records import NO_FRAME, Journal
from testbed.radio.outcome import Outcome

_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("@ll")
_TO_THE_GROUP = 0x04  # in the first byte of a source


class Link(Protocol):
    """As much of a non-blocking packet socket as a station uses."""

    def fileno(self) -> int: ...

    def send(self, frame: bytes, /) -> object: ...

    def recv(self, size: int, /) -> bytes: ...

    def getsockopt(self, level: int, option: int, size: int, /) -> bytes: ...


class LinkOwner(NamedTuple):
    """What a link may use of its station."""

    clock: WallClock
    board: Noticeboard
    journal: Journal
    give_up: Callable[[int], None]  # takes the fingerprint of a unicast that failed


Opener = Callable[[LinkOwner], Link]  # called in the station's process and namespace


class Addresses:
    """The real address of each interface, by the one that stations know."""

    def __init__(self, real: Mapping[bytes, bytes]) -> None:
        self._real = {**real, **{as_group(ours): as_group(own) for ours, own in real.items()}}
        self._ours = {own: ours for ours, own in self._real.items()}

    def to_real(self, frame: bytes) -> bytes:
        """A station's frame as an interface sends it."""
        return _exchanged(frame, self._real)

    def to_ours(self, frame: bytes) -> bytes:
        """An interface's frame as stations read it."""
        return _exchanged(frame, self._ours)


def as_group(frame: bytes) -> bytes:
    """An address, or a frame that begins with one, with the group bit set."""
    return bytes([frame[0] | 1]) + frame[1:]


def _exchanged(frame: bytes, table: Mapping[bytes, bytes]) -> bytes:
    to, sender = frame[:6], frame[6:12]
    return table.get(to, to) + table.get(sender, sender) + frame[12:]


class _OnSocket:
    def __init__(self, raw: socket.socket) -> None:
        self._raw = raw

    def fileno(self) -> int:
        return self._raw.fileno()

    def getsockopt(self, level: int, option: int, size: int, /) -> bytes:
        return self._raw.getsockopt(level, option, size)


class RenamedLink(_OnSocket):
    """An interface whose frames pass through the hub."""

    def __init__(self, interface: str, addresses: Addresses, owner: LinkOwner) -> None:
        super().__init__(linux.packet_socket(interface, ethernet.NDN_ETHERTYPE))
        self._addresses = addresses

    def send(self, frame: bytes, /) -> None:
        self._raw.send(self._addresses.to_real(frame))

    def recv(self, size: int, /) -> bytes:
        return self._addresses.to_ours(self._raw.recv(size))


class DirectLink(_OnSocket):
    """A link that the kernel or another program carries. Frames come in on `raw`."""

    def __init__(self, raw: socket.socket, owner: LinkOwner) -> None:
        super().__init__(raw)
        self._owner = owner
        raw.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)

    def write(self, mark: int, time: float, id: int, priority: int) -> None:
        """Announce a frame before it is sent, as `Stamps.write` does to the hub."""
        self._owner.board.post(mark, time, id, priority)

    def withdraw(self) -> None:
        """It could not be sent, so nobody will look."""

    def _next(self) -> tuple[bytes, float]:
        """What the socket has, and when the kernel got it."""
        room = socket.CMSG_SPACE(_TIMESPEC.size)
        data, notes, _, _ = self._raw.recvmsg(linux.LONGEST_READ, room)
        seconds, nanoseconds = _TIMESPEC.unpack(notes[0][2])
        waited = max(0.0, time.time() - seconds - nanoseconds / 1e9)
        return data, self._owner.clock.read() - waited

    def _arrived(self, frame: bytes, when: float, is_addressee: bool) -> bytes:
        mark, board = fingerprint(frame), self._owner.board
        _, id, priority = board.due(mark)
        board.post(mark, when, id, priority)
        if is_addressee:
            self._settle(id, when, Outcome.SENT)
        return frame

    def _settle(self, id: int, when: float, outcome: Outcome) -> None:
        if id != NO_FRAME:
            heard = outcome == Outcome.SENT
            self._owner.journal.add("fates", id, nan, when, nan, 0, outcome, heard, 0, 0, 0, 0)


class WireEnd(NamedTuple):
    """An interface at one end of a wire."""

    interface: str
    real: bytes  # its address
    ours: bytes


class DirectWire(DirectLink):
    """The way from an interface to one other, by a cable or through switches.

    A switch would copy a frame for the group to every port. So that goes to the other end too, and
    says by a bit of its source that it was for the group.
    """

    def __init__(self, own: WireEnd, other: WireEnd, owner: LinkOwner) -> None:
        super().__init__(linux.packet_socket(own.interface, ethernet.NDN_ETHERTYPE), owner)
        self._going = {
            other.ours: other.real + own.real,
            ethernet.NDN_GROUP: other.real + _marked(own.real),
        }
        self._coming = {
            own.real + other.real: own.ours + other.ours,
            own.real + _marked(other.real): ethernet.NDN_GROUP + other.ours,
        }

    def send(self, frame: bytes, /) -> None:
        self._raw.send(self._going[frame[:6]] + frame[12:])

    def recv(self, size: int, /) -> bytes:
        while True:
            frame, when = self._next()
            if addresses := self._coming.get(frame[:12]):
                return self._arrived(addresses + frame[12:size], when, is_addressee=True)


def _marked(address: bytes) -> bytes:
    return bytes([address[0] ^ _TO_THE_GROUP]) + address[1:]
