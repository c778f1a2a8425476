"""REMIF (Rehman, Hieu and Bae, 2016), reconstructed. See docs/strategies/remif.md."""

from typing import Annotated

from strategies._broadcast import Staggered
from testbed import EVERYONE, Data, Neighbour, Packet, PitEntry, Setting


class Remif(Staggered):
    """Flood each Interest after a wait, unless another does first; Data takes the reverse path."""

    suppress: Annotated[
        bool, Setting("drop a waiting Interest on hearing it again, or its Data")
    ] = True

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_interest(entry, EVERYONE, self.wait_after(sender))

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        if not (self.suppress and sender.is_radio):
            return
        # The asker's own copy on another radio is not somebody else's relaying.
        if all(asker.address != sender.address for asker in entry.downstreams):
            self.cancel_interest(entry)

    def wants_overheard(self) -> bool:
        return self.suppress

    def after_overhear(self, packet: Packet, sender: Neighbour, to: int) -> None:
        if isinstance(packet, Data) and (entry := self.pending(packet.name)):
            self.cancel_interest(entry)
