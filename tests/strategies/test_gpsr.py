"""GPSR, on graphs small enough to walk by hand, and on random ones."""

import math
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from strategies.gpsr import Gpsr, geometry
from strategies.gpsr.messages import Hop, Perimeter, Route
from testbed import Data, Scenario
from testbed.ndn.faces import RADIO, Face, Frame
from testbed.station.oracle import SharedDirectory
from tests.harness import frames, run, simulation, standing, trace

ONCE = {"start": 1, "stop": 1.01}
GRAPHS = ["rng", "gabriel"]


def path(finished, kind):
    sent = frames(finished, kind)
    return " ".join([*sent["sender"][:1], *sent["receiver"]])


def measured(finished, key):
    measures = finished.table("measures")
    return measures[measures["key"] == key]["value"].tolist()


def answerers(finished):
    ids = finished.table("stations")["id"]
    return [ids[int(address)] for address in measured(finished, "answered_by")]


def test_greedy_mode_takes_the_neighbour_nearest_the_target():
    places = {"consumer": (0, 0), "a": (100, 0), "b": (220, 60), "c": (150, -190), "d": (430, 0)}
    finished = run(standing({**places, "producer": (600, 0)}, **ONCE), "gpsr")
    assert path(finished, "interest") == "consumer b d producer"
    assert path(finished, "data") == "producer d b consumer"


# Both neighbours of the consumer are further from the producer.
VOID = {
    "consumer": (0, 0),
    "w": (-60, 220),
    "v": (120, 380),
    "u": (330, 260),
    "y": (-60, -220),
    "z": (120, -380),
    "t": (330, -260),
    "producer": (400, 30),
}


@pytest.mark.parametrize("graph", GRAPHS)
def test_perimeter_mode_goes_round_a_void_by_the_right_hand_rule(graph):
    finished = run(standing(VOID, **ONCE), "gpsr", {"strategy.graph": graph})
    assert path(finished, "interest") == "consumer w v u producer"
    # The perimeter header's 28 bytes are carried until u, the first that is nearer than 401 m.
    sizes = frames(finished, "interest")["size"]
    assert (sizes - sizes.min()).tolist() == [28, 28, 28, 0]
    assert finished.table("requests")["hops"].tolist() == [4]


def test_greedy_mode_alone_stops_at_the_void():
    finished = run(standing(VOID, **ONCE), "gpsr", {"strategy.perimeter": False})
    assert finished.metrics["frames_interest"] == 0
    assert measured(finished, "dropped_unreachable") == [1]


def test_a_walk_comes_back_out_of_a_dead_end_through_its_own_source():
    places = {id: at for id, at in VOID.items() if id != "v"} | {"s": (400, -60)}
    finished = run(standing(places, **ONCE), "gpsr")
    assert path(finished, "interest") == "consumer w consumer y z t s producer"
    assert finished.metrics["delivery_ratio"] == 1


def test_an_unreachable_target_costs_one_tour_of_the_face():
    ring = {"consumer": (0, 0), "a": (-150, 150), "b": (-300, 0), "c": (-150, -150)}
    finished = run(standing({**ring, "producer": (900, 0)}, **ONCE), "gpsr")
    assert path(finished, "interest") == "consumer a b c consumer"
    assert measured(finished, "dropped_unreachable") == [1]


def test_the_hop_limit_ends_a_packet():
    finished = run(standing(VOID, **ONCE), "gpsr", {"strategy.hop_limit": 3})
    assert path(finished, "interest") == "consumer w v u"


@pytest.mark.parametrize(
    ("crossed", "chosen", "share"), [(0.0, 2, 0.1), (0.1, 1, 0.1), (0.5, 1, 0.5)]
)
def test_a_link_that_crosses_the_line_further_on_changes_the_face(crossed, chosen, share):
    """The line runs from (0, 0) to (1000, 0). The link to 1 crosses it at 100 m."""
    links = {0: (-200, 150), 1: (220, -90), 2: (100, 250)}
    gpsr = simulation(standing(VOID), "gpsr").stations[3].forwarder.strategies[0]
    before = Perimeter((0, 0), crossed, (7, 8))
    onward, after = gpsr.change_face((-20, 90), links, 1, before, (1000, 0))
    assert (onward, after.crossed) == (chosen, pytest.approx(share))
    assert after.first_link == ((3, 2) if chosen == 2 else (7, 8))


def test_the_two_graphs_differ_where_a_witness_is_in_the_lune_but_not_the_circle():
    neighbours = {1: (100, 0), 2: (50, 70)}
    assert set(geometry.planar((0, 0), neighbours, gabriel=True)) == {1, 2}
    assert set(geometry.planar((0, 0), neighbours, gabriel=False)) == {2}


def largest_island(places):
    labels = connected_components(cdist(places, places) <= 250)[1]
    return np.array(places)[labels == np.bincount(labels).argmax()].tolist()


@st.composite
def islands(draw):
    """Sparse enough for voids. A coarse lattice gives ties, straight lines and shared spots."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    step = draw(st.sampled_from([0.125, 80, 125, 175]))
    return largest_island((random.uniform(0, 1300, (48, 2)) // step * step).tolist())


@settings(max_examples=20, derandomize=True, deadline=None)
@given(islands(), st.booleans())
def test_the_planar_graph_is_mutual_connected_and_free_of_crossings(places, gabriel):
    places = list(dict.fromkeys(map(tuple, places)))
    linked = np.zeros((len(places), len(places)), dtype=bool)
    for one, here in enumerate(places):
        near = {k: at for k, at in enumerate(places) if k != one and math.dist(here, at) <= 250}
        linked[one, list(geometry.planar(here, near, gabriel))] = True
    assert (linked == linked.T).all()
    assert connected_components(linked)[0] == 1
    links = [(places[one], places[other]) for one, other in np.argwhere(np.triu(linked))]
    assert all(geometry.crossing(*a, *b) is None for a, b in combinations(links, 2))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(islands(), st.sampled_from(GRAPHS))
def test_it_always_delivers_on_a_connected_graph_of_discs(places, graph):
    def build():
        scenario = Scenario()
        cars = [scenario.add_car(f"car{n}", at=tuple(at)) for n, at in enumerate(places)]
        for n, car in enumerate(cars):
            car.serve(f"/from/{n}")
            cars[n - 1].request(f"/from/{n}", start=0.2, stop=0.21)
        return scenario

    started = simulation(build, "gpsr", {"strategy.graph": graph, "strategy.beacon_interval": 600})
    started.clock.run_until(1.1)
    rows = started.journal.take()
    assert len(rows.rows("deliveries")) == len(rows.rows("interests")) == len(places)


def test_beacons_come_once_an_interval_and_count_as_control_frames():
    finished = run(standing(VOID, **ONCE), "gpsr", {"duration": 59, "strategy.beacon_interval": 2})
    times = frames(finished, "control").groupby("sender")["time"]
    gaps = np.concatenate([np.diff(own)[1:] for _, own in times])
    assert 1 <= gaps.min() < 1.1 < 2.9 < gaps.max() <= 3
    assert finished.metrics["frames_control"] == pytest.approx(8 * 31, rel=0.05)


def leaving_relay(**request):
    def build():
        scenario = Scenario(trace(best=[(0, 240, 0), (2, 240, 0), None]))
        scenario.add_car("consumer", at=(0, 0)).request("/video", **request)
        scenario.add_car("spare", at=(200, 50))
        scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
        return scenario

    return build


@pytest.mark.parametrize(("reroute", "delivered"), [(True, 1), (False, 0)])
def test_a_link_failure_sends_the_packet_by_another_neighbour(reroute, delivered):
    changes = {"radio.medium": "dcf", "strategy.reroute": reroute}
    finished = run(leaving_relay(start=2.5, stop=2.51), "gpsr", changes)
    assert frames(finished, "interest")["receiver"].tolist()[0] == "best"
    assert finished.metrics["delivery_ratio"] == delivered


def test_a_silent_neighbour_is_forgotten():
    finished = run(leaving_relay(start=6.6, stop=6.61), "gpsr", {"duration": 7})
    assert path(finished, "interest") == "consumer spare rsu"


def test_a_rerouted_reply_counts_only_the_hops_that_it_made():
    def build():
        scenario = Scenario(trace(gone=[(0, 160, 0), (2, 160, 0), None]))
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=2.5, stop=2.51)
        scenario.add_car("relay", at=(200, 50))
        scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
        return scenario

    finished = run(build, "gpsr", {"radio.medium": "dcf"})
    assert frames(finished, "data")["receiver"].tolist() == ["gone", "relay", "consumer"]
    assert finished.table("requests")["hops"].tolist() == [2]


@pytest.mark.parametrize(("drop", "relayed"), [(True, 1), (False, 2)])
def test_a_copy_that_comes_the_same_way_is_dropped(drop, relayed):
    started = simulation(standing(VOID, start=4), "gpsr", {"strategy.drop_copies": drop})
    started.clock.run_until(0.5)
    started.journal.take()
    headers = (Route(0, 1, 7, 7, VOID["producer"]), Hop(VOID["v"], 9))
    for _ in range(2):
        started.stations[3].forwarder.receive(Frame(Data("/a"), Face(RADIO, 0, 2), 3, headers))
    assert len(started.journal.take().rows("frames")) == relayed


def test_reach_leaves_out_far_neighbours():
    places = {"consumer": (0, 0), "near": (120, 0), "far": (240, 0), "producer": (360, 0)}
    finished = run(standing(places, **ONCE), "gpsr", {"strategy.reach": 0.8})
    assert path(finished, "interest") == "consumer near far producer"


def test_overheard_unicasts_stand_in_for_beacons():
    places = {"consumer": (0, 0), "bystander": (100, 50), "producer": (200, 0)}
    changes = {"strategy.overhear": True, "duration": 20}
    started = simulation(standing(places, rate=10), "gpsr", changes)
    started.clock.run_until(1)
    started.journal.take()
    started.clock.run_until(15)
    rows = started.journal.take().rows("frames")
    assert {row["station"] for row in rows if row["to"] < 0} == {1}
    assert set(started.stations[1].forwarder.strategies[0].neighbours) == {0, 2}


def street(first=ONCE, second=None):
    """second - first - relay - unit, 200 m apart, and a server behind that unit and a far one."""

    def build():
        scenario = Scenario()
        scenario.add_car("second", at=(0, 0)).request(
            "/video", **(second or {"start": 3, "stop": 3.01})
        )
        scenario.add_car("first", at=(200, 0)).request("/video", **first)
        scenario.add_car("relay", at=(400, 0))
        server = scenario.add_server("server").serve("/video")
        scenario.wire(scenario.add_rsu("far", at=(-900, 0)), server)
        scenario.wire(scenario.add_rsu("unit", at=(600, 0)), server)
        return scenario

    return build


def test_the_nearest_consumer_with_the_data_answers():
    finished = run(street(), "gpsr")
    assert answerers(finished) == ["server", "first"]
    assert finished.table("answers")["cached"].tolist() == [False, True]
    assert finished.scenario["oracle"] == Gpsr.uses_oracle


def test_without_peers_nothing_is_cached():
    finished = run(street(), "gpsr", {"strategy.peers": False})
    assert answerers(finished) == ["server", "server"]
    assert finished.table("samples")["store"].max() == 0


def test_requests_at_the_same_moment_are_not_aggregated():
    finished = run(street(second=ONCE), "gpsr")
    assert answerers(finished) == ["server", "server"]
    assert (finished.metrics["frames_interest"], finished.metrics["frames_data"]) == (5, 5)


def test_a_holder_that_has_dropped_the_data_passes_the_request_on():
    finished = run(street(first={"start": 1, "stop": 2, "rate": 3}), "gpsr", {"cache.size": 1})
    assert answerers(finished) == ["server"] * 4


def test_the_reply_goes_to_where_the_consumer_is_by_then():
    def build():
        scenario = Scenario(trace(consumer=[(0, 0, 0), (1.1, 0, 0), (1.2, 2000, 0)]))
        scenario.station("consumer").request("/video", lifetime=5, **ONCE)
        server = scenario.add_server("server").serve("/video")
        scenario.wire(scenario.add_rsu("west", at=(0, 100)), server, delay=2)
        scenario.wire(scenario.add_rsu("east", at=(2000, 100)), server)
        return scenario

    finished = run(build, "gpsr")
    assert path(finished, "interest") == "consumer west"
    assert path(finished, "data") == "east consumer"


def test_a_consumer_behind_wires_fetches_from_a_car():
    def build():
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).serve("/video")
        office, router = scenario.add_server("office"), scenario.add_server("router")
        scenario.wire(office.request("/video", **ONCE), router)
        scenario.wire(router, scenario.add_rsu("unit", at=(100, 0)))
        return scenario

    assert answerers(run(build, "gpsr")) == ["car"]


def test_processes_share_the_directory_through_its_file(tmp_path):
    one, other = (
        SharedDirectory(SimpleNamespace(stations=()), None, tmp_path / "directory")
        for _ in range(2)
    )
    one.note("/music", 1, True)
    other.note("/music/7/0", 2, True)
    assert one.holders("/music/7/0") == other.holders("/music/7/0") == [2, 1]
    other.note("/music/7/0", 2, False)
    assert one.holders("/music/7/0") == [1]
    assert one.holders("/musical") == []
