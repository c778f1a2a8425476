"""Which links hold among radios that are not all alike, or that use a user's own curves."""

from functools import cache

import numpy as np

from mobility.trace import Flags, Floats, Indices
from testbed.collectors.causes.obstacles import obstacles_of
from testbed.collectors.store import Run
from testbed.radio.budget import link_range
from testbed.radio.radios import Radio


class UnequalLinks:
    """Stations with the same radios are of one kind, and links are judged kind by kind."""

    def __init__(self, run: Run, radios: list[tuple[Radio, ...]]) -> None:
        numbers = {own: number for number, own in enumerate(dict.fromkeys(radios))}
        self._kinds, self._kind_of = list(numbers), np.array([numbers[own] for own in radios])
        self._obstacles = obstacles_of(run)
        self._range = cache(link_range)
        settings = {radio.settings for own in numbers for radio in own}
        hearing = {(s.antenna_height, s.sensitivity, s.noise_figure, s.errors): s for s in settings}
        ranges = [link_range(one, other) for one in settings for other in hearing.values()]
        self.are_all_alike = len(settings) == 1
        self.longest = max(ranges, default=1.0)

    def heard(
        self, x: Floats, y: Floats, one: Indices, other: Indices, in_the_open: bool = False
    ) -> Flags:
        """For each pair, whether some radio of the `other` station is within range of `one`'s."""
        found = np.zeros(len(one), dtype=np.bool_)
        distances = np.hypot(x[one] - x[other], y[one] - y[other])
        codes = self._kind_of[one] * len(self._kinds) + self._kind_of[other]
        order = np.argsort(codes, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(one) else ():
            senders, receivers = (self._kinds[k] for k in divmod(codes[pairs[0]], len(self._kinds)))
            for sender, receiver in _on_one_channel(senders, receivers):
                near = pairs[distances[pairs] <= self._range(sender.settings, receiver.settings)]
                if self._obstacles is not None and not in_the_open and len(near):
                    link = (sender.settings, receiver.settings)
                    near = near[self._obstacles.let_through(x, y, one[near], other[near], link)]
                found[near] = True
        return found


def _on_one_channel(one: tuple[Radio, ...], other: tuple[Radio, ...]) -> list[tuple[Radio, Radio]]:
    return [(a, b) for a in one for b in other if a.channel_number == b.channel_number]
