"""The retransmission timeout of RFC 6298."""

from dataclasses import dataclass

FIRST_TIMEOUT = 1.0
LONGEST_TIMEOUT = 60.0


@dataclass(kw_only=True)
class RoundTrips:
    """The smoothed round trip and its variation, in seconds."""

    shortest_timeout: float = 0.2  # as in Linux; the RFC has 1 s
    smoothed: float | None = None
    variation: float = 0.0

    def note_round_trip(self, seconds: float) -> None:
        """Take in one measurement (sections 2.2 and 2.3)."""
        if self.smoothed is None:
            self.smoothed, self.variation = seconds, seconds / 2
        else:
            self.variation += (abs(self.smoothed - seconds) - self.variation) / 4
            self.smoothed += (seconds - self.smoothed) / 8

    @property
    def timeout(self) -> float:
        """The seconds to wait before a first retransmission."""
        expected = FIRST_TIMEOUT if self.smoothed is None else self.smoothed + 4 * self.variation
        return max(self.shortest_timeout, expected)
