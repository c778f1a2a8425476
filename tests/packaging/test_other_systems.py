"""The simulator, sweeps and reports, with all that is Linux's or POSIX's alone taken away."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, vndn

EMULATION = ("emulation", "guest", "mininet_wifi", "netns", "prompt", "_programs")
ON_MININET_WIFI = ("testbed.runs.attachment", "testbed.runs.scripts")
PACKAGES = ("testbed", "mobility", "strategies", "topologies", "experiments")


@pytest.fixture
def elsewhere(tmp_path):
    guard = Path(__file__).with_name("elsewhere")
    return {"PYTHONPATH": str(guard), "GUARDED_LOG": str(tmp_path / "guarded")}


def python(code, env):
    command = [sys.executable, "-P", "-c", code]
    return subprocess.run(command, env=os.environ | env, capture_output=True, text=True)


@pytest.mark.parametrize(
    "code",
    [
        "import fcntl",
        "from os import sched_getaffinity",
        "import signal; signal.SIGKILL",
        "import pathlib; pathlib.Path('/proc/self/status').read_text()",
    ],
)
def test_the_guard_stops_our_code(code, elsewhere):
    assert python(code, elsewhere).returncode == 0
    assert python(f"__name__ = 'testbed.new'; {code}", elsewhere).returncode == 1


@pytest.mark.slow
def test_every_module_outside_emulation_imports(elsewhere):
    files = [file.relative_to(ROOT) for name in PACKAGES for file in (ROOT / name).rglob("*.py")]
    names = [".".join(file.with_suffix("").parts).removesuffix(".__init__") for file in files]
    wanted = [name for name in names if not set(name.split(".")) & set(EMULATION)]
    wanted = [name for name in wanted if name not in ON_MININET_WIFI]
    done = python("\n".join(f"import {name}" for name in wanted), elsewhere)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["script", "mine.py"],
        ["run", "--topology=line", "--strategy=flooding", "--backend=mininet-wifi"],
        ["run", "--topology=line", "--strategy=flooding", "--backend=netns", "--guest"],
    ],
)
def test_emulation_is_refused_in_one_line(words, tmp_path, elsewhere):
    done = vndn(*words, cwd=tmp_path, env=elsewhere)
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert "emulation needs Linux" in line


def test_attach_is_refused(elsewhere):
    done = python("import testbed; testbed.attach(None, 'flooding')", elsewhere)
    assert "InputError: emulation needs Linux" in done.stderr


@pytest.mark.slow
def test_a_sweep_in_a_city_and_its_reports(tmp_path, elsewhere):
    (tmp_path / "city.toml").write_text(
        'topology = "demo-city"\nstrategies = ["flooding"]\nset = { duration = 2, cars = 10 }\n'
    )
    env = elsewhere | {"VNDN_CACHE": str(tmp_path / "cache")}  # so that SUMO has to run
    for words in (["sweep", "city.toml", "--out", "out"], ["report", "out"], ["doctor"]):
        done = vndn(*words, cwd=tmp_path, env=env)
        assert done.returncode == 0, done.stderr
    assert "emulation needs Linux" in done.stdout
    assert list((tmp_path / "out" / "runs").glob("*/report.html"))
    assert "vndn_testbed.work()" in (tmp_path / "guarded").read_text()
