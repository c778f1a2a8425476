import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from strategies.rsblq import Advertisement, Beacon, Rsblq
from strategies.rsblq.link_quality import Adjustment, availability, link_expiration_time
from testbed import Data, Interest, Scenario
from tests.harness import Bench, frames, neighbour, run, standing, trace

STILL = Beacon(100, 0, 0, 0)


@pytest.mark.parametrize(
    ("place", "velocity", "reach", "seconds"),
    [
        ((15, 20), (6, 0), 250, 51.17),
        ((15, 20), (6, 0), 50, 10.17),
        ((11, 10), (3, 2.6), 250, 185.54),
    ],
)
def test_table_5(place, velocity, reach, seconds):
    relative = (velocity[0] - 3, velocity[1] - 4)
    assert link_expiration_time(place, relative, reach) == pytest.approx(seconds, abs=0.005)


@given(*[st.integers(-170, 170)] * 2, *[st.integers(-60, 60)] * 2)
def test_a_link_expires_at_the_edge_of_the_range(x, y, vx, vy):
    seconds = link_expiration_time((x, y), (vx, vy), 250)
    if vx == vy == 0:
        assert seconds == math.inf
    else:
        assert seconds > 0
        assert math.hypot(x + vx * seconds, y + vy * seconds) == pytest.approx(250)


@pytest.mark.parametrize(
    ("seconds", "chance"), [(0, 1), (10, 0.9473), (51.17, 0.7179), (185.5, 0.2856)]
)
def test_equation_24(seconds, chance):
    assert availability(seconds, mean_epoch=100) == pytest.approx(chance, abs=5e-5)


def test_epsilon_follows_equations_21_to_23():
    def equation_22(measured, t, rate=0.01):
        unchanged = math.exp(-2 * rate * t)
        return (measured - rate * t * unchanged / 2) / (1 - unchanged) - 1 / (2 * rate * t)

    adjustment = Adjustment(mean_epoch=100)
    assert adjustment.epsilon == 0
    for predicted, lasted in [(50, 50), (50, 50), (50, 20), (100, 100)]:
        adjustment.learn(predicted, lasted)
    expected = (3 * equation_22((2 * 50 + 20) / 50 / 3, 50) + equation_22(1, 100)) / 4
    assert adjustment.epsilon == pytest.approx(expected)


def test_a_learnt_epsilon_makes_equation_20_give_what_was_measured():
    adjustment = Adjustment(mean_epoch=100)
    adjustment.learn(60, 54)
    assert availability(60, 100, adjustment.epsilon) == pytest.approx(0.9)


def advertised(motions, hops=None, **settings):
    """A standing station whose neighbours 1, 2, ... have each advertised /a."""
    bench = Bench(Rsblq, **settings)
    for address, motion in enumerate(motions, start=1):
        advertisement = Advertisement("/a", 99, 1, hops[address - 1] if hops else 1, motion)
        bench.strategy.after_receive_control(advertisement, neighbour(address))
    return bench


def asked(bench, sender, nonce, name="/a/1", lifetime=3.2):
    """The addresses that an Interest is sent on to."""
    bench.take()
    bench.hear(Interest(name, nonce, lifetime), neighbour(sender), to=0)
    return [face.address for face, _ in bench.take()]


# Table 4, as its requester sees it.
TABLE_4 = [Beacon(15, 20, 3, -4), Beacon(11, 10, 0, -1.4)]


@pytest.mark.parametrize(
    ("settings", "chosen"),
    [
        ({}, 2),
        ({"alpha": 0}, 1),
        ({"alpha": 0.2, "beta": 0.8}, 2),
        ({"alpha": 0.2, "beta": 0.8, "normalise": True}, 1),
    ],
)
def test_the_choice_in_table_4(settings, chosen):
    assert asked(advertised(TABLE_4, **settings), 7, 1) == [chosen]


def test_a_learnt_epsilon_can_turn_the_normalised_choice():
    bench = advertised(TABLE_4, alpha=0.3, beta=0.7, normalise=True)
    assert asked(bench, 7, 1) == [1]
    bench.strategy.adjustment.learn(200, 200)
    assert asked(bench, 7, 2, "/a/2") == [2]


def test_only_nearer_neighbours_are_next_hops():
    assert asked(advertised([STILL, Beacon(240, 0, 5, 0)], hops=[2, 1]), 7, 1) == [2]


def test_a_neighbour_that_should_have_left_is_the_last_resort():
    bench = advertised([Beacon(240, 0, 20, 0), Beacon(0, 0, 20, 0)], alpha=0)
    bench.clock.advance(1)
    assert asked(bench, 7, 1) == [2]
    assert asked(bench, 2, 2, "/a/2") == [1]


def test_a_silent_neighbour_is_forgotten_and_the_interest_dropped():
    bench = advertised([STILL])
    bench.clock.advance(3.7)
    assert asked(bench, 7, 1) == []
    bench.clock.advance(0.001)
    assert bench.strategy.pending("/a/1") is None


def test_a_new_asker_is_only_noted_and_a_retransmission_forwarded():
    bench = advertised([STILL])
    assert asked(bench, 7, 1) == [1]
    bench.clock.advance(1)
    assert asked(bench, 8, 2) == []
    assert asked(bench, 7, 3) == [1]
    bench.hear(Data("/a/1"), neighbour(1), to=0)
    assert {face.address for face, _ in bench.take()} == {7, 8}


@pytest.mark.parametrize("lifetime", [1, 20])
@pytest.mark.parametrize(("delay", "returned"), [(6.3, [7]), (6.5, [])])
def test_an_entry_lasts_the_tolerance_time_from_its_first_interest(lifetime, delay, returned):
    bench = advertised([STILL])
    asked(bench, 7, 1, lifetime=lifetime)
    bench.clock.advance(0.9)
    asked(bench, 7, 2, lifetime=lifetime)
    bench.clock.advance(delay - 0.9)
    bench.take()
    bench.hear(Data("/a/1"), neighbour(1), to=0)
    assert [face.address for face, _ in bench.take()] == returned


def two_relays(**cars):
    def build():
        scenario = Scenario(trace(**cars))
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=3)
        scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
        return scenario

    return build


def test_it_avoids_the_relay_that_is_driving_off():
    build = two_relays(leaving=[(0, 200, 0), (20, 200, 600)], staying=[(0, 200, -50)])

    def relays(settings):
        sent = frames(run(build, "rsblq", settings), "interest")
        return set(sent[sent["sender"] == "consumer"]["receiver"])

    assert relays({}) == {"staying"}
    assert "leaving" in relays({"strategy.alpha": 0})


@pytest.mark.parametrize("reroute", [False, True])
def test_only_rerouting_survives_a_relay_that_vanishes(reroute):
    build = two_relays(
        vanishing=[(0, 200, 0), (4, 200, 0), None], creeping=[(0, 200, 0), (20, 200, 40)]
    )
    ratio = run(build, "rsblq", {"strategy.reroute": reroute}).metrics["delivery_ratio"]
    assert (ratio == 1) == reroute


def test_beacons_and_advertisements_count_as_traffic():
    places = {"a": (0, 0), "b": (200, 0), "producer": (400, 0)}
    sent = frames(run(standing(places, consumers=()), "rsblq", {"duration": 100}))
    assert set(sent["kind"]) == {"control"}
    assert len(sent) == pytest.approx(3 * (100 + 50), rel=0.02)


@pytest.mark.parametrize("turns_back", [False, True])
def test_epsilon_rises_only_when_links_last_as_predicted(turns_back):
    """The car is predicted to take 50 s to cross the range. Turning back, it is gone in 10 s."""
    path = [(5, 200, 0), (60, 750, 0)] if turns_back else [(60, -350, 0)]

    def build():
        scenario = Scenario(trace(car=[(0, 250, 0), *path]))
        scenario.add_rsu("rsu", at=(0, 0))
        return scenario

    measures = run(build, "rsblq", {"duration": 60}).table("measures")
    own = measures[measures["station"] == 1].groupby("key", observed=True)["value"]
    assert own.first()["predicted_lifetime"] == pytest.approx(49.5, abs=0.6)
    assert (own.last()["epsilon"] > 0.3) != turns_back
