"""Commands do what they do in a plain TraCI script, and the traffic's results are SUMO's own."""

import subprocess
from contextlib import closing, contextmanager
from xml.etree import ElementTree

import pytest

import testbed
from mobility.sumo.programs import sumo_home
from testbed import Application, InputError, RunError, Strategy
from tests.live.town import END, STREET, at, drive, places
from tests.support import need_root


@contextmanager
def plain_traci(town, *options):
    """The real `sumo` under TraCI, in a namespace of its own, as it listens on every interface."""
    need_root()
    import traci

    from testbed.backends.emulation import linux

    namespace = linux.new_namespace()
    with open(namespace, "rb"), linux.inside(f"/proc/self/fd/{namespace}"):  # noqa: PTH123
        linux.bring_up("lo")
        command = [sumo_home() / "bin" / "sumo", "-c", town, "--seed=1", "--no-warnings", *options]
        process = subprocess.Popen([*map(str, command), "--remote-port=8813"])
        with closing(traci.connect(8813, 2000, "127.0.0.1", process, 0.02)) as connection:
            yield connection


def scripted(town, commands, *options):
    """The cars' places, if each command is given when SUMO has put out that second."""
    found = {}
    with plain_traci(town, *options) as sumo:
        for second in range(END + 1):
            sumo.simulationStep()
            found |= {(id, second): sumo.vehicle.getPosition(id) for id in sumo.vehicle.getIDList()}
            commands.get(second, lambda sumo: None)(sumo)
    return found


def assert_same_places(ours, theirs):
    assert ours.keys() == theirs.keys()
    assert (
        max(abs(a - b) for key in ours for a, b in zip(ours[key], theirs[key], strict=True)) < 0.011
    )


def on(station, *actions):
    def setup(scenario):
        for time, action in actions:
            scenario.station(station).install(at(time, action))

    return setup


def avoid(sumo):
    sumo.vehicle.setAdaptedTraveltime("east.1", "B1C1", 1e6)
    sumo.vehicle.rerouteTraveltime("east.1", False)


def long_red(sumo):
    sumo.trafficlight.setPhase("B1", 0)
    sumo.trafficlight.setPhaseDuration("B1", 40)


# A command at 9.5 s or at 9 s acts on SUMO's state at 10 s. A scenario's acts at its very second.
CASES = {
    "set_speed": (
        on(
            "east.1",
            (9.5, lambda app: app.vehicle.set_speed(2)),
            (29, lambda app: app.vehicle.set_speed(None)),
        ),
        {
            10: lambda s: s.vehicle.setSpeed("east.1", 2),
            30: lambda s: s.vehicle.setSpeed("east.1", -1),
        },
    ),
    "change_lane": (
        on("east.1", (9.5, lambda app: app.vehicle.change_lane(1, 20))),
        {10: lambda s: s.vehicle.changeLane("east.1", 1, 20)},
    ),
    "reroute": (on("east.1", (9.5, lambda app: app.vehicle.reroute(avoid="B1C1"))), {10: avoid}),
    "set_state": (
        on(
            "rsu",
            (9.5, lambda app: app.signals.set_state("r" * len(app.signals.links))),
            (49.5, lambda app: app.signals.resume()),
        ),
        {
            10: lambda s: s.trafficlight.setRedYellowGreenState("B1", "r" * 20),
            50: lambda s: s.trafficlight.setProgram("B1", "0"),
        },
    ),
    "set_phase": (on("rsu", (9.5, lambda app: app.signals.set_phase(0, 40))), {10: long_red}),
    "stop_car": (
        lambda scenario: scenario.stop_car("east.1", at=10, until=30),
        {
            10: lambda s: s.vehicle.setSpeed("east.1", 0),
            30: lambda s: s.vehicle.setSpeed("east.1", -1),
        },
    ),
    "close_road": (
        lambda scenario: scenario.close_road("C1D1", at=10, until=70),
        {
            10: lambda s: s.edge.setDisallowed("C1D1", ["all"]),
            70: lambda s: s.edge.setAllowed("C1D1", ["all"]),
        },
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_command_has_the_effect_that_it_has_in_a_traci_script(town, undisturbed, case):
    setup, commands = CASES[case]
    theirs = scripted(town, commands, "--ignore-route-errors")
    ours = places(drive(town, setup))
    assert_same_places(ours, theirs)
    assert ours != places(undisturbed)


def test_the_trips_are_those_that_sumo_reports(town, tmp_path):
    setup, commands = CASES["stop_car"]
    file = tmp_path / "trips.xml"
    wanted = ["--device.emissions.probability=1", "--tripinfo-output.write-unfinished"]
    scripted(town, commands, f"--tripinfo-output={file}", *wanted)
    theirs = {trip.get("id"): trip for trip in ElementTree.parse(file).getroot()}

    def tagged(scenario):
        setup(scenario)
        scenario.each_car(lambda car: car.tag(car.id.partition(".")[0]))

    finished = drive(town, tagged)
    assert len(finished.table("trips")) == len(theirs) == 19
    for metrics, prefix in ((finished.metrics, ""), (finished.by_tag["north"], "north")):
        own = [trip for id, trip in theirs.items() if id.startswith(prefix)]
        totals = {
            "travel_time_s": sum(float(trip.get("duration")) for trip in own),
            "time_lost_s": sum(float(trip.get("timeLoss")) for trip in own),
            "stops": sum(int(trip.get("waitingCount")) for trip in own),
            "co2_g": sum(float(trip[0].get("CO2_abs")) / 1000 for trip in own),
            "arrived_share": sum(trip.get("arrival") != "-1.00" for trip in own),
        }
        assert {key: metrics[key] * len(own) for key in totals} == pytest.approx(totals)
    assert 0 < finished.metrics["arrived_share"] < 1
    assert finished.by_tag["untagged"]["travel_time_s"] is None


def test_what_a_car_and_a_unit_read(town):
    seen = {}

    def read(app):
        car = app.vehicle
        seen[app.now] = (car.road, car.lane, car.route, car.destination, car.speed)
        seen[app.now, "did"] = (car.change_lane(2), car.reroute(avoid=["C1D1"]), app.signals)

    def read_signals(app):
        seen["rsu"] = (app.vehicle, app.signals.links, app.signals.state, app.signals.phase)

    def setup(scenario):
        on("east.0", (3.5, read), (97, read))(scenario)
        on("rsu", (0.5, read_signals))(scenario)
        scenario.add_rsu("far", at=(400, 200)).install(at(1, lambda a: seen.update(far=a.signals)))

    driven = places(drive(town, setup))
    *whereabouts, speed = seen[3.5]
    assert whereabouts == ["A1B1", 0, tuple(STREET.split()), "C1D1"]
    assert speed == pytest.approx(driven["east.0", 4][0] - driven["east.0", 3][0], abs=0.011)
    assert seen[97] == (None,) * 5
    assert seen[3.5, "did"] == seen[97, "did"] == (False, False, None)
    vehicle, links, state, phase = seen["rsu"]
    assert (vehicle, phase, seen["far"]) == (None, 0, None)
    lights = dict(zip(links, state, strict=True))
    assert (lights["B0B1", "B1B2"], lights["A1B1", "B1C1"]) == ("G", "r")


def test_a_strategy_commands_too_and_a_seed_repeats_it(town, undisturbed):
    class Slowing(Strategy):
        def after_receive_interest(self, entry, sender):
            if self.vehicle and not sender.is_local:
                self.vehicle.set_speed(self.random.uniform(3, 10))
            self.send_interest(entry, wait=self.random.uniform(0, 0.01))

    def asking(scenario):
        scenario.station("low.0").request("/video", rate=0.5)

    one, other = (drive(town, asking, strategy=Slowing) for _ in range(2))
    assert one.metrics["time_lost_s"] > undisturbed.metrics["time_lost_s"] + 5
    assert all(one.table(name).equals(other.table(name)) for name in one.summary["tables"])


def test_a_closed_road_is_not_entered_and_a_car_on_it_drives_out(town):
    def setup(scenario):
        scenario.close_road("B0C0", at=25)
        scenario.close_road("C1D1", at=90)
        scenario.station("east.9").install(at(91, lambda a: a.measure("way", a.vehicle.reroute())))
        scenario.close_road("A1B1", at=20, until=40)  # cars set out on this one

    finished = drive(town, setup)
    trips = finished.table("trips").join(finished.table("stations")["id"], on="station")
    arrived = set(trips.dropna()["id"])
    assert finished.measures["way"]["sum"] == 0  # no way leads onto a closed road
    assert {"low.0", "east.3"} <= arrived
    assert max(x for (id, _), (x, _) in places(finished).items() if id == "low.1") < 210
    assert "3 car(s) of the replayed run never entered" in finished.summary["warnings"][-1]
    assert not trips[trips["id"].str.startswith("east")]["departure"].between(21, 40).any()


@pytest.mark.parametrize(
    "setup",
    [
        on("east.1", (7, lambda app: app.vehicle.road)),
        on("rsu", (7, lambda app: app.signals.state)),
        lambda scenario: scenario.close_road("B1C1", at=1),
        lambda scenario: scenario.stop_car("east.1", at=1),
    ],
)
def test_without_the_setting_the_error_names_it(town, setup):
    with pytest.raises((InputError, RunError), match=r"needs SUMO .* --set sumo\.live=true"):
        drive(town, setup, {"sumo.live": False})


@pytest.mark.parametrize("is_live", [False, True])
def test_a_users_own_vehicle_wins(town, is_live):
    class Mine(Strategy):
        vehicle: int = 3

        def start(self):
            self.signals = 4
            self.measure("strategy", self.vehicle * self.signals)

        def after_receive_interest(self, entry, sender):
            pass

    class Own(Application):
        signals = 5

        def start(self):
            self.vehicle = 2
            self.measure("application", self.vehicle * self.signals)

    settings = {"sumo.live": is_live, "strategy.vehicle": 7, "duration": 1}
    finished = drive(town, lambda s: s.station("rsu").install(Own, signals=6), settings, Mine)
    assert finished.measures["strategy"]["mean"] == 28
    assert finished.measures["application"]["mean"] == 12


def test_a_replayed_station_still_seems_to_have_no_vehicle():
    lacks = at(0, lambda app: app.measure("has", hasattr(app, "vehicle")))

    def build():
        scenario = testbed.Scenario()
        scenario.add_car("car", at=(0, 0)).install(lacks)
        return scenario

    assert testbed.run(build, "flooding", {"duration": 1}).measures["has"]["sum"] == 0
