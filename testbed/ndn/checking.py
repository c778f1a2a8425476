"""A station's check of signatures. It checks one Data at a time, so the others wait their turn."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from testbed.engine.records import CHECKED, REJECTED
from testbed.ndn.host import Host
from testbed.ndn.packets import Data

# Data that nobody asked for is not checked, and so not cached, when this many are waiting.
_LONGEST_BACKLOG = 100


class _PendingCheck(NamedTuple):
    data: Data
    is_needed: Callable[[], bool]
    go_on: Callable[[], object]


class SignatureCheck:
    """Takes `seconds` for each Data, and lets only the genuine go on."""

    def __init__(self, host: Host, seconds: float) -> None:
        self._host, self._seconds = host, seconds
        self._jobs: deque[_PendingCheck] = deque()
        self._is_busy = False
        self.last_passed: Data | None = None

    @property
    def is_behind(self) -> bool:
        """Whether it should be spared the checks that no Interest waits for."""
        return len(self._jobs) >= _LONGEST_BACKLOG

    def submit(
        self, data: Data, is_needed: Callable[[], bool], go_on: Callable[[], object]
    ) -> None:
        """Call `go_on` once the Data has passed, or in its turn if a check is no longer needed."""
        self._note(data, CHECKED)
        self._jobs.append(_PendingCheck(data, is_needed, go_on))
        if not self._is_busy:
            self._begin()

    def _begin(self) -> None:
        self._is_busy = True
        while self._jobs:
            job = self._jobs.popleft()
            if job.is_needed():
                self._host.clock.call_later(self._seconds, self._finish, job)
                return
            job.go_on()
        self._is_busy = False

    def _finish(self, job: _PendingCheck) -> None:
        if job.data.signature.forged:
            self._note(job.data, REJECTED)
        else:
            self.last_passed = job.data
            job.go_on()
        self._begin()

    def _note(self, data: Data, what: str) -> None:
        host = self._host
        host.journal.add("incidents", host.clock.now, host.address, data.name, what)
