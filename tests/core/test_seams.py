"""The parts of a run can be exchanged: media on one clock, a live world, strategies by prefix."""

import gc
from dataclasses import replace

import pytest

from mobility import StreetMap, Trace
from strategies.flooding import Flooding
from testbed import EVERYONE, Data, Interest, Message, PitEntry, Scenario, Strategy, UInt8
from testbed.backends.sim import Simulation
from testbed.engine.events import EventQueue
from testbed.engine.records import Journal
from testbed.engine.trace_world import TraceWorld
from testbed.engine.world import World
from testbed.radio.medium import BROADCAST, make_medium
from testbed.radio.settings import RadioSettings
from testbed.scenario.plan import CachePlan, StrategyPlan
from testbed.scenario.planning import make_plan
from testbed.scenario.plugins import load_strategy
from testbed.scenario.request import check_request
from tests.harness import LOSSLESS, Bench, neighbour, send_through_bytes, standing


def plan_of(topology, strategy="flooding", **settings):
    return make_plan(check_request(topology, strategy, LOSSLESS | settings))


def test_two_media_share_a_clock_and_a_world():
    clock, journal, heard = EventQueue(), Journal(), []
    world = TraceWorld(Trace.fixed({"a": (0, 0), "b": (100, 0), "c": (900, 0)}))
    for name, reach in (("dcf", 250), ("ideal", 1000)):
        settings = RadioSettings(medium=name, range=reach)
        medium = make_medium(settings, clock, world, journal, StreetMap(), 1)
        medium.add_stations([1, 1, 1])
        for station in range(3):
            medium.attach(station, lambda frame, to=station: heard.append((frame, to)), print)
        medium.send(0, 0, BROADCAST, 100, name, reach)
    clock.run_until(1)
    # The disc sends at once, and 802.11 after DIFS.
    assert heard == [("ideal", 1), ("ideal", 2), ("dcf", 1)]
    assert {row["frame"]: row["heard"] for row in journal.take().rows("fates")} == {250: 1, 1000: 2}


@pytest.mark.parametrize("medium", ["ideal", "dcf"])
def test_a_live_world_gains_a_relay_moves_it_and_loses_it(medium):
    ends = {"consumer": (0, 0), "producer": (400, 0)}
    plan = plan_of(standing(ends, start=0.05), duration=8, **{"radio.medium": medium})
    world = World()
    for id, at in ends.items():
        world.move(world.add(id), 0, at, (0, 0))
    simulation = Simulation(plan, world)
    simulation.start()
    simulation.clock.run_until(1)
    world.move(relay := world.add("relay"), 1, (200, 0), (0, 100))  # out of range at y = 150
    simulation.admit(replace(plan.stations[0], id="relay", applications=()))
    simulation.clock.run_until(4)
    assert simulation.stations[relay].strategies[0].position == (200, 300)
    world.move(relay, 4, (200, 0), (0, 0))
    simulation.clock.run_until(6)
    world.remove(relay, 6)
    simulation.clock.run_until(9)
    satisfied = [row["request"] for row in simulation.journal.take().rows("deliveries")]
    assert satisfied == [*range(10, 25), *range(40, 60)]
    track = world.trace(9).track(relay)
    assert (track.presence, track.position(3), track.position(5)) == (
        [(1, 6)],
        (200, 200),
        (200, 0),
    )


class Red(Message):
    value: UInt8


class Blue(Message):
    value: UInt8


class Marking(Strategy):
    def start(self):
        self.seen = set()
        self.send_control(self.messages[0](7), wait=0.01)

    def after_receive_interest(self, entry, sender):
        if not sender.is_local:
            self.seen.add((entry.prefix, self.header(Red), self.header(Blue)))
        self.send_interest(entry, EVERYONE, headers=(self.messages[0](self.address),))

    def after_receive_control(self, message, sender):
        self.seen.add(message)


class Reds(Marking):
    messages = (Red,)


class Blues(Marking):
    messages = (Blue,)


def mixed():
    scenario = Scenario()
    scenario.add_car("both", at=(0, 0)).request("/a").request("/b/c")
    scenario.add_car("reds", at=(100, 0))
    scenario.add_car("blues", at=(-200, 0))
    return scenario


def test_each_prefix_has_its_strategy_and_one_strategys_header_is_not_anothers(monkeypatch):
    send_through_bytes(monkeypatch, Reds, Blues)
    plan = plan_of(mixed, Reds)
    both, reds, blues = plan.stations
    blue = load_strategy(Blues)
    both = replace(both, strategies=(*both.strategies, StrategyPlan("/b", blue, {})))
    blues = replace(blues, strategies=(StrategyPlan("/", blue, {}),), cache=CachePlan(0))
    simulation = Simulation(replace(plan, stations=(both, reds, blues)))
    simulation.start()
    simulation.clock.run_until(1)
    heard = {("/a", Red(0), None), ("/b/c", None, Blue(0))}
    assert simulation.stations[1].strategies[0].seen == {*heard, Red(7)}
    assert simulation.stations[2].strategies[0].seen == {*heard, Blue(7)}
    assert [each.seen for each in simulation.stations[0].strategies] == [{Red(7)}, {Blue(7)}]
    assert [station.forwarder.store.capacity for station in simulation.stations] == [100, 100, 0]
    # Saying whose a header is takes a type, a length and a byte.
    frames = simulation.journal.take().rows("frames")
    sizes = {row["station"]: row["size"] for row in frames if row["name"] == "/a/0"}
    assert sizes[2] == sizes[1] + 5


def test_a_trigger_sees_its_own_frame_and_a_timer_sees_none():
    class Looking(Strategy):
        messages = (Red,)

        def after_receive_interest(self, entry, sender):
            self.seen = [self.header(Red)]
            self.take_in(Data("/other"), sender)
            self.seen.append(self.header(Red))
            self.call_later(0, lambda: self.seen.append(self.header(Red)))

    bench = Bench(Looking)
    bench.hear(Interest("/a", 1), neighbour(1), headers=(Red(3),))
    bench.clock.advance(0.1)
    assert bench.strategy.seen == [Red(3), Red(3), None]


def entries_alive(name):
    return sum(type(each) is PitEntry and each.name == name for each in gc.get_objects())


def test_a_finished_entry_is_freed_and_its_nonce_stays_dead():
    bench = Bench(Flooding)
    bench.hear(Interest("/freed", 1), neighbour(1))
    bench.clock.advance(0.1)
    assert entries_alive("/freed") == 1
    bench.hear(Data("/freed"), neighbour(2))
    bench.clock.advance(0.1)
    assert (entries_alive("/freed"), len(bench.take())) == (0, 2)
    for seconds, answers in ((5.8, 0), (0.2, 1)):
        bench.clock.advance(seconds)
        bench.hear(Interest("/freed", 1), neighbour(3))
        bench.clock.advance(0.02)
        assert len(bench.take()) == answers


@pytest.mark.parametrize("askers", [1, 3])
def test_a_late_duplicate_gets_the_entry_as_it_ended(askers):
    class Remembering(Strategy):
        def after_receive_interest(self, entry, sender):
            entry.state = "mine"
            self.send_interest(entry)

        def after_receive_duplicate(self, entry, sender):
            self.seen = (dict(entry.downstreams), dict(entry.upstreams), entry.state, entry.data)
            self.seen += (entry.name, entry.source, entry.is_pending, entry.expires_at)

    bench, data, asked = Bench(Remembering), Data("/a/1"), {}
    for n in range(1, askers + 1):
        asked[neighbour(n)] = (4.0, Interest("/a/1", n))
        bench.hear(asked[neighbour(n)][1], neighbour(n))
    bench.hear(data, neighbour(9))
    for _ in range(2):
        bench.hear(Interest("/a/1", 1), neighbour(5))
        sent = {bench.strategy.radios[0]: 0.0}
        assert bench.strategy.seen == (asked, sent, "mine", data, "/a/1", neighbour(9), False, 4.0)
        bench.clock.advance(3)
        bench.forwarder.pit.forget(3)
