"""A real scheduler and two workers on loopback. The user's folder is hidden from the workers."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import pandas as pd
import pytest

from tests.support import need, need_program, need_root, vndn, wait_for
from tests.sweeps.helpers import QUICK_TOML, WITNESS, start, table

pytestmark = pytest.mark.slow

TRACE = "id,time,x,y\na,0,0,0\na,99,0,0\nb,0,{0},0\nb,99,{0},0\n"
TOPOLOGY = """
from pathlib import Path
from mobility import read_trace
from testbed import Scenario
from prefixes import PREFIX

def build(trace: Path):
    far = read_trace(Path(__file__).parent / "data" / "far.csv").bounds[2]
    assert read_trace("{absolute}").bounds[2] == far
    scenario = Scenario(read_trace(trace))
    scenario.station("a").request(PREFIX)
    scenario.add_rsu("rsu", at=(far, 0)).serve(PREFIX)
    return scenario
"""


def _end(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _daemon(stack, folder, *words):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, words)), cwd=folder, start_new_session=True, **quiet)
    stack.callback(_end, process)
    return process


def _address(file):
    with suppress(OSError, ValueError):
        return json.loads(file.read_text())["address"]


@pytest.fixture
def cluster(tmp_path, witness):
    need_root()
    unshare = need_program("unshare")
    works = subprocess.run([unshare, "--mount", "true"], capture_output=True, check=False)
    need(works.returncode == 0, "needs mount namespaces")
    (home := tmp_path / "my home").mkdir()
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask = [sys.executable, "-m", "dask"]
    with ExitStack() as stack:
        listing = ["--port", 0, "--scheduler-file", tmp_path / "scheduler.json"]
        scheduler = _daemon(stack, tmp_path, *dask, "scheduler", *common, *listing)
        address = wait_for(lambda: _address(tmp_path / "scheduler.json"))
        hiding = [unshare, "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', home]
        for name in ("one", "two"):
            own = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path / name]
            _daemon(stack, tmp_path, *hiding, *dask, "worker", address, *common, *own)
        yield address, home, scheduler


def _write_sweep(home):
    (home / "data").mkdir()
    (home / "data" / "far.csv").write_text(TRACE.format(400))
    (home / "data" / "near.csv").write_text(TRACE.format(200))
    (home / "prefixes.py").write_text('PREFIX = "/video"')
    (home / "road.py").write_text(TOPOLOGY.format(absolute=home / "data" / "far.csv"))
    (home / "witness.py").write_text(WITNESS)
    (home / "own.py").write_text(
        "from prefixes import PREFIX\ndef measure(run): return {'letters': len(PREFIX)}"
    )
    (home / "sweep.toml").write_text(
        'topology = "road.py"\nstrategies = ["witness.py"]\nseeds = 2\nmeasure = "own.py"\n'
        f'[set]\n{QUICK_TOML}trace = "data/near.csv"\n[vary]\nstrategy.tag = [1, 2, 3]\n'
    )
    return home / "sweep.toml"


def test_files_travel_and_a_lost_worker_costs_only_time(tmp_path, witness, cluster):
    address, home, scheduler = cluster
    file, out = _write_sweep(home), tmp_path / "out"
    witness.tell("wait", 3)
    process = start("sweep", file, "--scheduler", address, "--out", out, env={})
    try:
        waiting = wait_for(lambda: process.poll() or [s for s in witness.starts() if s[0] == 3])
        assert process.poll() is None, process.communicate()[1]
        os.kill(waiting[0][2], signal.SIGKILL)
    finally:
        witness.forget("wait", 3)
    _, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    assert len({worker for *_, worker in witness.starts()}) == 2
    assert list(table(out)["hops"]) == [2] * 6
    assert list(table(out)["letters"]) == [6] * 6
    (summary,) = out.glob("runs/*/summary.json")
    assert str(home / "road.py") in json.loads(summary.read_text())["scenario"]["inputs"]

    assert vndn("sweep", file, "--out", tmp_path / "local").returncode == 0
    pd.testing.assert_frame_equal(table(out), table(tmp_path / "local"))

    witness.tell("wait", 4)
    file.write_text(file.read_text().replace("2, 3]", "2, 3, 4]"))
    process = start("sweep", file, "--scheduler", address, "--out", out, env={})
    try:
        wait_for(lambda: 4 in witness.tags())
        _end(scheduler)
        _, errors = process.communicate(timeout=120)
    finally:
        witness.forget("wait", 4)
        process.kill()
    assert (process.returncode, "Traceback" in errors) == (1, False), errors
    assert "lost the scheduler" in errors


def test_no_scheduler_is_bad_input(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        done = vndn("sweep", _write_sweep(tmp_path), "--scheduler", address, cwd=tmp_path)
    assert (done.returncode, "no Dask scheduler" in done.stderr) == (2, True)
    assert not (tmp_path / "runs").exists()
