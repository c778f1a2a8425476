"""Plain NDN among stations that are in range of each other, for what no car needs to carry."""

from typing import Annotated

from strategies._broadcast import Broadcasting
from testbed import EVERYONE, Interest, Neighbour, Packet, PitEntry, Setting

_TRAIL_LIFETIME = 2.0  # seconds


class Direct(Broadcasting):
    """An Interest follows the way that its prefix's last Data came, or else is flooded."""

    direct: Annotated[
        bool, Setting("also forward over connected paths, where there is no route to carry by")
    ] = True

    def start(self) -> None:
        self._trails = self.memory(_TRAIL_LIFETIME)

    def send_by_wire(self, entry: PitEntry, sender: Neighbour) -> bool:
        """Whether a wire leads towards a server of the name, and has been used."""
        hops = [hop for hop in self.fib.lookup(entry.name) if hop.face != sender]
        if hops:
            self.send_interest(entry, min(hops, key=lambda hop: hop.cost).face)
        return bool(hops)

    def send_directly(self, entry: PitEntry, sender: Neighbour) -> None:
        """Unicast the Interest to where its content last came from, or else flood it."""
        trail = self._trails.get(entry.prefix)
        if trail is None or trail.address == sender.address:
            self.send_interest(entry, EVERYONE, self.wait_after(sender))
        else:
            self.send_interest(entry, trail)

    def note_trail(self, entry: PitEntry, sender: Neighbour) -> None:
        """Remember the neighbour that brought this content."""
        if self.direct and not sender.is_local:
            self._trails[entry.prefix] = sender

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_data(entry)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_data(entry, wait=self.wait_after(sender) if self.was_broadcast else 0.0)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        if self.direct and isinstance(packet, Interest) and (entry := self.pending(packet.name)):
            self._trails.pop(entry.prefix, None)
            self.send_interest(entry, EVERYONE)
