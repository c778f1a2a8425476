"""The paper's metrics on runs whose answers are known, its topology, and the task itself."""

import dataclasses
import math

import pandas as pd
import pytest

from experiments.rsblq.links import connectivity, lifetimes
from experiments.rsblq.measures import caching_by_delivery, finish_time, measure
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
    ("settings", "message"),
    [({"cars": 5}, "need 6, not 5"), ({"duration": 5}, "warm-up"), ({"traffic": 9}, "traffic")],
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
    sent = frames[(frames["time"] < WARM_UP + 4) & (frames["kind"] != "control")]["size"].sum()
    assert seconds.loc[4, "running_traffic"] == pytest.approx(sent / 4000)


@pytest.mark.parametrize(("last", "expected"), [(17, (12, 1)), (None, (55, 0)), (61, (55, 0))])
def test_an_unfinished_download_counts_as_all_the_time_that_it_had(last, expected):
    requests = pd.DataFrame({"received": [9.0] * 99 + [last]}, dtype=float)
    assert tuple(finish_time(requests, duration=60).values()) == expected


def test_a_download_goes_as_fast_as_the_channel_allows():
    settings = {"workload": "download", "cars": 2, "radio.range": 2000, "radio.medium": "dcf"}
    found = measure(run("crossroads", "rsblq", {**settings, "duration": 8}))
    # 100 Data of about 1,150 bytes take 0.92 s at 1 Mbit/s. Interests and the MAC add a quarter.
    assert 0.92 < found["finish_s"] < 1.3


def test_the_same_cars_ask_and_answer_at_any_car_count():
    few, many = (
        run("crossroads", "host-ip", {"cars": cars, "traffic": 12, "duration": 8})
        for cars in (7, 12)
    )
    assert (len(few.table("stations")), len(many.table("stations"))) == (7, 12)
    assert few.table("applications").equals(many.table("applications"))
    assert list(few.trace().positions(7)[0]) == list(many.trace().positions(7)[0][:7])


@pytest.mark.parametrize(("strategy", "packets"), [("rsblq", 6), ("tcp-ip", 18)])
def test_traffic_leaves_out_beacons_and_floods_of_routes(strategy, packets):
    """Over three hops: an Interest and a Data; for TCP also a route reply, two SYNs and an ACK."""
    once = standing(CHAIN, start=WARM_UP, stop=WARM_UP + 0.01)
    assert measure(run(once, strategy, {"duration": WARM_UP + 1}))["content_packets"] == packets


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
    only = [f"--only={name}" for name in ("popular", "download", "copies")]
    monkeypatch.setattr("sys.argv", ["vndn", "rsblq", *only, "--workers=1", f"--out={tmp_path}"])
    main()
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert set(pd.read_csv(tmp_path / "runs.csv")["status"]) == {"ok"}
    measured = claims.set_index("claim")["measured"]
    assert "times the traffic of CCVN" in measured["RSBLQ makes the least traffic"]
    assert "51.17 s and neighbour 2's 185.54 s" in measured.iloc[-1]
    figures = {file.stem.split("-")[0] for file in (tmp_path / "figures").glob("*.svg")}
    assert figures >= {"fig10", "fig13", "fig14", "fig15", "fig16", "fig21", "lifetimes"}
