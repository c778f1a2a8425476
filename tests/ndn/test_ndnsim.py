"""The whole stack against ndnSIM's stored figures. benchmarks/ndnsim has the cases."""

import pytest

from benchmarks.ndnsim.cases import CASES
from benchmarks.ndnsim.reference import SEEDS, expected, means, misses

THEIRS = expected()
# docs/validation/forwarder.md states these two misses. The other metrics of their cases must hold.
KNOWN_MISSES = {"fading-12x40": {"isr"}, "zipf-small-stores": {"latency_ms"}}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_we_agree_with_ndnsim(name):
    ours = means(CASES[name].run(seed) for seed in SEEDS)
    assert set(misses(ours, THEIRS[name])) <= KNOWN_MISSES.get(name, set()), (ours, THEIRS[name])


def test_keeping_every_nonce_is_what_opens_a_gap_among_close_neighbours():
    ours = CASES["fading-8x60"].run(1, {"ndn.nonces": "all"})
    assert ours["store_hit_ratio"] == 0
    assert "isr" in misses(ours, THEIRS["fading-8x60"])
