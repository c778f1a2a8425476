"""The user's folders have the names of our packages, and are on the path."""

import subprocess
import sys

import pandas as pd
import pytest

from tests.packaging.project import OWN, PACKAGES, crowded_project, write
from tests.support import vndn

ON_THE_PATH = {"PYTHONPATH": "/usr/share/sumo/tools:"}  # the empty entry is the current folder


@pytest.mark.slow
def test_a_sweep_uses_both_our_modules_and_the_users_and_sees_their_edits(tmp_path):
    project = crowded_project(tmp_path)

    def hops():
        words = ["my sweep.toml", "--workers", 1, "--out", "out"]
        done = vndn("sweep", *words, cwd=project, env=ON_THE_PATH)
        assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr
        return list(pd.read_csv(project / "out" / "runs.csv")["hops"])

    assert hops() == [2] * 4
    write(project, {"mobility/parking.py": 'PLACES = {"a": (0, 0), "c": (100, 0)}\n'})
    assert hops() == [1] * 4


def test_the_papers_are_still_tasks(tmp_path):
    assert "hybrid-npa" in vndn("--help", cwd=crowded_project(tmp_path), env=ON_THE_PATH).stdout


def python(project, code):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=project, capture_output=True, text=True)


OURS = "import testbed\n"
THEIRS = "from mobility.parking import PLACES\nfrom strategies.waits import LONGEST\n"
BOTH = """
from strategies.mine import Mine
from topologies.town import build
for strategy in (Mine, "flooding"):
    print(testbed.run(build, strategy, {"duration": 1}).metrics["hops"])
"""
INITS = {f"{package}/__init__.py": "" for package in PACKAGES}


@pytest.mark.parametrize(
    ("inits", "imports"),
    [({}, OURS + THEIRS), (INITS, OURS + THEIRS), (INITS, THEIRS + OURS)],
    ids=["plain folders", "ours first", "theirs first"],
)
@pytest.mark.slow
def test_a_notebook_has_both(tmp_path, inits, imports):
    done = python(write(tmp_path, OWN | inits), imports + BOTH)
    assert (done.stdout, done.stderr) == ("2.0\n2.0\n", "")


def test_a_name_that_both_have_never_passes_in_silence(tmp_path):
    write(tmp_path, INITS | {"strategies/flooding.py": "import testbed\n"})
    assert "`import strategies.flooding` gives vndn-testbed's" in python(tmp_path, OURS).stderr
    refused = python(tmp_path, "import strategies.flooding")
    assert "ImportError: strategies.flooding is both yours and vndn-testbed's" in refused.stderr
    write(tmp_path, {"mobility/__init__.py": "city = 'Bern'\n"})
    assert "mobility.city is both" in python(tmp_path, "import mobility, testbed").stderr
