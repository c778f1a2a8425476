"""Priorities, channel load, beacons and warnings, through the public interface."""

import pytest

import testbed
from benchmarks.bare import BareMedium
from mobility import StreetMap, Trace
from testbed import Application, Beacons, Message, Scenario, Strategy, Warnings
from testbed.ndn.bulletins import BeaconData, WarningData
from testbed.ndn.wire import decode_data, encode_data
from testbed.radio.settings import RadioSettings

QUICK = {"duration": 2, "app.lifetime": 0.2, "app.retries": 0}
EDCA = QUICK | {"radio.access": "edca"}


def airtime(size):
    """At 6 Mbit/s: 40 µs, and then 48 bits in each 8 µs."""
    return 40e-6 + 8e-6 * -(-(22 + 8 * size) // 48)


def saturated(*priorities):
    """The log of one radio that has 300 broadcasts in each of these queues."""
    settings = RadioSettings(access="edca", queue_lifetime=10)
    medium = BareMedium(settings, Trace.fixed({"a": (0, 0)}), StreetMap(), [1], 1)
    for priority in priorities:
        for _ in range(300):
            medium.send(0, 0, -1, 100, None, priority)
    medium.run_until(5)
    return medium.log()


@pytest.mark.parametrize(
    ("priority", "aifs", "window"), [(0, 9, 15), (1, 6, 15), (2, 3, 7), (3, 2, 3)]
)
def test_a_category_waits_its_aifs_and_up_to_its_window(priority, aifs, window):
    log = saturated(priority)
    slots = (log["start"][1:] - log["end"][:-1] - 32e-6) / 13e-6
    assert set(slots.round(3)) == set(range(aifs, aifs + window + 1))
    assert log["airtime"] == pytest.approx(airtime(100 + 38))


def test_after_an_internal_collision_the_lower_queue_backs_off_and_loses_nothing():
    log = saturated(2, 3)
    order = log["start"].argsort()
    assert set(log["tries"]) == {1}
    assert (log["start"][order][1:] > log["end"][order][:-1]).all()
    assert log["end"][300:].max() < log["end"][:300].max()


class Hello(Message):
    pass


class Urgent(Strategy):
    messages = (Hello,)

    def start(self):
        self.send_control(Hello(), priority="video")

    def after_receive_interest(self, entry, sender):
        self.send_interest(entry, priority=0 if entry.name.startswith("/b") else None)


def chain():
    scenario = Scenario()
    car = scenario.add_car("car", at=(0, 0))
    car.request("/a", start=0.01, priority="voice").request("/b", start=0.06)
    scenario.add_car("relay", at=(200, 0))
    scenario.add_rsu("rsu", at=(400, 0)).serve("/")
    return scenario


def test_a_requests_priority_holds_on_every_hop_and_for_its_data():
    frames = testbed.run(chain, Urgent, EDCA).table("frames")
    found = frames.groupby(frames["name"].str[:2])["priority"].agg(lambda own: " ".join({*own}))
    assert found["/a"] == "voice"
    assert found["/l"] == "video"
    assert {*frames.query("kind == 'interest' and name.str.startswith('/b')")["priority"]} == {
        "background"
    }
    assert len(frames.query("kind == 'data' and priority == 'voice'")) == 2 * 20


def test_a_priority_without_edca_gets_a_warning():
    [warning] = testbed.run(chain, "flooding", QUICK).summary["warnings"]
    assert "only radio.access=edca" in warning


class Meter(Application):
    def start(self):
        self.call_later(1.05, lambda: self.measure("load", self.busy_ratio))


class Metering(Strategy):
    def start(self):
        self.call_later(1.05, lambda: self.measure("strategy", self.busy_ratio))

    def after_receive_interest(self, entry, sender):
        pass


def one_talker():
    scenario = Scenario()
    scenario.add_car("talker", at=(0, 0)).install(Beacons, hertz=100, bytes=1000, jitter=0)
    scenario.add_car("near", at=(100, 0)).install(Meter)
    scenario.add_car("far", at=(400, 0))
    return scenario


def test_channel_load_is_the_airtime_that_a_radio_senses():
    run, load = testbed.run(one_talker, Metering, QUICK), 100 * airtime(1036)
    assert run.metrics["busy_ratio"] == pytest.approx(2 / 3 * load, rel=0.01)
    assert run.measures["load"]["mean"] == pytest.approx(load, rel=0.01)
    readings = run.table("measures").query("key == 'strategy'")["value"]
    assert readings.tolist() == pytest.approx([load, load, 0], rel=0.01)


def test_a_strategys_own_names_win():
    class Mine(Metering):
        busy_ratio: float = 0.5

        def start(self):
            self.cellular = self.face_costs = 3
            self.measure("own", self.busy_ratio + self.cellular)

    run = testbed.run(one_talker, Mine, QUICK | {"strategy.busy_ratio": 0.25})
    assert run.measures["own"]["mean"] == 3.25


@pytest.mark.parametrize("strategy", ["flooding", "gpsr"])
def test_beacons_go_one_hop_and_are_half_a_period_old(strategy):
    run = testbed.run(one_talker, strategy, QUICK | {"radio.medium": "ideal"})
    frames = run.table("frames").query("kind == 'beacon'")
    assert (len(frames), {*frames["station"]}, {*frames["size"]}) == (200, {0}, {1000})
    table = run.table("by_distance").set_index("distance_m")
    assert table.index.tolist() == list(range(0, 501, 25))
    assert table["delivered"].dropna().to_dict() == {100: 1, 400: 0}
    assert run.metrics["beacon_delivery"] == 1
    assert run.metrics["beacon_age_ms"] == pytest.approx(5 + 1e3 * airtime(1036), abs=0.45)


def test_a_bulletin_has_exactly_its_size_and_survives_the_wire():
    for size in (*range(111, 255), *range(257, 340), 1500):
        sent = WarningData.make((3, 7, 1.5, 10, 20, 30, 40, 500, 1), b"hi", size)
        raw = encode_data(sent)
        assert len(raw) == sent.size == size
        heard = WarningData.of(decode_data(raw)[0])
        assert (heard.origin, heard.message, heard.centre, heard.radius) == (
            3,
            b"hi",
            (30, 40),
            500,
        )
    assert [BeaconData.make((0,) * 5, b"", size).size for size in (None, 256)] == [92, 257]
    assert WarningData.make((0,) * 9, b"", None).size == 109


def test_a_warning_fills_its_area_as_far_as_there_are_links(tmp_path):
    def build():
        scenario = Scenario()
        for number, x in enumerate([0, 200, 400, 600, 900, -200, -1200]):
            car = scenario.add_car(f"car{number}", at=(x, 0))
            car.install(Warnings, at=() if number else (0.5, 1), radius=1000, longest_wait=0)
        return scenario

    run = testbed.run(build, "flooding", QUICK | {"radio.medium": "ideal"}, out=tmp_path / "run")
    assert run.metrics["warning_reach"] == 4 / 5
    hops = (1 + 2 + 3 + 1) / 4
    assert run.metrics["warning_delay_ms"] == pytest.approx(1e3 * hops * airtime(336), rel=0.01)
    assert run.table("by_warning")["in_area"].tolist() == [5, 5]
    assert run.table("frames")["kind"].tolist() == ["warning"] * 2 * 5
    assert run.summary["warnings"] == []
