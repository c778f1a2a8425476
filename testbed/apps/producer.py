"""A producer that has every name under its prefix."""

from dataclasses import dataclass

from testbed.apps.base import AppSettings
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.packets import MAX_PACKET_SIZE, Data, Interest, Packet


@dataclass(frozen=True)
class Producer:
    """Answers at once."""

    prefix: str
    settings: AppSettings
    patience = 0.0

    def data(self, name: str) -> Data:
        return Data(name, self.settings.payload, self.settings.freshness)

    def launch(self, forwarder: Forwarder, seed: str) -> None:
        def answer(packet: Packet, hops: int) -> None:
            if isinstance(packet, Interest):
                data = self.data(packet.stem)
                if data.size <= MAX_PACKET_SIZE:
                    forwarder.receive_from_application(face, data)

        face = forwarder.add_application(answer)
        forwarder.registrations.add(self.prefix, face)
