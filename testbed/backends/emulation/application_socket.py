"""The Unix socket on which a station serves applications, as NFD does. It never blocks."""

import socket
from collections import Counter
from math import inf
from pathlib import Path

from testbed.backends.emulation.application_face import ApplicationFace
from testbed.backends.emulation.loop import Poller, WallClock
from testbed.backends.emulation.management import Management
from testbed.ndn.forwarder import Forwarder

UNREAD = "unread_application_packets"

_MOST_CONNECTIONS = 256
_MOST_UNSENT = 4 << 20  # bytes kept for an application that does not read
_READ_SIZE = 16_384


class ApplicationSocket:
    """Gives each connection a face of its own."""

    def __init__(
        self,
        path: Path,
        forwarder: Forwarder,
        management: Management,
        poller: Poller,
        clock: WallClock,
        counts: Counter[str],
        last_call: float,
    ) -> None:
        self.forwarder = forwarder
        self.management = management
        self.poller = poller
        self.clock = clock
        self.counts = counts
        self.last_call = last_call
        self.connections: set[_Connection] = set()
        self.last_goodbye = -inf
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        self._listener.bind(str(path))
        self._listener.listen(_MOST_CONNECTIONS)
        poller.watch(self._listener.fileno(), self._accept)

    def busy_until(self) -> float:
        return max([self.last_goodbye, *(each.face.busy_until() for each in self.connections)])

    def _accept(self) -> None:
        try:
            stream, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        if len(self.connections) < _MOST_CONNECTIONS:
            self.connections.add(_Connection(stream, self))
        else:
            stream.close()


class _Connection:
    def __init__(self, stream: socket.socket, server: ApplicationSocket) -> None:
        stream.setblocking(False)
        self.face = ApplicationFace(
            server.forwarder, self._write, server.counts, server.last_call, server.management
        )
        self._stream = stream
        self._server = server
        self._unsent = bytearray()
        self._is_waiting_for_room = False
        server.poller.watch(stream.fileno(), self._serve)

    def _serve(self) -> None:
        if self._unsent:
            self._flush()
        try:
            data = self._stream.recv(_READ_SIZE)
        except BlockingIOError:
            return
        except ConnectionError:
            data = b""
        clock = self._server.clock
        # An application retransmits as its lifetime ends: the old PIT entry must go first.
        clock.advance(clock.read())
        if not (data and self.face.feed(data)):
            self.face.close()
            self._server.last_goodbye = clock.now
            self._server.poller.forget(self._stream.fileno())
            self._server.connections.remove(self)
            self._stream.close()

    def _write(self, packet: bytes) -> None:
        if len(self._unsent) > _MOST_UNSENT:
            self._server.counts[UNREAD] += 1
            return
        self._unsent += packet
        if not self._is_waiting_for_room:
            self._flush()

    def _flush(self) -> None:
        try:
            del self._unsent[: self._stream.send(self._unsent, socket.MSG_NOSIGNAL)]
        except BlockingIOError:
            pass
        except ConnectionError:  # `_serve` will see the end of the stream
            self._unsent.clear()
        if bool(self._unsent) != self._is_waiting_for_room:
            self._is_waiting_for_room = bool(self._unsent)
            self._server.poller.watch_writing(self._stream.fileno(), self._is_waiting_for_room)
