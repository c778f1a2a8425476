"""ndnSIM's retransmission timeout: estimated from round trips, as TCP's is (RFC 6298)."""

from collections.abc import Callable
from math import floor

from testbed.engine.clock import Clock

_FIRST_ESTIMATE, _LEAST, _MOST = 1.0, 0.2, 200.0  # seconds
_GAIN, _DEVIATION_GAIN, _MOST_BACKOFF = 1 / 8, 1 / 4, 64
_CHECK_PERIOD = 0.05
_JUST_AFTER = 1e-7  # a check follows an Interest that is due at the same instant


class EstimatedTimeouts:
    """Times each name that awaits Data, and tells `on_overdue` of one that takes too long."""

    def __init__(self, clock: Clock, on_overdue: Callable[[str], None]) -> None:
        self._clock = clock
        self._on_overdue = on_overdue
        self._mean, self._deviation, self._has_sample = _FIRST_ESTIMATE, 0.0, False
        self._backoff = 1
        self._timed: dict[str, float] = {}  # since when, oldest first
        self._repeated: set[str] = set()  # Karn's rule: these give no sample
        self._is_checking = False

    @property
    def timeout(self) -> float:
        """Seconds after which a name is overdue."""
        return min(_MOST, self._backoff * max(_LEAST, self._mean + 4 * self._deviation))

    def sent(self, name: str) -> None:
        """An Interest has left. One for a name that is being timed does not restart the time."""
        if name in self._timed:
            self._repeated.add(name)
        else:
            self._timed[name] = self._clock.now
        self._schedule_check()

    def answered(self, name: str) -> None:
        """Data has come."""
        if name in self._timed and name not in self._repeated:
            self._measure(self._clock.now - self._timed[name])
        self.forget(name)

    def forget(self, name: str) -> None:
        """Nobody waits for the name any more."""
        self._timed.pop(name, None)
        self._repeated.discard(name)

    def _measure(self, round_trip: float) -> None:
        if self._has_sample:
            error = round_trip - self._mean
            self._mean += _GAIN * error
            self._deviation += _DEVIATION_GAIN * (abs(error) - self._deviation)
        else:
            self._mean, self._deviation, self._has_sample = round_trip, round_trip / 2, True
        self._backoff = 1

    def _schedule_check(self) -> None:
        if self._timed and not self._is_checking:
            self._is_checking, now = True, self._clock.now
            due = (floor(now / _CHECK_PERIOD) + 1) * _CHECK_PERIOD + _JUST_AFTER
            self._clock.call_later(due - now, self._check, None)

    def _check(self, _: None) -> None:
        self._is_checking, overdue = False, []
        latest = self._clock.now - self.timeout
        for name, since in self._timed.items():
            if since > latest:
                break
            overdue.append(name)
        for name in overdue:
            if self._timed.pop(name, None) is not None:
                self._repeated.add(name)
                self._backoff = min(2 * self._backoff, _MOST_BACKOFF)
                self._on_overdue(name)
        self._schedule_check()
