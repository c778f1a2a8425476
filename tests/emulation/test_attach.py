"""`attach` on a stand-in for Mininet-WiFi. tests/guest has it on the real one."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

from testbed import InputError, RunError, Strategy, api, attach, open_run
from testbed.backends.emulation.live_world import LiveWorld
from testbed.backends.mininet_wifi import survey
from testbed.backends.mininet_wifi.interfaces import Tuning
from testbed.backends.mininet_wifi.monitor import read_radiotap
from tests.emulation.stand_in import Net, Node, use_taps
from tests.support import ROOT, need_program, need_root, vndn

BRISK = {"app.rate": 10, "app.retries": 0, "app.lifetime": 0.4}
realtime = pytest.mark.realtime


@pytest.fixture
def line(monkeypatch):
    need_root()
    use_taps(monkeypatch.setattr)
    net = Net([Node("car", "0,0,0"), Node("relay", [200, 0, 0])], [Node("rsu", (400, 0, 0))])
    yield net
    net.stop()


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(api, "report_run", lambda run, folder: None)


def fetch(ndn, **more):
    ndn["rsu"].serve("/video")
    ndn["car"].request("/video", start=0.05, **more)


def forwarders():
    """Processes that are copies of this one."""
    own, found = Path("/proc/self/cmdline").read_bytes(), set()
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            marks = (file.parent / "cwd").readlink(), file.read_bytes()
            if marks == (Path.cwd(), own):
                found.add(file.parent.name)
    return found


@realtime
@pytest.mark.slow
def test_a_relay_that_is_moved_away_and_back(line, tmp_path):
    relay = line.cars[1]
    line.cars[0].params["range"] = 50
    with attach(line, "best-route", {**BRISK, "duration": 1}, out=tmp_path / "run") as ndn:
        fetch(ndn)
        ndn.run(1)
        relay.position = [200, 900, 0]
        ndn.run(1)
        relay.position = "200,0,0"
        ndn.run(1.5)
    run = open_run(tmp_path / "run")
    assert run.metrics == ndn.result.metrics
    requests, places = run.table("requests"), run.table("positions")
    left, back = places[(places["station"] == 1) & (places["y"] == 900)]["time"]
    duration, sent = run.scenario["settings"]["duration"], requests["first_sent"]
    assert 1 <= left < back - 0.9 < duration - 2.3
    assert len(requests) == pytest.approx(10 * duration, abs=1)
    assert set(requests["hops"][sent < left - 0.2]) == {2}
    assert set(requests["cause"][(left < sent) & (sent < back)]) == {"no_path"}
    assert set(requests["hops"][sent > back + 0.9]) == {2}
    assert run.table("stations")["role"].tolist() == ["car", "car", "rsu"]
    warnings = " ".join(run.summary["warnings"])
    assert "duration has no effect" in warnings
    assert "sets a range" in warnings
    assert (tmp_path / "run/report.html").exists()
    assert "inv script" in vndn("rerun", tmp_path / "run").stderr


class Witness(Strategy):
    """Notes where it is, and whom it meets."""

    uses_oracle = "contacts"

    def start(self):
        self.every(0.1, lambda: self.measure("x", self.position[0]))

    def after_receive_interest(self, *packet):
        pass

    def after_contact_start(self, face):
        self.measure("met", face.address)

    def after_contact_end(self, face):
        self.measure("parted", face.address)


@realtime
@pytest.mark.slow
def test_strategies_see_a_node_that_a_thread_moves(line):
    with attach(line, Witness, BRISK) as ndn:
        ndn.run(0.4)
        threading.Timer(0.1, setattr, (line.cars[1], "position", (-7, 0, 0))).start()
        ndn.run(1)
    noted = ndn.result.table("measures")
    relay = noted[noted["station"] == 1]
    assert relay["value"][relay["key"] == "x"].unique().tolist() == [200, -7]
    for station, other in ((1, 2), (2, 1)):
        own = noted[(noted["station"] == station) & (noted["key"] != "x")]
        assert own[["key", "value"]].to_numpy().tolist() == [["met", other], ["parted", other]]


def test_velocity_is_that_of_the_last_step():
    world = LiveWorld({"car": (0.0, 0.0)})
    car = world.body(0)
    world.place(0, 1.0, (5.0, 0.0))
    world.place(0, 1.5, (15.0, -1.0))
    assert (car.position(1.9), car.velocity(1.9)) == ((15, -1), (20, -2))
    assert car.velocity(3.0) == (0, 0)
    world.place(0, 2.0, (900.0, 0.0))  # a jump
    assert car.velocity(2.1) == (0, 0)


@realtime
@pytest.mark.parametrize("ending", ["exception", "ctrl-c", "stop"])
@pytest.mark.slow
def test_every_ending_keeps_the_results_and_leaves_nothing(
    line, tmp_path, monkeypatch, no_report, ending
):
    monkeypatch.chdir(tmp_path)
    raised = {"exception": ZeroDivisionError, "ctrl-c": KeyboardInterrupt}.get(ending)
    with (
        pytest.raises(raised) if raised else nullcontext(),
        attach(line, "flooding", BRISK, out="run") as ndn,
    ):
        fetch(ndn)
        ndn.run(0.6)
        assert len(forwarders()) > 4
        if ending == "stop":
            line.stop()
            assert len(forwarders()) == 1
        elif ending == "ctrl-c":
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
            ndn.run(600)
        else:
            raise ZeroDivisionError
    assert len(forwarders()) == 1
    summary = open_run("run").summary
    assert summary["data_received"] >= 4
    said = {"exception": "the script raised ZeroDivisionError", "ctrl-c": "interrupted"}.get(ending)
    assert (summary["partial"] and summary["partial"].partition(" at ")[0]) == said


KILLED = """
import os
from testbed import attach
from tests.emulation.stand_in import *
use_taps(setattr)
with attach(Net([Node("car", "0,0,0")], [Node("rsu", "9,0,0")]), "flooding", out="run") as ndn:
    ndn["rsu"].serve("/video")
    ndn["car"].request("/video")
    ndn.run(1)
    os.kill(os.getpid(), 9)
"""


@realtime
@pytest.mark.slow
def test_a_killed_script_leaves_its_run(tmp_path):
    need_root()
    (tmp_path / "mine.py").write_text(KILLED)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    # The pipe closes only when every process that the script forked has ended.
    command = [sys.executable, "mine.py"]
    subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=240)
    run = open_run(tmp_path / "run")
    assert run.summary["partial"].startswith("the script was killed")
    assert run.metrics["data_received"] >= 5
    assert (tmp_path / "run/inputs/topology/mine.py").read_text() == KILLED


class Faulty(Strategy):
    def after_receive_interest(self, *packet):
        raise KeyError("oops")


@realtime
@pytest.mark.slow
def test_a_strategy_that_fails_ends_the_wait(line):
    began = time.monotonic()
    with attach(line, Faulty, BRISK) as ndn:
        fetch(ndn)
        with pytest.raises(RunError, match="oops"):
            ndn.run(600)
    assert time.monotonic() - began < 300
    assert "oops" in ndn.result.summary["partial"]


@realtime
@pytest.mark.slow
def test_hosts_fetch_by_cable_and_through_a_switch():
    need_root()
    need_program("ip")
    hosts, switch = [Node(name) for name in ("far", "near", "rsu", "idle")], Node("switch")
    net = Net(hosts=hosts, switches=[switch])
    try:
        net.add_link(hosts[0], hosts[1])
        for host in hosts[1:]:
            net.add_link(host, switch)
        time.sleep(1)  # the kernel notices a carrier once a second, and says nothing of it
        with attach(net, "best-route", BRISK) as ndn:
            ndn["rsu"].serve("/video")
            ndn["far"].request("/video", start=0.05, stop=0.5)
            ndn["idle"].request("/video", start=0.7, stop=1.1)
            ndn["far"].request("/video/later", start=1.6)
            ndn.run(1.2)
            switch.ip("link set eth1 down")
            ndn.run(0.8)
    finally:
        net.stop()
    requests, wired = ndn.result.table("requests"), ndn.result.table("wired")
    assert len(ndn.result.table("wires")) == 4  # the cable, and each pair on the switch
    assert requests["satisfied"][requests["first_sent"] < 1.2].tolist() == [True] * 9
    assert set(requests["cause"][requests["first_sent"] > 1.5]) == {"not_known"}
    assert wired["outcome"][wired["time"] < 1.2].tolist() == ["sent"] * (5 * 4 + 4 * 2)
    assert ndn.result.summary["backend"]["lost_frames"] == 0


@pytest.mark.parametrize(
    ("is_ocb", "megahertz", "message"),
    [
        (False, 2412, r'add net.addLink\(car, intf="car-wlan0", cls=ITSLink'),
        (True, 0, "car-wlan0 did not join its ITS channel.*inv script"),
    ],
)
def test_a_radio_off_its_channel_is_reported_at_once(line, monkeypatch, is_ocb, megahertz, message):
    tuning = Tuning("", b"", b"", is_ocb, megahertz, b"")
    monkeypatch.setattr(survey, "tuning_of", lambda name: tuning)
    with pytest.raises(InputError, match=message):
        attach(line, "flooding")


@realtime
@pytest.mark.slow
def test_misuse_is_refused(line, tmp_path):
    with pytest.raises(InputError, match="takes a Mininet_wifi"):
        attach("flooding", line)
    with pytest.raises(InputError, match="starts wmediumd itself"):
        attach(line, "flooding", {"radio.medium": "wmediumd"})
    with pytest.raises(InputError, match="nothing ran"), attach(line, "ncc", out=tmp_path / "no"):
        pass
    assert not (tmp_path / "no").exists()
    with attach(line, "flooding", BRISK) as ndn:
        with pytest.raises(InputError, match="Did you mean 'relay'"):
            ndn["rely"]
        ndn.run(0)
        fetch(ndn)
        with pytest.raises(InputError, match="before the first run"):
            ndn.run(1)
    del line.cars[0].position
    with pytest.raises(InputError, match="'car' has no position"):
        attach(line, "flooding")


def test_wmediumd_is_refused_where_there_are_no_virtual_radios():
    with pytest.raises(InputError, match="add --backend mininet-wifi"):
        api.run("line", "flooding", {"radio.medium": "wmediumd"})


@pytest.mark.parametrize(
    ("header", "is_own", "has_failed"),
    [
        ("00000e00 0a000000 1000 0217 4001", False, False),  # flags, channel
        ("00000d00 04800200 0c00 0100 07", True, True),  # rate, TX flags, retries
        ("00000b00 00800200 0000 01", True, False),
    ],
)
def test_a_monitors_frames(header, is_own, has_failed):
    to, sender, rest = b"\2" * 6, b"\4" * 6, b"\x86\x24abc"
    frame = b"\x08\0\0\0" + to + sender + b"\xff" * 6 + b"\0\0\xaa\xaa\x03\0\0\0" + rest
    assert read_radiotap(bytes.fromhex(header) + frame) == (to + sender + rest, is_own, has_failed)


@pytest.mark.parametrize(("text", "message"), [(None, "cannot read"), ("a b", "not a Python")])
def test_a_bad_script_is_refused_before_any_boot(tmp_path, text, message):
    if text:
        (tmp_path / "mine.py").write_text(text)
    done = vndn("script", "mine.py", "--guest", cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (2, True)
