"""Flooding: the baseline that keeps no routes. See docs/strategies/flooding.md."""

from typing import Annotated

from testbed import EVERYONE, Neighbour, PitEntry, Setting, Strategy


class Flooding(Strategy):
    """Rebroadcast each new Interest once, and its Data once, after a short random wait."""

    max_wait: Annotated[
        float, Setting("longest wait before relaying, in seconds", at_least=0, at_most=10)
    ] = 0.010

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_interest(entry, EVERYONE, self._wait_after(sender))

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_data(entry, EVERYONE, self._wait_after(sender))

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.send_data(entry, EVERYONE, self._wait_after(sender))

    def _wait_after(self, sender: Neighbour) -> float:
        # Everyone who heard the same frame would relay it at the same instant, and collide.
        return 0.0 if sender.is_local else self.random.random() * self.max_wait
