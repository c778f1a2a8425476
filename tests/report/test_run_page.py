"""A stored run's report, and the numbers in its figures."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import testbed
from testbed.cli.rebuilding import rebuild
from testbed.collectors.metrics import METRICS
from testbed.report import run_page
from testbed.report.comparison import comparison_charts
from testbed.report.network import channel_load, hops_chart
from tests import harness
from tests.support import vndn

CACHE_METRICS = ("cache_hit_ratio", "store_hit_ratio")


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
    edit_summary(stored, format=3)
    done = vndn("report", stored)
    assert done.returncode == 2
    assert "has format 3, and this release reads up to 2" in done.stderr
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
    charts = comparison_charts({"a": [near], "b": [near, far]})
    isr, delivery, latency, *_, overhead = map(drawn, charts)
    # Pooled, half the requests take one Interest and are satisfied; half take two and are not.
    assert [set(line.get_ydata()) for line in isr.lines] == [{1}, {1 / 3}]
    assert [set(line.get_ydata()) for line in delivery.lines] == [{1}, {1 / 2}]
    assert latency.lines[0].get_ydata() == pytest.approx(near.summary["latency_ms"], rel=0.01)
    # Three hops each way, or two Interests that nobody hears.
    assert [bar.get_width() for bar in overhead.patches] == [3, 2.5, 3, 1.5, 0, 0]


def test_a_retransmission_shows_in_the_response_time_and_not_in_the_latency(tmp_path):
    def build():
        car = [(0, 1000, 0), (7.5, 1000, 0), (7.9, 100, 0)]
        scenario = testbed.Scenario(harness.trace(car=car))
        scenario.add_rsu("rsu", (0, 0)).serve("/video")
        scenario.station("car").request("/video", rate=0.1, start=0, lifetime=4, retries=2)
        return scenario

    run = testbed.run(build, "flooding", {"duration": 1}, out=tmp_path)
    # The third Interest, at 8 s, is the first within range, and is answered within milliseconds.
    drawings = {chart.name: drawn(chart) for chart in comparison_charts({"a": [run]})}
    for name, expected in (("latency", 0), ("response", 8000)):
        (line,) = drawings[f"{name}-over-time"].lines
        assert np.nanmax(line.get_ydata()) == pytest.approx(expected, abs=20)
        (line,) = drawings[f"{name}-distribution"].lines
        assert line.get_xdata() == pytest.approx(expected, abs=20)
    text = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "report.html").read_text()).split())
    assert re.search(r"ISR 0.333 1 Data for 3 Interests Delivery ratio 1.000 1 of 1 request", text)
    assert re.search(r"Latency \d\d?\.\d+ ms from the last send", text)
    assert re.search(r"Response time 8,0[01]\d ms from the first send", text)


def test_a_run_of_format_1_says_how_its_cache_hits_were_counted(reported):
    run = testbed.open_run(reported)
    values = pd.read_csv(reported / "tables/metrics.csv", index_col="Metric")["Value"]
    answers = run.table("answers")["cached"]
    assert values["Share of answers from caches"] == pytest.approx(answers.sum() / len(answers))
    assert not {METRICS[key].title for key in CACHE_METRICS} & set(values.index)
    assert "answers from a content store ÷ all answers" in (reported / "report.html").read_text()


def test_a_new_run_shows_both_cache_metrics(tmp_path):
    run = testbed.run("line", "flooding", {"duration": 1}, out=tmp_path)
    values = pd.read_csv(tmp_path / "tables/metrics.csv", index_col="Metric")["Value"]
    for key in CACHE_METRICS:
        assert values[METRICS[key].title] == run.summary[key]
    assert "all answers" not in (tmp_path / "report.html").read_text()


def test_delays_of_ten_seconds_or_more_are_shown_in_seconds(tmp_path):
    def build():
        scenario = testbed.Scenario()
        rsu = scenario.add_rsu("rsu", (0, 0)).request("/video", rate=1, lifetime=60)
        scenario.wire(rsu, scenario.add_server("server").serve("/video"), delay=10)
        return scenario

    run = testbed.run(build, "flooding", {"duration": 3}, out=tmp_path)
    _, _, latency, _, _, distribution, _, _ = map(drawn, comparison_charts({"a": [run]}))
    hops = drawn(hops_chart(run))
    labels = {latency.get_ylabel(), distribution.get_xlabel(), hops.get_ylabel()}
    assert labels == {"Latency from last send (s)"}
    values = latency.lines[0].get_ydata(), distribution.lines[0].get_xdata(), hops.get_ylim()
    assert list(map(np.nanmax, values)) == pytest.approx([20, 20, 1.15 * 20], abs=0.01)
    assert "95% within 20.00 s" in (tmp_path / "report.html").read_text()


def test_channel_load_is_the_airtime_within_range():
    run = testbed.run("line", "flooding", {"nodes": 3, "duration": 1, "radio.medium": "ideal"})
    first, middle, last = run.table("frames").groupby("station")["airtime"].sum()
    mean, most = channel_load(run, np.array([0.0, 2.0]))
    assert most == pytest.approx((first + middle + last) / 2)
    assert mean == pytest.approx((2 * first + 3 * middle + 2 * last) / 3 / 2)
