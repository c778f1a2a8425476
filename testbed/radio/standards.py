"""Timing and rates of the three physical layers, from IEEE 802.11-2020 clauses 15 and 17."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

MICROSECOND = 1e-6
LIGHT_SPEED = 299_792_458.0
DATA_OVERHEAD = 36  # bytes: MAC header 24, LLC/SNAP 8, checksum 4
QOS_FIELD = 2  # more bytes of MAC header, with EDCA
ACK_BYTES = 14


@dataclass(frozen=True)
class Modulation:
    """Bits on each carrier of a symbol, and the share of them that are not redundancy."""

    bits: int
    code_rate: Fraction
    mandatory: bool = False  # every station has it, so acknowledgements may use it


@dataclass(frozen=True)
class Standard:
    """Hertz and seconds. `rates` is by Mbit/s, slowest first."""

    frequency: float
    bandwidth: float
    slot: float
    sifs: float
    preamble: float
    header: float
    symbol: float
    extra_bits: int  # OFDM's service field and tail
    min_window: int
    rates: Mapping[float, Modulation]
    spread_spectrum: bool = False
    max_window: int = 1023

    def bits_per_symbol(self, bitrate: float) -> int:
        return round(bitrate * self.symbol / MICROSECOND)

    def airtime(self, bitrate: float, size: int) -> float:
        """Seconds on the air for a MAC frame of `size` bytes."""
        symbols = -(-(8 * size + self.extra_bits) // self.bits_per_symbol(bitrate))
        return self.preamble + self.header + symbols * self.symbol

    def ack_rate(self, bitrate: float) -> float:
        """The fastest mandatory rate that is no faster than the frame's."""
        return max(rate for rate, how in self.rates.items() if how.mandatory and rate <= bitrate)


_OFDM_MODULATIONS = (
    Modulation(1, Fraction(1, 2), mandatory=True),
    Modulation(1, Fraction(3, 4)),
    Modulation(2, Fraction(1, 2), mandatory=True),
    Modulation(2, Fraction(3, 4)),
    Modulation(4, Fraction(1, 2), mandatory=True),
    Modulation(4, Fraction(3, 4)),
    Modulation(6, Fraction(2, 3)),
    Modulation(6, Fraction(3, 4)),
)
DATA_CARRIERS = 48


def _ofdm(frequency: float, megahertz: int, slot_us: int, sifs_us: int) -> Standard:
    symbol_us = 80 // megahertz
    return Standard(
        frequency=frequency,
        bandwidth=megahertz * 1e6,
        slot=slot_us * MICROSECOND,
        sifs=sifs_us * MICROSECOND,
        preamble=4 * symbol_us * MICROSECOND,
        header=symbol_us * MICROSECOND,
        symbol=symbol_us * MICROSECOND,
        extra_bits=16 + 6,
        min_window=15,
        rates={
            float(DATA_CARRIERS * how.bits * how.code_rate / symbol_us): how
            for how in _OFDM_MODULATIONS
        },
    )


STANDARDS = {
    "802.11p": _ofdm(5.9e9, megahertz=10, slot_us=13, sifs_us=32),
    "802.11a": _ofdm(5.18e9, megahertz=20, slot_us=9, sifs_us=16),
    "802.11b": Standard(
        frequency=2.412e9,
        bandwidth=22e6,
        slot=20 * MICROSECOND,
        sifs=10 * MICROSECOND,
        preamble=144 * MICROSECOND,
        header=48 * MICROSECOND,
        symbol=MICROSECOND,
        extra_bits=0,
        min_window=31,
        rates={
            1.0: Modulation(1, Fraction(1), mandatory=True),
            2.0: Modulation(2, Fraction(1), mandatory=True),
        },
        spread_spectrum=True,
    ),
}
