"""RDV, MP-RDV and SADV on roads: each mechanism against the same scenario without it."""

import graphlib
from collections import Counter
from functools import partial
from random import Random

import pytest

from strategies._carrying.car import Car
from strategies._carrying.messages import Arrival, Bundle, Load, Parcel
from strategies._carrying.node import Node
from strategies.mp_rdv import MpRdv
from strategies.rdv import Rdv
from testbed import Control, Scenario
from tests.harness import Bench, frames, neighbour, run, send_through_bytes, simulation
from tests.strategies.roads import (
    CARRYING,
    both_ways,
    drive,
    grid,
    random_sends,
    totals,
    town,
    wandering,
)
from topologies._datagrams import send_datagrams

ALL = ("rdv", "mp-rdv", "sadv")
STREET = [(0, 0), (1, 0), (2, 0)]
THROUGH = [(-1, 0), *STREET, (3, 0)]
# Two streets that cross at j2. No car turns, so a packet from j0 to j4 must change cars.
CROSS = [*STREET, (2, 1), (2, 2)]
UP = [(2, -1), (2, 0), (2, 1), (2, 2), (2, 3)]


def play(topology, strategy, duration, **settings):
    own = {f"strategy.{key}": value for key, value in settings.items()}
    return run(topology, strategy, {**CARRYING, "duration": duration, **own})


def crossing(until=900):
    # Cars come down the second street from a node, so that j2 can tell them from the first's.
    return [*CROSS, (2, -1)], [
        *both_ways([(-1, 0), *STREET, (3, 0)], 20, until),
        *both_ways([(2, -2), *UP], 20, until, start=7),
    ]


def balance(counts, held):
    """What is left when every copy has been accounted for."""
    ended = sum(count for key, count in counts.items() if key.startswith("dropped_"))
    ended += counts["copies_arrived"] + counts["copies_duplicate"]
    lost = counts["handovers_sent"] - counts["handovers_received"]
    return counts["copies_made"] + counts["copies_resent"] - ended - lost - held


@pytest.mark.parametrize("strategy", ALL)
def test_a_datagram_changes_cars_at_a_junction_where_no_path_ever_exists(strategy):
    topology = town(*crossing(), [(500, 0, 4)], lifetime=200)
    [request] = play(topology, strategy, 501).table("requests").itertuples()
    # 1,200 m at 15 m/s, less the contacts' radii, and at most 20 s for each of up to four cars.
    assert 60 < request.latency_ms / 1000 < 160
    assert request.hops == (8 if strategy == "sadv" else 4)


def test_flooding_carries_nothing_but_delivers_datagrams_over_a_path():
    def build(spacing):
        scenario = Scenario()
        ends = [scenario.add_rsu(f"end{n}", at=(2 * n * spacing, 0)) for n in range(2)]
        scenario.add_car("relay", at=(spacing, 0))
        send_datagrams(scenario, ends, count=10, start=1, stop=5)
        return scenario

    near, far = (run(lambda s=s: build(s), "flooding").metrics for s in (200, 300))
    assert (near["interests_sent"], near["delivery_ratio"], near["hops"]) == (10, 1, 2)
    assert far["delivery_ratio"] == 0


@pytest.mark.parametrize("strategy", ALL)
def test_interests_are_carried_to_a_producer_and_data_back(strategy):
    def ask(scenario):
        scenario.wire("j4", scenario.add_server("server").serve("/video"))
        scenario.station("j0").request("/video", start=400, stop=420, rate=0.25, lifetime=400)

    finished = play(town(*crossing(), lifetime=1, then=ask), strategy, 420)
    assert (finished.metrics["interests_sent"], finished.metrics["isr"]) == (5, 1)
    assert finished.table("requests")["latency_ms"].min() > 120_000
    assert finished.metrics["jitter_ms"] > 0


def test_a_relay_answers_from_what_it_has_carried():
    def ask(scenario):
        scenario.station("j4").serve("/video")
        scenario.station("j0").request("/video", start=300, stop=301, rate=1, lifetime=300)
        scenario.station("j1").request("/video", start=600, stop=601, rate=1, lifetime=300)

    topology = town(*crossing(), lifetime=1, then=ask)
    cached, uncached = (
        run(topology, "rdv", {**CARRYING, "duration": 601, "cache.size": size}) for size in (9, 0)
    )
    assert cached.table("requests")["hops"].tolist() == [4, 2]
    assert uncached.table("requests")["hops"].tolist() == [4, 4]
    assert cached.table("requests")["cached"].tolist() == [False, True]
    assert uncached.metrics["cache_hit_ratio"] == 0


def test_a_car_hands_its_own_interest_to_the_next_node_that_it_meets():
    def ask(scenario):
        scenario.station("j0").serve("/video")
        scenario.station("car0").request("/video", start=1, stop=2, rate=1, lifetime=30)

    finished = play(town(STREET, [drive(THROUGH, 0)], lifetime=1, then=ask), "rdv", 2)
    assert finished.metrics["latency_ms"] == pytest.approx(16_000, abs=50)  # 255 m after 17 s


def leaky_street(until):
    """One car in five turns off at j0, and so loses what it was given."""
    random = Random(1)
    east = [
        [(-1, 0), (0, 0), (0, 1)] if random.random() < 0.2 else THROUGH for _ in range(until // 4)
    ]
    return [
        *(drive(way, 4 * n) for n, way in enumerate(east)),
        *both_ways(THROUGH, 30, until)[1::2],
    ]


def test_duplication_keeps_the_delivery_ratio_that_is_asked_for():
    topology = town(STREET, leaky_street(1500), [(300 + 5 * n, 0, 1) for n in range(200)], 100)
    one_copy, many = (
        play(topology, "rdv", 1300, delivery=asked, road_mode=False) for asked in (0.5, 0.99)
    )
    assert totals(one_copy)["copies_carried"] == 200
    assert one_copy.metrics["delivery_ratio"] == pytest.approx(0.8, abs=0.08)
    assert many.metrics["delivery_ratio"] >= 0.975  # 0.99, less two standard errors and a half


def test_packets_go_to_cars_from_the_best_previous_hop(monkeypatch):
    topology = town(*crossing(), [(400 + 7 * n, 2, 4) for n in range(20)], lifetime=100)
    assert play(topology, "rdv", 540, delivery=0.5).metrics["delivery_ratio"] == 1

    def to_any_car(self, visitor, previous):
        for queue in self.queues.values():
            self.load(visitor, queue)

    monkeypatch.setattr(Node, "welcome", to_any_car)
    assert play(topology, "rdv", 540, delivery=0.5).metrics["delivery_ratio"] < 0.8


def test_a_side_street_is_reached_by_loading_the_cars_that_turn_into_it():
    # One car in ten turns off at j1, into the stem of a T that leads to j3.
    stem = [(-1, 0), (0, 0), (1, 0), (1, 1), (1, 2)]
    cars = [*both_ways(THROUGH, 6, 700), *both_ways(stem, 54, 700, start=3)]
    topology = town([*STREET, (1, 1)], cars, [(400 + 9 * n, 0, 3) for n in range(10)], 200)
    without, watched = (play(topology, "rdv", 490, side_streets=on) for on in (False, True))
    assert (without.metrics["delivery_ratio"], totals(without)["packets_unrouted"]) == (0, 10)
    assert watched.metrics["delivery_ratio"] == 1
    assert totals(watched)["dropped_strayed"] == 0


@pytest.mark.parametrize(("poll_window", "seconds"), [(0, (60 + 20) / 2), (3600, (41 + 20) / 2)])
def test_polling_packets_time_a_street_as_data_crosses_it_and_hellos_as_cars_do(
    poll_window, seconds
):
    # The slow car meets j0 at 51 s and j1 at 111 s, and the fast one at 72 s and 92 s. As it
    # overtakes, the fast car takes the slow one's polling packet along.
    cars = [drive(THROUGH, 0, speed=5), drive(THROUGH, 55, speed=15)]
    settings = {**CARRYING, "duration": 130, "strategy.poll_window": poll_window}
    settings |= {"strategy.probe_period": 0.5}
    started = simulation(town(STREET, cars), "rdv", settings)
    started.clock.run_until(130)
    stream = started.stations[3].forwarder.strategies[0].node.traffic.streams[2]
    assert stream.cars == pytest.approx(2, abs=0.1)
    assert stream.delay == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize("strategy", ["mp-rdv", "sadv"])
def test_beacons_take_the_place_of_the_contact_oracle(strategy, monkeypatch):
    monkeypatch.setattr("testbed.station.station.announce_contacts", lambda *_: None)
    topology = town(*crossing(600), [(400 + n, 0, 4) for n in range(5)], lifetime=200)
    radio = {**CARRYING, "duration": 405, "radio.medium": "dcf", "radio.channel": "nakagami"}
    deaf, heard = (
        run(topology, strategy, {**radio, "strategy.contact_beacons": period}) for period in (0, 1)
    )
    assert (deaf.metrics["delivery_ratio"], heard.metrics["delivery_ratio"]) == (0, 1)
    sent = frames(heard)
    beacons = ((sent["sender"] == "j0") & (sent["receiver"] == "*")).sum()
    assert beacons == pytest.approx(604, abs=10)


def test_a_node_forgets_a_car_that_left_without_a_goodbye():
    bench = Bench(Rdv, role="rsu", contact_beacons=1.0)
    car, arrival = neighbour(5), Control(Arrival(None, 9))
    bench.hear(arrival, car, to=0)
    for _ in range(3):
        assert list(bench.strategy.node.contacts) == [5]
        bench.strategy.after_link_failure(car, arrival)
    assert not bench.strategy.node.contacts


def test_road_mode_passes_a_packet_to_a_faster_car_but_not_to_an_oncoming_one():
    def delay(others, **settings):
        slow = [(390, -100, 0), (400, 0, 0), (700, 300, 0), None]
        cars = [*both_ways(THROUGH, 20, 300), slow, *others]
        topology = town(STREET, cars, [(401, 0, 1)], lifetime=400)
        # One copy, which the slow car gets.
        finished = play(topology, "rdv", 402, delivery=0.5, probe_period=1, **settings)
        return finished.metrics["latency_ms"] / 1000

    overtaking, oncoming = drive(THROUGH, 460), drive(THROUGH[::-1], 420)
    assert delay([overtaking]) == pytest.approx(497 - 401, abs=0.1)
    assert delay([overtaking], road_mode=False) == pytest.approx(655 - 401, abs=0.1)
    assert delay([oncoming]) == pytest.approx(655 - 401, abs=0.1)


def test_road_mode_keeps_the_copies_of_a_packet_in_different_cars():
    platoon = [drive(THROUGH, 400 + n) for n in range(3)]
    topology = town(STREET, [*both_ways(THROUGH, 20, 300), *platoon], [(401, 0, 2)], 100)
    counts = totals(play(topology, "rdv", 402, delivery=0.999))
    assert counts["copies_carried"] == 3
    assert counts["handovers_sent"] == 6


@pytest.mark.parametrize(
    ("cargoes", "in_front"),
    [
        ((range(100), range(100, 140), range(140, 220), ()), 128),
        (((), (1,), (1,), ()), 1),
    ],
)
def test_cars_that_pass_to_one_car_at_once_neither_overfill_it_nor_merge_copies(cargoes, in_front):
    # They leave the node in single file and stop, where only the middle two can reach the leader.
    stops = (60, 90, 105, 135)
    cars = [[(n, 0, 0), (n + 0.5, 46, 0), (n + 1, x, 0)] for n, x in enumerate(reversed(stops))]
    started = simulation(town([(0, 0), (9, 0)], cars[::-1]), "rdv", {**CARRYING, "duration": 60})
    started.clock.run_until(10)
    parts = [station.forwarder.strategies[0].part for station in started.stations[:4]]
    for part, numbers in zip(parts, cargoes, strict=True):
        loads = [Load(number.to_bytes(10), 4, 5, 1e6) for number in numbers]
        part.hear(Bundle(5, 1, 0, tuple(Parcel(load, 0) for load in loads)), None)
    started.clock.run_until(12)
    held = [[id for bundle, _ in part.cargo for id in bundle.ids] for part in parts]
    assert sum(map(len, held)) == sum(map(len, cargoes))
    assert all(len(set(ids)) == len(ids) for ids in held)
    assert len(held[-1]) == in_front


def test_a_car_that_leaves_the_road_loses_its_copies():
    flushed = [(400, -300, 0), (430, 150, 0), None, (431, 165, 0), (480, 900, 0), None]
    topology = town(STREET, [*both_ways(THROUGH, 20, 300), flushed], [(401, 0, 1)], 100)
    finished = play(topology, "rdv", 402)
    assert (finished.metrics["delivery_ratio"], totals(finished)["dropped_left_road"]) == (0, 1)


def test_a_car_holds_only_so_many_reports():
    def relays(**settings):
        own = {f"strategy.{key}": value for key, value in settings.items()}
        street = [(x, 0) for x in range(5)]
        cars = both_ways([(-1, 0), *street, (5, 0)], 20, 500)
        started = simulation(town(street, cars), "rdv", {**CARRYING, "duration": 500, **own})
        started.clock.run_until(450)
        parts = [getattr(s.forwarder.strategies[0], "part", None) for s in started.stations]
        return max(len(part.reports) for part in parts if isinstance(part, Car))

    assert relays() > 2
    assert relays(messages_per_car=2) == 2


def square(closes):
    """From j0 to j3 by j1 until that way closes, and by j2, which has fewer cars."""
    junctions = [(0, 0), (1, 0), (0, 1), (1, 1), (-1, 0), (0, -1)]
    by_j1 = [(-2, 0), (-1, 0), (0, 0), (1, 0), (1, 1), (1, 2)]
    by_j2 = [(0, -2), (0, -1), (0, 0), (0, 1), (1, 1), (2, 1)]
    diverted = [drive([*by_j1[:3], (0.5, -0.5)], time) for time in range(closes, 1100, 10)]
    return junctions, [*both_ways(by_j1, 10, closes), *diverted, *both_ways(by_j2, 15, 1100, 3)]


def test_routes_age_out_when_a_street_closes():
    topology = town(*square(400), [(950 + 10 * n, 0, 1) for n in range(3)], lifetime=150)
    aged = totals(play(topology, "rdv", 980, route_lifetime=100))
    kept = totals(play(topology, "rdv", 980, route_lifetime=10_000, threshold=0.3))
    assert (aged["copies_carried"], aged["packets_unrouted"]) == (0, 3)
    assert kept["dropped_left_road"] == kept["copies_carried"] > 0


@pytest.mark.parametrize(("strategy", "delivered"), [("rdv", 0), ("mp-rdv", 1), ("sadv", 1)])
def test_a_second_path_saves_what_a_closed_street_would_lose(strategy, delivered):
    topology = town(*square(400), [(450, 0, 3)], lifetime=150)
    settings = {} if strategy == "sadv" else {"carry_hops": 1}
    assert play(topology, strategy, 451, **settings).metrics["delivery_ratio"] == delivered


def test_sadv_takes_the_quickest_streets_and_stops_at_its_time_to_live():
    # The direct street from j0 to j1 has a car every 150 s; the way round has one every 10 s.
    junctions = [(0, 0), (1, 0), (0, 1), (1, 1)]
    round_about = [(0, -1), (0, 0), (0, 1), (1, 1), (1, 0), (1, -1)]
    cars = [*both_ways(round_about, 10, 1000), *both_ways([(-1, 0), (2, 0)], 200, 1000)]
    started = simulation(town(junctions, cars), "sadv", {**CARRYING, "duration": 900})
    started.clock.run_until(900)
    routes = started.stations[len(cars)].forwarder.strategies[0].node.table.routes(len(cars) + 1)
    assert [(route.link.relay - len(cars), route.carries) for route in routes] == [(2, 3), (1, 1)]
    assert routes[0].metric == pytest.approx(3 * (5 + 20), rel=0.15)

    # Here the direct street is the quickest, but closes. The detour is two hops longer.
    cars = [*both_ways(round_about, 10, 600), *both_ways([(-1, 0), (2, 0)], 10, 300)]
    topology = town(junctions, cars, [(400, 0, 1)], lifetime=150)
    short, enough = (play(topology, "sadv", 401, extra_hops=extra) for extra in (1, 2))
    assert (short.metrics["delivery_ratio"], totals(short)["packets_out_of_hops"]) == (0, 1)
    assert enough.metrics["delivery_ratio"] == 1


def test_a_car_with_no_copies_is_silent_between_nodes():
    sent = frames(play(town(STREET, [drive(THROUGH, 0)], lifetime=1), "rdv", 90))
    assert sorted(set(sent["time"].round())) == [17, 37, 57]


def random_roads(seed):
    """A grid with some junctions missing."""
    junctions = grid(4, 4)
    return Random(seed).sample(junctions, 14)


def loops(started, first, choose):
    """The destinations towards which the nodes' active routes form a cycle, and all routes."""
    tables = [station.forwarder.strategies[0].node.table for station in started.stations[first:]]
    looping, routes = [], 0
    for destination in (table.address for table in tables):
        graph = {
            table.address: [route.link.relay for route in choose(table.routes(destination))]
            for table in tables
            if table.address != destination and table.routes(destination)
        }
        routes += len(graph)
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError:
            looping.append(destination)
    return looping, routes


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 7))]
)
def test_converged_tables_hold_no_loop(seed):
    junctions = random_roads(seed)
    cars = wandering(junctions, seed, every=40, until=900)
    metric = ("volume", "delay")[seed % 2 == 0]
    settings = {**CARRYING, "duration": 900, "strategy.metric": metric, "strategy.threshold": 0.4}
    started = simulation(town(junctions, cars), "mp-rdv", settings)
    started.clock.run_until(900)
    # Converged: the links that the cars have taught stay as they are, and the vectors settle.
    nodes = [station.forwarder.strategies[0].node for station in started.stations[len(cars) :]]
    for node in nodes:
        node.links = lambda own, since, links=node.table.links: links
    for _ in range(120):
        for node in nodes:
            node.reports = {other.address: other._report for other in nodes}
            node.update()
    for strategy in (Rdv, MpRdv):
        looping, routes = loops(started, len(cars), partial(strategy.choose, nodes[0].strategy))
        assert looping == []
        assert routes > len(nodes) ** 2 / 2
    assert loops(started, len(cars), lambda ranked: ranked[:2])[0] != []


@pytest.mark.parametrize(
    ("strategy", "medium", "seed"),
    [
        ("mp-rdv", "dcf", 1),
        ("sadv", "ideal", 2),
        *(
            pytest.param(strategy, medium, seed, marks=pytest.mark.slow)
            for seed, strategy in enumerate(ALL, 3)
            for medium in ("ideal", "dcf")
        ),
    ],
)
def test_every_copy_is_accounted_for(strategy, medium, seed):
    junctions = random_roads(seed)
    cars = wandering(junctions, seed, every=40, until=900, flush=0.05)
    topology = town(junctions, cars, random_sends(junctions, 800, 500, 880, seed), lifetime=200)
    settings = {**CARRYING, "duration": 900, "radio.medium": medium, "radio.channel": "nakagami"}
    settings |= {"strategy.car_buffer": 6, "strategy.node_buffer": 12, "radio.tries": 1}
    started = simulation(topology, strategy, settings)
    counts = Counter()
    for time in (600, 750, 900):
        started.clock.run_until(time)
        for row in started.journal.take().rows("measures"):
            counts[row["key"]] += row["value"]
        parts = [
            getattr(station.forwarder.strategies[0], "part", None) for station in started.stations
        ]
        in_cars = [
            sum(len(bundle.parcels) for bundle, _ in part.cargo)
            for part in parts
            if isinstance(part, Car)
        ]
        in_queues = [
            sum(waiting.copies for waiting in queue.waiting)
            for part in parts
            if isinstance(part, Node)
            for queue in part.queues.values()
        ]
        assert balance(counts, sum(in_cars) + sum(in_queues)) == 0
        assert 0 < max(in_cars) <= 6
        assert 0 < max(in_queues) <= 12
    assert (
        min(counts[key] for key in ("copies_arrived", "dropped_node_full", "dropped_left_road")) > 0
    )
    if medium == "ideal":
        assert (
            counts["handovers_sent"] - counts["handovers_received"] <= counts["copies_resent"] + 6
        )
    else:
        assert counts["copies_resent"] > 0


@pytest.mark.parametrize("strategy", ["mp-rdv", "sadv"])
def test_carrying_is_the_same_through_real_bytes(strategy, monkeypatch):
    def ask(scenario):
        scenario.station("j4").serve("/video", payload=3000)
        scenario.station("j0").request("/video", start=300, stop=310, rate=0.2, lifetime=300)

    junctions, cars = crossing(600)
    cars += [drive(THROUGH, time + 1) for time in range(0, 600, 20)]  # for road mode
    topology = town(junctions, cars, [(300, 0, 4), (302, 3, 1)], 300, then=ask)
    expected = play(topology, strategy, 310)
    send_through_bytes(monkeypatch, strategy)
    assert expected.metrics["delivery_ratio"] == 1
    assert play(topology, strategy, 310).table("frames").equals(expected.table("frames"))
