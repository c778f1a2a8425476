"""Each of the user's files gets its own neighbours, and a run knows all that it has read."""

import json
import os
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import testbed
from testbed import InputError
from testbed.config import reads
from testbed.runs.rerun import differences, rerun
from tests.packaging.project import write
from tests.support import ROOT, need_root, vndn

QUICK = {"duration": 2, "app.retries": 0, "radio.medium": "ideal"}
STRATEGY = """\
import importlib, sys
from pathlib import Path
from testbed import EVERYONE, Strategy
HERE = Path(__file__).parent
{top}
class Mine(Strategy):
    def after_receive_interest(self, entry, sender):
        {late}
        self.measure("wait", WAIT)
        self.send_interest(entry, EVERYONE, WAIT)
"""
# How a strategy comes by its wait: the first lines, a line in its trigger, and the file to edit.
WAYS = {
    "import": ("from params import WAIT", "", "params.py"),
    "late import": ("", "from params import WAIT", "params.py"),
    "importlib": ("", "WAIT = importlib.import_module('params').WAIT", "params.py"),
    "package": ("from conf.params import WAIT", "", "conf/params.py"),
    "own path": (
        "sys.path.insert(0, str(HERE / 'lib'))\nfrom params import *",
        "",
        "lib/params.py",
    ),
    "data": ("", "WAIT = float((HERE / 'wait').read_text().split()[-1])", "wait"),
}
ROAD = """\
import glob, os, subprocess
from pathlib import Path
import pyarrow.csv
from mobility import replay
from testbed import Scenario
HERE = Path(__file__).parent

def build():
    scenario = Scenario()
    scenario.add_car("a", at=(0, 0)).request("/x")
    scenario.add_rsu("b", at=(float({far}), 0)).serve("/x")
    return scenario
"""
CARS = "id,time,x,y\na,0,0,0\na,99,0,0\nb,0,{0},0\nb,99,{0},0\n"
REPLAY = """\
from pathlib import Path
from mobility import replay
from testbed import Scenario
from names import PREFIX

def build(other: Path | None = None):
    scenario = Scenario(replay(other or {trace}))
    scenario.station("a").request(PREFIX)
    scenario.station("b").serve(PREFIX)
    return scenario
"""


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr("testbed.report.page.Page.write", lambda *_: None)
    monkeypatch.setattr("testbed.report.run_page.write_run_report", lambda *_: None)


def strategy(folder, way, wait):
    top, late, file = WAYS[way]
    write(folder, {"mine.py": STRATEGY.format(top=top, late=late), file: f"WAIT = {wait}\n"})
    return folder / "mine.py"


def waits(run):
    return set(run.table("measures")["value"])


def sweep(**more):
    given = {"settings": QUICK, "keep": "none", "strategies": ["flooding"], "out": "out"}
    return testbed.sweep(**given | more, workers=1, progress=False).runs


@pytest.mark.parametrize("way", WAYS)
def test_each_file_has_its_own_neighbours_as_they_are_now(tmp_path, way):
    path = sys.path[:]
    for folder, wait in (("v1", 0.1), ("v2", 0.2), ("v1", 0.3)):
        assert waits(testbed.run("line", strategy(tmp_path / folder, way, wait), QUICK)) == {wait}
    assert (sys.path, "params" in sys.modules) == (path, False)


def test_a_notebooks_own_module_does_not_stand_in(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"params.py": "WAIT = 0.5"}))
    monkeypatch.syspath_prepend(tmp_path)
    try:
        ours = __import__("params")
        assert waits(testbed.run("line", strategy(tmp_path / "v1", "import", 0.1), QUICK)) == {0.1}
        assert sys.modules["params"] is ours
    finally:
        del sys.modules["params"]


def test_a_topology_and_a_strategy_share_a_helper_only_if_it_is_one_file(tmp_path):
    road = ROAD.format(far="params.FAR").replace(
        "HERE =", "import params\nparams.WAIT = 0.4\nHERE ="
    )
    write(tmp_path, {"a/road.py": road, "a/params.py": "FAR = 100", "b/road.py": road})
    mine = strategy(tmp_path / "b", "late import", "0.1; FAR = 100")
    assert waits(testbed.run(tmp_path / "a/road.py", mine, QUICK)) == {0.1}
    assert waits(testbed.run(tmp_path / "b/road.py", mine, QUICK)) == {0.4}


def test_a_run_does_not_inherit_the_last_ones_globals(tmp_path):
    text = STRATEGY.format(top="SEEN = []", late="SEEN.append(1); WAIT = len(SEEN) / 1000")
    file = write(tmp_path, {"mine.py": text}) / "mine.py"
    assert min(waits(testbed.run("line", file, QUICK))) == 0.001
    assert min(waits(testbed.run("line", file, QUICK))) == 0.001


@pytest.mark.parametrize("way", ["import", pytest.param("data", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_sweep_gives_two_copies_of_a_file_their_own_helpers(tmp_path, monkeypatch, way):
    monkeypatch.chdir(tmp_path)
    files = [strategy(tmp_path / "v1", way, 0.001), strategy(tmp_path / "v2", way, 0.1)]
    chosen = [{"strategy": str(file), "label": file.parent.name} for file in files]
    for _ in range(2):
        alone = [testbed.run("line", file, QUICK).metrics["latency_ms"] for file in files]
        assert list(sweep(topology="line", strategies=chosen)["latency_ms"]) == alone
        assert alone[0] < alone[1] - 100
        strategy(tmp_path / "v2", way, 0.2)


# How a topology finds the distance, the files that make it 100 m, and those that make it 5 km.
FINDINGS = {
    "any suffix": ("(HERE / 'far.txt').read_text()", {"far.txt": "100"}, {"far.txt": "5000"}),
    "working directory": ("open('f' + 'ar').read()", {"far": "100"}, {"far": "5000"}),
    "exists": ("5000 if (HERE / 'flag').exists() else 100", {}, {"flag": ""}),
    "glob": ("5000 if list(HERE.glob('d/*.far')) else 100", {"d/a": ""}, {"d/b.far": ""}),
    "glob module": ("5000 if glob.glob(f'{HERE}/*.far') else 100", {}, {"b.far": ""}),
    "listing": ("100 * 50 ** len(os.listdir(HERE / 'd')) / 50", {"d/a": ""}, {"d/b": ""}),
    "pyarrow": (
        "pyarrow.csv.read_csv(HERE / 't')['x'][0].as_py()",
        {"t": "x\n100\n"},
        {"t": "x\n5000\n"},
    ),
    "program": ("subprocess.check_output(['cat', HERE / 'f'])", {"f": "100"}, {"f": "5000"}),
}


@pytest.mark.parametrize("how", FINDINGS)
def test_a_run_is_stale_when_what_it_read_has_changed(tmp_path, monkeypatch, how):
    far, near_files, far_files = FINDINGS[how]
    monkeypatch.chdir(home := write(tmp_path / "home", {"road.py": ROAD.format(far=far)}))
    write(home, near_files)
    run = testbed.run("road.py", "flooding", QUICK, out=tmp_path / "run")
    answers = {reads.Read(*read): state for *read, state in run.scenario["reads"]}
    answers |= {reads.Read("content", path): s for path, s in run.scenario["inputs"].items()}
    write(home, {"notes.md": "nothing reads this"})
    assert all(read.state() == state for read, state in answers.items())
    write(home, far_files)
    assert testbed.run("road.py", "flooding", QUICK).metrics["isr"] == 0
    assert any(read.state() != state for read, state in answers.items())
    assert (run.metrics["isr"], rerun(testbed.open_run(run.folder), None).metrics["isr"]) == (1, 1)


@pytest.mark.slow
def test_resuming_sees_an_edit_also_in_a_copy_and_going_back_costs_nothing(tmp_path, monkeypatch):
    road = REPLAY.format(trace='Path(__file__).parent / "cars.txt"')
    files = {"road.py": road, "names.py": "PREFIX = '/x'", "cars.txt": CARS.format(100)}
    monkeypatch.chdir(home := write(tmp_path / "home", files))
    near = sweep(topology="road.py")
    pd.testing.assert_frame_equal(sweep(topology="road.py"), near)
    monkeypatch.chdir(copy := shutil.copytree(home, tmp_path / "copy"))
    pd.testing.assert_frame_equal(sweep(topology="road.py"), near)
    write(copy, {"cars.txt": CARS.format(5000)})
    assert (near["isr"][0], sweep(topology="road.py")["isr"][0]) == (1, 0)
    write(copy, {"cars.txt": CARS.format(100)})
    pd.testing.assert_frame_equal(sweep(topology="road.py"), near)


def test_a_log_that_a_run_writes_is_no_input(tmp_path):
    late = "WAIT = 0; (HERE / 'log').write_text('x'); (HERE / 'log').read_text()"
    write(tmp_path, {"mine.py": STRATEGY.format(top="", late=late)})
    run = testbed.run("line", tmp_path / "mine.py", QUICK)
    assert list(run.scenario["inputs"]) == [str(tmp_path / "mine.py")]


@pytest.mark.realtime
def test_what_an_emulated_station_reads_is_recorded(tmp_path):
    need_root()
    file = strategy(tmp_path, "late import", 0.001)
    run = testbed.run("line", file, {"duration": 1, "app.retries": 0}, backend="netns")
    assert set(run.scenario["inputs"]) == {str(file), str(tmp_path / "params.py")}


def stored_run(tmp_path, monkeypatch, trace, **settings):
    home = tmp_path / "home"
    files = {"roads/road.py": REPLAY.format(trace=trace), "roads/names.py": "PREFIX = '/x'"}
    monkeypatch.chdir(write(home, files | {"data/cars.txt": CARS.format(100), "data/secret": "x"}))
    mine = strategy(home / "v1", "late import", 0.05)
    run = testbed.run("roads/road.py", mine, QUICK | settings, out=tmp_path / "run")
    monkeypatch.chdir(tmp_path)
    assert (run.metrics["isr"], waits(run)) == (1, {0.05})
    return run


@pytest.mark.parametrize(
    "trace",
    ['Path(__file__).parents[1] / "data" / "cars.txt"', '"data/cars.txt"', "'{}/cars.txt'", "None"],
)
def test_a_run_is_repeated_from_its_folder_alone(tmp_path, monkeypatch, trace):
    settings = {"other": "data/cars.txt"} if trace == "None" else {}
    first = stored_run(tmp_path, monkeypatch, trace.format(tmp_path / "home/data"), **settings)
    assert str(tmp_path) not in first.scenario["command"]
    assert not list(first.folder.rglob("secret"))
    shutil.rmtree(tmp_path / "home")
    stored = testbed.open_run(first.folder.rename(tmp_path / "moved"))
    again = rerun(stored, tmp_path / "again")
    assert again.table("frames").equals(stored.table("frames"))
    for key in ("command", "inputs", "settings", "files"):
        assert again.scenario[key] == stored.scenario[key]
    assert differences(stored, rerun(testbed.open_run(tmp_path / "again"), None)) == {}


def test_a_large_input_is_kept_by_its_hash(tmp_path, monkeypatch):
    monkeypatch.setattr(reads, "MOST_BYTES_A_FILE", 1000)
    big = write(tmp_path, {"big.csv": CARS.format(100) + "\n" * 1000}) / "big.csv"
    stored = stored_run(tmp_path, monkeypatch, "None", other=big)
    assert not list(stored.folder.rglob("big.csv"))
    assert differences(stored, rerun(stored, None)) == {}
    big.rename(tmp_path / "elsewhere")
    with pytest.raises(InputError, match=r"big\.csv, which is not on this machine.*run/inputs"):
        rerun(stored, None)
    (stored.folder / "inputs" / "any name").symlink_to(tmp_path / "elsewhere")
    assert differences(stored, rerun(stored, None)) == {}


def test_a_class_from_a_notebook_is_repeated(tmp_path):
    wait = np.float64(0.02)

    class Mine(testbed.Strategy):
        def after_receive_interest(self, entry, sender):
            self.send_interest(entry, testbed.EVERYONE, float(wait))

    stored = testbed.run("line", Mine, QUICK, out=tmp_path / "run")
    assert differences(stored, rerun(stored, None)) == {}


@pytest.mark.slow
def test_the_task_says_whether_the_metrics_are_the_same(tmp_path):
    testbed.run("line", "flooding", QUICK, out=tmp_path / "run")
    same = vndn("rerun", tmp_path / "run", "--out", tmp_path / "again")
    assert (same.returncode, "came out the same" in same.stdout) == (0, True)
    assert (tmp_path / "again" / "report.html").exists()
    file = tmp_path / "run" / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"hops": 7}))
    other = vndn("rerun", tmp_path / "run")
    assert (other.returncode, other.stdout.split()[3:6]) == (1, ["hops", "7", "3.0"])


def test_a_run_of_format_1_is_repeated():
    stored = testbed.open_run(ROOT / "tests" / "fixtures" / "run-format-1")
    before = os.getcwd()  # noqa: PTH109
    assert differences(stored, rerun(stored, None)) == {}
    assert os.getcwd() == before  # noqa: PTH109
