"""The paper's closed forms, against packets that the protocols really send."""

import dataclasses

import pandas as pd
import pytest

import testbed
from experiments.hybrid_npa import faults, formulas, healing, measures
from strategies.hybrid_npa import HybridNpa
from testbed import InputError
from testbed.cli.program import main
from testbed.papers.experiment import Experiment
from tests.harness import frames, run

IDEAL = {"radio.medium": "ideal", "app.lifetime": 1}
NO_WAIT = {"strategy.max_wait": 0}
AS_COUNTED = {
    "hybrid-npa": {**NO_WAIT, "strategy.flood_producer_side": True},
    "top-ccn": {},
    "remif": {**NO_WAIT, "strategy.suppress": False},
}


def one_round(n, m, settings=None):
    grid = {"columns": n, "producers": m, "consumers": "none", "duration": 2}
    return frames(run("npa-grid", "hybrid-npa", {**grid, **(settings or {})}, seed=n + m))


@pytest.mark.parametrize(
    "n", [n if n in (2, 3, 10) else pytest.param(n, marks=pytest.mark.slow) for n in range(2, 21)]
)
def test_a_round_takes_m_times_5n_less_2_packets(n):
    for m in range(1, n + 1):
        sent = one_round(n, m)
        assert len(sent) == m * (5 * n - 2)
        assert (sent["receiver"] == "*").sum() == m * 2 * n


def test_step_3_2_2_b_as_written_adds_a_broadcast_for_each_second_upstream():
    assert len(one_round(10, 1, {"strategy.repeat_for_each_upstream": True})) == 48 + 9


@pytest.mark.parametrize(
    ("strategy", "published"), [("hybrid-npa", 613.2), ("top-ccn", 580), ("remif", 3900)]
)
def test_interests_averaged_over_all_placements(strategy, published):
    everyone = {"producers": 10, "consumers": "all", "duration": 5.2}
    finished = run("npa-grid", strategy, {**everyone, **AS_COUNTED[strategy]})
    assert (finished.metrics["interests_sent"], finished.metrics["isr"]) == (400, 1)
    assert measures.placements(finished)["per_100"] == pytest.approx(published, abs=1e-9)
    assert formulas.interest_hops(strategy, 10, 1) == pytest.approx(published)


@pytest.mark.parametrize(("strategy", "published"), [("hybrid-npa", 14_220), ("remif", 33_783)])
def test_table_ii(strategy, published):
    finished = testbed.run("npa-walk", strategy, {**IDEAL, **AS_COUNTED[strategy]})
    assert (finished.metrics["interests_sent"], finished.metrics["frames_data"]) == (901, 6753)
    counted = measures.walk(finished)
    assert counted["packets"] == published
    assert list(counted["slots"]["interest"]) == list(formulas.walk_packets(strategy)["interest"])


def test_the_curves_drawn_for_the_paper_add_up_to_its_table():
    totals = {name: sum(formulas.walk_packets(name).values()).sum() for name in AS_COUNTED}
    assert totals == {"hybrid-npa": 14_220, "top-ccn": 17_133, "remif": 33_783}


PLACES = {"grid": {"place": "grid", "radio.range": 12}, "city": {"place": "city"}}


def healed(place, fault, strategy="hybrid-npa"):
    settings = {**faults.DEFAULTS, **PLACES[place], "app.lifetime": 1, "fault": fault}
    return healing.healing(testbed.run(faults.build, strategy, settings))


@pytest.mark.parametrize("place", ["grid", pytest.param("city", marks=pytest.mark.slow)])
@pytest.mark.parametrize("fault", ["two-lost-rounds", "failed-rsu", "producer-leaves"])
def test_it_heals_within_two_rounds_on_802_11p(place, fault):
    found = healed(place, fault)
    assert 0 < found["healed_s"] <= 20
    assert (found["astray_before"], found["loops"]) == (0, 0)


class NeverForgets(HybridNpa):
    def start(self):
        super().start()
        self.dag.overdue = self.dag.lifetime = 1000
        self.dag.entries = {}


@pytest.mark.parametrize("place", ["grid", pytest.param("city", marks=pytest.mark.slow)])
def test_without_ageing_it_is_seen_not_to_heal(place):
    assert healed(place, "producer-leaves", NeverForgets)["healed_s"] > 30


def test_a_circle_is_a_loop_and_two_paths_that_meet_are_not():
    hops = [("/a", 1, 2), ("/a", 2, 3), ("/a", 3, 1), ("/b", 1, 3), ("/b", 2, 3), ("/b", 3, -1)]
    sent = pd.DataFrame(hops, columns=["name", "station", "to"]).assign(kind="interest")
    assert healing.loops(sent) == 1


@pytest.mark.parametrize(
    ("settings", "message"), [({"radio.range": 250}, "four neighbours"), ({"producers": 11}, "row")]
)
def test_a_grid_that_is_not_the_papers_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run("npa-grid", "remif", settings)


@pytest.mark.slow
def test_the_task_runs_from_its_command_to_its_figures_and_claims(tmp_path, monkeypatch):
    whole = Experiment.sweeps

    def shrunk(experiment, options):
        sweeps, notes = whole(experiment, options)
        return {name: dataclasses.replace(s, seeds=(1,)) for name, s in sweeps.items()}, notes

    monkeypatch.setattr(Experiment, "sweeps", shrunk)
    only = ["--only=control", "--only=walk", "--workers=1", f"--out={tmp_path}"]
    monkeypatch.setattr("sys.argv", ["vndn", "hybrid-npa", *only])
    main()
    assert set(pd.read_csv(tmp_path / "runs.csv")["status"]) == {"ok"}
    first = pd.read_csv(tmp_path / "claims.csv").iloc[0]
    assert first["verdict"] == "holds"
    assert "6 of 6 runs equal" in first["measured"]
    runs = pd.read_csv(tmp_path / "runs.csv").query("sweep == 'control' and strategy == 'top-ccn'")
    assert set(runs["multi_hop"]) == {16 * 36, 36 * 76}  # one round, and no refresh
    assert "Warning." not in (tmp_path / "report.html").read_text()
    figures = {file.stem.split("-")[0] for file in (tmp_path / "figures").glob("*.svg")}
    assert figures >= {"fig6", "fig9", "fig10", "fig11", "fig12"}
