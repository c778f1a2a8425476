"""The Navigo experiment: its measures on scenes whose answers are known, its grid and its task."""

import dataclasses

import pandas as pd
import pytest

from experiments.navigo import measures
from experiments.navigo.sources import answered
from testbed import Scenario, Strategy
from testbed.cli.program import main
from testbed.papers.experiment import Experiment
from testbed.papers.registry import find
from testbed.sweeps.expansion import expand
from tests.harness import run, standing, trace

SONG = {"songs": 1, "chunks": 10, "seconds": 100, "buffer": 100, "pipeline": 1}


def three_listeners():
    """One gets the song through a relay, one from the RSU's store, one from that listener."""
    scenario = Scenario(
        trace(
            first=[(0, 400, 0), (2.9, 400, 0), None],
            relay=[(0, 200, 0), (2.9, 200, 0), None],
            second=[(3, -200, 0)],
            third=[(6, -400, 0)],
        )
    )
    scenario.wire(scenario.add_rsu("rsu", (0, 0)), scenario.add_server("server").serve("/music"))
    for car, start in (("first", 0.5), ("second", 5), ("third", 8)):
        scenario.station(car).listen("/music", start=start, **SONG)
    return scenario


@pytest.mark.parametrize(
    ("strategy", "sources", "load", "offload"),
    [
        ("navigo", ["server", "rsu", "second"], 1 / 3, 2 / 3),
        ("gpsr", ["server", "server", "second"], 2 / 3, 1 / 3),  # its RSUs do not cache
    ],
)
def test_each_chunk_is_traced_to_the_station_that_answered(strategy, sources, load, offload):
    finished = run(three_listeners, strategy, {"duration": 10})
    ids = finished.table("stations")["id"]
    assert answered(finished)["source"].map(ids).tolist() == [s for s in sources for _ in range(10)]
    found = measures.streaming(finished)
    assert (found["server_load"], found["offload"]) == pytest.approx((load, offload))
    assert (found["offload_cars"], found["mules_a_song"]) == pytest.approx((1 / 3, 1 / 3))


def test_data_that_a_store_has_just_overheard_for_the_same_request_is_no_offload():
    class Twice(Strategy):
        """The listener asks its neighbour once the RSU's answer has been overheard there."""

        def after_receive_interest(self, entry, sender):
            if sender.is_local:
                self.send_interest(entry, self.radios[0]._replace(address=2))
                self.send_interest(entry, self.radios[0]._replace(address=1), wait=0.05)
            elif self.wires:
                self.send_interest(entry, self.wires[0])

        def after_receive_data(self, entry, sender):
            if self.radios:
                self.push_data(entry.data, self.radios[0]._replace(address=1))
            else:
                self.send_data(entry)

        def after_receive_unsolicited_data(self, data, sender):
            self.cache(data)

    def build():
        scenario = Scenario()
        scenario.add_car("listener", (0, 0)).listen("/music", **SONG)
        scenario.add_car("bystander", (50, 0))
        rsu = scenario.add_rsu("rsu", (100, 0))
        scenario.wire(rsu, scenario.add_server("server").serve("/music"))
        return scenario

    found = measures.streaming(run(build, Twice, {"duration": 3}))
    assert (found["echoed"], found["server_load"]) == (1, 1)
    assert (found["offload"], found["offload_cars"], found["mules_a_song"]) == (0, 0, 0)
    assert found["frames_each"] == 4  # an Interest to each, and Data from the RSU and the store


@pytest.mark.parametrize("strategy", ["navigo", "gpsr"])
@pytest.mark.parametrize("start", [0.5, 60], ids=["out of reach", "never asks"])
def test_a_run_in_which_nothing_is_satisfied_is_measured_all_the_same(strategy, start):
    def build():
        scenario = Scenario()
        scenario.add_car("listener", (5000, 0)).listen("/music", start=start, **SONG)
        rsu = scenario.add_rsu("rsu", (0, 0))
        scenario.wire(rsu, scenario.add_server("server").serve("/music"))
        return scenario

    finished = run(build, strategy, {"duration": 3})
    found = measures.streaming(finished) | measures.traffic(finished)
    assert found["cars_at_once"] == 1
    for undefined in ("frames_each", "server_load", "offload", "traffic_success"):
        assert pd.isna(found[undefined])


def test_a_song_is_spoilt_by_a_stall_or_by_never_starting_but_not_by_its_car_leaving():
    def build():
        scenario = Scenario(
            trace(
                leaves=[(0, 100, 0), (5, 100, 0), None],
                stalls=[(0, -100, 0), (2, -100, 0), (2.1, -900, 0)],
                silent=[(0, 0, 900)],
                late=[(9, 0, -900)],
            )
        )
        scenario.add_rsu("rsu", (0, 0)).serve("/music")
        for car in scenario.cars:
            car.listen("/music", chunks=200, seconds=100, buffer=2)
        return scenario

    assert measures.songs(run(build, "flooding", {"duration": 12}))["smooth"] == 1 / 3


@pytest.mark.parametrize(
    ("in_range", "smooth", "never_stalled"), [(1, 1, 1), (7, 0, 1), (11.99, 0, float("nan"))]
)
def test_a_song_that_starts_late_is_spoilt_although_it_never_stalls(
    in_range, smooth, never_stalled
):
    def build():
        scenario = Scenario(trace(car=[(0, 900, 0), (in_range, 900, 0), (in_range + 0.1, 100, 0)]))
        scenario.add_rsu("rsu", (0, 0)).serve("/music")
        scenario.cars[0].listen("/music", chunks=200, seconds=100, buffer=2)
        return scenario

    found = measures.songs(run(build, "flooding", {"duration": 12, "app.lifetime": 1}))
    expected = pytest.approx((smooth, never_stalled), nan_ok=True)
    assert (found["smooth"], found["never_stalled"]) == expected


def test_the_warm_up_counts_in_no_measure():
    """Only the third listener asks after 7 s, and it gets all ten chunks from the second."""
    warmed = run(three_listeners, "navigo", {"duration": 10, "metrics.start": 7})
    found = measures.streaming(warmed.counted())  # as a sweep hands it over
    assert found["smooth"] == 1
    assert (found["server_load"], found["offload_cars"], found["asked_before"]) == (0, 1, 1)


def test_an_interest_from_the_warm_up_is_no_success_after_it():
    whole = run(three_listeners, "navigo", {"duration": 4}).table("requests")
    midway = (whole["first_sent"][3] + whole["received"][3]) / 2
    warmed = run(three_listeners, "navigo", {"duration": 4, "metrics.start": midway})
    assert measures.streaming(warmed.counted())["success_rsu"] == 1


@pytest.mark.parametrize(("back", "smooth"), [(4, 1), (9, 0)])
def test_a_stall_spoils_a_song_unless_it_was_over_within_the_warm_up(back, smooth):
    def build():
        away = [(0, 100, 0), (1, 100, 0), (1.1, 900, 0), (back, 900, 0), (back + 0.1, 100, 0)]
        scenario = Scenario(trace(car=away))
        scenario.add_rsu("rsu", (0, 0)).serve("/music")
        scenario.cars[0].listen("/music", chunks=200, seconds=100, buffer=2)
        return scenario

    settings = {"duration": 14, "app.lifetime": 0.5}
    assert measures.songs(run(build, "flooding", settings))["smooth"] == 0
    warmed = run(build, "flooding", settings | {"metrics.start": 7})
    assert measures.songs(warmed)["smooth"] == smooth


def test_an_interest_is_satisfiable_while_a_producer_with_its_data_is_on_the_map():
    def build():
        scenario = Scenario(
            trace(reporter=[(0, 100, 0), (4, 100, 0), (4.1, 900, 0), (8, 900, 0), None])
        )
        scenario.station("reporter").serve("/t", only={"/t/road": 2})
        scenario.add_car("asks", (0, 0)).request("/t", among=["/t/road"], start=0.5, rate=1)
        return scenario

    settings = {"duration": 10, "cache.size": 0, "app.lifetime": 0.4}
    found = measures.traffic(run(build, "flooding", settings))
    # Six of ten are sent between 2 s and 8 s, and two of those while the reporter is in range.
    assert (found["satisfiable"], found["traffic_success"]) == (0.6, 2 / 6)


def test_a_queue_that_is_always_full_has_its_limit_as_its_length():
    alone = standing({"consumer": (0, 0), "producer": (900, 0)}, rate=9000)
    settings = {
        "radio.medium": "dcf",
        "duration": 0.3,
        "app.lifetime": 0.01,
        "radio.queue_limit": 20,
    }
    found = measures.queues(run(alone, "flooding", settings))
    assert found["queue"] == pytest.approx(20 / 2, rel=0.1)  # the producer's is empty


def sweeps(full):
    return Experiment(find("navigo"), "paper").sweeps({"map": None, "full": full})[0]


def test_the_paper_scale_keeps_the_scenario_and_has_warmed_windows_of_a_minute():
    for name, sweep in sweeps(False).items():
        for cell in expand(sweep) if not name.startswith("traffic") else ():
            own = cell.request.settings
            keys = ("cars", "size", "pipeline", "buffer", "radio.bitrate", "radio.channel")
            cars = 1048 if "dense" in name else 812
            assert [own[key] for key in keys] == [cars, 2100, 20, 30, 24, "corner"]
            assert own["duration"] - own["metrics.start"] >= 60
            assert own["metrics.start"] >= 2 * own["stagger"]
            assert own["consumers"] == cell.point["consumers"]


def test_full_has_every_share_at_full_length():
    for name in ("music", "library", "load", "load-dense", "load-thin"):
        settings = [cell.request.settings for cell in expand(sweeps(True)[name])]
        assert {own["duration"] for own in settings} == {300}
        assert {0.02, 0.5, 1} < {own["consumers"] for own in settings}


@pytest.mark.slow
def test_the_task_runs_from_its_command_to_its_figures_and_claims(tmp_path, monkeypatch):
    whole = Experiment.sweeps

    def shrunk(experiment, options):
        found, notes = whole(experiment, options)
        brief = {"duration": 1, "buffer": 0.3, "metrics.start": 0.2}
        return {
            name: dataclasses.replace(sweep, seeds=(1,), settings=sweep.settings | brief)
            for name, sweep in found.items()
            if name == "load"
        }, notes

    monkeypatch.setattr(Experiment, "sweeps", shrunk)
    monkeypatch.setattr("sys.argv", ["vndn", "navigo", "--workers=1", f"--out={tmp_path}"])
    main()
    assert set(pd.read_csv(tmp_path / "runs.csv")["status"]) == {"ok"}
    claims = pd.read_csv(tmp_path / "claims.csv").set_index("claim")["verdict"]
    assert pd.read_csv(tmp_path / "runs.csv")["source_known"].min() > 0.99
    assert claims["Traffic updates succeed as in Table I"] == "unclear"  # it was not run
    figures = {file.stem for file in (tmp_path / "figures").glob("*.svg")}
    assert figures >= {"figure-6a", "figure-6b", "figure-7", "figure-8-cars", "figure-9b"}
    assert "STAND-IN" in (tmp_path / "report.html").read_text()
