"""The prompt and the live view on Mininet-WiFi itself, in the guest."""

import json
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from testbed import open_run
from tests.guest.rig import need_mininet_wifi
from tests.support import VNDN, need_program, vndn, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.realtime]

TYPED = """
nodes
py 'moved', car.position
stop
py car.setPosition('0,900,0')
fetch car /video/away 1
px car.position = [300, 0, 0]
link relay rsu down
fetch car /video/cut 1
link relay rsu up
relay ip link set relay-wlan0 down
fetch car /video/off 1
relay ip link set relay-wlan0 up
fetch car /video/on
py car.setTxPower(1)
relay iw dev relay-wlan0 station dump
pingall
car echo $VNDN_STATION is here
"""


@pytest.fixture(autouse=True)
def _needs():
    need_mininet_wifi()
    need_program("ping")


def test_the_prompt_and_the_live_view_reach_the_host_and_outlast_the_scenario(tmp_path):
    command = [VNDN, "run", "--topology", "drive-by", "--strategy", "flooding", "--no-report"]
    command += ["--backend", "mininet-wifi", "--guest", "--shell", "--watch", "--out", tmp_path]
    for setting in ("duration=1", "speed=2", "app.rate=4", "app.retries=0", "app.lifetime=2"):
        command += ["--set", setting]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as run:
        address = run.stdout.readline().removeprefix("Live view: ").strip()

        def late_news():
            assert run.poll() is None
            with (
                suppress(KeyError),
                build_opener(ProxyHandler({})).open(f"{address}now.json") as got,
            ):
                return (news := json.load(got))["time"] > 4 and news

        news = wait_for(late_news, 900)
        said = run.communicate(TYPED, timeout=600)[0]
    assert run.returncode == 0, said
    assert news["metrics"]["data_received"] == 4
    assert "car relay rsu\n" in said
    assert float(re.search(r"'moved', \[([\d.]+)", said)[1]) > 350 + 2 * 4
    assert "setTxPower is refused" in said
    assert "signal figures are made up" in said
    assert "(4/6 received)" in said  # the car and the unit are two hops apart
    assert "car is here" in said
    stored = open_run(tmp_path)
    requests = stored.table("requests")
    assert requests["cause"][4:7].tolist() == ["no_path"] * 3
    assert requests["hops"].dropna().tolist() == [2] * 5
    assert stored.summary["backend"]["lost_frames"] == 0


def test_a_scripts_prompt_holds_a_replayed_trace_and_cuts_links(tmp_path):
    script = Path(__file__).with_name("script_with_a_prompt.py")
    done = vndn("script", script, "--guest", cwd=tmp_path, timeout=3600)
    assert done.returncode == 0, done.stderr
    assert "setRange is refused" in done.stderr
    for medium in ("ours", "wmediumd") if shutil.which("wmediumd") else ("ours",):
        run = open_run(tmp_path / medium)
        lost = ["cut", "off", "away"] if medium == "ours" else ["off", "away"]
        cause = "no_path" if medium == "ours" else "not_known"
        causes = run.table("requests").set_index("name")["cause"].dropna()
        assert causes.to_dict() == {f"/video/{name}": cause for name in lost}
        at = dict(run.table("changes")[["text", "time"]].to_numpy())
        times = at["movement paused"] + 0.3, at["movement resumed"], at["movement resumed"] + 1
        paused, resumed, later = (run.trace().positions(time)[1][0] for time in times)
        assert paused == resumed
        assert later - resumed == pytest.approx(0.1, abs=0.06)  # it does not catch up
