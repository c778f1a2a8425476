import pytest

from strategies.host_ip.client import Connection
from testbed import Scenario
from tests.harness import frames, run, standing, trace

CHAIN = {"consumer": (0, 0), "first": (200, 0), "second": (400, 0), "producer": (600, 0)}


def test_one_search_and_then_one_unicast_a_hop():
    finished = run(standing({**CHAIN, "aside": (200, 200)}), "host-ip")
    metrics = finished.metrics
    assert metrics["delivery_ratio"] == 1
    assert metrics["frames_interest"] == metrics["frames_data"] == 3 * metrics["data_received"]
    # Everyone but the producer relays the search, and the reply takes three hops.
    assert metrics["frames_control"] == 4 + 3
    assert "*" not in set(frames(finished, "interest")["receiver"])


def test_a_popular_name_is_fetched_from_the_origin_every_time():
    metrics = run(standing(CHAIN, names="zipf", catalog=1), "host-ip").metrics
    assert (metrics["cache_hit_ratio"], metrics["hops"]) == (0, 3)


def test_two_clients_of_one_name_get_a_copy_each_all_the_way():
    places = {**CHAIN, "other": (200, 200)}
    finished = run(standing(places, consumers=("consumer", "other"), start=0), "host-ip")
    sent = frames(finished, "data")
    assert finished.metrics["delivery_ratio"] == 1
    assert (sent["sender"] == "second").sum() == finished.metrics["data_received"] == 100


def broken_route():
    """The second relay leaves, and another is there to take its place."""
    cars = trace(second=[(0, 400, 0), (2, 400, 0), None], spare=[(1, 400, 50)])
    scenario = Scenario(cars)
    scenario.add_car("consumer", at=(0, 0)).request("/video", start=0.05)
    scenario.add_car("first", at=(200, 0))
    scenario.add_rsu("rsu", at=(600, 0)).serve("/video")
    return scenario


def test_a_broken_route_is_reported_and_the_lost_request_repeated():
    finished = run(broken_route, "host-ip")
    assert finished.metrics["delivery_ratio"] == 1
    assert 200 <= finished.table("requests")["response_ms"].max() < 300


def test_without_retransmission_that_request_is_lost():
    requests = run(broken_route, "host-ip", {"strategy.retransmit": False}).table("requests")
    assert requests[~requests["satisfied"]]["first_sent"].tolist() == pytest.approx([2.05])


def test_the_timeout_follows_rfc_6298():
    connection = Connection(server=1)
    assert connection.timeout == 1
    connection.note_round_trip(0.4)
    assert connection.timeout == pytest.approx(0.4 + 4 * 0.2)
    connection.note_round_trip(0.8)
    assert connection.timeout == pytest.approx(0.45 + 4 * 0.25)
