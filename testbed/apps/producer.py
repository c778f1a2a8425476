"""A producer that has every name under its prefix, or some that it comes by in time."""

from dataclasses import dataclass
from typing import Any

from testbed.apps.application import Application
from testbed.apps.base import ApplicationPlan, AppSettings
from testbed.ndn.names import is_prefix
from testbed.ndn.packets import Data, Interest


@dataclass
class Producer(Application, ApplicationPlan):
    """Answers at once."""

    prefix: str
    settings: AppSettings
    only: tuple[tuple[str, float], ...] | None = None  # names, each with its first second

    def settings_read(self) -> dict[str, Any]:
        return self.settings.some("payload", "freshness")

    def has(self, name: str, time: float) -> bool:
        """Whether it answers this name at that time."""
        offers = ((self.prefix, 0.0),) if self.only is None else self.only
        return any(since <= time and is_prefix(each, name) for each, since in offers)

    def data(self, name: str) -> Data:
        """Its answer for a name."""
        return Data(name, self.settings.payload, self.settings.freshness)

    def start(self) -> None:
        if self.only is None:
            self.serve(self.prefix)
        for name, time in self.only or ():
            self._runtime.clock.call_later(max(0.0, time - self.now), self._publish, name)

    def on_interest(self, interest: Interest) -> None:
        self.reply(interest)

    def _publish(self, name: str) -> None:
        self.serve(name)
        self._runtime.host.journal.add("publications", self.now, self.address, name)
        self.measure(f"published {name}")
