"""A stored run's report, and the numbers in its figures."""

import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import testbed
from testbed.report import run_page
from testbed.report.comparison import comparison_charts
from testbed.report.network import channel_load, hops_chart
from testbed.report.rebuilding import rebuild
from tests.support import vndn


def edit_summary(folder, **changes):
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | changes))


def drawn(chart):
    chart.draw(axes := Figure().add_subplot())
    return axes


def test_every_link_of_the_page_leads_to_a_file(reported):
    links = re.findall(r'href="((?:figures|tables)/[^"]+)"', (reported / "report.html").read_text())
    files = {str(file.relative_to(reported)) for file in reported.glob("[ft]*/*")}
    assert set(links) == files
    assert {"figures/map.pdf", "figures/map.svg", "tables/causes.tex"} <= files


def test_odd_ids_stay_text_in_the_files(reported):
    assert "\n'=1+1,2," in (reported / "tables/consumers.csv").read_text()
    assert (
        r"\textless{}script\textgreater{} & 20" in (reported / "tables/consumers.tex").read_text()
    )
    for id in ("&lt;script&gt;", "=1+1", "a_b%$"):
        assert f">{id}</text>" in (reported / "figures/map.svg").read_text()


def test_a_newer_format_is_refused(stored):
    edit_summary(stored, format=2)
    done = vndn("report", stored)
    assert done.returncode == 2
    assert "has format 2, and this release reads up to 1" in done.stderr
    assert not (stored / "report.html").exists()


def test_what_is_no_run_is_refused(tmp_path):
    with pytest.raises(testbed.InputError, match="holds no results"):
        rebuild(tmp_path)
    with pytest.raises(testbed.InputError, match="is not a folder"):
        rebuild(tmp_path / "missing")


def test_a_damaged_run_keeps_its_old_report(stored):
    (stored / "report.html").write_text("old")
    (stored / "frames.parquet").write_bytes(b"PAR1")
    before = sorted(stored.iterdir())
    with pytest.raises(testbed.InputError, match=r"frames\.parquet is damaged"):
        rebuild(stored)
    assert sorted(stored.iterdir()) == before
    assert (stored / "report.html").read_text() == "old"


@pytest.mark.slow
def test_the_page_tells_of_a_partial_run_an_oracle_and_the_back_end(stored):
    scenario = testbed.open_run(stored).scenario | {"oracle": "where the producer is"}
    facts = {"timers": {"p99_ms": 1.25}}
    edit_summary(stored, partial="a station died", ran_until=3.0, scenario=scenario, backend=facts)
    html = rebuild(stored).read_text()
    for words in (
        "stopped at 3.0 of 6 s: a station died",
        "where the producer is",
        "timers.p99_ms",
    ):
        assert words in html


@pytest.mark.slow
def test_a_rebuilt_report_is_the_same_as_the_first(tmp_path):
    testbed.run("line", "flooding", {"duration": 2}, out=tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    (tmp_path / "report.html").unlink()
    rebuild(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()} == before


def test_a_report_that_fails_does_not_cost_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(run_page, "write_run_report", lambda run, folder: 1 / 0)
    with pytest.raises(testbed.RunError, match="but its report failed"):
        testbed.run("line", "flooding", {"duration": 1}, out=tmp_path)
    assert testbed.open_run(tmp_path).summary["data_received"] == 10


def test_the_lines_of_a_comparison():
    settings = {"duration": 2, "app.retries": 1, "radio.medium": "ideal", "strategy.max_wait": 0}
    near, far = (testbed.run("line", "flooding", settings | {"spacing": n}) for n in (200, 300))
    isr, latency, *_, overhead = map(drawn, comparison_charts({"a": [near], "b": [near, far]}))
    # Pooled, half the requests take one Interest and are satisfied; half take two and are not.
    assert [set(line.get_ydata()) for line in isr.lines] == [{1}, {1 / 3}]
    assert latency.lines[0].get_ydata() == pytest.approx(near.summary["latency_ms"], rel=0.01)
    # Three hops each way, or two Interests that nobody hears.
    assert [bar.get_width() for bar in overhead.patches] == [3, 2.5, 3, 1.5, 0, 0]


def test_delays_of_ten_seconds_or_more_are_shown_in_seconds(tmp_path):
    def build():
        scenario = testbed.Scenario()
        rsu = scenario.add_rsu("rsu", (0, 0)).request("/video", rate=1, lifetime=60)
        scenario.wire(rsu, scenario.add_server("server").serve("/video"), delay=10)
        return scenario

    run = testbed.run(build, "flooding", {"duration": 3}, out=tmp_path)
    _, latency, _, distribution, _ = map(drawn, comparison_charts({"a": [run]}))
    hops = drawn(hops_chart(run))
    assert {latency.get_ylabel(), distribution.get_xlabel(), hops.get_ylabel()} == {"Latency (s)"}
    values = latency.lines[0].get_ydata(), distribution.lines[0].get_xdata(), hops.get_ylim()
    assert list(map(np.nanmax, values)) == pytest.approx([20, 20, 1.15 * 20], abs=0.01)
    assert "95% within 20.00 s" in (tmp_path / "report.html").read_text()


def test_channel_load_is_the_airtime_within_range():
    run = testbed.run("line", "flooding", {"nodes": 3, "duration": 1, "radio.medium": "ideal"})
    first, middle, last = run.table("frames").groupby("station")["airtime"].sum()
    mean, most = channel_load(run, np.array([0.0, 2.0]))
    assert most == pytest.approx((first + middle + last) / 2)
    assert mean == pytest.approx((2 * first + 3 * middle + 2 * last) / 3 / 2)
