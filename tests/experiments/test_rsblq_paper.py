"""The paper's metrics on runs whose answers are known, its topology, and the task itself."""

import dataclasses
import math

import pandas as pd
import pytest

from experiments.rsblq.links import connectivity, lifetimes
from experiments.rsblq.measures import caching_by_delivery, finish_times, measure
from testbed import InputError, Scenario
from testbed.cli.program import main
from testbed.papers.experiment import Experiment
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from tests.harness import run, standing, trace
from topologies.crossroads import DEFAULTS, WARM_UP

CHAIN = {"consumer": (0, 0), "first": (200, 0), "second": (400, 0), "producer": (600, 0)}


def test_a_fifth_of_the_names_draw_four_fifths_of_the_requests():
    weights = [rank ** -DEFAULTS["app.zipf_exponent"] for rank in range(1, 1001)]
    assert sum(weights[:200]) / sum(weights) == pytest.approx(0.8, abs=0.005)


@pytest.mark.parametrize(
    ("settings", "message"), [({"cars": 5}, "need 6, not 5"), ({"duration": 5}, "warm-up")]
)
def test_the_topology_refuses_what_cannot_be_run(settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(check_request("crossroads", "rsblq", settings))


def one_after_another():
    """One name is asked for at the chain's end, beside its first relay, again, and out of reach."""
    scenario = standing({**CHAIN, "beside": (200, 200), "lost": (0, 900)}, consumers=())()
    for turn, id in enumerate(["consumer", "beside", "consumer", "lost"]):
        start = WARM_UP + 2 * turn + 0.2
        scenario.station(id).request("/video", start=start, stop=start + 0.01)
    return scenario


@pytest.mark.parametrize(
    ("strategy", "cached"),
    [("rsblq", [False, True, True, False]), ("host-ip", [False] * 4)],
)
def test_data_is_followed_back_to_where_it_started(strategy, cached):
    assert (
        run(one_after_another, strategy, {"duration": 14}).table("requests")["cached"].tolist()
        == cached
    )


def test_a_cache_two_hops_away_counts():
    def build():
        scenario = standing(CHAIN, consumers=())()
        scenario.station("second").request("/video", start=5, stop=5.01)
        scenario.station("consumer").request("/video", start=6, stop=6.01)
        return scenario

    assert run(build, "rsblq", {"duration": 7}).table("requests")["cached"].tolist() == [
        False,
        True,
    ]


def test_connectivity_and_copies():
    finished = run(one_after_another, "rsblq", {"duration": 14})
    assert connectivity(finished) == pytest.approx(
        {
            "neighbours": 8 / 6,
            "connected": 3 / 4,
            "fewest_hops": 3,
            "stretch": (3 + 1) / (3 + 3),  # the second Data comes from a store one hop away
            "mean_speed": 0,
        }
    )
    copies = caching_by_delivery(finished).set_index("delivered_percent")["caching_percent"]
    assert copies[[20, 50, 70]].tolist() == pytest.approx([400 / 6, 500 / 6, 500 / 6])
    assert math.isnan(copies[80])


def test_the_running_means_are_equations_26_and_27():
    finished = run(one_after_another, "host-ip", {"duration": 14})
    seconds = measure(finished)["timeline"].set_index("second")
    response, frames = finished.table("requests")["response_ms"], finished.table("frames")
    assert seconds.loc[4, "running_response_ms"] == pytest.approx(response[:2].mean())
    assert seconds.loc[2, "traffic"] == 0
    sent = frames[frames["time"] < WARM_UP + 4]["size"].sum()
    assert seconds.loc[4, "running_traffic"] == pytest.approx(sent / 4000)


def test_an_unfinished_task_counts_as_all_the_time_that_it_had():
    requests = pd.DataFrame(
        [(7, 1, 5, 9), (7, 1, 6, 7), (2, 1, 25, 26), (2, 1, 27, None)],
        columns=["station", "consumer", "first_sent", "received"],
    )
    tasks = finish_times(requests.assign(satisfied=requests["received"].notna()), patience=16)
    assert tasks[["finish_s", "finished"]].to_numpy().tolist() == [[4, 1], [18, 0]]


@pytest.mark.parametrize(("path", "ends"), [([(80, 800, 0)], 25), ([(5, 50, 0), (25, 850, 0)], 10)])
def test_a_prediction_is_set_beside_the_trace(path, ends):
    """At 10 m/s a car is out of range at 25 s. If it speeds up to 40 m/s after 5 s, at 10 s."""

    def build():
        scenario = Scenario(trace(car=[(0, 0, 0), *path]))
        scenario.add_rsu("rsu", at=(0, 0))
        return scenario

    first = lifetimes(run(build, "rsblq", {"duration": 80})).iloc[0]
    assert 24 <= first["predicted"] <= 25
    assert first["predicted"] - first["lasted"] == pytest.approx(25 - ends, abs=0.15)


@pytest.mark.slow
def test_the_task_runs_from_its_command_to_its_figures_and_claims(tmp_path, monkeypatch):
    whole = Experiment.sweeps

    def shrunk(experiment, options):
        sweeps, notes = whole(experiment, options)
        return {
            name: dataclasses.replace(
                sweep, seeds=(1,), settings={**sweep.settings, "duration": WARM_UP + 3}
            )
            for name, sweep in sweeps.items()
        }, notes

    monkeypatch.setattr(Experiment, "sweeps", shrunk)
    only = [f"--only={name}" for name in ("popular", "tasks", "copies")]
    monkeypatch.setattr("sys.argv", ["vndn", "rsblq", *only, "--workers=1", f"--out={tmp_path}"])
    main()
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert set(pd.read_csv(tmp_path / "runs.csv")["status"]) == {"ok"}
    measured = claims.set_index("claim")["measured"]
    assert "against v-ndn" in measured["RSBLQ makes the least traffic (250 m)"]
    assert measured.iloc[-1] == "51.17 s against 185.54 s"
    figures = {file.stem.split("-")[0] for file in (tmp_path / "figures").glob("*.svg")}
    assert figures >= {"fig10", "fig13", "fig14", "fig15", "fig16", "fig21", "lifetimes"}
