# cython: boundscheck=False, wraparound=False
"""Channel load: the share of time for which each radio senses a carrier, or sends.

A radio's `busy_time` loses the time at which it turns busy and gains that at which it turns idle,
so that nothing else need be kept. Windows close only when the next thing happens on the air.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from testbed.engine.arrays import Arrays

WINDOW = 0.1  # seconds, as for ETSI's channel busy ratio
_WINDOW = WINDOW
_ROUNDING = 1e-9


class PlainRadioState:
    """What is on the air at one radio. Compiled, it is a struct that fills one cache line."""

    energy = 0.0
    changed_at = 0.0  # when the energy last did
    idle_since = 0.0
    busy_time = 0.0
    busy = sending = 0
    contending = 0  # its MAC wants to hear of the carrier
    # About the signal that it is locked on to. Without one, `lock_power` is 0.
    lock_entry = 0
    lock_power = 0.0
    errors = 0.0  # expected, up to `changed_at`; with a measured curve, the highest energy
    harmless = 0.0  # energy that adds no errors


class LoadMeter:
    """`recent` has each radio's busy share in the last window that has ended."""

    at: Sequence[PlainRadioState]

    def __init__(self) -> None:
        self.count = 0
        self.window_end = _WINDOW - _ROUNDING
        self.values: Any = np.zeros((2, 0))

    def watch(self, at: Sequence[PlainRadioState], count: int) -> None:
        """The radios are now these, of which the first are the old ones."""
        self.at, self.count = at, count
        self.values = np.pad(self.values, [(0, 0), (0, count - self.values.shape[1])])
        self.memory = memory = Arrays()
        self.recent = memory.floats(self.values[0])
        self.before = memory.floats(self.values[1])  # busy seconds up to the open window

    def busy_seconds(self, radio: int, now: float) -> float:
        """Since the run began."""
        return self.at[radio].busy_time + self.at[radio].busy * now

    def catch_up(self, now: float) -> None:
        """Close the windows that have ended. No carrier has changed since the first of them did."""
        if now < self.window_end:
            return
        ended = int((now + _ROUNDING) / _WINDOW) * _WINDOW
        is_next = ended < self.window_end + _WINDOW / 2
        for radio in range(self.count):
            total = self.busy_seconds(radio, ended)
            share = (total - self.before[radio]) / _WINDOW if is_next else self.at[radio].busy
            self.recent[radio] = min(1.0, max(0.0, share))
            self.before[radio] = total
        self.window_end = ended + _WINDOW - _ROUNDING
