"""Flooding: the baseline that keeps no routes. See docs/strategies/flooding.md."""

from typing import Annotated

from strategies._broadcast import Broadcasting
from testbed import EVERYONE, Data, Neighbour, PitEntry, Setting


class Flooding(Broadcasting):
    """Rebroadcast each new Interest once, and its Data once, after a short random wait."""

    relay_early_data: Annotated[
        bool, Setting("relay Data that is heard before the Interest has been relayed")
    ] = False

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_interest(entry, EVERYONE, self.wait_after(sender))

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        # Data that overtakes the waiting Interest is not yet this station's to relay.
        if entry.upstreams or self.relay_early_data:
            return True
        return any(asker.is_local for asker in entry.downstreams)
