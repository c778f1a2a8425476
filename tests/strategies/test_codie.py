import pytest

from strategies.codie import Codie, HopCount, Limit
from testbed import Data, Interest
from tests.harness import Bench, frames, neighbour, run, standing

# A path of three hops, with a spur at each end and one in the middle.
SPURS = {"behind": (-200, 0), "consumer": (0, 0), "first": (200, 0), "second": (400, 0)}
SPURS |= {"producer": (600, 0), "aside": (200, 200), "further": (200, 400)}


def senders(strategy, kind, **settings):
    finished = run(standing(SPURS), strategy, {"duration": 1, **settings})
    assert finished.metrics["isr"] == 1
    return set(frames(finished, kind)["sender"])


def test_interests_go_everywhere_but_data_only_towards_the_consumer():
    assert senders("codie", "interest") == set(SPURS) - {"producer"}
    assert senders("codie", "data") == {"producer", "second", "first"}
    assert {"aside", "further"} < senders("flooding", "data")


def test_a_margin_lets_data_stray_that_far():
    assert "aside" not in senders("codie", "data", **{"strategy.margin": 1})
    assert senders("codie", "data", **{"strategy.margin": 2}) & {"aside", "further"} == {"aside"}


def headers(bench):
    sent = [frame.headers for _, frame, _ in bench.sent]
    bench.take()
    return sent


def test_a_relay_counts_up_then_down_and_waits_for_a_copy_that_can_arrive():
    bench = Bench(Codie, max_wait=0.0)
    bench.hear(Interest("/video/1", 1), neighbour(1), headers=(HopCount(2),))
    assert headers(bench) == [(HopCount(3),)]
    bench.hear(Data("/video/1"), neighbour(2), headers=(Limit(2),))
    assert headers(bench) == []
    bench.hear(Data("/video/1"), neighbour(3), headers=(Limit(3),))
    assert headers(bench) == [(Limit(2),)]


@pytest.mark.parametrize("from_store", [False, True])
def test_the_limit_is_the_interests_count(from_store):
    bench = Bench(Codie, max_wait=0.0)
    face, _ = bench.application(serves="/video")
    if from_store:
        bench.strategy.cache(Data("/video/1"))
    bench.hear(Interest("/video/1", 1), neighbour(1), headers=(HopCount(4),))
    # A program that does not answer at once does not hold the Interest back.
    bench.forwarder.receive_from_application(face, Data("/video/1"))
    assert headers(bench) == [*[(HopCount(5),)] * (not from_store), (Limit(4),)]
