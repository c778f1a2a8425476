"""Each cause, from a small scenario that can fail in no other way."""

import numpy as np
import pytest

import testbed
from mobility import Trace
from testbed import EVERYONE, Face, Scenario, Strategy
from topologies._datagrams import send_datagrams

ONCE = {"duration": 1, "app.rate": 10, "app.retries": 0, "app.lifetime": 1, "radio.medium": "ideal"}
DCF = {"radio.medium": "dcf"}


def moving(**cars):
    """Each car's samples as (time, x, y). It leaves after its last, if it has several."""
    samples = [sample for own in cars.values() for sample in own]
    time, x, y = np.array(samples, dtype=float).T.copy()
    offsets = np.cumsum([0, *map(len, cars.values())])
    onward = np.ones(len(samples), dtype=bool)
    onward[offsets[1:] - 1] = np.diff(offsets) == 1
    return Trace(tuple(cars), offsets, time, x, y, onward)


def chain(rsu_at=400, stop=None, **cars):
    """`a` asks and the RSU serves. By default `b` stands between them. Addresses: 0, 1, 2."""

    def build():
        scenario = Scenario(moving(**{"a": [(0, 0, 0)], "b": [(0, 200, 0)], **cars}))
        scenario.add_rsu("rsu", at=(rsu_at, 0)).serve("/v")
        scenario.station("a").request("/v", start=0, stop=stop)
        return scenario

    return build


def neighbour(strategy, address):
    return Face(strategy.radios[0].kind, 0, address)


class Onward(Strategy):
    """Unicast to the next address."""

    data_wait: float = 0.0

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, neighbour(self, self.address + 1))

    def after_receive_data(self, entry, sender):
        self.send_data(entry, wait=self.data_wait)


class Silent(Strategy):
    def after_receive_interest(self, entry, sender):
        pass


class Shout(Strategy):
    """Broadcast everything, with no jitter."""

    wait: float = 0.0
    data_wait: float = 0.0

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, EVERYONE, 0 if sender.is_local else self.wait)

    def after_receive_data(self, entry, sender):
        self.send_data(entry, EVERYONE, self.data_wait)


def outcome(topology, strategy, settings=None):
    """The causes that occur, and the stations where requests stopped."""
    run = testbed.run(topology, strategy, {**ONCE, **(settings or {})})
    requests, causes = run.table("requests"), run.summary["causes"]
    assert sum(causes.values()) == (~requests["satisfied"]).sum()
    assert (requests["cause"].isna() == requests["satisfied"]).all()
    assert run.summary["path_share"] == pytest.approx(1 - causes["no_path"] / len(requests))
    ids = run.table("stations")["id"]
    stops = {ids[station] for station in requests["stopped_at"] if station >= 0}
    return {cause: count for cause, count in causes.items() if count}, stops


def test_a_run_that_loses_nothing_has_no_cause():
    assert outcome(chain(), "flooding") == ({}, set())


def test_a_gap_is_no_path():
    assert outcome(chain(rsu_at=451), "flooding") == ({"no_path": 10}, set())


def test_the_path_is_judged_at_the_instant_of_sending():
    # b passes 250 m from a at 0.55 s, so the requests of 0.6 to 0.9 s have no path.
    build = chain(b=[(0, 195, 0), (2, 395, 0)])
    assert outcome(build, Shout) == ({"no_path": 4}, set())


def test_a_relay_that_keeps_silent_is_the_strategy():
    class Silent(Shout):
        def after_receive_interest(self, entry, sender):
            if sender.is_local:
                self.send_interest(entry)

    assert outcome(chain(), Silent) == ({"strategy": 10}, {"b"})


def test_data_that_a_relay_withholds_is_the_strategy():
    class Keeps(Onward):
        def after_receive_data(self, entry, sender):
            if sender.is_local:
                self.send_data(entry)

    assert outcome(chain(), Keeps) == ({"strategy": 10}, {"b"})


@pytest.mark.parametrize("base", [Onward, Shout])
def test_a_packet_that_arrives_and_is_refused_is_the_strategy(base):
    class NoInterests(base):
        def should_accept_interest(self, interest, sender):
            return self.address != 2

    class NoData(base):
        def should_accept_data(self, entry, data, sender):
            return self.address != 0

    assert outcome(chain(), NoInterests) == outcome(chain(), NoData) == ({"strategy": 10}, {"b"})


def test_a_circle_is_the_strategy():
    class Back(Strategy):
        def after_receive_interest(self, entry, sender):
            self.send_interest(entry, neighbour(self, 1 - self.address))

    assert outcome(chain(), Back) == ({"strategy": 10}, {"b"})


def test_a_dead_end_counts_although_the_consumer_is_nearer_the_producer():
    class Astray(Strategy):
        def after_receive_interest(self, entry, sender):
            if sender.is_local:
                self.send_interest(entry, neighbour(self, 1))

    assert outcome(chain(rsu_at=-200), Astray) == ({"strategy": 10}, {"b"})


# b and c both hear a and the RSU, and not each other.
HIDDEN = {"b": [(0, 200, 140)], "c": [(0, 200, -140)]}


def test_relays_that_collide_lose_the_interest_going_out():
    causes, stops = outcome(chain(**HIDDEN), Shout, DCF | {"strategy.wait": 0.005})
    assert causes == {"lost_out": 10}
    assert stops <= {"b", "c"}


class Staggered(Shout):
    """The Interests take turns. The Data does not."""

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, EVERYONE, 0.001 * self.address)


def test_relays_that_collide_lose_the_data_coming_back():
    causes, stops = outcome(chain(**HIDDEN), Staggered, DCF | {"strategy.data_wait": 0.005})
    assert causes == {"lost_back": 10}
    assert stops <= {"b", "c"}


def test_a_flood_is_judged_where_it_got_furthest():
    class Aloof(Shout):
        def after_receive_interest(self, entry, sender):
            if self.position[0] >= 0:
                super().after_receive_interest(entry, sender)

    build = chain(**HIDDEN, behind=[(0, -200, 0)])
    assert outcome(build, Aloof, DCF | {"strategy.wait": 0.005})[0] == {"lost_out": 10}


@pytest.mark.parametrize("medium", ["ideal", "dcf"])
def test_a_unicast_to_a_car_that_drove_off_while_another_path_stood(medium):
    build = chain(rsu_at=240, b=[(0, 900, 0)])
    assert outcome(build, Onward, {"radio.medium": medium}) == ({"next_hop_left": 10}, {"a"})


@pytest.mark.parametrize("strategy", [Onward, Shout])
@pytest.mark.parametrize("a", [[(0, 0, 0), (2, -2000, 0)], [(0, 0, 0), (0.3, 0, 0)]])
def test_a_consumer_that_is_gone_when_its_data_returns(strategy, a):
    found = outcome(chain(a=a, stop=0.05), strategy, {"strategy.data_wait": 0.2})
    assert found == ({"next_hop_left": 1}, {"b"})


def test_a_full_queue():
    class Hog(Onward):
        def after_receive_interest(self, entry, sender):
            if self.address == 1:
                self.push_data(testbed.Data("/filler", 1000))
            super().after_receive_interest(entry, sender)

    assert outcome(chain(), Hog, DCF | {"radio.queue_limit": 1}) == ({"queue_full": 10}, {"b"})


@pytest.mark.parametrize("strategy", [Onward, Shout])
@pytest.mark.parametrize(("wait", "where"), [(0.03, "b"), (0.08, "rsu")])
def test_data_that_waits_past_the_lifetime_is_too_late(strategy, wait, where):
    settings = {"app.lifetime": 0.05, "strategy.data_wait": wait}
    assert outcome(chain(), strategy, settings) == ({"too_late": 10}, {where})


def test_data_on_the_air_at_the_deadline_is_too_late():
    # At 6 Mbit/s a Data of 1,040 bytes takes 1.5 ms a hop.
    assert outcome(chain(), Onward, {"app.lifetime": 0.003}) == ({"too_late": 10}, {"b"})


def wired(**wire):
    def build():
        scenario = Scenario()
        scenario.add_car("a", at=(0, 0)).request("/v", start=0)
        scenario.wire(scenario.add_rsu("rsu", at=(200, 0)), scenario.add_server("s"), **wire)
        scenario.station("s").serve("/v")
        return scenario

    return build


def test_a_wire_is_part_of_a_path_and_leaving_it_unused_is_the_strategy():
    class RadioOnly(Strategy):
        def after_receive_interest(self, entry, sender):
            self.send_interest(entry, self.radios[0])

    assert outcome(wired(), RadioOnly) == ({"strategy": 10}, {"rsu"})


@pytest.mark.parametrize(("delay", "where"), [(0.06, "s"), (0.2, "rsu")])
def test_a_long_wire_is_too_late(delay, where):
    assert outcome(wired(delay=delay), Shout, {"app.lifetime": 0.1}) == ({"too_late": 10}, {where})


def test_a_slow_wire_fills_its_queue():
    # The first Data holds the wire for 1.8 s, and a frame may queue for 0.5 s.
    found = outcome(wired(megabits=0.005), Shout, {"app.lifetime": 4, "app.rate": 5})
    assert found == ({"queue_full": 4}, {"s"})


def test_data_that_returns_another_way_is_followed():
    class Detour(Onward):
        def after_receive_interest(self, entry, sender):
            self.send_interest(entry, neighbour(self, 2))

        def after_receive_data(self, entry, sender):
            self.push_data(entry.data, neighbour(self, 1))

        def after_receive_unsolicited_data(self, data, sender):
            self.push_data(data, neighbour(self, 0))

    build = chain(rsu_at=200, b=[(0, 400, 0)])
    assert outcome(build, Detour) == ({"next_hop_left": 10}, {"b"})


def test_the_last_interest_that_had_a_path_is_the_one_judged():
    class Worsens(Onward):
        def after_receive_interest(self, entry, sender):
            if self.now < 0.5:
                self.send_interest(entry, neighbour(self, 2))  # out of range

    # Interests leave at 0, 1 and 2 s. The relay is there for the first one, or the first two.
    for leaves, cause in ((0.5, "next_hop_left"), (1.5, "strategy")):
        build = chain(b=[(0, 200, 0), (leaves, 200, 0)], stop=0.05)
        assert outcome(build, Worsens, {"app.retries": 2}) == ({cause: 1}, {"a"})


def test_an_answer_to_another_consumer_is_not_this_ones():
    def build():
        scenario = chain(rsu_at=2000, b=[(0, 1900, 0)])()
        scenario.station("b").request("/v", start=0)
        return scenario

    assert outcome(build, "flooding") == ({"no_path": 10}, set())


def test_an_answer_from_a_cache_proves_a_path():
    class Hoards(Onward):
        def start(self):
            if self.address == 1:
                self.cache(testbed.Data("/v/0"))

        def after_content_store_hit(self, entry, sender):
            pass

    assert outcome(chain(rsu_at=2000), Hoards) == ({"no_path": 9, "strategy": 1}, {"b"})


def test_a_producer_of_some_names_is_a_source_only_of_those_and_only_once_it_has_them():
    def build():
        scenario = Scenario()
        scenario.add_rsu("near", at=(100, 0)).serve("/t", only={"/t/other": 0, "/t/road": 0.55})
        scenario.add_rsu("far", at=(5000, 0)).serve("/t", only={"/t/road": 0})
        scenario.add_car("asks", at=(0, 0)).request("/t", among=["/t/road"], start=0)
        return scenario

    run = testbed.run(build, Silent, ONCE)
    assert run.table("requests")["had_path"].tolist() == [False] * 6 + [True] * 4


def test_a_datagram_has_a_path_if_its_addressee_is_in_reach():
    def build(apart: float = 100):
        scenario = Scenario()
        cars = [scenario.add_car(id, at=(x, 0)) for id, x in (("a", 0), ("b", apart))]
        send_datagrams(scenario, cars, count=2, start=0.1, stop=1)
        return scenario

    near, far = (testbed.run(build, Silent, ONCE | {"apart": x}).summary for x in (100, 900))
    assert (near["causes"]["strategy"], far["causes"]["no_path"]) == (2, 2)
