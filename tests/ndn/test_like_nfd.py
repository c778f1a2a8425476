"""Programs, Nacks, hints and nonces. The expected behaviour is that of NFD's forwarder.cpp."""

import pytest

from strategies.best_route import BestRoute
from strategies.flooding import Flooding
from testbed import Application, Data, Interest, NackReason, Scenario
from testbed.ndn.packets import Nack
from testbed.ndn.registrations import CAPTURE
from testbed.scenario.plugins import registered
from tests.harness import Bench, neighbour, run, wire

A, B = neighbour(1), neighbour(2)


@pytest.fixture
def bench():
    return Bench(Flooding, max_wait=0.0)


def kinds(bench):
    return [type(packet) for _, packet in bench.take()]


def test_every_program_with_the_prefix_hears_and_the_strategy_relays(bench):
    heard = [bench.application(serves=prefix)[1] for prefix in ("/sync", "/sync", "/", "/other")]
    bench.hear(Interest("/sync/1", 1), A)
    assert list(map(len, heard)) == [1, 1, 1, 0]
    assert kinds(bench) == [Interest]


def test_what_is_answered_at_once_is_not_relayed(bench):
    def answer(interest, hops):
        bench.forwarder.receive_from_application(face, Data(interest.name))

    face = bench.forwarder.add_application(answer)
    bench.forwarder.registrations.add("/video", face)
    bench.hear(Interest("/video/1", 1), A)
    assert kinds(bench) == [Data]


def test_route_flags_decide_who_inherits_but_not_what_is_relayed(bench):
    (short, at_short), (long, at_long) = bench.application(), bench.application()
    bench.forwarder.registrations.add("/a", short)
    bench.forwarder.registrations.add("/a/b", long).state = CAPTURE
    bench.hear(Interest("/a/b/1", 1), A)
    assert (len(at_short), len(at_long), kinds(bench)) == (0, 1, [Interest])
    bench.hear(Interest("/a/c", 2), A)
    assert (len(at_short), kinds(bench)) == (1, [Interest])


def test_a_program_gets_retransmissions_at_nfds_intervals(bench):
    _, heard = bench.application(serves="/a")
    for nonce in range(12):  # each 3 ms, against 10 ms and then 20 ms
        bench.hear(Interest("/a", nonce), A)
        bench.clock.advance(0.003)
    assert [interest.nonce for interest in heard] == [0, 4, 11]


def test_no_route_is_not_reported_while_a_program_may_answer():
    bench = Bench(BestRoute, radios=0, wires=1)
    face, heard = bench.application(serves="/a")
    for nonce, name in enumerate(("/a/1", "/a/2")):
        bench.hear(Interest(name, nonce), wire(0))
    assert kinds(bench) == []
    bench.forwarder.receive_from_application(face, Data("/a/1"))
    bench.forwarder.receive_from_application(face, Nack(heard[1], NackReason.CONGESTION))
    assert kinds(bench) == [Data, Nack]


def test_each_out_record_has_its_own_nonce():
    bench = Bench(BestRoute, radios=0, wires=2)
    face, heard = bench.application()
    for nonce in (1, 2):
        bench.forwarder.receive_from_application(face, Interest("/a", nonce))
        bench.clock.advance(0.1)
    sent = bench.take()
    assert [(to, interest.nonce) for to, interest in sent] == [(wire(0), 1), (wire(1), 2)]
    bench.hear(Nack(sent[1][1], NackReason.NO_ROUTE), wire(0))  # not the nonce that went there
    for to, interest in sent:
        assert heard == []
        bench.hear(Nack(interest, NackReason.NO_ROUTE), to)
    assert [(nack.interest.nonce, nack.reason) for nack in heard] == [(2, NackReason.NO_ROUTE)]


@pytest.mark.parametrize(("hints", "link"), [((), 0), (("/none", "/isp/x"), 1), (("/none",), 0)])
def test_a_forwarding_hint_guides_the_look_up(hints, link):
    bench = Bench(BestRoute, wires=2, max_wait=0.0)
    bench.strategy.fib.add("/video", wire(0))
    bench.strategy.fib.add("/isp", wire(1))
    bench.hear(Interest("/video/1", 1, hints=hints), A)
    bench.clock.advance(5)
    bench.hear(Interest("/video/1", 2), A)
    assert [face for face, _ in bench.take()] == [wire(link), wire(0)]


def test_a_hint_leads_to_a_program(bench):
    _, heard = bench.application(serves="/repo")
    bench.hear(Interest("/video/1", 1, hints=("/repo",)), A)
    assert len(heard) == 1


def test_no_cache_keeps_data_out_of_the_store(bench):
    bench.hear(Interest("/a", 1), A)
    bench.hear(Data("/a", no_cache=True), B)
    assert (kinds(bench), len(bench.forwarder.store)) == ([Interest, Data], 0)


@pytest.mark.parametrize(
    ("is_like_nfd", "must_be_fresh", "answers"),
    [(False, False, 0), (True, False, 2), (True, True, 0)],
)
def test_late_copies_of_a_satisfied_interest(bench, is_like_nfd, must_be_fresh, answers):
    bench.forwarder.pit.is_like_nfd = is_like_nfd
    interest = Interest("/a", 1, must_be_fresh=must_be_fresh)
    bench.hear(interest, A)
    bench.hear(Data("/a", freshness=1), B)
    bench.take()
    bench.hear(interest, A)
    bench.hear(interest, B)
    assert kinds(bench) == [Data] * answers


def test_nfd_keeps_only_the_last_nonce_that_a_radio_brought_and_took(bench):
    bench.forwarder.pit.is_like_nfd = True
    for nonce in (1, 2, 3):  # only the first is relayed
        bench.hear(Interest("/a", nonce, 1), neighbour(nonce))
    assert sorted(bench.forwarder.pit.nonces) == ["/a 1", "/a 3"]
    bench.clock.advance(2)
    assert sorted(bench.forwarder.pit.nonces) == ["/a 1"]


class Member(Application):
    def start(self):
        self.serve("/sync")

    def on_interest(self, interest):
        self.measure("heard")


@pytest.mark.parametrize(("ends", "hearers"), [(False, {1, 2}), (True, {1})])
def test_a_topology_can_end_a_prefix_at_a_station(ends, hearers):
    def build():
        scenario = Scenario()
        scenario.add_car("first", at=(0, 0)).request("/sync")
        middle = scenario.add_car("middle", at=(200, 0)).install(Member)
        scenario.add_car("last", at=(400, 0)).install(Member)
        if ends:
            middle.end_prefix("/sync")
        return scenario

    assert set(run(build, "flooding").table("measures")["station"]) == hearers


class Slow(Application):
    def start(self):
        self.serve("/video")

    def on_interest(self, interest):
        self.call_later(0.03, self.reply, interest)


@pytest.mark.parametrize("strategy", list(registered("strategy")))
def test_each_strategy_fetches_from_a_program_that_takes_its_time(strategy):
    def build():
        scenario = Scenario()
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=5)
        scenario.add_car("relay", at=(200, 0))
        scenario.add_rsu("rsu", at=(400, 0)).install(Slow)
        scenario.add_car("beyond", at=(600, 0))
        return scenario

    settings = {"duration": 8, "app.rate": 3, "app.lifetime": 2, "app.retries": 2}
    assert run(build, strategy, settings).metrics["delivery_ratio"] == 1
