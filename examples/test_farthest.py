"""Unit tests of the strategy in farthest.py. Run them with `pytest test_farthest.py`."""

import pytest
from farthest import Farthest, SentFrom

from testbed import Interest
from testbed.testing import Bench, neighbour

INTEREST = Interest("/video/1", nonce=7)


@pytest.mark.parametrize(("distance", "wait"), [(50, 0.016), (200, 0.004), (250, 0)])
def test_a_farther_receiver_relays_sooner_and_says_where_it_is(distance, wait):
    bench = Bench(Farthest, {"radio.range": 250}, at=(distance, 0))
    bench.hear(INTEREST, neighbour(1), headers=(SentFrom(0, 0),))
    bench.advance(1)
    [sent] = bench.take()
    assert sent.time == pytest.approx(wait)
    assert sent.is_broadcast
    assert sent.header(SentFrom) == SentFrom(distance, 0)


def test_it_keeps_quiet_if_another_relays_first():
    bench = Bench(Farthest, at=(50, 0))
    bench.hear(INTEREST, neighbour(1), headers=(SentFrom(0, 0),))
    bench.advance(0.004)
    bench.hear(INTEREST, neighbour(2), headers=(SentFrom(200, 0),))
    bench.advance(1)
    assert bench.take() == []
