"""A live run is the replayed one until a command acts, and after that stations follow SUMO."""

import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

import testbed
from mobility import city
from mobility.contacts import Timetable
from testbed import Application, InputError, Message, Scenario, Strategy
from tests.live.town import END, at, drive, make

KYOTO = {"columns": 2, "rows": 3, "warm_up": 100, "duration": 200, "app.lifetime": 200}
SHIPPED = {
    "manhattan": ("flooding", {"duration": 3, "cars": 12, "size": 400}),
    "crossroads": ("flooding", {"duration": 7, "cars": 12}),  # four of SUMO's steps to a sample
    "manhattan-pair": ("flooding", {"duration": 3, "cars": 5, "producer": "near"}),
    "kyoto": ("mp-rdv", KYOTO | {"packets": 30, "flush": 0.4, "blocked": 1}),
    "navigo-traffic": ("navigo", {"duration": 10, "cars": 30, "counted_over": 10, "size": 700}),
}


def assert_same_run(replayed, live):
    assert live.summary["backend"]["sumo_commands"] == 0
    assert live.summary["warnings"] == replayed.summary["warnings"]
    assert set(live.summary["tables"]) == {*replayed.summary["tables"], "trips"}
    for name in replayed.summary["tables"]:
        assert live.table(name).equals(replayed.table(name)), name
    assert all(live.metrics[k] == v for k, v in replayed.metrics.items() if k != "run_cpu_s")
    assert "travel_time_s" not in replayed.summary


@pytest.mark.parametrize(
    "topology",
    [*list(SHIPPED)[:-1], pytest.param("navigo-traffic", marks=pytest.mark.slow)],
)
def test_with_no_command_it_is_the_replayed_run(topology):
    strategy, settings = SHIPPED[topology]
    runs = [testbed.run(topology, strategy, settings | {"sumo.live": s}) for s in (False, True)]
    assert len(runs[0].table("frames"))
    assert_same_run(*runs)


def test_so_it_is_on_a_part_of_a_users_own_demand(tmp_path):
    routes = """<routes><vType id="bike" vClass="bicycle"/>
    <flow id="car" begin="0" end="90" probability="0.3" from="A1B1" to="C2D2"/>
    <flow id="bike" type="bike" begin="0" end="90" period="9" from="A1B1" to="C1D1"/>
    <personFlow id="car" begin="0" end="90" period="15"><walk edges="B1C1 C1D1"/></personFlow>
    </routes>"""
    options = (
        '<step-length value="0.5"/><end value="70"/><device.rerouting.probability value="0.5"/>'
    )
    town = make(tmp_path, routes, options)
    where = {"start": 20.3, "area": (100, 100, 450, 450), "classes": "motor,pedestrian"}

    def asking(scenario):
        scenario.cars[0].request("/video", rate=1)

    runs = [drive(town, asking, {"sumo.live": s}, where=where) for s in (False, True)]
    assert any(id.startswith("person:") for id in runs[0].trace().ids)
    assert_same_run(*runs)


class Witness(Strategy):
    """Notes all that its station is told of the world."""

    uses_oracle = "contacts"

    def start(self):
        self.measure("enters")
        self.every(0.7, lambda: self.measure("x", self.position[0]))

    def after_receive_interest(self, entry, sender):
        pass

    def after_leave_road(self):
        self.measure("leaves")

    def after_contact_start(self, neighbour):
        self.measure("meets", neighbour.address)

    def after_contact_end(self, neighbour):
        self.measure("parts", neighbour.address)


class Listener(Application):
    def start(self):
        self.every(1, self.send_beacon)

    def on_beacon(self, beacon):
        self.measure("hears", math.dist(self.position, beacon.sent_from))


def assert_told_as_stored(finished, radius):
    """What the stations were told as it went agrees with the stored movement, read afterwards."""
    trace, rows = finished.trace(), finished.table("measures")
    roles, end = finished.table("stations")["role"], finished.scenario["end"]
    cars, units = (list(np.flatnonzero(roles == role)) for role in ("car", "rsu"))
    timetable = Timetable(trace, cars, units, radius, end + 1)
    assert (rows["key"] == "meets").sum() > 10
    for station in range(len(trace.ids)):
        own, track = rows[rows["station"] == station], trace.track(station)
        stays = [(a, b) for a, b in track.presence if a < b and a < end]
        entered, left = (own[own["key"] == key]["time"].tolist() for key in ("enters", "leaves"))
        assert [time for time in entered if time < end] == pytest.approx([a for a, _ in stays[:1]])
        assert left == pytest.approx([b for _, b in stays if b < end])
        seen = own[own["key"] == "x"]
        assert seen["value"].tolist() == pytest.approx([track.position(t)[0] for t in seen["time"]])
        contacts = own[own["key"].isin(["meets", "parts"]) & (own["time"] < end)]
        told = sorted(
            zip(contacts["value"], contacts["time"], contacts["key"] == "meets", strict=True)
        )
        due = sorted((other, t, starts) for t, other, starts in timetable.of(station) if t < end)
        np.testing.assert_allclose(told, due, atol=1e-6)


class Note(Message):
    pass


class Talker(Witness):
    messages = (Note,)

    def start(self):
        super().start()
        self.send_control(Note())


def detour(app):
    app.vehicle.reroute(avoid=["B0C0", "B1C1"] if app.id.startswith("low") else ["B1C1", "B1B0"])


def test_cars_come_and_go_as_sumo_says(town):
    """The cars of the lowest street come into the area only once a road is closed before them."""

    def equip(car):
        car.tag("equipped").install(Listener)
        if car.id.startswith("low"):
            car.use(Talker).request("/video", rate=1)

    def setup(scenario):
        assert not any(car.id.startswith("low") for car in scenario.cars)
        scenario.each_car(equip)
        scenario.station("east.1").install(at(20, detour))
        scenario.switch_off("rsu", at=40.5, until=45)
        scenario.close_road("B0C0", at=0)

    routes = (town.parent / "town.rou.xml").read_text()
    routes = routes.replace('><route edges="A0B0 B0C0 C0D0"/></flow>', ' from="A0B0" to="C0D0"/>')
    (folder := town.parent / "trips").mkdir()
    where, settings = {"area": (50, 100, 550, 300)}, {"radio.range": 100, "radio.medium": "ideal"}
    finished = drive(make(folder, routes), setup, settings, Witness, where)
    stations, trace = finished.table("stations"), finished.trace()
    new = stations[stations["id"].str.startswith("low")]["station"]
    assert len(new) == 3
    assert finished.table("tags")["station"].isin(new).sum() == 3
    assert finished.table("trips")["station"].isin(new).sum() == 3
    assert finished.metrics["frames_control"] == 3
    for _, own in finished.table("requests").groupby("station"):  # none are made up for
        assert own["first_sent"].diff().min() == pytest.approx(1)
    assert trace.bounds[1] == pytest.approx(100)
    assert trace.bounds[3] == pytest.approx(300)
    assert_told_as_stored(finished, 90)
    heard = finished.counted().table("measures").query("key == 'hears'")
    assert 95 < heard["value"].max() < 100.1
    assert heard["station"].isin(new).any()


def test_flushed_cars_are_still_replaced_after_a_command():
    from topologies import kyoto

    def build():
        scenario = kyoto.build(columns=2, rows=3, flush=0.6, warm_up=100, packets=1, duration=200)
        scenario.each_car(lambda car: car.install(Dawdler), share=0.3)
        return scenario

    class Dawdler(Application):
        def start(self):
            self.vehicle.set_speed(9)

    settings = {"duration": 200, "radio.range": 50, "radio.medium": "ideal", "sumo.live": True}
    finished = testbed.run(build, Witness, settings)
    assert_told_as_stored(finished, 45)
    trace = finished.trace()
    tracks = {id: trace.track(n) for n, id in enumerate(trace.ids)}
    pairs = [(tracks[id[:-2]], own) for id, own in tracks.items() if id.endswith(".1")]
    pairs = [(first, second) for first, second in pairs if second.time[0] > 0]
    assert len(pairs) > 5
    for first, second in pairs:
        assert (first.time[-1], first.x[-1]) == pytest.approx((second.time[0], second.x[0]))


def test_a_share_is_exact_and_a_larger_one_has_the_same_cars(town):
    def equipped(share):
        scenario = Scenario(city(town, start=0))
        scenario.each_car(
            lambda car: car.tag("on"), share=share, otherwise=lambda c: c.remove_radios()
        )
        assert all(bool(car.tags) == bool(car.radios) for car in scenario.cars)
        return {car.id for car in scenario.cars if car.tags}

    few, many = equipped(0.2), equipped(0.7)
    assert (len(few), len(many)) == (4, 13)  # of 19
    assert few < many


def test_commands_that_do_nothing_are_told_of(town):
    def setup(scenario):
        scenario.stop_car("east.9", at=3)
        scenario.close_road("B1C1", at=END + 5)

    warnings = " ".join(drive(town, setup).summary["warnings"])
    assert "stop_car for 'east.9' at 3 s has no effect: it is not on the road" in warnings
    assert "close_road for 'B1C1' at 105 s has no effect: the run ends before" in warnings


def test_a_teleported_car_does_not_drive_through_the_air(tmp_path):
    town = make(tmp_path, options='<time-to-teleport value="5"/><step-length value="0.2"/>')
    finished = drive(town, lambda scenario: scenario.stop_car("east.0", at=6))
    assert "SUMO teleported" in " ".join(finished.summary["warnings"])
    trace = finished.trace()
    stopped = trace.track(trace.ids.index("east.0"))
    assert len(stopped.presence) > 1
    assert np.hypot(np.diff(stopped.x), np.diff(stopped.y))[stopped.onward[:-1]].max() < 20


@dataclass
class Shifted:
    movement: object

    def realise(self, duration, seed):
        traffic = self.movement.realise(duration, seed)
        return replace(traffic, trace=replace(traffic.trace, x=traffic.trace.x + 5))


def test_what_cannot_be_live_is_refused(town):
    with pytest.raises(InputError, match=r"sumo\.live needs cars that SUMO drives.* line has none"):
        testbed.run("line", "flooding", {"sumo.live": True})
    with pytest.raises(InputError, match=r"the topology has moved 'east\.0'"):
        testbed.run(lambda: Scenario(Shifted(city(town, start=0))), "flooding", {"sumo.live": True})
    for setup, words in [
        (lambda s: s.close_road("B1C9", at=1), "unknown road 'B1C9'"),
        (lambda s: s.stop_car("rsu", at=1), "cannot stop 'rsu'"),
        (lambda s: s.stop_car("east.0", at=5, until=5), "until must be above 5"),
        (lambda s: [s.close_road("B1C1", at=t) for t in (1, 2)], "twice for 'B1C1'"),
        (lambda s: s.each_car(print, share=30), "share must be at most 1"),
    ]:
        with pytest.raises(InputError, match=words):
            drive(town, setup)


def test_traffic_can_still_be_pickled(town):
    traffic = city(town, start=0).realise(10, 1)
    assert pickle.loads(pickle.dumps(traffic)).trace.ids == traffic.trace.ids
