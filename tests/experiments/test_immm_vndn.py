"""The iMMM-VNDN experiment: its grid, its measures and its task."""

import functools

import pandas as pd
import pytest

from experiments.immm_vndn.measures import measure
from testbed import Scenario
from testbed.cli.program import main
from testbed.papers.experiment import Experiment
from testbed.papers.registry import find
from testbed.sweeps.expansion import expand
from tests.harness import run, trace

RADIO = ("radio.standard", "radio.bitrate", "radio.range", "radio.channel", "radio.count")
P, A = ("802.11p", 6, 250, "tworay", 3), ("802.11a", 24, 200, "nakagami", 3)
TABLE_2 = {"mmm-vndn": A, "immm-vndn": P, "flooding": A, "best-route": A, "ncc": A}
TABLE_2 |= {"ccvn": P, "codie": P}


@functools.cache
def sweeps(full=False):
    return Experiment(find("immm-vndn"), "paper").sweeps({"lust": None, "full": full})[0]


def radios(sweep):
    cells = expand(sweep)
    return {cell.label: tuple(cell.request.settings[key] for key in RADIO) for cell in cells}


def test_the_radios_are_those_of_table_2_or_one_for_all():
    assert radios(sweeps()["manhattan"]) == radios(sweeps()["manhattan-waiting"]) == TABLE_2
    assert radios(sweeps()["manhattan-one-radio"]) == dict.fromkeys(TABLE_2, P)


@pytest.mark.parametrize(
    ("name", "waiting"),
    [
        ("manhattan", set()),
        ("manhattan-waiting", {"flooding", "best-route", "ncc", "codie"}),
        ("manhattan-one-radio", set(TABLE_2) - {"ccvn"}),
    ],
)
def test_relays_wait_only_where_the_sweep_says_so(name, waiting):
    cells = expand(sweeps()[name])
    assert {c.label for c in cells if c.request.settings.get("strategy.max_wait")} == waiting


def test_all_strategies_of_a_comparison_retransmit_alike_and_never_give_up():
    for name, sweep in sweeps().items():
        if name not in ("variants", "luxembourg-dense", "luxembourg-lifetimes"):
            settings = [cell.request.settings for cell in expand(sweep)]
            assert {each["app.retries"] for each in settings} == {"unlimited"}, name
            assert len({each["app.timeout"] for each in settings}) == 1, name
            assert not any(each.get("strategy.retransmissions") for each in settings), name


def test_the_baselines_relay_as_in_nfd_and_ccvns_provider_defers():
    settings = {cell.label: cell.request.settings for cell in expand(sweeps()["manhattan"])}
    assert not any(settings[name]["strategy.same_radio"] for name in ("ncc", "best-route"))
    assert settings["ccvn"]["strategy.provider_defers"]


@pytest.mark.parametrize(("name", "ends"), [("manhattan", (20, 100)), ("luxembourg", (109, 396))])
def test_every_baseline_spans_the_papers_car_counts(name, ends):
    cars = pd.DataFrame(
        {"label": cell.label, "cars": cell.request.settings["cars"]}
        for cell in expand(sweeps()[name])
    ).groupby("label")["cars"]
    assert set(cars.groups) >= {"flooding", "best-route", "ncc", "ccvn", "codie"}
    assert set(zip(cars.min(), cars.max(), strict=True)) == {ends}


@pytest.mark.parametrize("name", ["manhattan", "luxembourg"])
def test_the_full_grid_has_three_lifetimes_and_fetches_the_whole_content(name):
    sweep = sweeps(full=True)[name]
    points = pd.DataFrame([cell.request.settings for cell in expand(sweep)])
    assert set(points["app.lifetime"]) == {4, 8, 12}
    assert set(points["duration"] * points["app.rate"] * points["app.payload"]) == {1_752_000}
    assert len(sweep.seeds) >= 5


def test_a_path_that_breaks_shows_at_its_age():
    def build():
        scenario = Scenario(trace(relay=[(0, 200, 0), (2.9, 200, 0), None]))
        scenario.add_car("consumer", at=(0, 0)).request("/video", start=0, rate=2)
        scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
        return scenario

    found = measure(run(build, "immm-vndn"))
    assert found["by_age"].to_numpy().tolist() == [[0, 1], [1, 1], [2, 1], [3, 0], [4, 0]]
    assert found["by_hops"]["hop_count"].tolist() == [2]
    assert (found["first_try"], found["one_hop"], found["relayed"]) == (0.6, 0, 0.6)


@pytest.mark.slow
def test_the_task_runs_from_its_command_to_its_figures_and_claims(tmp_path, monkeypatch):
    only = ["--only=luxembourg", "--only=luxembourg-dense", "--workers=1", f"--out={tmp_path}"]
    monkeypatch.setattr("sys.argv", ["vndn", "immm-vndn", *only])
    main()
    assert set(pd.read_csv(tmp_path / "runs.csv")["status"]) == {"ok"}
    claims = pd.read_csv(tmp_path / "claims.csv").set_index("claim")
    assert set(claims["verdict"]) == {"unclear"}  # none is exact
    assert claims["measured"].str.len().max() <= 200
    latency = claims.loc["In Luxembourg iMMM-VNDN's latency is 2 to 4 ms"]
    assert "ms one hop from the producer" in latency["measured"]
    assert (tmp_path / latency["figure"]).is_file()
    figures = {file.stem for file in (tmp_path / "figures").glob("*.svg")}
    assert figures >= {"figure-9-near", "figure-11-standing"}
    assert "STAND-IN" in (tmp_path / "report.html").read_text()
