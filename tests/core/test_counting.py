"""What counts: after the warm-up, by tag, and what `measure()` recorded."""

import pandas as pd
import pytest

import testbed
from testbed import Application, InputError, Scenario
from testbed.backends import Options
from testbed.collectors import windows
from testbed.engine import recorder
from testbed.runs.execution import execute
from testbed.scenario.request import check_request

IDEAL = {"duration": 10, "radio.medium": "ideal", "app.lifetime": 1, "app.retries": 2}


class Meter(Application):
    def start(self):
        for second in range(10):
            self.call_later(second + 0.5, self.measure, "second", second)
        self.measure("never a number", float("nan"))


def attacked():
    """The honest station is always answered, and the attacker never."""
    scenario = Scenario()
    scenario.add_rsu("source", at=(0, 0)).serve("/video")
    honest = scenario.add_rsu("honest", at=(50, 0))
    honest.request("/video", rate=2)
    honest.install(Meter)
    scenario.add_rsu("bad", at=(0, 50)).tag("attacker").request("/nothing", rate=5)
    return scenario


def test_an_attackers_requests_do_not_count_against_the_others(tmp_path):
    execute(check_request(attacked, "flooding", IDEAL), Options(), tmp_path)
    run = testbed.open_run(tmp_path)
    assert run.metrics["isr"] == pytest.approx(20 / (20 + 3 * 50))
    bad, rest = run.by_tag["attacker"], run.by_tag["untagged"]
    assert (bad["isr"], bad["interests_sent"], bad["latency_ms"]) == (0, 150, None)
    assert (rest["isr"], rest["requests"], rest["path_share"]) == (1, 20, 1)
    assert (bad["causes"]["no_path"], sum(rest["causes"].values())) == (50, 0)
    assert bad["bytes_sent"] + rest["bytes_sent"] == run.metrics["bytes_sent"]
    assert (bad["measures"], rest["measures"]) == ({}, run.measures)
    assert set(run.counted("attacker").table("requests")["station"]) == {2}
    assert run.counted("attacker").metrics["isr"] == 0
    with pytest.raises(InputError, match="attacker"):
        run.counted("atacker")


def test_what_is_measured_is_summed_up():
    assert testbed.run(attacked, "flooding", IDEAL).measures == {
        "second": {"count": 10, "sum": 45, "mean": 4.5, "min": 0, "max": 9},
        "never a number": {"count": 0, "sum": 0, "mean": None, "min": None, "max": None},
    }


@pytest.mark.parametrize("in_windows", [False, True])
def test_a_warm_up_is_left_out_with_its_retransmissions(monkeypatch, in_windows):
    if in_windows:
        monkeypatch.setattr(windows, "WINDOW_ROWS", 40)
        monkeypatch.setattr(recorder, "BLOCK_BYTES", 10_000)
    run = testbed.run(attacked, "flooding", IDEAL | {"metrics.start": 4})
    assert len(run.table("requests")) == 70
    assert (run.metrics["interests_sent"], run.metrics["data_received"]) == (12 + 3 * 30, 12)
    assert (run.summary["causes"]["no_path"], run.summary["interest_causes"]["no_path"]) == (30, 90)
    assert run.metrics["path_share"] == pytest.approx(12 / 42)
    assert run.by_tag["attacker"]["interests_sent"] == 90
    assert run.measures["second"]["mean"] == 6.5
    frames = run.table("frames").query("time >= 4")
    assert run.metrics["bytes_sent"] == frames["size"].sum()
    assert run.metrics["frames_data"] == (frames["kind"] == "data").sum()


def test_the_page_leaves_out_the_warm_up_too(tmp_path):
    testbed.run(attacked, "flooding", IDEAL | {"metrics.start": 4}, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "The first 4 s are a warm-up" in page
    assert "90 of 102 Interests went unanswered, and 30 of 42 requests" in page
    assert list(pd.read_csv(tmp_path / "tables" / "consumers.csv")["Requests"]) == [12, 30]
    table = pd.read_csv(tmp_path / "tables" / "by-tag.csv")
    assert list(table.iloc[0, 1:]) == pytest.approx([12 / 102, 0, 1])


def test_a_warm_up_must_leave_something():
    with pytest.raises(InputError, match=r"metrics\.start must be less than duration"):
        testbed.run("line", "flooding", {"duration": 5, "metrics.start": 5})
    late = testbed.run("line", "flooding", {"duration": 2, "app.rate": 1, "metrics.start": 1.9999})
    assert late.metrics["isr"] is None
    assert "none counts" in late.summary["warnings"][0]
