"""Flooding: the baseline that keeps no routes. See docs/strategies/flooding.md."""

from strategies._broadcast import Broadcasting
from testbed import EVERYONE, Data, Neighbour, PitEntry


class Flooding(Broadcasting):
    """Rebroadcast each new Interest once, and its Data once, after a short random wait."""

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_interest(entry, EVERYONE, self.wait_after(sender))

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        # Data that overtakes the waiting Interest is not yet this station's to relay.
        return bool(entry.upstreams) or any(asker.is_local for asker in entry.downstreams)
