"""The prompt on netns, typed into through a pipe, and at a stand-in for a script's `CLI(net)`."""

import cmd
import re
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from testbed import attach, open_run
from tests.emulation.stand_in import Net, Node, use_taps
from tests.support import VNDN, need_program, need_root, vndn

realtime = pytest.mark.realtime

# car - relay - rsu = server. `late` comes on the road at 1 s of the trace, far from the rest.
ROAD = """
import numpy as np
from mobility import Trace
from testbed import Scenario

def build():
    time, x = np.array([0.0, 100, 1, 100]), np.array([0.0, 1000, 5000, 5000])
    scenario = Scenario(Trace(("car", "late"), np.array([0, 2, 4]), time, x, 0 * x, time < 100))
    scenario.add_car("relay", at=(200, 0))
    scenario.wire(scenario.add_rsu("rsu", at=(400, 0)), scenario.add_server("server").serve("/v"))
    return scenario
"""

TYPED = """
pause
fetch car /v/first
fetch car /v/first
store relay
fib rsu
counters relay
link relay rsu down
fetch car /v/cut 0.1
neighbours relay
link rsu relay up
link rsu server down
fetch car /v/unplugged 0.1
link rsu server up
relay ip link set wlan0 down
fetch car /v/deaf 0.1
fetch relay /v/mute 0.1
relay ip link set wlan0 up
move relay 200 900
fetch car /v/away 0.1
move relay back
sh sleep 0.5
fetch late /v/early
resume
strategy all gpsr
sh sleep 1.1
fetch late /v/alone 0.1
strategy all v-ndn
fetch car /v/last
strategy all
car sleep 86413 &
py car.setRange(500)
move car 1 nan
link car server down
strategy car v-ndn bogus=1
pit nobody
resume
fetch car
"""


@pytest.fixture(scope="module")
def explored(tmp_path_factory):
    """What each line that was typed printed, and the stored run."""
    need_root()
    need_program("ip")
    folder = tmp_path_factory.mktemp("explored")
    (road := folder / "road.py").write_text(ROAD)
    command = [VNDN, "run", "--topology", road, "--strategy", "flooding", "--backend", "netns"]
    brief = ["--set", "duration=0.5", "--set", "radio.medium=ideal", "--no-report"]
    brief += ["--set", "app.lifetime=0.1", "--set", "app.retries=0"]
    done = subprocess.run(
        [*command, *brief, "--shell", "--out", folder / "run"],
        input=TYPED + "exit\n",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout
    said = {}
    for block in done.stdout.split("vndn> ")[1:]:
        line, _, answer = block.partition("\n")
        said.setdefault(line, []).append(re.sub(" +", " ", answer))
    return said, open_run(folder / "run")


@realtime
def test_a_fetch_shows_its_hops_and_fills_the_tables(explored):
    said, _ = explored
    first, again = said["fetch car /v/first"]
    assert re.findall(r"ms (.*)", first) == [
        *("Interest car -> relay", "Interest relay -> rsu", "Interest rsu -> server"),
        "server answers as the producer",
        *("Data server -> rsu", "Data rsu -> relay", "Data relay -> car"),
    ]
    assert "car answers from its store" in again
    assert "/v/first 1,040" in said["store relay"][0]
    assert "/v server (wire) 1 - static" in said["fib rsu"][0]
    assert "1 satisfied" in said["counters relay"][0]
    assert "The Interest reached relay." in said["fetch car /v/cut 0.1"][0]
    assert re.search(r"rsu radio 200 m .* down", said["neighbours relay"][0])


@realtime
def test_what_was_cut_or_moved_is_stored_as_no_path(explored):
    _, run = explored
    requests = run.table("requests")
    lost = requests[~requests["satisfied"]]
    names = ["cut", "unplugged", "deaf", "mute", "away", "alone"]
    assert lost["name"].tolist() == [f"/v/{name}" for name in names]
    assert set(lost["cause"]) == {"no_path"}
    assert run.summary["backend"]["lost_frames"] == 0
    frames = run.table("frames").query("station == 0").set_index("name")
    assert frames["heard"][["/v/cut", "/v/deaf", "/v/away"]].tolist() == [1, 0, 0]
    assert run.table("outages")["link"].tolist() == [-1, 0, -1, -1, -1]
    assert "relay moved to (200, 900)" in " ".join(run.summary["warnings"])


@realtime
def test_the_stored_movement_has_the_pause(explored):
    said, run = explored
    at = dict(run.table("changes")[["text", "time"]].to_numpy())
    paused, resumed, trace = at["movement paused"], at["movement resumed"], run.trace()
    assert trace.positions(resumed)[0][0] == pytest.approx(10 * paused)
    assert trace.positions(resumed + 1)[0][0] == pytest.approx(10 * (paused + 1))
    assert trace.presence(1)[0][0] == pytest.approx(1 + resumed - paused)
    assert "late is not on the road" in said["fetch late /v/early"][0]
    assert trace.positions(at["relay moved to (200, 900)"])[1][2] == 900


@realtime
def test_a_new_strategy_works_and_the_old_one_falls_silent(explored):
    said, run = explored
    assert "over 3 hops" in said["fetch car /v/last"][0]
    assert "/ v-ndn car, late, relay, rsu, server" in said["strategy all"][0]
    beacons = run.table("frames").query("kind == 'control'")["time"]
    changes = run.table("changes")
    start, end = changes["time"][changes["text"].str.contains("changed to")]
    assert start - 0.1 < beacons.min() < beacons.max() < end


@realtime
def test_mistakes_are_refused_and_nothing_outlives_the_prompt(explored):
    said, _ = explored
    refusals = {
        "py car.setRange(500)": "radio.* settings",
        "move car 1 nan": "Y must be a number",
        "link car server down": "no wire between them",
        "strategy car v-ndn bogus=1": "unknown setting of v-ndn 'bogus'",
        "pit nobody": "unknown station 'nobody'",
        "resume": "not paused",
        "fetch car": "usage: fetch STATION NAME",
    }
    for line, words in refusals.items():
        assert said[line][-1].startswith("*** ")
        assert words in said[line][-1]
    assert subprocess.run(["pgrep", "-f", "^sleep 86413"], check=False).returncode == 1


@pytest.mark.parametrize("option", ["--shell", "--watch"])
def test_the_simulator_refuses(option):
    done = vndn("run", "--topology", "line", "--strategy", "flooding", option)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"{option} is for emulation" in done.stderr


class Cli(cmd.Cmd):
    """As much of Mininet's as our commands rest on."""

    def __init__(self, net, lines):
        super().__init__()
        self.mn = net
        for line in lines:
            self.onecmd(line)

    def do_py(self, line):
        eval(line, {node.name: node for node in self.mn.cars})

    def default(self, line):
        print("passed on:", line)

    do_py.__module__ = "mininet.cli"


class OwnCli(Cli):
    def do_pit(self, line):
        print("my own pit")


class MovableNode(Node):
    def setPosition(self, pos):  # noqa: N802
        self.position = pos

    def setRange(self, metres):  # noqa: N802
        raise AssertionError("it would change nothing")

    def cmd(self, line):
        pass


class NamedNet(Net):
    def __contains__(self, name):
        return any(node.name == name for node in (*self.cars, *self.stations))


@realtime
def test_a_scripts_own_prompt_has_the_commands(monkeypatch, capsys):
    need_root()
    use_taps(monkeypatch.setattr)
    monkeypatch.setitem(sys.modules, "mininet.cli", SimpleNamespace(CLI=Cli))
    car, store = MovableNode("car", "0,0,0"), MovableNode("store", "200,0,0")
    net, is_over = NamedNet([car], [store]), threading.Event()

    def drive():
        while not is_over.wait(0.01):
            car.setPosition("1,0,0")

    typed = ["fetch car /v/near", "py car.setPosition('0,900,0')", "fetch car /v/far 0.2"]
    typed += ["py car.setRange(900)", "car iw dev car-wlan0 station dump", "store ls", "pit car"]
    threading.Thread(target=drive, daemon=True).start()
    try:
        with attach(net, "flooding", {"app.lifetime": 0.1, "app.retries": 0}) as ndn:
            ndn[store].serve("/v")
            OwnCli(net, [*typed, "move car back", "fetch car /v/back"])
    finally:
        is_over.set()
        net.stop()
    out, errors = capsys.readouterr()
    assert ndn.result.table("requests")["cause"].dropna().to_dict() == {1: "no_path"}
    assert errors.count("Data      store -> car") == 2
    assert out == "passed on: store ls\nmy own pit\n"
    assert "car is at (1.0, 0.0)" in errors
    assert "setRange is refused" in errors
    assert "signal figures are made up" in errors
    assert "onecmd" not in vars(Cli)
