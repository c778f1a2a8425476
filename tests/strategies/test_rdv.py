"""RDV and MP-RDV against the paper's worked examples."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from strategies._carrying import duplication
from strategies._carrying.messages import (
    NOWHERE,
    Addresses,
    Arrival,
    Bundle,
    Hello,
    Load,
    MultiCarry,
    Offers,
    Parcel,
    Polls,
    Report,
    SingleCarry,
    Statistic,
)
from strategies._carrying.routing import MOST_CARRIES, MOST_DESTINATIONS, Link, Table
from strategies._carrying.traffic import Traffic
from strategies.mp_rdv import MpRdv
from strategies.rdv import Rdv
from testbed.ndn.messages import Control
from tests.harness import Bench, neighbour

NOBODY = Addresses(())


def report(origin, distances=None, turns=(), issued=0.0):
    """`distances` is {destination: (carries, metric)}, and a turn is a Statistic's fields."""
    rows = sorted({origin: (0, 0.0), **(distances or {})}.items())
    vector = MultiCarry(
        Addresses(tuple(to for to, _ in rows)),
        bytes(carries for _, (carries, _) in rows),
        tuple(metric for _, (_, metric) in rows),
        Offers(()),
    )
    return Report(origin, issued, SingleCarry(tuple(Statistic(*turn) for turn in turns)), vector)


class Junction(Bench):
    """A static node at address 0, with cars made to order."""

    def __init__(self, strategy=Rdv, **settings):
        super().__init__(
            strategy, role="rsu", **{"update_period": 3600, "window": 1e12, **settings}
        )
        self.node = self.strategy.node
        self.cars = 1000

    def car_from(self, previous, *messages, room=128, stays=False):
        """A car comes with these messages. Returns the bundles that it is given."""
        self.cars += 1
        car = neighbour(self.cars)
        self.strategy.after_contact_start(car)
        hello = Hello(previous, NOWHERE, self.cars, self.clock.now)
        for message in (*messages, Arrival(hello, room)):
            self.hear(Control(message), car, to=0)
        if not stays:
            self.strategy.after_contact_end(car)
        return self.bundles()

    def bundles(self):
        return [p.message for _, p in self.take() if isinstance(p.message, Bundle)]

    def learn(self, volumes, *reports):
        """A minute with this many cars from each previous hop."""
        for previous, cars in volumes.items():
            for _ in range(cars):
                self.car_from(previous, *reports)
        self.host.clock.now += 60
        self.node.update()

    def routed_by(self, destination, *routes):
        """Routes as (relay, previous hop, ratio, carries), best first."""
        links = {r[0]: Link(*r[:3], 1, 1.0 + rank) for rank, r in enumerate(routes)}
        reports = {r[0]: report(r[0], {destination: (r[3] - 1, 0.0)}) for r in routes}
        self.node.table = Table(0, links, reports)

    def queued(self):
        """{relay: (copies, E)}"""
        waiting = [each for queue in self.node.queues.values() for each in queue.waiting]
        return {each.link.relay: (each.copies, each.parcel.expected) for each in waiting}


def load(destination, number=0):
    return Load(number.to_bytes(10), 99, destination, 1e6, f"/datagram/{destination}/99/1/{number}")


def test_tables_2_and_3():
    # The paper gives no volumes. Its metrics imply these: 0.028 is 1 / (0.9 × 40),
    # and 0.064 is that plus 1 / (0.72 × 39).
    n5 = Junction()
    n5.learn({6: 40, 4: 50}, report(7, turns=[(6, 0, 0.9, 30), (4, 0, 0.05, 30)]))
    [(metric, carries, link)] = n5.node.table.routes(7)
    assert (link.relay, link.previous, carries) == (7, 6, 1)
    assert (round(link.ratio, 2), round(metric, 3)) == (0.9, 0.028)

    n2 = Junction()
    n2.learn(
        {1: 39},
        report(3, turns=[(1, 0, 0.9, 30)]),
        report(4, turns=[(0, 3, 1.0, 30)]),
        report(5, {7: (1, 0.028)}, turns=[(3, 4, 0.8, 30)]),
    )
    [(metric, carries, link)] = n2.node.table.routes(7)
    assert (link.relay, link.previous, carries) == (5, 1, 2)
    assert (round(link.ratio, 2), round(metric, 3)) == (0.72, 0.064)


def test_figure_2():
    n1 = Junction()
    n1.routed_by(4, (2, 9, 0.8, 3))
    n1.node.send(load(4))
    assert n1.queued() == {2: (4, pytest.approx(0.9967, abs=5e-5))}
    assert n1.car_from(8) == []
    given_out = [n1.car_from(9) for _ in range(5)]
    assert [len(bundles) for bundles in given_out] == [1, 1, 1, 1, 0]

    # The next relay reads E from the packet, and keeps the first copy only.
    n2 = Junction(delivery=0.5)
    n2.routed_by(4, (3, 9, 0.9, 2))
    for bundles in given_out[:4]:
        n2.car_from(1, *bundles)
    assert n2.queued() == {3: (3, pytest.approx(0.9967, abs=5e-5))}


def test_figure_4_a_secondary_that_could_loop_is_not_used():
    n3 = Junction(MpRdv)
    n3.routed_by(11, (5, 2, 0.8, 2), (8, 1, 0.8, 3))
    n3.node.send(load(11))
    assert list(n3.queued()) == [5]


def test_figure_5_a_secondary_on_the_same_street_is_not_used():
    n3 = Junction(MpRdv)
    n3.routed_by(11, (5, 2, 0.8, 2), (4, 2, 0.9, 2))
    n3.node.send(load(11))
    assert list(n3.queued()) == [5]


def test_figure_7():
    n1 = Junction(MpRdv)
    n1.routed_by(4, (2, 8, 0.8, 3), (5, 9, 0.7, 3))
    n1.node.send(load(4))
    expected = pytest.approx(0.9654, abs=1e-4)
    # The paper prints 2 copies for n2, but its equation 3 gives 2.09.
    assert n1.queued() == {2: (3, expected), 5: (3, expected)}

    n2 = Junction(MpRdv)
    n2.routed_by(4, (3, 8, 0.8, 2), (6, 9, 0.8, 2))
    n2.car_from(1, *n1.car_from(8))
    each_path = n2.queued()[3][1] ** 2
    assert 1 - (1 - each_path) ** 2 == pytest.approx(0.9320, abs=3e-4)


@pytest.mark.parametrize(("is_any", "relays"), [(False, [5]), (True, [5, 7])])
def test_a_third_best_route_is_the_secondary_only_on_request(is_any, relays):
    n3 = Junction(MpRdv, any_second_route=is_any)
    n3.routed_by(11, (5, 2, 0.8, 2), (4, 2, 0.9, 2), (8, 1, 0.8, 3), (7, 1, 0.8, 2))
    n3.node.send(load(11))
    assert list(n3.queued()) == relays


@pytest.mark.parametrize(("hysteresis", "linked"), [(0, "-+---+"), (0.1, "-++--+")])
def test_a_link_is_made_at_the_threshold_and_kept_a_little_below_it(hysteresis, linked):
    node, found = Junction(link_hysteresis=hysteresis), ""
    for minute, share in enumerate((0.69, 0.71, 0.61, 0.59, 0.69, 0.71)):
        node.learn({6: 1}, report(7, turns=[(6, 0, share, 30)], issued=60 * minute))
        found += "+" if node.node.table.links else "-"
    assert found == linked


@pytest.mark.parametrize("survives", [False, True])
def test_a_packet_that_is_back_from_a_loop_goes_on_but_its_copies_do_not(survives):
    a, b = (Junction(survive_loops=survives) for _ in range(2))
    for node in (a, b):
        node.routed_by(7, (2, 9, 0.9, 1))
    a.node.send(load(7))
    out = [a.car_from(9) for _ in range(2)]
    b.car_from(1, *out[0], *out[1])
    assert (a.node.held, b.node.held) == (0, 2)
    back = [b.car_from(9) for _ in range(2)]
    a.car_from(1, *back[0], *back[1])
    assert a.node.held == (2 if survives else 0)


@pytest.mark.parametrize("at_every_car", [False, True])
def test_tables_can_be_made_at_every_car(at_every_car):
    node = Junction(tables_at_every_car=at_every_car)
    node.host.clock.now = 30
    node.car_from(6, report(7, turns=[(6, 0, 0.8, 30)]))
    metrics = [route.metric for route in node.node.table.routes(7)]
    assert metrics == ([pytest.approx(1 / (2 * 0.8))] if at_every_car else [])  # 2 cars a minute


def test_polled_delays_are_those_of_the_last_window():
    traffic = Traffic(0, is_polled=True)
    traffic.count(2, Hello(2, 1, 1, 0), 90)
    traffic.time(Polls(2, (40.0, 60.0)), 90)
    assert traffic.streams[2].delay == 40
    traffic.fade(1.0, 90, of_delays=0.5)
    traffic.time(Polls(2, (90.0,)), 100)
    assert (traffic.streams[2].delay, traffic.streams[2].cars) == ((40 + 10) / 2, 1)


def test_rdv_has_one_path_where_mp_rdv_has_two():
    n1 = Junction(Rdv)
    n1.routed_by(4, (2, 8, 0.8, 3), (5, 9, 0.7, 3))
    n1.node.send(load(4))
    assert list(n1.queued()) == [2]


@given(st.floats(0.01, 0.999999), st.floats(0.2, 0.9999))
def test_the_copies_are_the_fewest_that_meet_equation_2(expected, ratio):
    copies = duplication.copies(expected, ratio)
    assert 1 - (1 - ratio) ** copies >= expected - 1e-8
    assert 1 - (1 - ratio) ** (copies - 1) < expected


def test_copies_at_the_extremes():
    assert duplication.copies(0.99, 1.0) == 1
    assert duplication.copies(0.99, 0.0) == duplication.MOST_COPIES
    assert duplication.copies(0.99, 0.9) == 2


def test_equations_7_and_8():
    nb = Junction(metric="delay")
    for time in (10, 40, 60):
        nb.host.clock.now = time
        nb.car_from(1, report(3, turns=[(1, 0, 0.9, 20)]), report(4, turns=[(0, 3, 0.9, 35)]))
    nb.node.update()
    assert nb.node.table.links[4].metric == pytest.approx((100 + 900 + 400) / 120 + 20 + 35)


@pytest.mark.parametrize(("metric", "relay"), [("volume", 3), ("delay", 4)])
def test_the_metric_chooses_between_a_busy_street_and_a_quick_one(metric, relay):
    node = Junction(metric=metric)
    busy = report(3, {9: (1, 1.0)}, turns=[(1, 0, 0.9, 200)])
    quick = report(4, {9: (1, 1.0)}, turns=[(2, 0, 0.9, 20)])
    node.learn({1: 20, 2: 5}, busy, quick)
    assert node.node.table.routes(9)[0].link.relay == relay


@pytest.mark.parametrize(
    ("settings", "relays"),
    [({}, [1, 2, 3]), ({"threshold": 0.6}, [1, 2, 3, 4]), ({"carry_hops": 2}, [1, 2])],
)
def test_a_carry_ends_at_the_threshold_or_the_hop_limit(settings, relays):
    node = Junction(**settings)
    way = [9, 0, 1, 2, 3, 4, 5]
    node.learn({9: 1}, *(report(way[n], turns=[(*way[n - 2 : n], 0.9, 1)]) for n in range(2, 7)))
    assert sorted(node.node.table.links) == relays


def test_a_share_is_read_from_the_gaps_in_the_serial_numbers():
    traffic = Traffic(0)
    for serial in range(1, 1000):
        if serial % 5:
            traffic.count(2, Hello(2, 1, serial, serial - 30), serial)
    assert traffic.statistics(0.7, 0) == [Statistic(1, 2, 0.8, 30)]


def test_old_cars_fade_from_the_statistics():
    traffic = Traffic(0)
    for serial in (*range(1, 1001), *range(1002, 3001, 2)):
        traffic.count(2, Hello(2, 1, serial, 0), serial)
        traffic.fade(math.exp(-1 / 100), serial)
    assert traffic.turns[1, 2].ratio == pytest.approx(0.5, abs=0.01)


def test_a_full_queue_refuses_copies_and_a_car_takes_what_fits():
    node = Junction(node_buffer=9)
    node.routed_by(4, (4, 9, 0.9, 1))
    for number in range(6):
        node.node.send(load(4, number))
    assert node.node.held == 9
    [bundle] = node.car_from(9, room=3)
    assert [parcel.load for parcel in bundle.parcels] == [load(4, n) for n in range(3)]


def test_a_car_at_a_red_light_takes_one_copy_of_what_comes_meanwhile():
    node = Junction()
    node.routed_by(4, (4, 9, 0.9, 1))
    node.car_from(9, stays=True)
    for number in range(2):
        node.node.send(load(4, number))
    assert [bundle.ids for bundle in node.bundles()] == [[load(4, n).id] for n in range(2)]


def test_a_parcel_waits_for_a_route():
    node = Junction()
    node.car_from(1, Bundle(0, 1, 0, (Parcel(load(7), 0, 0.99),)))
    assert node.queued() == {}
    node.learn({6: 1}, report(7, turns=[(6, 0, 0.95, 30)]))
    assert node.queued() == {7: (2, 0.99)}


def test_a_source_still_owes_the_whole_ratio_when_its_route_gets_longer():
    node = Junction()
    node.routed_by(7, (7, 9, 0.9, 1))
    node.node.send(load(7))
    node.learn({6: 1}, report(5, {7: (2, 0.1)}, turns=[(6, 0, 0.8, 30)]))
    assert node.queued() == {5: (4, pytest.approx(0.9967, abs=5e-5))}  # as in Figure 2


def test_a_packet_that_loses_both_paths_waits_for_a_route_once():
    node = Junction(MpRdv)
    node.routed_by(7, (2, 8, 0.8, 3), (5, 6, 0.8, 3))
    node.node.send(load(7))
    node.learn({})
    assert (node.node.held, len(node.node.unrouted)) == (0, 1)


def test_the_path_that_is_left_takes_over_what_both_owed():
    node = Junction(MpRdv)
    node.routed_by(7, (2, 8, 0.8, 3), (5, 6, 0.8, 3))
    node.node.send(load(7))
    node.car_from(6, report(5, {7: (2, 0.1)}, turns=[(6, 0, 0.8, 30)]), room=0)
    node.learn({})
    assert node.queued() == {5: (4, pytest.approx(0.9967, abs=5e-5))}
    assert node.node.held == 4


distances = st.dictionaries(
    st.integers(0, 12),
    st.tuples(st.sampled_from([1, 2, 3, 4, MOST_CARRIES]), st.integers(1, 6)),
    max_size=8,
)


@given(st.dictionaries(st.integers(1, 6), st.tuples(st.integers(1, 6), distances)))
def test_a_node_advertises_the_routes_that_it_uses(neighbours):
    links = {relay: Link(relay, 0, 1.0, 1, cost) for relay, (cost, _) in neighbours.items()}
    table = Table(0, links, {relay: report(relay, far) for relay, (_, far) in neighbours.items()})
    vector = table.vector(Offers(()), NOBODY)
    best = {to: table.routes(to)[0][:2] for to in range(1, 13) if table.routes(to)}
    known = {0}.union(
        *(report(relay, far).multi.destinations.members for relay, (_, far) in neighbours.items())
    )
    best = {to: route for to, route in best.items() if route[1] < len(known)}
    rows = zip(vector.metrics, vector.carries, strict=True)
    assert dict(zip(vector.destinations.members, rows, strict=True)) == {0: (0, 0), **best}


def test_a_vector_keeps_the_nearest_destinations():
    far = {to: (1, 1000.0 - to) for to in range(2, 700)}
    table = Table(0, {1: Link(1, 0, 1.0, 1, 1.0)}, {1: report(1, far)})
    members = table.vector(Offers(()), NOBODY).destinations.members
    assert members == (0, 1, *range(702 - MOST_DESTINATIONS, 700))
