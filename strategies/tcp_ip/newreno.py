"""The congestion window of RFC 5681, with NewReno's recovery (RFC 6582), in segments."""

from dataclasses import dataclass
from math import inf

INITIAL_WINDOW = 4  # RFC 5681, for segments of up to 1,095 bytes
_DUPLICATES = 3


@dataclass
class NewReno:
    """Each method is one event. `flight` is the segments sent and not yet acknowledged."""

    window: float = INITIAL_WINDOW
    threshold: float = inf
    duplicates: int = 0
    is_recovering: bool = False
    recover: int = 0  # the highest number sent at the last loss
    partial_acks: int = 0  # in this recovery
    _flight_before_duplicates: int = 0

    @property
    def allowed(self) -> int:
        """Segments that may be in flight. The first two duplicates each add one (RFC 3042)."""
        is_limited = not self.is_recovering and self.duplicates < _DUPLICATES
        return int(self.window) + self.duplicates * is_limited

    def on_new_ack(self, ack: int, count: int, flight: int) -> bool:
        """`count` more segments are acknowledged. Returns whether the next one is lost too."""
        self.duplicates = 0
        if not self.is_recovering:
            self.window += 1 if self.window < self.threshold else 1 / self.window
        elif ack > self.recover:
            self.window, self.is_recovering = min(self.threshold, max(flight, 1) + 1), False
        else:
            self.window = max(1, self.window - count + 1)
            self.partial_acks += 1
        return self.is_recovering

    def on_duplicate_ack(self, ack: int, flight: int, highest: int) -> bool:
        """Returns whether to make a fast retransmission."""
        if self.is_recovering:
            self.window += 1
            return False
        self.duplicates += 1
        if self.duplicates == 1:
            self._flight_before_duplicates = flight
        # What was sent again after a timeout brings duplicates that tell of no new loss.
        if self.duplicates != _DUPLICATES or (self.recover and ack - 1 <= self.recover):
            return False
        self.threshold = max(self._flight_before_duplicates / 2, 2)
        self.window = self.threshold + _DUPLICATES
        self.is_recovering, self.recover, self.partial_acks = True, highest, 0
        return True

    def on_timeout(self, flight: int, highest: int, is_first: bool) -> None:
        """Start again from one segment. Only a segment's first timeout lowers the threshold."""
        if is_first:
            self.threshold = max(flight / 2, 2)
        self.window, self.duplicates = 1, 0
        self.is_recovering, self.recover = False, highest

    def after_idle(self) -> None:
        """Nothing was sent for a timeout, so the window is no longer known to fit (section 4.1)."""
        self.window = min(self.window, INITIAL_WINDOW)
