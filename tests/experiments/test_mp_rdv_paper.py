"""The MP-RDV paper's topologies, measures and task, on a city of nine junctions."""

import dataclasses
import re

import pandas as pd
import pytest

from experiments.mp_rdv.measures import measure
from strategies._carrying.datagrams import destination_of
from testbed import InputError, run
from testbed.backends import MOST_EMULATED_STATIONS
from testbed.cli.program import main
from testbed.papers.experiment import Experiment
from testbed.papers.registry import registered
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from testbed.sweeps.expansion import expand
from tests.support import shared

TINY = {"columns": 3, "rows": 3, "warm_up": 1000, "duration": 1060, "app.lifetime": 940}


def test_the_defaults_are_the_papers():
    settings = check_request("kyoto", "mp-rdv", {}).settings
    published = {
        **{"warm_up": 3600, "duration": 4600, "packets": 1000, "rate": 3, "radio.range": 50},
        **{"strategy.car_buffer": 128, "strategy.node_buffer": 1280, "strategy.delivery": 0.99},
        **{"strategy.messages_per_car": 20, "strategy.carry_hops": 10, "strategy.threshold": 0.7},
    }
    assert {key: settings[key] for key in published} == published


def test_datagrams_go_between_unwired_nodes_after_the_warm_up_and_are_measured():
    done = run("kyoto", "rdv", {**TINY, "packets": 30, "blocked": 1})
    requests, stations = done.table("requests"), done.table("stations")
    nodes = stations[stations["role"] == "rsu"]
    assert (len(nodes), len(done.table("wires"))) == (9, 0)
    assert sorted(requests["first_sent"]) == pytest.approx(list(range(1000, 1060, 2)))
    assert done.summary["warnings"][0].startswith("STAND-IN")
    [shut] = nodes["station"][nodes["id"].str.startswith("blocked")]
    ends = zip(requests["station"], map(destination_of, requests["name"]), strict=True)
    others = requests[[shut not in pair for pair in ends]]
    found = measure(done)
    assert done.summary["causes"]["not_carried"] == (~requests["satisfied"]).sum()
    assert done.metrics["path_share"] is None
    assert 0 < len(others) < len(requests)
    assert found["delivered_open"] == others["satisfied"].mean() > done.metrics["delivery_ratio"]
    # No car is faster than 50 km/h, and two nodes' ranges are at least 400 m apart.
    assert found["delay_s"] > 400 / (50 / 3.6)
    assert found["copies"] > found["carries"] >= done.metrics["delivery_ratio"]


def test_interests_are_carried_out_and_data_back_where_flooding_gets_nothing():
    carried, flooded = (run("kyoto-ndn", name, TINY) for name in ("mp-rdv", "flooding"))
    assert carried.table("requests")["first_sent"].min() >= TINY["warm_up"]
    assert carried.metrics["interests_sent"] == flooded.metrics["interests_sent"] == 9 * 3
    assert flooded.metrics["isr"] == 0
    assert carried.metrics["isr"] > 0.5
    assert carried.metrics["latency_ms"] > 1000 * 2 * 400 / (50 / 3.6)
    assert carried.metrics["jitter_ms"] > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"duration": 60}, "includes warm_up"),
        ({**TINY, "blocked": 5}, "blocked must be from 0 to 4"),
        ({**TINY, "radio.range": 1000}, "only one static node"),
        ({"rate": 60}, "140,000 cars"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(check_request("kyoto", "rdv", settings))


def test_the_small_town_suits_the_emulator_and_every_protocol_works_in_it():
    [sweep] = Experiment(registered()["mp-rdv"], "realtime").sweeps({})[0].values()
    plans = [make_plan(cell.request) for cell in expand(sweep)]
    assert len(plans) == 3
    assert sum(plan.end for plan in plans) < 250
    assert max(len(plan.stations) for plan in plans) < 60
    for name in ("sadv", "rdv", "mp-rdv"):
        assert run("kyoto-small", name).metrics["delivery_ratio"] >= 0.96  # 0.99, of 150 packets


def test_the_papers_runs_have_stable_links_unless_they_say_otherwise():
    sweeps, _ = Experiment(registered()["mp-rdv"], "paper").sweeps({})
    found = {
        (each["strategy.link_hysteresis"], each["strategy.survive_loops"])
        for each in (cell.request.settings for cell in expand(sweeps["loops"]))
    }
    assert found == {(0.1, True), (0, True), (0, False)}


def test_a_city_is_run_only_if_its_map_is_given(tmp_path):
    experiment, file = Experiment(registered()["mp-rdv"], "paper"), tmp_path / "town.osm"
    file.write_text("<osm/>")
    assert "city" not in experiment.sweeps({})[0]
    sweeps, _ = experiment.sweeps({"city": str(file)})
    assert [name for name, sweep in sweeps.items() if "map" in sweep.settings] == ["city"]


def test_full_has_every_point_of_the_papers_figures():
    sweeps, notes = Experiment(registered()["mp-rdv"], "paper").sweeps({"full": True})
    assert not any("THINNED" in note for note in notes)
    assert {len(sweep.seeds) for sweep in sweeps.values()} == {10}
    assert len(expand(sweeps["density"])) == 3 * 6 * 3
    assert max(cell.point["packets"] for cell in expand(sweeps["load"])) == 50_000


def test_seeds_sets_the_repetitions_and_the_notice_says_so():
    experiment = Experiment(registered()["mp-rdv"], "paper")
    sweeps, notes = experiment.sweeps({"seeds": ["2", "flush=10"]})
    assert (len(sweeps["flush"].seeds), len(sweeps["load"].seeds)) == (10, 2)
    assert "load 2" in notes[-1]
    assert " flush " not in notes[-1]
    for bad in ("0", "two", "flood=3"):
        with pytest.raises(InputError, match="N or SWEEP=N"):
            experiment.sweeps({"seeds": [bad]})


@pytest.mark.slow
def test_the_emulated_quick_scale_has_few_enough_cars_and_says_so():
    sweeps, notes = Experiment(registered()["mp-rdv"], "quick").sweeps({"backend": "netns"})
    assert "THINNED for emulation" in notes[-1]
    for name in ("flush", "density"):
        for cell in expand(sweeps[name]):
            assert len(make_plan(cell.request).stations) <= MOST_EMULATED_STATIONS


@pytest.mark.slow
def test_an_openstreetmap_file_replaces_the_grid():
    path = shared("data/maps/los-angeles/ucla.osm.gz")
    done = run("kyoto", "sadv", {**TINY, "map": path, "packets": 50})
    assert "OpenStreetMap contributors" in done.scenario["credit"]
    assert not any("STAND-IN" in warning for warning in done.summary["warnings"])
    assert not any("no static node" in warning for warning in done.summary["warnings"])
    assert done.metrics["delivery_ratio"] > 0.9


@pytest.mark.slow
def test_the_task_runs_from_its_command_to_its_figures_and_claims(tmp_path, monkeypatch):
    whole = Experiment.sweeps

    def shrunk(experiment, options):
        sweeps, notes = whole(experiment, options)
        return {
            name: dataclasses.replace(sweep, seeds=(1,), settings={**sweep.settings, **TINY})
            for name, sweep in sweeps.items()
        }, notes

    monkeypatch.setattr(Experiment, "sweeps", shrunk)
    only = [f"--only={name}" for name in ("flush", "asked", "ndn")]
    monkeypatch.setattr("sys.argv", ["vndn", "mp-rdv", *only, "--workers=1", f"--out={tmp_path}"])
    main()
    assert set(pd.read_csv(tmp_path / "runs.csv")["status"]) == {"ok"}
    measured = pd.read_csv(tmp_path / "claims.csv").set_index("claim")["measured"]
    assert re.search(r"makes [\d.]+ to [\d.]+ times", measured["SADV makes far more copies"])
    figures = {file.stem.split("-")[0] for file in (tmp_path / "figures").glob("*.svg")}
    assert figures >= {"fig11", "asked", "ndn"}
