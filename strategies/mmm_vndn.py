"""MMM-VNDN (Kalogeiton, Kolonko and Braun, 2017). See docs/strategies/mmm-vndn.md."""

from strategies.immm_vndn import ImmmVndn
from testbed import EVERYONE, Address, Data, Face, Interest, Message, Neighbour, PitEntry


class Addresses(Message):
    origin: Address
    target: Address


class MmmVndn(ImmmVndn):
    """iMMM-VNDN's routes, but every frame is a broadcast that names its target in a header."""

    messages = (Addresses,)

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        return self.target() in (self.address, EVERYONE.address)

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        if self.target() == self.address:
            return True
        if self.learn_overheard:
            self.learn(entry, sender)
        return False

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if self.target() == self.address:
            super().after_receive_unsolicited_data(data, sender)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        for asker in entry.downstreams:
            if asker != entry.source:
                self.return_data(entry, asker)

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.return_data(entry, sender)

    def target(self) -> int:
        """Whom the packet being handled is for. Only a radio is shared with others."""
        addresses = self.header(Addresses)
        return addresses.target if addresses and self.was_broadcast else self.address

    def is_flooded(self) -> bool:
        return self.target() == EVERYONE.address

    def broadcast_interest(self, entry: PitEntry, wait: float) -> None:
        self.send_interest(entry, EVERYONE, wait, (Addresses(self.address, EVERYONE.address),))

    def unicast_interest(self, entry: PitEntry, to: Neighbour) -> None:
        self.send_interest(entry, self.link_to(to), headers=self.addressed(to))

    def return_data(self, entry: PitEntry, to: Neighbour) -> None:
        self.send_data(entry, self.link_to(to), headers=self.addressed(to))

    def addressed(self, to: Neighbour) -> tuple[Addresses]:
        """The header that names this station and the frame's target."""
        if to.is_radio:
            # The radio sees only a broadcast, and could not tell that its target had left.
            self.measure("addressed_to", to.address)
        return (Addresses(self.address, to.address),)

    def link_to(self, neighbour: Neighbour) -> Face:
        """A broadcast on the neighbour's radio, or its wire."""
        return self.radios[neighbour.link] if neighbour.is_radio else neighbour
