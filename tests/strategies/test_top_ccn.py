import math
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from strategies.top_ccn import TopCcn
from strategies.top_ccn.announcements import MPR, PLAIN, PMPR, OneHop, fitted
from strategies.top_ccn.election import choose_relays
from testbed import Scenario
from testbed.apps.base import AppSettings
from testbed.apps.producer import Producer
from testbed.ndn.messages import Control
from testbed.ndn.packets import MAX_PACKET_SIZE
from tests.harness import Bench, frames, neighbour, run, simulation, standing


def types(started, time):
    started.clock.run_until(time)
    found = {PLAIN: set(), MPR: set(), PMPR: set()}
    for station in started.stations:
        found[station.forwarder.strategies[0].hello.type].add(station.host.id)
    return found


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(1, 8), st.sets(st.integers(0, 20))))
def test_the_chosen_relays_reach_everyone_two_hops_away(reach):
    chosen = choose_relays(0, reach)
    distant = set().union(*reach.values()) - set(reach) - {0}
    assert distant <= set().union(*(reach[relay] for relay in chosen))
    assert all(reach[relay] & distant for relay in chosen)


@pytest.mark.parametrize("n", [4, 10])
def test_the_elections_give_the_papers_sets_on_its_grid(n):
    found = types(simulation("npa-grid", "top-ccn", {"columns": n}), 4)
    assert found[PLAIN] == {f"{row}-{column}" for row in (1, 4) for column in (1, n)}
    assert found[PMPR] == {f"{row}-{column}" for row in (2, 3) for column in range(2, n)}
    assert len(found[MPR]) == 2 * n


def test_the_elections_follow_the_walker_as_in_figure_8():
    started = simulation("npa-walk", "top-ccn", {"duration": 40})
    middle = {f"2-{column}" for column in range(2, 10)}
    first = types(started, 5)
    assert (first[PMPR], len(first[MPR])) == (middle | {"3-2"}, 18)
    assert "3-1" in first[MPR]
    later = types(started, 38)
    assert later[PMPR] == middle
    assert later[PLAIN] == {"1-1", "1-10", "3-1", "3-10", "walker"}


def test_each_relay_repeats_each_publishers_announcement_once():
    """The multi-hop part of the paper's count: 2(n - 2) publishers, 4n - 4 relays of both kinds."""
    measures = run("npa-grid", "top-ccn", {"consumers": "none"}).table("measures")
    assert (measures["key"] == "top_ccn_multi_hop").sum() == 16 * 36


@pytest.mark.parametrize("seed", range(4))
def test_interests_take_shortest_paths_on_any_graph(seed):
    random = Random(seed)
    places = {f"car{n}": (random.uniform(0, 900), random.uniform(0, 500)) for n in range(25)}
    linked = [[math.dist(a, b) <= 250 for b in places.values()] for a in places.values()]
    fewest = shortest_path(np.array(linked), unweighted=True, indices=0)
    topology = standing(places, list(places)[1:], ["car0"], start=6, rate=1)
    requests = run(topology, "top-ccn", {"duration": 7, "cache.size": 0}, seed).table("requests")
    assert fewest[fewest < math.inf].max() >= 3
    for request in requests.itertuples():
        assert (request.hops if request.satisfied else math.inf) == fewest[request.station]


def test_a_change_is_published_without_waiting_for_a_refresh():
    def build():
        scenario = Scenario()
        for place in range(6):
            scenario.add_car(f"car{place}", at=(200 * place, 0))
        scenario.cars[0].request("/video", start=5, rate=1)
        scenario.switch_off(scenario.add_rsu("late", at=(1200, 0)).serve("/video"), 0, until=10)
        return scenario

    finished = run(build, "top-ccn", {"duration": 20, "strategy.refresh_interval": 86_400})
    requests = finished.table("requests")
    assert requests[requests["first_sent"] >= 14]["satisfied"].all()
    assert frames(finished, "interest")["time"].min() > 10


def test_an_interest_whose_link_fails_waits_for_the_new_neighbour():
    finished = run("npa-walk", "top-ccn", {"duration": 15, "app.lifetime": 2})
    sent = frames(finished, "interest")
    assert finished.metrics["isr"] == 1
    assert list(sent[sent["sender"] == "walker"]["receiver"].unique()) == ["3-1", "3-2"]


@pytest.mark.parametrize(("spread", "relays"), [(True, {"left", "right"}), (False, {"left"})])
def test_equally_short_paths_share_the_producers(spread, relays):
    def build():
        scenario = Scenario()
        consumer = scenario.add_car("consumer", at=(0, 0))
        scenario.add_car("left", at=(200, 50))
        scenario.add_car("right", at=(200, -50))
        for n in range(12):
            scenario.add_car(f"producer{n}", at=(400, n)).serve(f"/{n}")
            consumer.request(f"/{n}", start=3, rate=2)
        return scenario

    sent = frames(run(build, "top-ccn", {"duration": 5, "strategy.spread": spread}), "interest")
    first = sent[sent["sender"] == "consumer"]
    assert set(first["receiver"]) == relays
    assert first.groupby(first["name"].str.split("/").str[1])["receiver"].nunique().max() == 1


@pytest.mark.parametrize(("drop", "left"), [(False, [1]), (True, [])])
def test_lost_data_does_not_cost_a_neighbour(drop, left):
    bench = Bench(TopCcn, drop_on_lost_data=drop)
    bench.hear(Control(OneHop(PLAIN, (), ())), neighbour(1))
    bench.strategy.after_link_failure(neighbour(1), Producer("/a", AppSettings()).data("/a/0"))
    assert list(bench.strategy.neighbours) == left


def test_lists_too_long_for_a_packet_are_cut():
    listed = tuple((address, 0) for address in range(2000))
    message = fitted(lambda most: OneHop(PLAIN, listed[:most], ()))
    assert len(message.neighbours) >= 1000
    assert Control(message).size <= MAX_PACKET_SIZE
