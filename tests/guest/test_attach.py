"""`script --guest` and `attach` on Mininet-WiFi itself. The cases of one script share a boot."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from testbed import open_run
from testbed.backends.mininet_wifi import upstream
from testbed.scenario.plugins import registered
from tests.guest.rig import need_mininet_wifi
from tests.harness import relaying
from tests.support import ROOT, vndn

pytestmark = [pytest.mark.slow, pytest.mark.realtime]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need_mininet_wifi()
    folder = tmp_path_factory.mktemp("script")
    strategies = {name: relaying(name) for name in registered("strategy")}
    (folder / "strategies.json").write_text(json.dumps(strategies))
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
    assert ("propagation model" in " ".join(run.summary["warnings"])) == (medium == "ours")
    assert (run.folder / "report.html").exists()


def test_each_failed_unicast_reaches_the_strategy(medium, folder):
    run = open_run(folder / f"away-{medium}")
    unicasts, told = run.table("frames").query("station == 0"), run.table("measures")
    failed = unicasts[unicasts["outcome"] != "sent"]
    assert len(failed) >= 6  # two a second, for four seconds
    assert set(failed["outcome"]) == {"out_of_range" if medium == "ours" else "retries_spent"}
    assert told.query("station == 0 and key == 'failed'")["value"].tolist() == [1] * len(failed)


def test_no_first_frame_is_lost(medium, folder):
    assert noted(folder, "late_meeting", medium) == [2, 2]


def test_every_strategy_fetches(medium, folder):
    assert noted(folder, "every_strategy", medium) == dict.fromkeys(registered("strategy"), [2] * 4)


def test_ctrl_c_keeps_the_results_and_leaves_nothing(medium, folder):
    partial, received, left = noted(folder, "interrupted", medium)
    assert (partial.startswith("interrupted"), received > 0, left) == (True, True, [])


def test_an_exception_keeps_the_results_and_leaves_nothing(medium, folder):
    partial, received, left = noted(folder, "raising", medium)
    assert ("raised ZeroDivisionError" in partial, received > 0, left) == (True, True, [])


def test_hosts_serve_over_mininets_own_links(folder):
    requests = open_run(folder / "wired").table("requests")
    far, near = (requests[requests["name"].str.startswith(at)] for at in ("/far", "/near"))
    assert (far["hops"].tolist()[:7], near["hops"].tolist()[:7]) == ([1] * 7, [1] * 7)
    assert near["latency_ms"].median() < 2 * 300 < far["latency_ms"].min()


def test_a_prompt_starts_the_run_and_net_stop_ends_it(medium, folder):
    partial, received, uplink = noted(folder, "prompt_then_stop", medium)
    assert (partial, received > 0, uplink.startswith("unix:///run/")) == (None, True, True)
    assert noted(folder, "left", medium) == []


def test_a_channel_that_was_not_joined_is_reported(folder):
    assert "rsu-wlan0 did not join its ITS channel" in noted(folder, "not joined")


def example(name, folder):
    need_mininet_wifi()
    script = ROOT / "examples/mininet_wifi" / f"{name}.py"
    done = vndn("script", script, "--guest", cwd=folder, timeout=1800)
    assert done.returncode == 0, done.stderr
    return open_run(folder / "runs" / name.replace("_", "-"))


def test_cars_on_a_replayed_trace(tmp_path):
    run = example("replayed_cars", tmp_path)
    assert run.table("positions").query("station == 0")["x"].nunique() > 10
    requests = run.table("requests")
    assert requests["cause"][0] == "no_path"
    assert requests["hops"].dropna().drop_duplicates().tolist() == [2, 1]


def test_cars_of_a_mobility_model(tmp_path):
    run = example("random_direction", tmp_path)
    places = run.table("positions").query("station == 0")[["x", "y"]].drop_duplicates()
    assert len(places) > 10
    assert 5 <= np.median(np.hypot(*np.diff(places, axis=0).T)) <= 10  # a tenth of min_v to max_v
    assert run.metrics["data_received"] >= 0.7 * run.metrics["path_share"] * 30 > 0


ADDED = """from testbed import attach
    with attach(net, "flooding", {"app.rate": 2}, out="run") as ndn:
        ndn[sta3].serve("/video")
        ndn[sta1].request("/video")
        ndn.run(4)
        CLI(net)"""


def test_mininet_wifis_own_example_needs_only_the_added_lines(tmp_path):
    need_mininet_wifi()
    if not shutil.which("wmediumd"):
        pytest.skip("needs wmediumd on PATH")
    theirs = (upstream.locate()["mn_wifi"].parent / "examples/ieee80211p.py").read_text()
    script = tmp_path / "theirs.py"
    script.write_text(theirs.replace(", proto='batman_adv'", "").replace("CLI(net)", ADDED))
    done = vndn("script", script, "--guest", cwd=tmp_path, timeout=1800)
    assert done.returncode == 0, done.stderr
    assert open_run(tmp_path / "run").metrics["delivery_ratio"] > 0.9
