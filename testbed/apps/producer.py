"""A producer that has every name under its prefix, or some that it comes by in time."""

from dataclasses import dataclass
from typing import Any

from testbed.apps.base import Application, AppSettings
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.messages import Packet
from testbed.ndn.names import is_prefix
from testbed.ndn.packets import MAX_PACKET_SIZE, Data, Interest


@dataclass(frozen=True)
class Producer(Application):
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

    def launch(self, forwarder: Forwarder, seed: str) -> None:
        def answer(packet: Packet, hops: int) -> None:
            if isinstance(packet, Interest):
                data = self.data(packet.stem)
                if data.size <= MAX_PACKET_SIZE:
                    forwarder.receive_from_application(face, data)

        def publish(name: str) -> None:
            forwarder.registrations.add(name, face)
            host.journal.add("publications", host.clock.now, host.address, name)
            host.journal.measure(host.clock.now, host.address, f"published {name}", 1.0)

        host, face = forwarder.host, forwarder.add_application(answer)
        if self.only is None:
            forwarder.registrations.add(self.prefix, face)
        for name, time in self.only or ():
            host.clock.call_later(max(0.0, time - host.clock.now), publish, name)
