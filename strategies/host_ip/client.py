"""What a client keeps, in place of TCP's state."""

from dataclasses import dataclass

from testbed import Timer

FIRST_TIMEOUT = 1.0  # RFC 6298
SHORTEST_TIMEOUT = 0.2  # as in Linux
LONGEST_TIMEOUT = 60.0


@dataclass
class Connection:
    """A client's view of one server, with RFC 6298's estimate of the round trip."""

    server: int
    smoothed: float | None = None
    variation: float = 0.0

    def note_round_trip(self, seconds: float) -> None:
        """Smooth the round trip and its variation, as RFC 6298 does."""
        if self.smoothed is None:
            self.smoothed, self.variation = seconds, seconds / 2
        else:
            self.variation += (abs(self.smoothed - seconds) - self.variation) / 4
            self.smoothed += (seconds - self.smoothed) / 8

    @property
    def timeout(self) -> float:
        """The seconds to wait before a retransmission."""
        if self.smoothed is None:
            return FIRST_TIMEOUT
        return max(SHORTEST_TIMEOUT, self.smoothed + 4 * self.variation)


@dataclass
class Request:
    """One of this station's own."""

    timer: Timer | None = None
    connection: Connection | None = None  # None while it waits for a route
    sent_at: float = 0.0
    transmissions: int = 0
