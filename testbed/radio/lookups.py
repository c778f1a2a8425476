"""Numbers worked out in bulk, and then read one at a time on the hot path."""

import hashlib
from collections.abc import Callable
from typing import Any

import cython
import numpy as np
from numpy.typing import NDArray

from testbed.engine.arrays import Arrays
from testbed.radio.curves import Curve
from testbed.radio.error_rates import bit_hazard
from testbed.radio.standards import Standard

if cython.compiled:
    from cython.cimports.libc.math import log, log10
else:
    from math import log, log10

_BLOCK = 4096
_LOWEST = -5.0  # natural logarithm of the lowest SINR in a table: -22 dB
_STEP = 0.02  # 0.09 dB
_NEGLIGIBLE = 1e-11  # errors a bit


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream that depends on nothing but its arguments."""
    return np.random.default_rng(list(hashlib.sha256(f"{seed} {purpose}".encode()).digest()))


class RandomStream:
    """Random numbers from `source(count)`."""

    def __init__(self, source: Callable[[int], NDArray[Any]]) -> None:
        self.source = source
        self.block = np.zeros(_BLOCK)
        self.memory = Arrays()
        self.values = self.memory.floats(self.block)
        self.left = 0

    def draw(self) -> float:
        if self.left == 0:
            self.block[:] = self.source(_BLOCK)
            self.left = _BLOCK
        self.left -= 1
        return self.values[self.left]


class ErrorCurve:
    """Decoding errors a second at one bit rate. From the SINR `clean` on there are none."""

    def __init__(self, standard: Standard, bitrate: float) -> None:
        hazards: list[float] = []
        while not hazards or hazards[len(hazards) - 1] > _NEGLIGIBLE:
            self.clean = float(np.exp(_LOWEST + _STEP * len(hazards)))
            hazards.append(bit_hazard(standard, bitrate, self.clean))
        self.memory = Arrays()
        self.rates = self.memory.floats(np.array([*hazards, 0.0]) * bitrate * 1e6)

    def errors_a_second(self, sinr: float) -> float:
        if sinr >= self.clean:
            return 0.0
        place = max(0.0, (log(sinr) - _LOWEST) / _STEP)
        below = int(place)
        return self.rates[below] + (place - below) * (self.rates[below + 1] - self.rates[below])


class MeasuredCurve:
    """The share of whole frames that are lost, by their lowest SINR."""

    def __init__(self, curve: Curve) -> None:
        self.last = len(curve.x) - 1
        self.memory = Arrays()
        self.decibels = self.memory.floats(curve.x)
        self.rates = self.memory.floats(curve.y)

    def error_rate(self, sinr: float) -> float:
        decibels: float = 10 * log10(sinr)
        low, high = 0, self.last
        if decibels <= self.decibels[low]:
            return self.rates[low]
        if decibels >= self.decibels[high]:
            return self.rates[high]
        while high - low > 1:
            middle = (low + high) // 2
            if self.decibels[middle] <= decibels:
                low = middle
            else:
                high = middle
        share = (decibels - self.decibels[low]) / (self.decibels[high] - self.decibels[low])
        return self.rates[low] + share * (self.rates[high] - self.rates[low])
