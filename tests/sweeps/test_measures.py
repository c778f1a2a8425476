"""Metrics of the user's own in a sweep, and the p-values of paired differences."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import testbed
from testbed import InputError
from testbed.report import sweep_page
from testbed.sweeps import statistics
from testbed.sweeps.results import SweepResults
from tests.sweeps.helpers import QUICK, QUICK_TOML, witness_sweep

MEASURES = """
from pathlib import Path
from factors import FACTOR

def measure(run):
    offset = int((Path(__file__).parent / "offset.txt").read_text())
    return {"scaled": FACTOR * len(run.table("requests")) + offset}

def broken(run):
    return {"x": 1 / 0}
"""
ATTACKED = """
from testbed import Application, Scenario

class Alarm(Application):
    def start(self):
        self.call_later(1.5, self.measure, "alarm", 3)

def build(attack: bool = True):
    scenario = Scenario()
    scenario.add_rsu("source", at=(0, 0)).serve("/video")
    scenario.add_rsu("good", at=(50, 0)).tag("honest").request("/video")
    bad = scenario.add_rsu("bad", at=(0, 50)).tag("attacker")
    if attack:
        bad.request("/nothing")
        bad.install(Alarm)
    return scenario
"""


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(sweep_page, "write_sweep_report", lambda _: None)


def _sweep(folder, **keywords):
    own = {"topology": "line", "strategies": ["flooding"], "settings": QUICK, "keep": "none"}
    return testbed.sweep(**own | {"progress": False} | keywords, out=folder / "out", workers=1)


@pytest.mark.slow
def test_a_measures_file_and_all_that_it_reads_count_for_resuming(tmp_path, witness, no_report):
    file = witness_sweep(tmp_path, [1])
    file.write_text('measure = "measures.py"\n' + file.read_text())
    texts = {"measures.py": MEASURES, "factors.py": "FACTOR = 2", "offset.txt": "0"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)

    def outcome():
        results = testbed.sweep(file, out=tmp_path / "out", workers=1, progress=False)
        return results.runs["scaled"].item(), len(witness.starts())

    assert outcome() == (20, 1)
    assert outcome() == (20, 1)
    (tmp_path / "factors.py").write_text("FACTOR = 3")
    assert outcome() == (30, 2)
    (tmp_path / "offset.txt").write_text("1")
    assert outcome() == (31, 3)
    (tmp_path / "measures.py").write_text(MEASURES.replace("+ offset", "- offset"))
    assert outcome() == (29, 4)


@pytest.mark.slow
def test_a_notebooks_function_sees_what_counts_and_may_change(tmp_path, no_report):
    def measure(run, factor):
        requests = run.table("requests")
        return {"asked": factor * len(requests), "names": requests[["name"]]}

    for factor in (1, 2):
        settings = QUICK | {"metrics.start": 1}
        results = _sweep(tmp_path, measure=partial(measure, factor=factor), settings=settings)
        assert results.runs[["asked", "requests"]].to_numpy().tolist() == [[5 * factor, 5]]
    assert len(results.series("names")) == 5


@pytest.mark.slow
def test_a_faulty_measure_fails_its_run_with_the_cause(tmp_path, no_report, capsys):
    faults = [None, {"x": "text"}, {"isr": 1}, {"seed": 1}]

    def measure(run):
        return faults[run.scenario["seed"] - 1]

    errors = _sweep(tmp_path, measure=measure, seeds=4, progress=True).runs["error"]
    assert "warning: 4 of 4 runs failed" in capsys.readouterr().err
    causes = ["must return a dictionary", "'x' as str", "metric of every", "column of every"]
    assert all(cause in error for cause, error in zip(causes, errors, strict=True))
    (tmp_path / "m.py").write_text(MEASURES.replace("from factors", "#"))
    (error,) = _sweep(tmp_path, measure=f"{tmp_path}/m.py:broken").runs["error"]
    assert error.startswith(f"{tmp_path / 'm.py'}, line 10: ZeroDivisionError")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ('"absent.py"', "cannot read"),
        ('"m.py:other"', r"must define a function other\(run\)"),
        ('"m.py"', "must take one argument"),
        ("3", 'must be "FILE.py"'),
    ],
)
def test_a_measure_is_checked_before_any_run(tmp_path, value, message):
    (tmp_path / "m.py").write_text("def measure(): pass")
    file = tmp_path / "s.toml"
    file.write_text(f'topology = "line"\nstrategies = ["flooding"]\nmeasure = {value}\n')
    with pytest.raises(InputError, match=message):
        testbed.sweep(file, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_tags_and_what_was_measured_become_columns(tmp_path):
    (tmp_path / "attacked.py").write_text(ATTACKED)
    (file := tmp_path / "s.toml").write_text(
        'topology = "attacked.py"\nstrategies = ["flooding", "codie"]\nseeds = 2\nkeep = "none"\n'
        f"[set]\n{QUICK_TOML}[vary]\nattack = [false, true]\n"
    )
    testbed.sweep(file, out=tmp_path / "out", workers=1, progress=False)
    runs = pd.read_csv(tmp_path / "out" / "runs.csv").query("strategy == 'flooding' and seed == 1")
    assert list(runs["isr"]) == [1, 0.5]
    assert list(runs["isr[honest]"]) == [1, 1]
    assert list(runs["lost_no_path[attacker]"]) == [0, 10]
    assert list(runs["alarm.sum"]) == list(runs["alarm.sum[attacker]"]) == [0, 3]
    assert list(runs["alarm.mean"].fillna(-1)) == [-1, 3]
    tables = {file.stem for file in Path(tmp_path / "out" / "tables").iterdir()}
    assert {"by-tag", "measures", "p-values"} <= tables


def test_p_values_are_those_of_scipys_paired_test():
    random = np.random.default_rng(1)
    values = random.normal(size=(4, 6)) + random.normal(size=6) + np.array([[0], [0], [1], [4]])
    values[2, 3] = np.nan
    rows, records = [], {}
    for (strategy, seed), value in np.ndenumerate(values):
        id = f"r{strategy}x{seed}"
        own = {"run": id, "strategy": str(strategy), "seed": seed, "point": {}, "settings": {}}
        rows.append(own)
        records[id] = {"status": "ok", "metrics": {"isr": value, "hops": 2.0}}
    found = SweepResults({"rows": rows, "varied": []}, records, Path()).differences("isr", "hops")
    expected = [stats.ttest_rel(own, values[0], nan_policy="omit").pvalue for own in values[1:]]
    assert list(found["p"][:3]) == pytest.approx(expected, rel=1e-9)
    assert found["p_holm"].min() == pytest.approx(3 * min(expected))
    assert found[["p", "p_holm"]][3:].isna().all(axis=None)


def test_holms_correction_on_a_worked_example():
    # In order: 4 × 0.005; 3 × 0.01; 2 × 0.03; and 0.04, raised to the one before it.
    corrected = statistics.holm([0.01, 0.04, np.nan, 0.03, 0.005])
    assert list(corrected) == pytest.approx([0.03, 0.06, np.nan, 0.06, 0.02], nan_ok=True)
    assert list(statistics.holm([0.6, 0.7])) == [1, 1]
