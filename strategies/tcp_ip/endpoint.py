"""One end of a TCP connection (RFC 9293): the handshake, ordering, acknowledgements and timers.

It does no I/O. Its owner gives it the segments that arrive, and carries those that it sends.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from strategies.host_ip.timeout import LONGEST_TIMEOUT, RoundTrips
from strategies.tcp_ip.messages import RESET, SYN, Segment
from strategies.tcp_ip.newreno import NewReno
from testbed import Strategy, Timer

RECEIVE_WINDOW = 63  # segments: 65,535 bytes, the most with no window scaling
SEGMENT_SIZE = 1040  # bytes of requests that one segment takes
ACK_DELAY = 0.2
GIVE_UP_AFTER = 100.0  # seconds with no acknowledgement: R2 of RFC 9293
_TIMEOUT_AFTER_LOST_SYN = 3.0  # RFC 6298, section 5.7
_STAMPS = 2**16

Payload = tuple[Any, ...]


@dataclass(frozen=True)
class Owner:
    """What an endpoint calls."""

    transmit: Callable[[Segment, Payload], None]
    deliver: Callable[[Any], None]  # each item that the other end wrote, once and in order
    closed: Callable[[], None]


class Endpoint:
    """A client calls `connect`. A server's end starts when it is given a SYN."""

    def __init__(
        self, clock: Strategy, port: int, owner: Owner, shortest_timeout: float, nagle: bool
    ) -> None:
        self.port = port
        self.congestion = NewReno()
        self.round_trips = RoundTrips(shortest_timeout=shortest_timeout)
        self.timeout = self.round_trips.timeout
        self.heard_at = clock.now
        self.is_closed = False
        self._timekeeper, self._owner, self._nagle = clock, owner, nagle
        self._is_client = False
        # Sending. After a timeout `_next` goes back to `_oldest`, while `_end` stays.
        self._unsent: deque[Any] = deque()
        self._unacknowledged: dict[int, Payload] = {}
        self._oldest = self._next = self._end = 0
        self._timer: Timer | None = None
        self._timeouts = 0  # of the oldest segment
        self._sent_at = self._waiting_since = clock.now
        # Receiving
        self._expected = self._last_ack = self._echo = 0
        self._early: dict[int, Payload] = {}
        self._acks_owed = 0
        self._ack_timer: Timer | None = None

    @property
    def is_idle(self) -> bool:
        """Whether all that was written has been acknowledged."""
        return not self._unacknowledged and not self._unsent

    def connect(self) -> None:
        """Send the SYN."""
        self._is_client = True
        self._send_new(())

    def write(self, item: Any) -> None:
        """Queue a request or an answer. A client's small ones share segments."""
        if not self._unacknowledged and self._timekeeper.now - self._sent_at > self.timeout:
            self.congestion.after_idle()
        self._unsent.append(item)
        self._fill_window()

    def close(self) -> None:
        """Drop the connection, and all that it holds."""
        for timer in (self._timer, self._ack_timer):
            if timer is not None:
                timer.cancel()
        self.is_closed = True
        self._owner.closed()

    def receive(self, segment: Segment, payload: Payload) -> None:
        """A segment has arrived."""
        if segment.flags & RESET:
            return self.close()
        self.heard_at, is_syn = self._timekeeper.now, bool(segment.flags & SYN)
        if segment.sequence <= self._last_ack:
            self._echo = segment.stamp
        if is_syn and not self._is_client:
            self._expected = 1
            if self._oldest == 0:
                self._send(0) if self._end else self._send_new(())
        elif is_syn or self._expected:
            is_bare = not is_syn and not payload
            is_lost = self._take_ack(segment, is_bare)
            is_urgent = not is_bare and self._take_payload(segment.sequence, payload)
            if is_lost:
                self._send(self._oldest)
            self._fill_window()
            self._acknowledge(is_urgent or is_syn)
        return None

    # Sending

    def _fill_window(self) -> None:
        if not self._oldest:  # until the handshake is over
            return
        while self._next - self._oldest < min(self.congestion.allowed, RECEIVE_WINDOW):
            if self._next < self._end:
                self._next += 1
                self._send(self._next - 1)
            elif payload := self._next_payload():
                self._send_new(payload)
            else:
                break

    def _next_payload(self) -> Payload:
        count = size = 0
        for item in self._unsent:
            size += item.size if self._is_client else SEGMENT_SIZE
            if count and size > SEGMENT_SIZE:
                break
            count += 1
        if self._nagle and size < SEGMENT_SIZE and self._unacknowledged:
            return ()
        return tuple(self._unsent.popleft() for _ in range(count))

    def _send_new(self, payload: Payload) -> None:
        number, now = self._end, self._timekeeper.now
        if not self._unacknowledged:
            self._waiting_since = now
        self._unacknowledged[number] = payload
        self._next = self._end = number + 1
        self._send(number)

    def _send(self, number: int) -> None:
        self._sent_at = self._timekeeper.now
        if self._timer is None or not self._timer.is_waiting:
            self._timer = self._timekeeper.call_later(self.timeout, self._time_out)
        self._transmit(number, SYN * (number == 0), self._unacknowledged[number])

    def _transmit(self, number: int, flags: int, payload: Payload) -> None:
        self._acks_owed, self._last_ack = 0, self._expected
        if self._ack_timer is not None:
            self._ack_timer.cancel()
        segment = Segment(self.port, number, self._expected, flags, self._stamp(), self._echo)
        self._owner.transmit(segment, payload)

    def _stamp(self) -> int:
        return round(1000 * self._timekeeper.now) % _STAMPS

    def _take_ack(self, segment: Segment, is_bare: bool) -> bool:
        """Returns whether the oldest segment is to be sent again."""
        ack, congestion, now = segment.acknowledges, self.congestion, self._timekeeper.now
        if ack == self._oldest and is_bare and self._unacknowledged:
            return congestion.on_duplicate_ack(ack, self._end - ack, self._end - 1)
        if not self._oldest < ack <= self._end:
            return False
        # The echo says which copy was acknowledged, so Karn's rule is not needed.
        self.round_trips.note_round_trip((self._stamp() - segment.echo) % _STAMPS / 1000)
        self.timeout = min(self.round_trips.timeout, LONGEST_TIMEOUT)
        is_lost = False
        if self._oldest:
            is_lost = congestion.on_new_ack(ack, ack - self._oldest, self._end - ack)
        elif self._timeouts:
            self.timeout, congestion.window = _TIMEOUT_AFTER_LOST_SYN, 1
        for number in range(self._oldest, ack):
            del self._unacknowledged[number]
        self._oldest, self._next = ack, max(self._next, ack)
        self._timeouts, self._waiting_since = 0, now
        # Of a recovery's partial acknowledgements, only the first restarts the timer.
        if self._timer is not None and (not is_lost or congestion.partial_acks == 1):
            self._timer.cancel()
            if self._unacknowledged:
                self._timer = self._timekeeper.call_later(self.timeout, self._time_out)
        return is_lost

    def _time_out(self) -> None:
        if self._timekeeper.now - self._waiting_since >= GIVE_UP_AFTER:
            return self.close()
        if self._oldest:
            self.congestion.on_timeout(self._end - self._oldest, self._end - 1, not self._timeouts)
        self._timeouts += 1
        self.timeout, self._timer = min(2 * self.timeout, LONGEST_TIMEOUT), None
        self._next = self._oldest + 1
        return self._send(self._oldest)

    # Receiving

    def _take_payload(self, number: int, payload: Payload) -> bool:
        """Returns whether to acknowledge at once: it is out of order, or fills a gap."""
        is_urgent = number != self._expected or bool(self._early)
        self._acks_owed += 1
        if self._expected <= number < self._expected + RECEIVE_WINDOW:
            self._early[number] = payload
        items: list[Any] = []
        while self._expected in self._early:
            items += self._early.pop(self._expected)
            self._expected += 1
        if self._early and not items:
            self._send_ack()  # bare, or it would not count as a duplicate
        for item in items:
            self._owner.deliver(item)
        return is_urgent

    def _acknowledge(self, is_urgent: bool) -> None:
        """Unless a segment has just carried it: for every second segment, or after a delay."""
        if self._acks_owed > (not is_urgent):
            self._send_ack()
        elif self._acks_owed and (self._ack_timer is None or not self._ack_timer.is_waiting):
            self._ack_timer = self._timekeeper.call_later(ACK_DELAY, self._send_ack)

    def _send_ack(self) -> None:
        self._transmit(self._next, 0, ())
