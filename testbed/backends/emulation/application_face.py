"""One real application's face: a byte stream in, a byte stream out, and its rows in the journal.

It does no I/O. A bad packet is counted and dropped, and the stream goes on after it. A request is
one name (with its CanBePrefix and MustBeFresh) until Data answers it; asking again before then is
a retransmission. Names under /localhost are not counted.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from random import Random

from testbed.backends.emulation.management import Management, is_command
from testbed.engine.records import TOO_LARGE
from testbed.ndn import link, names, tlv
from testbed.ndn.faces import Frame
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.framing import Framing, LpPacket
from testbed.ndn.messages import MessageTypes, Packet
from testbed.ndn.packets import (
    DATA_TYPE,
    INTEREST_TYPE,
    MAX_PACKET_SIZE,
    Data,
    Interest,
    Nack,
    is_localhost,
)
from testbed.ndn.store import answers

MALFORMED = "malformed_application_packets"
REFUSED = "interests_after_last_call"
OVERSIZED = "oversized"  # begins a key, before the size and the station

_LONGEST_ELEMENT = MAX_PACKET_SIZE + 200  # with an LpPacket's fields
_LONGEST_SKIP = 1 << 20  # a longer element is noise, and the stream cannot be trusted again
_LONGEST_TOKEN = 32
_RETRANSMISSION_WINDOW = 60.0  # seconds after its lifetime for which a request is remembered


@dataclass(slots=True)
class _ProgramRequest:
    number: int
    interest: Interest
    token: bytes | None = None
    deadline: float = 0.0
    attempts: int = 0


def _glimpse(beginning: bytes) -> tuple[int, int, str]:
    """The type, size and name of a packet, bare or wrapped, as far as its first bytes tell."""
    kind = size = offset = 0
    with suppress(tlv.MalformedError):
        while offset == 0 or kind not in (INTEREST_TYPE, DATA_TYPE):
            kind, start = tlv.read_number(beginning, offset)
            length, start = tlv.read_number(beginning, start)
            is_outermost_or_packet = offset == 0 or kind in (INTEREST_TYPE, DATA_TYPE)
            size = start - offset + length if is_outermost_or_packet else size
            is_entered = kind in (link.LP_PACKET, link.FRAGMENT, INTEREST_TYPE, DATA_TYPE)
            offset = start if is_entered else start + length
        return kind, size, names.decode(tlv.read_element(beginning, offset)[1])
    return kind, size, ""


class ApplicationFace:
    """`write` takes whole packets for the application. Interests after `last_call` are dropped."""

    def __init__(
        self,
        forwarder: Forwarder,
        write: Callable[[bytes], None],
        counts: Counter[str],
        last_call: float = inf,
        management: Management | None = None,
    ) -> None:
        self._forwarder = forwarder
        self._host = forwarder.host
        self._write = write
        self._counts = counts
        self._last_call = last_call
        self._management = management or Management(forwarder)
        self._face = forwarder.add_application(self._deliver)
        self._framing = Framing(MessageTypes(), partial(Random().getrandbits, 32))
        self._unread = b""
        self._to_skip = 0
        self._open: dict[str, dict[object, _ProgramRequest]] = {}  # by stem, then by PIT key
        self._requests_made = 0
        self._last_answer = -inf
        self._next_tidy = 0.0

    def busy_until(self) -> float:
        """When it last got Data, or when its last Interest expires."""
        deadlines = [r.deadline for same in self._open.values() for r in same.values()]
        return max([self._last_answer, *deadlines])

    def close(self) -> None:
        self._counts[MALFORMED] += bool(self._unread)
        self._forwarder.remove_application(self._face)

    # From the application

    def feed(self, data: bytes) -> bool:
        """Take the next bytes of the stream. False if the connection has to be closed."""
        stream, offset = self._unread + data, self._to_skip
        self._unread = b""
        while offset < len(stream):
            try:
                length, start = tlv.read_number(stream, tlv.read_number(stream, offset)[1])
            except tlv.MalformedError:
                break
            if length > _LONGEST_SKIP:
                self._counts[MALFORMED] += 1
                return False
            if length > _LONGEST_ELEMENT:
                if len(stream) < start + _LONGEST_ELEMENT:
                    break
                self._refuse_oversized(stream[offset : start + _LONGEST_ELEMENT])
            elif start + length > len(stream):
                break
            else:
                self._take(stream[offset : start + length])
            offset = start + length
        self._unread, self._to_skip = stream[offset:], max(0, offset - len(stream))
        return True

    def _take(self, element: bytes) -> None:
        try:
            received = LpPacket.decode(element)
            token = received.fields.get(link.PIT_TOKEN)
            if received.part() or (token is not None and not 0 < len(token) <= _LONGEST_TOKEN):
                raise tlv.MalformedError("a fragment, or a PIT token of the wrong size")
            if len(received.payload) > MAX_PACKET_SIZE:
                self._refuse_oversized(received.payload)
                return
            frame = self._framing.unwrap(received, self._face, self._host.address)
        except tlv.MalformedError:
            self._counts[MALFORMED] += 1
            return
        if frame is None:
            return
        packet = frame.packet
        self._management.faces.count_in(self._face, packet.kind, len(element))
        if isinstance(packet, Interest):
            if is_command(packet.name):
                if reply := self._management.answer(packet.name, self._face):
                    self._send(LpPacket(reply), Data.kind, token)
                return
            if self._host.clock.now > self._last_call:
                self._counts[REFUSED] += 1
                return
            self._note(packet, token)
        self._forwarder.receive_from_application(self._face, packet)

    def _refuse_oversized(self, beginning: bytes) -> None:
        """Note the size, and the Interests that go unanswered if this begins their Data."""
        host = self._host
        kind, size, name = _glimpse(beginning)
        self._counts[MALFORMED] += 1
        self._counts[f"{OVERSIZED} {size} {host.id}"] += 1
        if kind == DATA_TYPE and name:
            for entry in self._forwarder.pit.matches(Data(name)) or ():
                host.journal.add("incidents", host.clock.now, host.address, entry.name, TOO_LARGE)

    def _note(self, interest: Interest, token: bytes | None) -> None:
        now = self._host.clock.now
        if now >= self._next_tidy:
            self._forget_before(now - _RETRANSMISSION_WINDOW)
            self._next_tidy = now + _RETRANSMISSION_WINDOW
        same_stem = self._open.setdefault(interest.stem, {})
        if interest.pit_key not in same_stem:
            same_stem[interest.pit_key] = _ProgramRequest(self._requests_made, interest)
            self._requests_made += 1
        request = same_stem[interest.pit_key]
        request.token, request.deadline = token, now + interest.lifetime
        if not is_localhost(interest.name):
            who = (now, self._host.address, self._face.link, request.number)
            self._host.journal.interest(*who, request.attempts, interest.name, interest.lifetime)
        request.attempts += 1

    def _forget_before(self, time: float) -> None:
        self._open = {
            stem: same
            for stem, same in self._open.items()
            if any(request.deadline >= time for request in same.values())
        }

    # To the application

    def _deliver(self, packet: Packet, hops: int) -> None:
        tokens: list[bytes | None] = []
        if isinstance(packet, Data):
            tokens = [request.token for request in self._satisfy(packet, hops)]
        elif isinstance(packet, Nack):
            request = self._open.get(packet.interest.stem, {}).get(packet.interest.pit_key)
            if request is not None:
                request.deadline = self._host.clock.now
                tokens = [request.token]
        wrapped = self._framing.wrap(Frame(packet, self._face, self._host.address))
        # An application that sends tokens matches by them, so each needs its own copy.
        for token in dict.fromkeys(tokens or [None]):
            self._send(wrapped, packet.kind, token)

    def _satisfy(self, data: Data, hops: int) -> list[_ProgramRequest]:
        now = self._host.clock.now
        satisfied = [
            request
            for prefix in names.prefixes(data.name)
            for request in self._open.get(prefix, {}).values()
            if request.deadline >= now and answers(data, request.interest)
        ]
        for request in satisfied:
            interest = request.interest
            del self._open[interest.stem][interest.pit_key]
            if not self._open[interest.stem]:
                del self._open[interest.stem]
            if not is_localhost(interest.name):
                self._last_answer = now
                who = (now, self._host.address, self._face.link, request.number)
                self._host.journal.delivery(*who, hops, data.cached)
        return satisfied

    def _send(self, packet: LpPacket, kind: int, token: bytes | None) -> None:
        fields = packet.fields if token is None else {**packet.fields, link.PIT_TOKEN: token}
        raw = LpPacket(packet.payload, fields).encode()
        self._management.faces.count_out(self._face, kind, len(raw))
        self._write(raw)
