"""How often bits fail to decode, by signal to interference-and-noise ratio, from theory alone.

OFDM: the union bound on error events of the soft-decision Viterbi decoder, over Gray-mapped,
bit-interleaved symbols (Caire, Taricco and Biglieri, 1998). DSSS: differential detection, with the
spreading gain (Proakis, Digital Communications). Interference counts as white noise.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from testbed.radio.standards import Modulation, Standard

# For the code with generators 133 and 171 (octal) and its punctured forms: how many error events
# of each Hamming weight start in one puncturing period. The bound diverges in heavy noise, so it
# stops at the first six weights from the free distance on.
ERROR_EVENTS = {
    Fraction(1, 2): {10: 11, 12: 38, 14: 193},
    Fraction(2, 3): {6: 1, 7: 16, 8: 48, 9: 158, 10: 642, 11: 2435},
    Fraction(3, 4): {5: 8, 6: 31, 7: 160, 8: 892, 9: 4512, 10: 23297},
}

_SENSITIVITY_BITS = 8 * 1000  # the frame with which the standard measures sensitivity
_SENSITIVITY_SUCCESS = 0.99


def _gaussian_tail(x: float) -> float:
    return 0.5 * math.erfc(x / math.sqrt(2))


def _bit_distances(bits: int) -> NDArray[np.float64]:
    """Entry k²: the chance that the nearest symbol with one given bit flipped is k steps away."""
    axis_bits = max(1, bits // 2)
    labels = [level ^ (level >> 1) for level in range(2**axis_bits)]
    squares = [
        min((i - j) ** 2 for j, other in enumerate(labels) if (label ^ other) >> bit & 1)
        for i, label in enumerate(labels)
        for bit in range(axis_bits)
    ]
    return np.bincount(squares) / len(squares)


@cache
def _events_by_distance(modulation: Modulation) -> list[tuple[float, float]]:
    """Pairs: an error event's squared distance in symbol energies, and such events a data bit."""
    step_squared = 4.0 if modulation.bits == 1 else 6 / (2**modulation.bits - 1)
    one_bit = np.polynomial.Polynomial(_bit_distances(modulation.bits))
    events = np.polynomial.Polynomial([0.0])
    for weight, count in ERROR_EVENTS[modulation.code_rate].items():
        events += count * one_bit**weight
    period = modulation.code_rate.numerator
    return [(k * step_squared, float(n) / period) for k, n in enumerate(events.coef) if n]


def bit_hazard(standard: Standard, bitrate: float, sinr: float) -> float:
    """`n` bits at this ratio (not in dB) all decode with probability exp(-n × hazard)."""
    modulation = standard.rates[bitrate]
    if standard.spread_spectrum:
        bit_snr = sinr * standard.bandwidth / (bitrate * 1e6)
        if modulation.bits == 1:
            error = 0.5 * math.exp(-bit_snr)
        else:
            error = _gaussian_tail(math.sqrt((4 - 2 * math.sqrt(2)) * bit_snr))
    else:
        error = sum(
            count * _gaussian_tail(math.sqrt(distance * sinr / 2))
            for distance, count in _events_by_distance(modulation)
        )
    return -math.log1p(-min(error, 0.5))


def success(standard: Standard, bitrate: float, sinr_db: float, bits: int) -> float:
    """The chance that a stretch of a frame decodes."""
    return math.exp(-bits * bit_hazard(standard, bitrate, 10 ** (sinr_db / 10)))


def needed_sinr_db(standard: Standard, bitrate: float) -> float:
    """The ratio at which 99% of 1,000-byte frames decode."""
    low, high = -20.0, 40.0
    while high - low > 1e-3:
        middle = (low + high) / 2
        if success(standard, bitrate, middle, _SENSITIVITY_BITS) < _SENSITIVITY_SUCCESS:
            low = middle
        else:
            high = middle
    return high
