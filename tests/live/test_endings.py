"""However a live run ends, SUMO goes with it, and what was collected is kept."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import testbed
from testbed import RunError
from tests.live.town import at, drive, is_alive, places, sumo_of
from tests.support import VNDN, need, wait_for


@pytest.fixture(autouse=True)
def without_reports(monkeypatch):
    need(sys.platform == "linux", "needs /proc")
    monkeypatch.setattr("testbed.api.report_run", lambda run, folder: None)


def broken_off(town, folder, action, words):
    def setup(scenario):
        scenario.station("east.0").request("/video", rate=1)
        scenario.station("east.9").install(at(70.5, action))

    with pytest.raises(RunError, match=f"{words}.* What was collected is in {folder}"):
        drive(town, setup, out=folder)
    assert sumo_of(None) is None
    kept = testbed.open_run(folder)
    assert 70.5 <= kept.summary["ran_until"] <= 71
    assert kept.metrics["data_received"] > 10
    assert kept.table("positions")["time"].max() == 71
    return kept


@pytest.mark.parametrize("then_asks", [False, True])
def test_if_sumo_dies_the_run_says_so(town, undisturbed, tmp_path, then_asks):
    def kill(app):
        os.kill(sumo := sumo_of(None), signal.SIGKILL)
        wait_for(lambda: not is_alive(sumo))
        return then_asks and app.vehicle.road

    kept = broken_off(town, tmp_path / "run", kill, r"^SUMO was ended by signal 9 \(Killed\), at 7")
    assert places(kept) == places(undisturbed, range(72))
    ended = undisturbed.table("trips").query("arrival <= 71").reset_index(drop=True)
    assert len(ended)
    assert kept.table("trips").drop(columns="station").equals(ended.drop(columns="station"))
    assert "only the trips that had ended" in kept.summary["warnings"][-1]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (
            lambda app: app.vehicle.reroute(avoid=["B1C1", "Main St"]),
            "the map has no road 'Main St'",
        ),
        (lambda app: app.vehicle.set_speed(-3), "a speed is 0 m/s or more, or None, and not -3"),
    ],
)
def test_a_bad_command_is_named(town, tmp_path, action, words):
    where = r"on station 'east\.9' at 70\.5\d* s: .*\.py, line \d+: .*"
    assert len(broken_off(town, tmp_path / "run", action, where + words).table("trips")) == 19


def test_a_command_may_fail_as_the_run_starts(town, tmp_path):
    class Hasty(testbed.Application):
        def start(self):
            self.vehicle.reroute(avoid="nowhere")

    with pytest.raises(RunError, match="the map has no road 'nowhere'"):
        drive(town, lambda s: s.station("east.0").install(Hasty), out=tmp_path / "run")
    assert testbed.open_run(tmp_path / "run").summary["ran_until"] == 0


def listening_ports(process):
    own = {link.readlink().name for link in Path(f"/proc/{process}/fd").iterdir()}
    tables = (Path(f"/proc/{process}/net/{kind}") for kind in ("tcp", "tcp6", "udp", "udp6"))
    rows = [
        row.split() for table in tables if table.exists() for row in table.read_text().splitlines()
    ]
    return [row[1] for row in rows if f"socket:[{row[9]}]" in own]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_sumo_opens_no_port_and_never_outlives_the_run(town, tmp_path, number):
    (tmp_path / "waiting.py").write_text(
        "import pathlib, time\nfrom testbed import Strategy\n"
        "class Waiting(Strategy):\n"
        "    def after_receive_interest(self, entry, sender):\n"
        "        pathlib.Path('running').touch()\n"
        "        time.sleep(600)\n"
    )
    command = [VNDN, "run", "--topology", "city", "--strategy", "waiting.py"]
    command += ["--set", f"map={town}", "--set", "sumo.live=true"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as run:
        try:
            wait_for(lambda: (tmp_path / "running").exists() or run.poll() is not None)
            sumo = sumo_of(run.pid)
            assert listening_ports(sumo) == []
            os.kill(sumo, signal.SIGSTOP)  # so that it cannot leave of its own accord
            run.send_signal(number)
            wait_for(lambda: not is_alive(sumo), 60)
            assert b"Traceback" not in run.stderr.read()
        finally:
            run.kill()
