"""A consumer that asks at its own pace, whatever comes back."""

from dataclasses import dataclass
from itertools import dropwhile
from random import Random
from typing import Any

from testbed.apps import workloads
from testbed.apps.application import Application
from testbed.apps.base import ApplicationPlan, AppSettings, Demand
from testbed.ndn import names


@dataclass
class Consumer(Application, ApplicationPlan):
    """Asks for `prefix/N` between `first` and `stop`, but not while its car is off the road.

    With `among`, it asks for one of those names at random instead. As in ndnSIM, a retransmission
    after an estimated timeout takes the place of the next request.
    """

    prefix: str
    settings: AppSettings
    first: float | None
    stop: float
    among: tuple[str, ...] = ()

    @property
    def patience(self) -> float:
        return self.settings.patience

    @property
    def demand(self) -> Demand:
        last = names.child(self.prefix, max(int(self.settings.rate * self.stop), 1_000_000))
        requests = self.settings.rate * max(0, self.stop - (self.first or 0))
        return Demand(self.prefix, max(self.among, key=len, default=last), requests)

    def settings_read(self) -> dict[str, Any]:
        keys = ("lifetime", "must_be_fresh", "rate", "retries", "timeout", "arrivals", "priority")
        return self.settings.some(*keys, *(() if self.among else ("names",)))

    def start(self) -> None:
        settings, seed = self.settings, self._runtime.seed
        times = workloads.request_times(settings, self.first, self.stop, Random(f"{seed}/times"))
        now = self.now  # later than 0 on a car that a live SUMO has brought in
        self._times = dropwhile(lambda time: time < now, times)
        self._random = Random(f"{seed}/names")
        self._chunks = workloads.chunk_numbers(settings, self._random)
        self._runtime.fetcher.pace(self.stop)
        self._schedule()

    def _schedule(self) -> None:
        if (time := next(self._times, None)) is not None:
            clock = self._runtime.clock
            clock.call_later(max(0.0, time - clock.now), self._ask, None)

    def _ask(self, _: None) -> None:
        self._schedule()
        if not self._runtime.links.is_up or self._runtime.fetcher.retransmit_overdue():
            return
        if self.among:
            self.fetch(self._random.choice(self.among))
        else:
            self.fetch(names.child(self.prefix, next(self._chunks)))
