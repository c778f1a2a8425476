"""Where Data came from, what the stores were asked, and freshness, against counts made by hand."""

import pytest

from testbed import EVERYONE, Data, Interest, Message, Scenario, Strategy
from testbed.backends import ethernet
from testbed.backends.emulation.reception import Decoder
from testbed.ndn.faces import RADIO, WIRE, Face, Frame
from testbed.ndn.framing import Framing
from testbed.ndn.messages import MessageTypes
from testbed.scenario.plugins import registered
from tests.emulation.support import emulate
from tests.harness import Bench, neighbour, run, send_through_bytes, simulation, standing

STRATEGIES = list(registered("strategy"))
ONE_NAME = {"app.names": "zipf", "app.catalog": 1, "app.rate": 1}


def crowd():
    """Seven cars relay and keep one Data for `first`. All seven then answer `second`."""
    scenario = Scenario()
    scenario.add_car("first", (0, 0)).request("/video", start=0, stop=0.05)
    scenario.add_car("second", (200, 240)).request("/video", start=0.5, stop=0.55)
    for number in range(7):
        scenario.add_car(f"relay{number}", (200 + number, 0))
    scenario.add_rsu("rsu", (400, 0)).serve("/video")
    return scenario


class Echo(Strategy):
    """Flooding with no waits. The station with address 1 ignores others' Interests."""

    def should_accept_interest(self, interest, sender):
        return self.address != 1

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, EVERYONE)

    def after_receive_data(self, entry, sender):
        self.send_data(entry, EVERYONE)


def behind_wires():
    """Two servers ask a third through one router, whose store answers the later one."""
    scenario = Scenario()
    router = scenario.add_server("router")
    for id, start in (("early", 0.0), ("late", 0.5)):
        asker = scenario.add_server(id).request("/video", start=start, stop=start + 0.05)
        scenario.wire(asker, router)
    scenario.wire(router, scenario.add_server("origin").serve("/video"))
    return scenario


@pytest.mark.parametrize("as_bytes", [False, True])
def test_seven_answers_to_one_request_count_once(as_bytes, monkeypatch):
    if as_bytes:
        send_through_bytes(monkeypatch, Echo)
    finished = run(crowd, Echo)
    assert finished.table("answers")["cached"].sum() == 7
    assert finished.table("requests")["cached"].tolist() == [False, True]
    assert finished.metrics["cache_hit_ratio"] == 0.5
    # Nine stations miss the first Interest. `second` misses its own, which seven stores hit.
    assert finished.metrics["store_hit_ratio"] == 7 / (9 + 1 + 7)


@pytest.mark.realtime
@pytest.mark.parametrize("payload", [100, 4000])
@pytest.mark.parametrize("topology", [crowd, behind_wires])
def test_emulation_knows_the_origin_too(topology, payload):
    finished = emulate(
        topology,
        Echo if topology is crowd else "best-route",
        {"radio.medium": "ideal", "app.payload": payload},
    )
    assert finished.table("requests")["cached"].tolist() == [False, True]


@pytest.mark.parametrize("hops", [0, 1, 200, 300])
def test_the_origin_crosses_a_wire_at_no_cost(hops):
    plan = simulation(behind_wires, "flooding").plan
    sizes = set()
    for cached in (False, True):
        frame = Frame(Data("/a", 10).tagged(cached), Face(WIRE, 0, 0), 1, (), hops)
        raw = ethernet.header_of(frame) + Framing(MessageTypes(()), int).encode(frame)
        heard = Decoder(plan, 1).decode(raw, WIRE, 0, 0.0)
        assert (heard.packet.cached, heard.hops, heard.to) == (cached, hops, 1)
        sizes.add(len(raw))
    assert len(sizes) == 1


@pytest.mark.parametrize("cached", [False, True])
def test_the_origin_travels_inside_a_message_at_no_cost(cached):
    class Parcel(Message):
        data: Data

    data = Data("/a", 300).tagged(cached)
    packed = Parcel(data).encode()
    assert (len(packed), Parcel.decode(packed).data.cached) == (data.size, cached)


def test_a_producers_own_store_is_the_producer_and_still_a_hit():
    def build():
        scenario = Scenario()
        for id, x, start in (("west", -200, 0), ("east", 200, 1)):
            scenario.add_car(id, (x, 0)).request("/video", start=start, stop=start + 0.05)
        scenario.add_rsu("rsu", (0, 0)).serve("/video")
        return scenario

    metrics = run(build, "flooding").metrics
    assert (metrics["cache_hit_ratio"], metrics["store_hit_ratio"]) == (0, 1 / 4)


def test_lost_requests_count_for_nothing():
    finished = run("line", "flooding", {"spacing": 300})
    assert (finished.metrics["cache_hit_ratio"], finished.metrics["store_hit_ratio"]) == (None, 0)
    assert not finished.table("requests")["cached"].any()


def test_what_passes_a_station_by_is_no_look_up():
    settings = ONE_NAME | {"duration": 4}
    # The consumer and the producer miss once, and two routers look nothing up. Three hits follow.
    assert run("line", "gpsr", settings).metrics["store_hit_ratio"] == 3 / 5


def test_a_strategys_own_store_is_a_store():
    class Hoarder(Strategy):
        def start(self):
            self.held = {}

        def should_cache(self, data, sender):
            if self.address == 1:
                self.held[data.name] = data
            return False

        def after_receive_interest(self, entry, sender):
            if entry.name in self.held:
                self.push_data(self.held[entry.name], sender)
            else:
                self.send_interest(entry, EVERYONE)

    finished = run("line", Hoarder, ONE_NAME | {"duration": 2, "app.lifetime": 0.5})
    assert finished.table("requests")["cached"].tolist() == [False, True]


def test_asking_whether_the_store_can_answer_evicts_nothing_else():
    bench = Bench(Echo, capacity=2)
    for name in ("/old", "/new"):
        bench.strategy.cache(Data(name))
    assert bench.strategy.can_answer(Interest("/old", 1))
    bench.strategy.cache(Data("/newest"))
    assert [name in bench.forwarder.store for name in ("/old", "/new")] == [False, True]


def test_pending_finds_the_entry_of_the_interest_that_failed():
    class Retrying(Echo):
        def after_link_failure(self, neighbour, packet):
            self.found = self.pending(packet.name).interest

    bench, fresh = Bench(Retrying), Interest("/a", 2, must_be_fresh=True)
    for interest in (Interest("/a", 1), fresh):
        bench.hear(interest, neighbour(1))
    bench.forwarder.give_up(Frame(fresh, Face(RADIO, 0, 0), 2))
    assert bench.strategy.found is fresh


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_stale_data_is_fetched_again(strategy):
    places = {"consumer": (0, 0), "a": (200, 0), "b": (400, 0), "producer": (600, 0)}
    settings = ONE_NAME | {"duration": 11, "app.freshness": 2.5, "app.must_be_fresh": True}
    if strategy == "v-ndn":  # or each overheard repeat would make the Data fresh again
        settings["strategy.cache_overheard"] = False
    finished = run(standing(places, start=5), strategy, settings)
    requests, keeps_copies = finished.table("requests"), strategy not in ("host-ip", "tcp-ip")
    assert requests["satisfied"].all()
    assert requests["cached"].tolist() == [False, keeps_copies, keeps_copies] * 2
    assert finished.summary["warnings"] == []


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_consumers_that_differ_on_freshness_are_all_served(strategy):
    def build():
        scenario = Scenario()
        for id, y, fresh in (("a", 0, True), ("b", 40, False), ("c", 80, True)):
            scenario.add_car(id, (0, y)).request("/video", start=5 + y / 100, must_be_fresh=fresh)
        scenario.add_car("relay", (200, 0))
        scenario.add_rsu("rsu", (400, 0)).serve("/video")
        return scenario

    settings = ONE_NAME | {"duration": 10, "app.retries": 1, "app.lifetime": 2}
    requests = run(build, strategy, settings).table("requests")
    assert requests["satisfied"].all()
    assert (requests.query("station != 1")["hops"] > 0).all()
    if strategy not in ("host-ip", "tcp-ip"):
        assert (requests.query("station == 1")["hops"][1:] == 0).all()


def test_data_for_two_entries_is_handled_as_that_of_the_one_that_was_forwarded():
    class Choosy(Strategy):
        def after_receive_interest(self, entry, sender):
            if entry.interest.must_be_fresh:
                self.send_interest(entry, EVERYONE)

        def after_receive_data(self, entry, sender):
            if entry.upstreams:
                self.send_data(entry)

    bench, data = Bench(Choosy), Data("/a")
    bench.hear(Interest("/a", 1), neighbour(1))
    bench.hear(Interest("/a", 2, must_be_fresh=True), neighbour(2))
    bench.take()
    bench.hear(data, neighbour(3))
    assert dict(bench.take()) == {neighbour(1): data, neighbour(2): data}


def test_gpsr_sends_no_request_back_to_its_consumers_stale_copy():
    places = {"one": (0, 0), "other": (0, 40), "relay": (200, 0), "producer": (400, 0)}

    def build():
        scenario = standing(places, consumers=())()
        for id, start in (("one", 2.0), ("other", 2.5)):
            scenario.station(id).request("/video", start=start)
        return scenario

    settings = ONE_NAME | {"app.freshness": 0.8, "app.must_be_fresh": True, "app.rate": 0.5}
    assert run(build, "gpsr", settings | {"duration": 9}).metrics["isr"] == 1


@pytest.mark.parametrize(("must_be_fresh", "ratio"), [(False, 2 / 3), (True, 0)])
def test_a_listener_asks_for_fresh_data_too(must_be_fresh, ratio):
    def build():
        scenario = Scenario()
        scenario.add_car("car", (0, 0)).listen("/music", songs=1, chunks=2, seconds=1)
        scenario.add_rsu("rsu", (100, 0)).serve("/music", freshness=0.5)
        return scenario

    settings = {"duration": 2.5, "app.must_be_fresh": must_be_fresh}
    assert run(build, "flooding", settings).metrics["cache_hit_ratio"] == pytest.approx(ratio)
