import pytest

from strategies.ccvn import Ccvn, Provider
from testbed import Data, Interest, Scenario
from tests.harness import Bench, frames, neighbour, run, standing, trace

LINE = {"behind": (-200, 0), "consumer": (0, 0), "relay": (200, 0), "producer": (400, 0)}


def test_only_the_first_interest_is_flooded_and_the_rest_go_towards_the_provider():
    finished = run(standing(LINE), "ccvn")
    assert finished.metrics["isr"] == 1
    sent = frames(finished, "interest")["sender"].value_counts()
    assert sent.to_dict() == {"consumer": 50, "relay": 50, "behind": 1}


@pytest.mark.parametrize(("own", "relays"), [(None, False), (2, True), (3, False), (4, False)])
def test_only_a_nearer_station_relays_an_advanced_interest(own, relays):
    bench = Bench(Ccvn)
    if own:
        bench.hear(Data("/video/0"), neighbour(2), headers=(Provider(9, own - 1),))
    bench.hear(Interest("/video/1", 1), neighbour(1), headers=(Provider(9, 3),))
    bench.clock.advance(0.01)
    assert [frame.headers for _, frame, _ in bench.sent] == [(Provider(9, 2),)] * relays


def test_data_defers_less_than_any_interest():
    bench = Bench(Ccvn)
    for chunk in range(50):
        bench.hear(Interest(f"/video/{chunk}", chunk), neighbour(1))
    bench.clock.advance(0.005)
    assert bench.take() == []
    bench.clock.advance(0.005)
    assert len(bench.take()) == 50
    for chunk in range(50):
        bench.hear(Data(f"/video/{chunk}"), neighbour(2))
    assert bench.take() == []
    bench.clock.advance(0.005)
    assert len(bench.take()) == 50


def test_a_provider_that_defers_adds_half_a_window_on_average():
    pair = standing({"consumer": (0, 0), "producer": (100, 0)})
    at_once, deferring = (
        run(pair, "ccvn", {"strategy.provider_defers": defers, "app.rate": 100}).metrics
        for defers in (False, True)
    )
    assert deferring["isr"] == 1
    assert deferring["latency_ms"] - at_once["latency_ms"] == pytest.approx(2.5, abs=0.3)


@pytest.mark.parametrize("packet", [Interest("/video/1", 1), Data("/video/1")])
@pytest.mark.parametrize(
    ("others", "copies", "is_sent"),
    [([neighbour(3)], 1, False), ([neighbour(3)], 2, True), ([neighbour(1, radio=1)], 1, True)],
)
def test_copies_from_other_stations_cancel_a_send(packet, others, copies, is_sent):
    bench = Bench(Ccvn, radios=2, copies=copies)
    if isinstance(packet, Data):
        bench.hear(Interest("/video/1", 1), neighbour(5))
        bench.clock.advance(0.02)
        bench.take()
    for sender in (neighbour(1), *others):
        bench.hear(packet, sender)
    bench.clock.advance(0.02)
    assert bool(bench.take()) == is_sent


def test_a_station_that_kept_quiet_caches_the_data_and_answers_without_offering_itself():
    bench = Bench(Ccvn)
    for sender in (1, 2):
        bench.hear(Interest("/video/1", 1), neighbour(sender))
    bench.hear(Data("/video/1"), neighbour(9), headers=(Provider(9, 0),))
    bench.clock.advance(0.02)
    assert bench.take() == []
    bench.hear(Interest("/video/1", 2), neighbour(3))
    bench.clock.advance(0.005)
    assert [(frame.packet.name, frame.headers) for _, frame, _ in bench.sent] == [("/video/1", ())]


def test_a_requester_gives_up_a_silent_provider_and_finds_another():
    def build():
        scenario = Scenario(trace(near=[(0, 100, 0), (2.05, 100, 0), None]))
        scenario.station("near").serve("/video")
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=0)
        scenario.add_car("relay", at=(-200, 0))
        scenario.add_rsu("far", at=(-400, 0)).serve("/video")
        return scenario

    requests = run(build, "ccvn").table("requests")
    assert requests.query("not satisfied")["first_sent"].tolist() == pytest.approx([2.1, 2.2, 2.3])
    assert set(requests.query("first_sent < 2")["hops"]) == {1}
    assert set(requests.query("first_sent > 2.35")["hops"]) == {2}


def test_several_consumers_of_popular_names_are_all_served():
    places = {"consumer": (0, 0), "other": (0, 50), "relay": (200, 0), "producer": (400, 0)}
    topology = standing(places, ["consumer", "other"], names="zipf", catalog=40)
    metrics = run(topology, "ccvn", {"cache.size": 10, "app.retries": 1}).metrics
    assert metrics["delivery_ratio"] == 1
    assert metrics["cache_hit_ratio"] > 0.2


@pytest.mark.parametrize(("retransmissions", "times"), [(0, [0]), (2, [0, 0.25, 0.5])])
def test_its_own_timer_floods_an_unanswered_interest_again(retransmissions, times):
    alone = standing({"consumer": (0, 0), "relay": (200, 0)}, producers=(), start=0, stop=0.01)
    finished = run(alone, "ccvn", {"strategy.retransmissions": retransmissions})
    sent = frames(finished, "interest")
    assert sent[sent["sender"] == "consumer"]["time"].tolist() == pytest.approx(times)
    assert (sent["sender"] == "relay").sum() == len(times)
    assert finished.metrics["interests_sent"] == 1


def test_its_own_timer_stops_when_the_data_comes():
    finished = run(standing(LINE), "ccvn", {"strategy.retransmissions": 5})
    assert (frames(finished, "interest")["sender"] == "consumer").sum() == 50
