"""What the strategies that flood have in common."""

from typing import Annotated

from testbed import EVERYONE, Face, Neighbour, PitEntry, Setting, Strategy


class Staggered(Strategy):
    """Everyone who heard the same frame would relay it at the same instant, and collide."""

    max_wait: Annotated[
        float, Setting("longest wait before relaying a flood, in seconds", at_least=0, at_most=10)
    ] = 0.010

    def relay_wait(self) -> float:
        """A random wait of up to `max_wait`."""
        return self.random.random() * self.max_wait

    def wait_after(self, sender: Neighbour) -> float:
        """A relay's wait, or none for a packet of this station's own."""
        return 0.0 if sender.is_local else self.relay_wait()


class Broadcasting(Staggered):
    """Data returns by broadcast, and whatever is relayed first waits a short random time."""

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_data(entry, EVERYONE, self.wait_after(sender))

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_data(entry, EVERYONE, self.wait_after(sender))


class OnDefaultRoutes(Broadcasting):
    """NFD as it is set up between cars: one ad hoc face a radio, and a default route by each."""

    def next_hops(self, entry: PitEntry, sender: Neighbour) -> list[Face]:
        """Cheapest first. Only a radio may send an Interest back where it came from."""
        routes = sorted(self.fib.lookup(entry.name), key=lambda hop: hop.cost)
        faces = [hop.face for hop in routes] or (*self.radios, *self.wires)
        return [face for face in faces if face != sender]

    def face_of(self, neighbour: Neighbour) -> Face:
        """The face that NFD would have for a neighbour: on the air, the whole radio's."""
        return self.radios[neighbour.link] if neighbour.is_radio else neighbour

    def is_awaited(self, entry: PitEntry, face: Face) -> bool:
        """Whether the Interest left by this face less than a lifetime ago."""
        sent_at = entry.upstreams.get(face)
        return sent_at is not None and self.now < sent_at + entry.interest.lifetime
