"""The iMMM-VNDN experiment: its grid, its measures and its task."""

import dataclasses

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


def sweeps(full=False):
    return Experiment(find("immm-vndn"), "paper").sweeps({"lust": None, "full": full})[0]


def radios(sweep):
    cells = expand(sweep)
    return {cell.label: tuple(cell.request.settings[key] for key in RADIO) for cell in cells}


def test_the_radios_are_those_of_table_2_or_one_for_all():
    assert radios(sweeps()["manhattan"]) == radios(sweeps()["manhattan-waiting"]) == TABLE_2
    assert radios(sweeps()["manhattan-one-radio"]) == dict.fromkeys(TABLE_2, P)


@pytest.mark.parametrize(
    ("name", "floods"),
    [("manhattan", 0), ("manhattan-waiting", 0.01), ("manhattan-one-radio", 0.01)],
)
def test_the_papers_protocols_never_wait_and_the_floods_run_both_ways(name, floods):
    waits = {c.label: c.request.settings.get("strategy.max_wait") for c in expand(sweeps()[name])}
    own = {"immm-vndn": 0, "mmm-vndn": 0, "ccvn": None}
    assert waits == own | dict.fromkeys(["flooding", "best-route", "ncc", "codie"], floods)


@pytest.mark.parametrize(("name", "ends"), [("manhattan", (20, 100)), ("luxembourg", (109, 396))])
def test_the_full_grid_has_the_papers_sizes(name, ends):
    sweep = sweeps(full=True)[name]
    points = pd.DataFrame([cell.request.settings for cell in expand(sweep)])
    assert (points["cars"].min(), points["cars"].max()) == ends
    assert set(points["app.lifetime"]) == {4, 8, 12}
    assert set(points["producer"]) == {"near", "far"}
    assert set(points["duration"]) == {149}
    chunks = points["duration"] * points["app.rate"]
    assert (chunks * points["app.payload"]).tolist() == pytest.approx([1.752e6] * len(points), 1e-3)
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
    assert (found["first_try"], found["one_hop"]) == (0.6, 0)


@pytest.mark.slow
def test_the_task_runs_from_its_command_to_its_figures_and_claims(tmp_path, monkeypatch):
    whole = Experiment.sweeps

    def shrunk(experiment, options):
        found, notes = whole(experiment, options)
        brief = {"duration": 1, "app.retries": 0}
        return {
            name: dataclasses.replace(sweep, seeds=(1, 2), settings=sweep.settings | brief)
            for name, sweep in found.items()
        }, notes

    monkeypatch.setattr(Experiment, "sweeps", shrunk)
    only = [f"--only={name}" for name in sweeps() if name.startswith("luxembourg")]
    monkeypatch.setattr(
        "sys.argv", ["vndn", "immm-vndn", *only, "--workers=1", f"--out={tmp_path}"]
    )
    main()
    assert set(pd.read_csv(tmp_path / "runs.csv")["status"]) == {"ok"}
    verdicts = pd.read_csv(tmp_path / "claims.csv").set_index("claim")["verdict"]
    # No answer can take 950 ms when queues hold a frame for half a second, one hop away.
    assert verdicts["Luxembourg: every baseline takes over 950 ms, with either producer"] == "fails"
    figures = {file.stem for file in (tmp_path / "figures").glob("*.svg")}
    assert figures >= {"figure-9-published-radios-near", "figure-11-one-radio-far"}
    assert "STAND-IN" in (tmp_path / "report.html").read_text()
