"""A consumer that asks at its own pace, whatever comes back."""

from dataclasses import dataclass
from random import Random
from typing import Any

from testbed.apps import workloads
from testbed.apps.base import Application, AppSettings, Demand
from testbed.apps.fetcher import Fetcher
from testbed.ndn import names
from testbed.ndn.forwarder import Forwarder


@dataclass(frozen=True)
class Consumer(Application):
    """Asks for `prefix/N` between `start` and `stop`, but not while its car is off the road.

    With `among`, it asks for one of those names at random instead.
    """

    prefix: str
    settings: AppSettings
    start: float | None
    stop: float
    among: tuple[str, ...] = ()

    @property
    def patience(self) -> float:
        return round(self.settings.lifetime, 3) * (self.settings.retries + 1)

    @property
    def demand(self) -> Demand:
        last = names.child(self.prefix, max(int(self.settings.rate * self.stop), 1_000_000))
        requests = self.settings.rate * max(0, self.stop - (self.start or 0))
        return Demand(self.prefix, max(self.among, key=len, default=last), requests)

    def settings_read(self) -> dict[str, Any]:
        keys = ("lifetime", "must_be_fresh", "rate", "retries", "arrivals")
        return self.settings.some(*keys, *(() if self.among else ("names",)))

    def launch(self, forwarder: Forwarder, seed: str) -> None:
        settings, clock = self.settings, forwarder.host.clock
        fetcher = Fetcher(
            forwarder,
            settings.lifetime,
            settings.retries,
            seed,
            must_be_fresh=settings.must_be_fresh,
        )
        times = workloads.request_times(settings, self.start, self.stop, Random(f"{seed}/times"))
        random = Random(f"{seed}/names")
        chunks = workloads.chunk_numbers(settings, random)

        def schedule() -> None:
            if (time := next(times, None)) is not None:
                clock.call_later(max(0.0, time - clock.now), ask, None)

        def ask(_: None) -> None:
            schedule()
            if fetcher.is_on_the_road:
                among = self.among
                name = random.choice(among) if among else names.child(self.prefix, next(chunks))
                fetcher.fetch(name)

        schedule()
