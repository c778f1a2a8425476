"""TCP against the numbers of its RFCs, over moving routes, and against ns-3."""

from random import Random

import pandas as pd
import pytest

from benchmarks.bench_tcp import BOUND, STORED, goodput
from strategies.tcp_ip.endpoint import Endpoint, Owner
from strategies.tcp_ip.messages import SYN
from testbed import Interest, Scenario
from testbed.testing import Bench
from tests.harness import frames, run, standing, trace

CHAIN = {"consumer": (0, 0), "first": (200, 0), "second": (400, 0), "producer": (600, 0)}


class Wire:
    """A client and a server, a round trip apart. `lose` picks the segments that do not arrive."""

    def __init__(self, round_trip=0.1, lose=lambda side, segment, payload: False, nagle=True):
        self.bench = Bench("flooding")
        clock = self.bench.strategy
        self.sent = {"client": [], "server": []}  # (time, segment, payload)
        self.delivered = {"client": [], "server": []}
        self.closed = []

        def end(side, other):
            def transmit(segment, payload):
                self.sent[side].append((clock.now, segment, payload))
                if not lose(side, segment, payload):
                    clock.call_later(round_trip / 2, getattr(self, other).receive, segment, payload)

            owner = Owner(transmit, self.delivered[side].append, lambda: self.closed.append(side))
            return Endpoint(clock, 1, owner, 1.0, nagle)

        self.client, self.server = end("client", "server"), end("server", "client")
        self.client.connect()

    def download(self, chunks, seconds):
        self.bench.advance(0.5)
        for chunk in range(1, chunks + 1):
            self.server.write(chunk)
        self.bench.advance(seconds)
        return self

    def times_of(self, number):
        """When the server sent that segment, in seconds after the download began."""
        return [
            t - 0.5 for t, s, payload in self.sent["server"] if payload and s.sequence == number
        ]


def first_copies_of(*numbers):
    left = set(numbers)

    def lose(side, segment, payload):
        is_lost = side == "server" and bool(payload) and segment.sequence in left
        return is_lost and not left.remove(segment.sequence)

    return lose


def test_the_handshake_takes_a_round_trip_before_the_first_request():
    wire = Wire()
    wire.client.write(request := Interest("/a", 1))
    wire.bench.advance(0.16)
    steps = sorted(wire.sent["client"] + wire.sent["server"], key=lambda each: each[0])
    assert [(round(t, 3), s.flags, s.sequence, s.acknowledges, p) for t, s, p in steps] == [
        (0, SYN, 0, 0, ()),
        (0.05, SYN, 0, 1, ()),
        (0.1, 0, 1, 1, (request,)),
    ]
    assert wire.delivered["server"] == [request]


def test_a_lost_syn_is_repeated_after_1_2_4_seconds_up_to_60_and_then_given_up():
    wire = Wire(lose=lambda *_: True)
    wire.bench.advance(300)
    assert [t for t, _, _ in wire.sent["client"]] == pytest.approx([0, 1, 3, 7, 15, 31, 63])
    assert (wire.closed, wire.client.timeout) == (["client"], 60)


def test_after_a_lost_syn_the_timeout_is_3_seconds_and_the_window_one_segment():
    """RFC 6298, section 5.7, and RFC 5681, section 3.1."""
    lost = iter([True])
    wire = Wire(lose=lambda *_: next(lost, False))
    wire.bench.advance(2)
    assert (wire.client.timeout, wire.client.congestion.window) == (3, 1)


@pytest.mark.parametrize(("round_trip", "timeout"), [(0.1, 1), (0.6, 0.6 + 4 * 0.3)])
def test_the_first_round_trip_sets_the_timeout_to_three_times_itself_and_at_least_1_s(
    round_trip, timeout
):
    wire = Wire(round_trip)
    wire.bench.advance(0.7)
    assert wire.client.timeout == pytest.approx(timeout)


def test_slow_start_begins_with_4_and_grows_by_half_under_delayed_acknowledgements():
    wire = Wire().download(100, 0.35)
    rounds = pd.Series([round(t - 0.5, 1) for t, _, payload in wire.sent["server"] if payload])
    # Each acknowledgement of two segments frees three. The ninth waits for the tenth.
    assert rounds.value_counts(sort=False).tolist() == [4, 6, 9, 12]


def test_a_lone_segment_is_acknowledged_after_200_ms():
    time, segment, _ = Wire().download(1, 1).sent["client"][-1]
    assert (time, segment.acknowledges) == (pytest.approx(0.5 + 0.05 + 0.2), 2)


def test_three_duplicates_bring_a_fast_retransmission_and_halve_the_window():
    # Segments 11 to 19 are the third round's, so nine are in flight.
    wire = Wire(lose=first_copies_of(11)).download(200, 0.41)
    assert wire.times_of(11) == pytest.approx([0.2, 0.3])
    congestion = wire.server.congestion
    assert (congestion.threshold, congestion.is_recovering) == (4.5, False)
    assert congestion.window < 5


def test_newreno_mends_one_more_loss_in_each_round_trip_and_halves_only_once():
    wire = Wire(lose=first_copies_of(11, 13, 15)).download(200, 0.7)
    assert [wire.times_of(n)[1:] for n in (11, 13, 15)] == [
        pytest.approx([time]) for time in (0.3, 0.4, 0.5)
    ]
    assert wire.server.congestion.threshold == 4.5


def test_congestion_avoidance_adds_a_segment_for_each_window_of_acknowledgements():
    wire = Wire(lose=first_copies_of(11)).download(2000, 2)
    before, acks = wire.server.congestion.window, len(wire.sent["client"])
    wire.bench.advance(4)
    # dW/dn = 1/W, so the square grows by 2 with each acknowledgement.
    grown = wire.server.congestion.window**2 - before**2
    assert grown == pytest.approx(2 * (len(wire.sent["client"]) - acks), rel=0.05)


def test_a_timeout_leaves_one_segment_and_doubles_while_the_threshold_stays():
    wire = Wire(lose=lambda side, segment, payload: bool(payload) and segment.sequence >= 11)
    wire.download(200, 8)
    assert wire.times_of(11) == pytest.approx([0.2, 1.2, 3.2, 7.2])
    assert len(wire.times_of(12)) == 1
    assert (wire.server.congestion.window, wire.server.congestion.threshold) == (1, 4.5)


def test_after_a_pause_the_window_starts_again_from_4():
    wire = Wire().download(100, 5)
    sent = len(wire.sent["server"])
    assert len(wire.download(100, 0.01).sent["server"]) == sent + 4


@pytest.mark.parametrize(("nagle", "sizes"), [(True, [1, 2]), (False, [1, 1, 1])])
def test_nagles_rule_gathers_requests_behind_an_unacknowledged_one(nagle, sizes):
    wire = Wire(nagle=nagle)
    wire.bench.advance(0.5)
    for number in range(3):
        wire.client.write(Interest(f"/a/{number}", number))
    wire.bench.advance(1)
    assert [len(payload) for _, _, payload in wire.sent["client"] if payload] == sizes


@pytest.mark.parametrize("seed", range(5))
def test_all_arrives_once_and_in_order_whatever_is_lost(seed):
    random = Random(seed)
    wire = Wire(lose=lambda *_: random.random() < 0.15)
    requests = [Interest(f"/a/{number}", number) for number in range(300)]
    for request in requests:
        wire.client.write(request)
    wire.download(300, 600)
    assert wire.delivered == {"client": list(range(1, 301)), "server": requests}
    assert wire.client.is_idle
    assert wire.server.is_idle


def test_one_search_and_one_handshake_serve_all_requests():
    finished = run(standing(CHAIN, names="zipf", catalog=1), "tcp-ip")
    metrics = finished.metrics
    assert (metrics["delivery_ratio"], metrics["cache_hit_ratio"], metrics["hops"]) == (1, 0, 3)
    assert metrics["frames_data"] == 3 * 50
    # The search, its reply, two SYNs, each request, and an acknowledgement of the last Data.
    assert metrics["frames_control"] == 3 * (1 + 1 + 2 + 50 + 1)


def with_a_relay_replaced(**request):
    def build():
        scenario = Scenario(trace(second=[(0, 400, 0), (2, 400, 0), None], spare=[(1, 400, 50)]))
        scenario.add_car("consumer", at=(0, 0)).request("/video", **request)
        scenario.add_car("first", at=(200, 0))
        scenario.add_rsu("rsu", at=(600, 0)).serve("/video")
        return scenario

    return build


@pytest.mark.parametrize("timeout", [0.2, 1])
def test_a_request_lost_on_a_broken_route_comes_after_the_timeout(timeout):
    settings = {"app.lifetime": 4, "app.rate": 1, "strategy.shortest_timeout": timeout}
    requests = run(with_a_relay_replaced(start=0.05), "tcp-ip", settings).table("requests")
    assert requests["satisfied"].all()
    assert 1000 * timeout <= requests["response_ms"].max() < 1000 * timeout + 100


def test_a_server_finds_its_client_again_when_the_client_has_nothing_to_send():
    """Twenty answers are on their way when the relay leaves, and all requests are acknowledged."""
    build = with_a_relay_replaced(start=1.9, stop=1.92, rate=1000)
    settings = {"app.lifetime": 10, "radio.medium": "dcf", "strategy.nagle": True}
    finished = run(build, "tcp-ip", settings)
    sent = frames(finished, "control")
    assert finished.metrics["delivery_ratio"] == 1
    assert "rsu" in set(sent[sent["receiver"] == "*"]["sender"])


def test_a_client_moves_to_another_server_when_its_own_has_gone():
    def build():
        scenario = Scenario(trace(near=[(0, 100, 0), (2, 100, 0), None], other=[(1, -100, 0)]))
        for id in ("near", "other"):
            scenario.station(id).serve("/video")
        scenario.add_car("consumer", at=(0, 0)).request("/video")
        return scenario

    assert run(build, "tcp-ip", {"app.lifetime": 4}).metrics["delivery_ratio"] == 1


def test_an_idle_connection_is_dropped_and_a_new_one_opened():
    finished = run(standing(CHAIN, rate=1 / 70, start=0), "tcp-ip", {"duration": 150})
    assert finished.table("requests")["satisfied"].tolist() == [True] * 3
    assert finished.metrics["frames_control"] == 3 * 3 * (1 + 1 + 2 + 1 + 1)


@pytest.mark.slow
@pytest.mark.parametrize(("hops", "seconds"), [(1, 5), (4, 30)])
def test_bulk_goodput_is_within_15_per_cent_of_ns_3(hops, seconds):
    stored = pd.read_csv(STORED).set_index(["hops", "distance", "pipeline"])["goodput_mbps"]
    assert goodput(hops, 200, 0, seconds, 1) == pytest.approx(stored[hops, 200, 0], rel=BOUND)
