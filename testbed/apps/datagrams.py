"""One-way packets from station to station.

A datagram is an Interest that nobody answers, named `/datagram/DESTINATION/SOURCE/FACE/NUMBER`, so
any strategy can forward it. It is recorded as a request, which its arrival satisfies.
"""

from dataclasses import dataclass
from random import Random

from testbed.ndn.forwarder import Forwarder
from testbed.ndn.packets import Interest, Packet

PREFIX = "/datagram/"
HOP_LIMIT = 255  # as it leaves its application; what is missing on arrival tells the hops


def destination_of(name: str) -> int | None:
    """The address that a datagram is for; None for any other name."""
    address = name[len(PREFIX) :].partition("/")[0] if name.startswith(PREFIX) else ""
    return int(address) if address.isdecimal() and len(address) < 10 else None


@dataclass(frozen=True)
class DatagramSource:
    """Sends a datagram at each (time, destination's address), unless it is off the road then."""

    sends: tuple[tuple[float, int], ...]
    lifetime: float

    @property
    def patience(self) -> float:
        return round(self.lifetime, 3)

    def launch(self, forwarder: Forwarder, seed: str) -> None:
        host, nonces = forwarder.host, Random(f"{seed}/nonces")
        face = forwarder.add_application(lambda packet, hops: None)
        sends = enumerate(sorted(self.sends))

        def schedule() -> None:
            if following := next(sends, None):
                number, (time, to) = following
                host.clock.call_later(max(0.0, time - host.clock.now), send, (number, to))

        def send(which: tuple[int, int]) -> None:
            schedule()
            if forwarder.outbox.links.is_up:
                number, to = which
                name = f"{PREFIX}{to}/{host.address}/{face.link}/{number}"
                who = (host.clock.now, host.address, face.link, number)
                host.journal.interests += (*who, 0, name, self.patience)
                datagram = Interest(
                    name, nonces.getrandbits(32), self.lifetime, hop_limit=HOP_LIMIT
                )
                forwarder.receive_from_application(face, datagram)

        schedule()


@dataclass(frozen=True)
class DatagramSink:
    """Takes the datagrams for its station, and records each against its source's request."""

    patience = 0.0

    def launch(self, forwarder: Forwarder, seed: str) -> None:
        host = forwarder.host

        def take(packet: Packet, _: int) -> None:
            if isinstance(packet, Interest) and packet.hop_limit is not None:
                request = packet.name.split("/")[3:]
                if len(request) == 3 and all(
                    part.isdecimal() and len(part) < 10 for part in request
                ):
                    hops = HOP_LIMIT - 1 - packet.hop_limit
                    host.journal.deliveries += (host.clock.now, *map(int, request), hops, False)

        forwarder.registrations.add(f"{PREFIX}{host.address}", forwarder.add_application(take))
