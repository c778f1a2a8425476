"""A producer that has every name under its prefix, or some that it comes by in time."""

from dataclasses import dataclass
from typing import Any

from testbed.apps.application import Application
from testbed.apps.base import ApplicationPlan, AppSettings
from testbed.ndn.names import is_prefix
from testbed.ndn.packets import Data, Interest
from testbed.ndn.signatures import DIGEST, Signature


@dataclass
class Producer(Application, ApplicationPlan):
    """Answers at once."""

    prefix: str
    settings: AppSettings
    only: tuple[tuple[str, float], ...] | None = None  # names, each with its first second
    signature: Signature = DIGEST
    names_nobody: bool = False  # although it was given a signer

    @property
    def kind(self) -> str:
        return "forger" if self.signature.forged else "producer"

    def settings_read(self) -> dict[str, Any]:
        return self.settings.some("payload", "freshness", "signature")

    def has(self, name: str, time: float) -> bool:
        """Whether it answers this name at that time."""
        offers = ((self.prefix, 0.0),) if self.only is None else self.only
        return any(since <= time and is_prefix(each, name) for each, since in offers)

    def data(self, name: str, content: bytes | None = None) -> Data:
        """Its answer for a name, or that with other content."""
        size = self.settings.payload if content is None else len(content)
        return Data(name, size, self.settings.freshness, payload=content, signature=self.signature)

    def start(self) -> None:
        if self.only is None:
            self.serve(self.prefix)
        for name, time in self.only or ():
            self._runtime.clock.call_later(max(0.0, time - self.now), self._publish, name)

    def on_interest(self, interest: Interest) -> None:
        self._runtime.reply(interest, None, None, self.signature)

    def _publish(self, name: str) -> None:
        self.serve(name)
        self._runtime.host.journal.add("publications", self.now, self.address, name)
        self.measure(f"published {name}")
