"""Stops a strategy that keeps working while the run's clock all but stands still.

A burst is all that a station does with no pause of an `INSTANT`. Real work ends its burst, however
large the scenario, and an endless loop never does. So a burst has a budget of timers and packets.

In the simulator, stations that loop together take turns, and each would use up a whole budget. So
those that keep setting timers for the same instant also draw on one budget that they share.
"""

from math import inf

INSTANT = 5e-6  # seconds; less than any radio's slot
MOST_TIMERS = 1_000_000
MOST_PACKETS = 50_000

_PACKET_COST = MOST_TIMERS // MOST_PACKETS
_UNSUSPECTED = 100  # timers for the same instant, in each burst of a station


class RunawayError(BaseException):
    """Not an Exception, so that the strategy's own handlers cannot hide it."""


class Burst:
    """The work that has been done since the last pause."""

    def __init__(self) -> None:
        self.latest = -inf
        self.spent = 0
        self.instant_timers = 0

    def spend(self, now: float, cost: int) -> bool:
        """Returns whether the budget has run out."""
        if now - self.latest > INSTANT:
            self.spent = self.instant_timers = 0
        self.latest = now
        self.spent += cost
        return self.spent > MOST_TIMERS


class RunawayGuard:
    """One station's. It raises inside the strategy's call, so that the error names its line."""

    def __init__(self, shared: Burst) -> None:
        self._own = Burst()
        self._shared = shared

    def note_timer(self, now: float, delay: float) -> None:
        """Count a timer, or a send that waits."""
        if self._is_over_budget(now, 1):
            raise RunawayError(
                "it keeps setting timers while the clock all but stands still, so the run would "
                f"never end. Let a timer that repeats wait longer than {INSTANT:.6f} s"
            )
        if delay <= INSTANT:
            self._own.instant_timers += 1

    def note_packet(self, now: float) -> None:
        """Count a packet that is handed to a link."""
        if self._is_over_budget(now, _PACKET_COST):
            raise RunawayError(
                "it keeps sending packets while the clock all but stands still, so the run would "
                "never end. Let time pass between the sends"
            )

    def _is_over_budget(self, now: float, cost: int) -> bool:
        if self._own.spend(now, cost):
            return True
        return self._own.instant_timers > _UNSUSPECTED and self._shared.spend(now, cost)
