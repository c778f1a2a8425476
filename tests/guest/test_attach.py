"""`script --guest` and `attach` on Mininet-WiFi itself. The cases of one script share a boot."""

import json
import shutil
from pathlib import Path

import pytest

from testbed import open_run
from testbed.scenario.plugins import registered
from tests.guest.rig import need_mininet_wifi
from tests.support import ROOT, vndn

pytestmark = [pytest.mark.slow, pytest.mark.realtime]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need_mininet_wifi()
    folder = tmp_path_factory.mktemp("script")
    script = Path(__file__).with_name("script_on_three_nodes.py")
    done = vndn("script", script, "--guest", cwd=folder, timeout=3600)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(params=["ours", "wmediumd"])
def medium(request):
    if request.param == "wmediumd" and not shutil.which("wmediumd"):
        pytest.skip("needs wmediumd on PATH")
    return request.param


def noted(folder, *key):
    return json.loads((folder / "noted.json").read_text())[" ".join(key)]


def test_the_path_is_lost_and_found_again(medium, folder):
    run = open_run(folder / f"away-{medium}")
    requests, places = run.table("requests"), run.table("positions")
    left, back = places[places["y"] == 900]["time"]
    sent = requests["first_sent"]
    assert set(requests["hops"][sent < left - 1]) == {2}
    cause = "no_path" if medium == "ours" else "not_known"
    assert set(requests["cause"][(left + 0.5 < sent) & (sent < back - 1)]) == {cause}
    assert set(requests["hops"][sent > back + 3]) == {2}
    failed = run.table("frames").query("to == 1 and @left + 0.5 < time < @back - 1")
    assert set(failed["outcome"]) <= {"out_of_range" if medium == "ours" else "retries_spent"}
    assert ("propagation model" in " ".join(run.summary["warnings"])) == (medium == "ours")
    assert (run.folder / "report.html").exists()


def test_no_first_frame_is_lost(medium, folder):
    assert noted(folder, "late_meeting", medium) == [2, 2]


def test_every_strategy_fetches(medium, folder):
    assert noted(folder, "every_strategy", medium) == dict.fromkeys(registered("strategy"), [2] * 4)


def test_ctrl_c_keeps_the_results_and_leaves_nothing(medium, folder):
    partial, received, left = noted(folder, "interrupted", medium)
    assert (partial.startswith("interrupted"), received > 0, left) == (True, True, [])


def test_a_prompt_starts_the_run_and_net_stop_ends_it(medium, folder):
    partial, received, uplink = noted(folder, "prompt_then_stop", medium)
    assert (partial, received > 0, uplink.startswith("unix:///run/")) == (None, True, True)
    assert noted(folder, "left", medium) == []


def test_a_channel_that_was_not_joined_is_reported(folder):
    assert "rsu-wlan0 did not join its ITS channel" in noted(folder, "not joined")


@pytest.mark.parametrize("example", ["replayed_cars"])
def test_the_examples(example, tmp_path):
    need_mininet_wifi()
    script = ROOT / "examples/mininet_wifi" / f"{example}.py"
    done = vndn("script", script, "--guest", cwd=tmp_path, timeout=1800)
    assert done.returncode == 0, done.stderr
    run = open_run(tmp_path / "runs" / example.replace("_", "-"))
    assert run.table("positions").query("station == 0")["x"].nunique() > 10
    assert run.metrics["data_received"] > 0
