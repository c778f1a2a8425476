"""ISR, latency and jitter of a run that is still going, by the definitions of a stored run."""

from typing import Any, NamedTuple

import numpy as np

from testbed.engine.records import SCHEMA, Chunk

_KEY = ("station", "consumer", "request")
_REMEMBERED = 600.0  # seconds after its deadline for which a request may still be sent again
_LATE_NEWS = 0.5  # seconds for which a delivery may not have been written yet


def columns(rows: Chunk, table: str, *names: str) -> Any:
    """Some columns of a table, as an array of their own with a row for each of its rows."""
    known = list(SCHEMA[table])
    whole = np.frombuffer(rows.tables.get(table, b"")).reshape(-1, len(known))
    return whole[:, [known.index(name) for name in names]]


class _Open(NamedTuple):
    last_sent: float
    deadline: float


class RunningMetrics:
    """Requests that began before `warm_up` do not count."""

    def __init__(self, warm_up: float) -> None:
        self._warm_up = warm_up
        self._open: dict[tuple[float, ...], _Open] = {}
        self._latencies: dict[tuple[float, ...], float] = {}  # each consumer's last
        self._sent = self._satisfied = self._steps = 0
        self._latency_sum = self._step_sum = 0.0

    def add(self, rows: Chunk, until: float) -> None:
        """Take a station's next page, up to a time."""
        if "interests" in rows.tables:
            sent = columns(rows, "interests", "time", "attempt", "lifetime", *_KEY).tolist()
            for time, attempt, lifetime, *key in sent:
                counts = tuple(key) in self._open if attempt else time >= self._warm_up
                if counts and time <= until:
                    self._open[tuple(key)] = _Open(time, time + lifetime)
                    self._sent += 1
        if "deliveries" in rows.tables:
            for time, forged, *key in columns(rows, "deliveries", "time", "forged", *_KEY).tolist():
                request = self._open.pop(tuple(key), None)
                if request and not forged and time <= until:
                    self._satisfy(tuple(key[:2]), 1000 * (time - request.last_sent))

    def _satisfy(self, consumer: tuple[float, ...], latency: float) -> None:
        self._satisfied += 1
        self._latency_sum += latency
        if consumer in self._latencies:
            self._steps += 1
            self._step_sum += abs(latency - self._latencies[consumer])
        self._latencies[consumer] = latency

    def metrics(self, now: float) -> dict[str, float | None]:
        """The ISR leaves out the Interests that may still be answered."""
        self._open = {k: v for k, v in self._open.items() if v.deadline > now - _REMEMBERED}
        pending = sum(each.deadline > now - _LATE_NEWS for each in self._open.values())
        ended, satisfied = self._sent - pending, self._satisfied
        return {
            "isr": satisfied / ended if ended else None,
            "latency_ms": self._latency_sum / satisfied if satisfied else None,
            "jitter_ms": self._step_sum / self._steps if self._steps else None,
            "interests_sent": self._sent,
            "data_received": satisfied,
            "pending": pending,
        }
