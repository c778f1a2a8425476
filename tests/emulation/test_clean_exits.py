"""However a run ends, it leaves nothing behind but its results."""

import json
import os
import pickle
import signal
import socket
import stat
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from testbed.backends.emulation.homes import private_folder
from tests.support import VNDN, need_root, wait_for

# A daemon that leaves its parent's session, and so escapes whatever kills process groups.
TOPOLOGY = """
from testbed import Scenario

def build():
    scenario = Scenario()
    car = scenario.add_car("car", at=(0, 0)).request("/video")
    scenario.add_rsu("rsu", at=(100, 0)).serve("/video")
    script = "(setsid sleep 300 &); echo $NDN_CLIENT_TRANSPORT > {note}; exec sleep 300"
    car.run(["sh", "-c", script], start=1.5)
    return scenario
"""


def living():
    """Each live process's parent."""
    parents = {}
    for file in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, parent = file.read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                parents[int(file.parent.name)] = int(parent)
    return parents


class LiveRun:
    """The command line, run until it has been going for a second and a half."""

    def __init__(self, folder, duration=60, env=None):
        need_root()
        folder.mkdir(exist_ok=True)
        self.out, note = folder / "run", folder / "note"
        (folder / "topology.py").write_text(TOPOLOGY.format(note=note))
        words = [VNDN, "run", "--backend", "netns", "--strategy", "flooding", "--out", self.out]
        words += ["--topology", folder / "topology.py", "--set", f"duration={duration}"]
        words += ["--set", "app.lifetime=0.5", "--set", "app.retries=0"]
        self.process = subprocess.Popen(
            words,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            env={**os.environ, **(env or {})},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_for(lambda: note.exists() and note.read_text().endswith("\n"))
        self.socket = Path(note.read_text().strip().removeprefix("unix://"))
        parents = living()
        self.stations = sorted(child for child in parents if parents[child] == self.process.pid)
        self.family = set(self.stations)
        while more := {child for child in parents if parents[child] in self.family} - self.family:
            self.family |= more

    def deliveries_logged(self):
        """How many Data the stations have written down, so that a kill cannot lose them."""
        count = 0
        for link in Path(f"/proc/{self.process.pid}/fd").iterdir():
            with suppress(FileNotFoundError, EOFError, pickle.UnpicklingError):
                if "vndn-logbook" in str(link.readlink()):
                    with link.open("rb") as pages:
                        while True:
                            count += len(pickle.load(pages).data_lateness)
        return count

    def finish(self):
        error = self.process.communicate(timeout=120)[1]
        assert "Traceback" not in error
        # Namespaces and devices are held by these processes alone.
        wait_for(lambda: not self.family & living().keys(), 10)
        return self.process.returncode, error

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())


@pytest.fixture
def start(tmp_path):
    runs = []

    def start(**options):
        runs.append(LiveRun(tmp_path / str(len(runs)), **options))
        return runs[-1]

    yield start
    for run in runs:
        run.process.kill()
        run.process.wait()


def host_network():
    return socket.if_nameindex(), Path("/proc/net/route").read_text()


@pytest.mark.realtime
@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)]
)
def test_a_signal_keeps_what_was_collected(number, start):
    before = host_network()
    run = start(env={"SUDO_UID": "4321", "SUDO_GID": "4321"})
    assert host_network() == before
    assert len(run.family) == 6  # two stations, a watchdog, a namespace's first process, 2 programs
    assert stat.S_IMODE(run.socket.parent.stat().st_mode) == 0o700
    os.killpg(run.process.pid, number)
    status, error = run.finish()
    assert (status, "marked as partial" in error) == (130, True)
    assert number.name in run.summary()["partial"]
    assert run.summary()["data_received"] >= 10
    assert not run.socket.parent.exists()
    assert {file.stat().st_uid for file in (run.out, *run.out.rglob("*"))} == {4321}


@pytest.mark.realtime
@pytest.mark.slow
def test_a_station_that_crashes_ends_the_run_as_partial(start):
    run = start()
    wait_for(lambda: run.deliveries_logged() >= 20, 60)
    os.kill(min(run.stations, key=lambda pid: (pid - run.process.pid) % 2**22), signal.SIGKILL)
    status, error = run.finish()
    assert (status, "station 'car' crashed" in error) == (1, True)
    assert "crashed" in run.summary()["partial"]
    assert run.summary()["data_received"] >= 5
    assert not run.socket.parent.exists()


@pytest.mark.realtime
@pytest.mark.slow
def test_a_killed_run_takes_its_processes_along_and_disturbs_no_other(start):
    killed, other = start(), start(duration=6)
    wait_for(lambda: killed.deliveries_logged() >= 20, 60)
    os.killpg(killed.process.pid, signal.SIGKILL)
    killed.finish()
    assert "killed" in killed.summary()["partial"]
    assert killed.summary()["isr"] == 1
    assert not killed.socket.parent.exists()
    assert other.finish()[0] == 0
    assert (other.summary()["interests_sent"], other.summary()["isr"]) == (60, 1)


def test_only_the_folders_of_dead_runs_are_removed(tmp_path):
    (tmp_path / "users").mkdir()
    with private_folder(tmp_path) as first:
        dead = tmp_path / "dead"
        dead.mkdir()
        for file in first.iterdir():
            (dead / file.name).touch()
        with private_folder(tmp_path) as second:
            assert set(tmp_path.iterdir()) == {tmp_path / "users", first, second}
    assert list(tmp_path.iterdir()) == [tmp_path / "users"]
