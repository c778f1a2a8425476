import pytest

from strategies.mmm_vndn import Addresses, MmmVndn
from testbed import Data, Interest
from tests.harness import Bench, frames, neighbour, run, standing

DIAMOND = {"consumer": (0, 0), "upper": (180, 130), "lower": (180, -130), "producer": (360, 0)}


@pytest.mark.parametrize("rule", ["counter", "latency", "combined"])
def test_it_sends_what_immm_vndn_sends_but_by_broadcast_and_with_both_addresses(rule):
    old, new = (
        frames(run(standing(DIAMOND), name, {"strategy.rule": rule, "duration": 2}))
        for name in ("mmm-vndn", "immm-vndn")
    )
    assert set(old["receiver"]) == {"*"}
    for column in ("sender", "kind", "name"):
        assert old[column].tolist() == new[column].tolist()
    # Two MAC addresses in one field; Data is already wrapped for its hop count.
    assert set((old["size"] - new["size"])[old["kind"] == "data"]) == {2 * 6 + 4}


def test_without_the_macs_retries_it_loses_more_on_a_fading_link():
    link = standing({"consumer": (0, 0), "producer": (230, 0)})
    fading = {"radio.medium": "dcf", "radio.channel": "nakagami", "duration": 20}
    old, new = (run(link, name, fading).metrics["isr"] for name in ("mmm-vndn", "immm-vndn"))
    assert old < new - 0.1


def test_a_producer_ignores_an_interest_for_another_station():
    bench = Bench(MmmVndn)
    _, offered = bench.application(serves="/video")
    bench.hear(Interest("/video/1", 1), neighbour(1), headers=(Addresses(1, 9),))
    assert offered == []
    bench.hear(Interest("/video/1", 1), neighbour(9), headers=(Addresses(9, 0),))
    assert len(offered) == 1


@pytest.mark.parametrize("learns", [False, True])
def test_data_for_another_station_is_not_relayed_and_teaches_only_by_algorithm_1(learns):
    bench = Bench(MmmVndn, max_wait=0.0, learn_overheard=learns)
    bench.hear(Interest("/video/1", 1), neighbour(1), headers=(Addresses(1, -1),))
    bench.take()
    bench.hear(Data("/video/1"), neighbour(7), headers=(Addresses(7, 9),))
    assert bench.take() == []
    assert bool(bench.strategy.fib.lookup("/video/2")) == learns
    bench.hear(Data("/video/1"), neighbour(8), headers=(Addresses(8, 0),))
    assert [frame.headers for _, frame, _ in bench.sent] == [(Addresses(0, 1),)]
    bench.hear(Data("/video/1"), neighbour(6), headers=(Addresses(6, 9),))
    assert neighbour(6) not in [hop.face for hop in bench.strategy.fib.lookup("/video/2")]
