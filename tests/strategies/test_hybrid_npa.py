import math
from graphlib import TopologicalSorter
from random import Random

import pytest

from strategies.hybrid_npa import HybridNpa, NpaReply, NpaRequest
from testbed import Scenario
from testbed.ndn.messages import Control
from tests.harness import Bench, frames, neighbour, run, simulation, trace

# The paper's Figures 3 and 4: stations 1 to 6 are the producer side, and 2 is the producer.
LADDER = {str(n + 1): (n % 3 * 200, n // 3 * 200) for n in range(6)}
CARS = {"q": (340, 420), "r": (470, 420), "p": (400, 600)}


def ladder(cars=()):
    scenario = Scenario()
    for id, at in LADDER.items():
        scenario.add_rsu(id, at)
    for id in cars:
        scenario.add_car(id, CARS[id])
    scenario.station("2").serve("/name")
    return scenario


def upstreams(started, name="/name/0"):
    ids = [station.host.id for station in started.stations]
    return {
        id: [
            ids[each.upstream.address]
            for each in station.forwarder.strategies[0].dag.ranked(name, started.clock.now)
        ]
        for id, station in zip(ids, started.stations, strict=True)
    }


def links(sent, name):
    return list(sent[sent["name"] == name][["sender", "receiver"]].itertuples(False, None))


@pytest.mark.parametrize("seed", range(1, 5))
def test_figure_3(seed):
    started = simulation(ladder, "hybrid-npa", {"duration": 12}, seed)
    started.clock.run_until(12)
    expected = {"1": ["2"], "2": [], "3": ["2"], "4": ["5", "1"], "5": ["2"], "6": ["5", "3"]}
    assert upstreams(started) == expected
    ranked = started.stations[3].forwarder.strategies[0].dag.ranked("/name/0", 12)
    assert [(each.hops, each.downstreams) for each in ranked] == [(2, 2), (2, 1)]


def test_figure_4():
    def build():
        scenario = ladder("qrp")
        scenario.station("p").request("/name", start=11, rate=1)
        return scenario

    finished = run(build, "hybrid-npa", {"duration": 13, "strategy.max_wait": 0})
    interests, data = frames(finished, "interest"), frames(finished, "data")
    flood = [("p", "*"), ("q", "*"), ("r", "*"), ("6", "5"), ("5", "2")]
    assert sorted(links(interests, "/name/0")) == sorted(flood)
    assert links(data, "/name/0") == [("2", "5"), ("5", "6"), ("6", "q"), ("q", "p")]
    assert links(interests, "/name/1") == [("p", "q"), ("q", "6"), ("6", "5"), ("5", "2")]
    assert not frames(finished, "control")["sender"].isin(list(CARS)).any()


class Router:
    """One station of the producer side, to be told announcements one at a time."""

    def __init__(self, **settings):
        self.bench = Bench(HybridNpa, **settings)
        self.bench.strategy.is_producer_side = True

    def hear(self, sender, hops, nonce=1, producer=50, prefixes=("/a",), downstreams=0):
        """Whether it replied, and what it rebroadcast."""
        request = NpaRequest(producer, nonce, prefixes, hops, downstreams, 0)
        self.bench.hear(Control(request), neighbour(sender))
        self.bench.clock.advance(0.05)
        sent = [(face.address, packet.message) for face, packet in self.bench.take()]
        onward = [(m.prefixes, m.hops) for to, m in sent if to == -1]
        return (sender, NpaReply(producer, nonce)) in sent, onward

    def ranked(self, name="/a/0"):
        found = self.bench.strategy.dag.ranked(name, self.bench.clock.now)
        return [each.upstream.address for each in found]


IGNORED, ONLY_ANSWERED = (False, []), (True, [])


def taken(hops):
    return True, [(("/a",), hops)]


@pytest.mark.parametrize(
    ("second", "reaction", "candidates"),
    [
        pytest.param({"sender": 2, "hops": 5, "nonce": 8}, taken(6), [2], id="3-1"),
        pytest.param({"sender": 2, "hops": 4}, IGNORED, [1], id="3-2-1"),
        pytest.param({"sender": 1, "hops": 3}, IGNORED, [1], id="3-2-2-A"),
        pytest.param({"sender": 2, "hops": 3}, ONLY_ANSWERED, [1, 2], id="3-2-2-B"),
        pytest.param({"sender": 2, "hops": 3, "downstreams": 1}, ONLY_ANSWERED, [2, 1], id="rank"),
        pytest.param({"sender": 2, "hops": 2}, taken(3), [2], id="3-2-3"),
        pytest.param({"sender": 2, "hops": 4, "producer": 60}, IGNORED, [1], id="4-farther"),
        pytest.param({"sender": 1, "hops": 3, "producer": 60}, IGNORED, [1], id="4-same-way"),
        pytest.param({"sender": 2, "hops": 3, "producer": 60}, taken(4), [1, 2], id="4-equal"),
        pytest.param({"sender": 2, "hops": 2, "producer": 60}, taken(3), [2], id="4-nearer"),
        pytest.param({"sender": 2, "hops": 1, "nonce": 6}, IGNORED, [1], id="an-old-round"),
    ],
)
def test_each_branch_of_the_receive_procedure(second, reaction, candidates):
    router = Router()
    assert router.hear(sender=1, hops=3, nonce=7) == taken(4)
    assert router.hear(**{"nonce": 7, **second}) == reaction
    assert router.ranked() == candidates


def test_only_the_prefixes_that_were_taken_are_passed_on():
    router = Router()
    router.hear(sender=1, hops=1)
    assert router.hear(2, hops=4, producer=60, prefixes=("/a", "/b")) == (True, [(("/b",), 5)])
    assert (router.ranked("/a/0"), router.ranked("/b/0")) == ([1], [2])


def test_a_silent_producer_yields_after_one_round_and_is_forgotten_after_two():
    router = Router()
    router.hear(sender=1, hops=1, prefixes=("/a", "/b"))
    router.bench.clock.advance(10.1)
    assert router.hear(sender=2, hops=4, producer=60) == taken(5)
    assert (router.ranked("/a/0"), router.ranked("/b/0")) == ([2], [1])
    router.bench.clock.advance(10)
    assert router.ranked("/b/0") == []


def test_the_next_candidate_takes_over_at_once():
    def build():
        scenario = ladder()
        scenario.station("6").request("/name", start=11, rate=1)
        scenario.switch_off("5", at=11.5)
        return scenario

    finished = run(build, "hybrid-npa", {"duration": 14})
    sent = frames(finished, "interest")
    assert finished.metrics["isr"] == 1
    assert links(sent, "/name/1") == [("6", "5"), ("6", "3"), ("3", "2")]
    assert links(sent, "/name/2") == [("6", "3"), ("3", "2")]


@pytest.mark.parametrize(("repair", "expected"), [(True, [2]), (False, [])])
def test_a_neighbour_that_stays_silent_is_told_again_by_unicast(repair, expected):
    router = Router(repair=repair)
    router.hear(sender=1, hops=1)
    for downstream in (2, 3):
        router.bench.hear(Control(NpaReply(50, 1)), neighbour(downstream))
    router.bench.clock.advance(10)
    router.hear(sender=1, hops=1, nonce=2)
    router.bench.hear(Control(NpaReply(50, 2)), neighbour(3))
    router.bench.clock.advance(1)
    again = [(face.address, packet.message.nonce) for face, packet in router.bench.take()]
    assert again == [(address, 2) for address in expected]


def test_a_topology_can_change_a_stations_side():
    def build():
        scenario = ladder("r")
        scenario.station("r").tag("producer-side")
        scenario.station("1").tag("consumer-side")
        return scenario

    senders = set(frames(run(build, "hybrid-npa"), "control")["sender"])
    assert senders == {"2", "3", "4", "5", "6", "r"}


def test_a_car_that_produces_is_found_through_the_producer_side():
    def build():
        scenario = ladder("r")
        scenario.station("r").serve("/dashcam")
        scenario.station("1").request("/dashcam", start=1)
        return scenario

    assert run(build, "hybrid-npa").metrics["isr"] == 1


def replaced_relay():
    scenario = Scenario(trace(old=[(0, 200, 0), (2.5, 200, 0), None], new=[(2.5, 200, 50)]))
    scenario.add_car("consumer", at=(0, 0)).request("/video", start=1, rate=1)
    scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
    return scenario


def test_a_link_failure_floods_the_same_interest():
    finished = run(replaced_relay, "hybrid-npa")
    expected = [("consumer", "old"), ("consumer", "*"), ("new", "*")]
    assert links(frames(finished, "interest"), "/video/2") == expected
    assert finished.metrics["isr"] == 1


@pytest.mark.parametrize("retries", [0, 1])
def test_a_timeout_floods_again(retries):
    """The relay stays in reach, but the only producer left is on the consumer's other side."""

    def build():
        scenario = Scenario()
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=1, rate=0.5)
        scenario.add_car("relay", at=(200, 0))
        scenario.switch_off(scenario.add_rsu("old", at=(400, 0)).serve("/video"), at=2)
        scenario.switch_off(scenario.add_rsu("new", at=(-200, 0)).serve("/video"), 0, until=2)
        return scenario

    finished = run(build, "hybrid-npa", {"duration": 6, "app.retries": retries})
    sent = frames(finished, "interest")
    receivers = list(sent[sent["sender"] == "consumer"]["receiver"])
    assert receivers == ["*", "relay", "*"] + ["new"] * retries
    assert list(finished.table("requests")["satisfied"]) == [True, bool(retries), True]


def test_an_idle_route_is_forgotten():
    def build():
        scenario = ladder("r")
        scenario.station("r").request("/name", start=1, rate=0.5)
        return scenario

    def floods(lifetime):
        sent = frames(run(build, "hybrid-npa", {"strategy.route_lifetime": lifetime}), "interest")
        return (sent["receiver"] == "*").sum()

    assert (floods(3), floods(1)) == (1, 2)


def hops_to(sources, places):
    hops, reached = dict.fromkeys(sources, 0), list(sources)
    for here in reached:
        for there in places:
            if there not in hops and math.dist(places[here], places[there]) <= 250:
                hops[there] = hops[here] + 1
                reached.append(there)
    return hops


@pytest.mark.parametrize("seed", range(12))
def test_any_network_heals_within_two_rounds_and_never_has_a_loop(seed):
    """One of three producers leaves, two routers fail, and four miss a round."""
    random = Random(seed)
    places = {str(n): (random.uniform(0, 1000), random.uniform(0, 500)) for n in range(30)}
    failure = random.uniform(2.6, 4)

    def build():
        scenario = Scenario()
        for id, at in places.items():
            scenario.add_rsu(id, at)
        for id in "012":
            scenario.station(id).serve("/name")
        for id in "234":
            scenario.switch_off(id, at=failure)
        for id in "5678":
            scenario.switch_off(id, at=1.9, until=2.6)
        return scenario

    started = simulation(build, "hybrid-npa", {"duration": 9, "strategy.round_interval": 2}, seed)
    for step in range(1, 81):
        started.clock.run_until(min(step / 10, failure + 2 * 2))
        found = upstreams(started)
        TopologicalSorter(found).prepare()
    left = {id: at for id, at in places.items() if id not in ("2", "3", "4")}
    hops = hops_to("01", left)
    for id in left:
        if hops.get(id):
            assert found[id]
            assert all(hops.get(upstream) == hops[id] - 1 for upstream in found[id]), id
