"""The error model against the code it describes, textbook figures and ns-3's link simulations."""

import csv
from collections import Counter
from fractions import Fraction

import pytest

from benchmarks.ns3.run import HERE
from testbed.radio.error_rates import ERROR_EVENTS, success
from testbed.radio.standards import STANDARDS

OFDM, DSSS = STANDARDS["802.11p"], STANDARDS["802.11b"]
# Which of the two output bits are sent, for each input bit of a period (802.11 figure 17-9).
PUNCTURING = {
    Fraction(1, 2): [(1, 1)],
    Fraction(2, 3): [(1, 1), (1, 0)],
    Fraction(3, 4): [(1, 1), (1, 0), (0, 1)],
}


@pytest.mark.parametrize("code_rate", PUNCTURING)
def test_the_error_events_are_those_of_the_codes_trellis(code_rate):
    pattern, heaviest = PUNCTURING[code_rate], min(ERROR_EVENTS[code_rate]) + 5
    events = Counter()
    paths = Counter({(0, phase, 0): 1 for phase in range(len(pattern))})
    while paths:
        longer = Counter()
        for (state, phase, weight), count in paths.items():
            for bit in (0, 1) if state else (1,):
                register = bit << 6 | state
                outputs = [(register & generator).bit_count() % 2 for generator in (0o133, 0o171)]
                total = weight + sum(a * b for a, b in zip(outputs, pattern[phase], strict=True))
                if total <= heaviest and register >> 1:
                    longer[register >> 1, (phase + 1) % len(pattern), total] += count
                elif total <= heaviest:
                    events[total] += count
        paths = longer
    assert events == ERROR_EVENTS[code_rate]


@pytest.mark.parametrize(
    ("column", "bitrate", "size", "decibels"),
    [("header_3B", 3, 3, 0.75)] + [(f"data_{n}B", 6, n, 0.4) for n in (32, 86, 1076, 1458)],
)
def test_the_curves_lie_near_those_of_ns3(column, bitrate, size, decibels):
    with (HERE / "expected" / "errors.csv").open() as file:
        for row in csv.DictReader(file):
            sinr = float(row["sinr_db"])
            low, high = (success(OFDM, bitrate, sinr + d, 8 * size) for d in (-decibels, decibels))
            # ns-3's table for headers begins above -3.5 dB.
            if sinr > -3.5:
                assert low - 0.005 <= float(row[column]) <= high + 0.005, sinr


@pytest.mark.parametrize(
    ("bitrate", "sinr", "lost"),
    # One point of each curve in ns-3.37's error-rate-tables.h: 1,458 bytes in white noise.
    [(3, 1, 0.0663), (6, 4, 0.0728), (9, 6.5, 0.0676), (12, 9.5, 0.1419), (18, 13, 0.0465),
     (24, 17, 0.1058), (27, 18.5, 0.0639)],
)  # fmt: skip
def test_every_modulation_is_within_a_fifth_of_a_decibel_of_link_simulations(bitrate, sinr, lost):
    low, high = (success(OFDM, bitrate, sinr + shift, 8 * 1458) for shift in (-0.2, 0.2))
    assert low < 1 - lost < high


@pytest.mark.parametrize(("bitrate", "bit_snr", "gain"), [(1, 10.3, 13.4), (2, 12.0, 10.4)])
def test_dsss_loses_one_bit_in_100_000_where_the_textbook_says(bitrate, bit_snr, gain):
    low, high = (success(DSSS, bitrate, bit_snr - gain + shift, 1) for shift in (-0.2, 0.2))
    assert low < 1 - 1e-5 < high
