"""The page, rebuilt from a stored sweep of format 1. Every later release must read that folder."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from scipy import stats

import testbed
from testbed import InputError
from testbed.cli.rebuilding import rebuild
from testbed.cli.sweeping import finish_sweep
from testbed.collectors.metrics import METRICS
from testbed.report.sweep_page import notices
from testbed.report.sweep_tables import Headings
from testbed.sweeps.definition import read_sweep
from testbed.sweeps.expansion import expand
from tests.support import ROOT

STORED = ROOT / "tests" / "fixtures" / "sweep-format-1"
MANUAL = (ROOT / "docs" / "sweeps.md").read_text(encoding="utf-8")
HOSTILE = "=1+1 <script>a_b%$"


def copy(folder):
    return shutil.copytree(STORED, folder / "sweep")


def edit(file, change):
    value = json.loads(file.read_text())
    change(value)
    file.write_text(json.dumps(value))


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    """With one label made hostile, one run failed and one not yet made."""
    folder = copy(tmp_path_factory.mktemp("stored"))
    index = folder / "sweep.json"
    index.write_text(index.read_text().replace('"strategy":"immm-vndn"', f'"strategy":"{HOSTILE}"'))
    *_, pending, failed = (row["run"] for row in json.loads(index.read_text())["rows"])
    (folder / "results" / f"{pending}.json").unlink()
    record = {"format": 1, "status": "failed", "error": "<b>it broke</b>"}
    (folder / "results" / f"{failed}.json").write_text(json.dumps(record))
    assert rebuild(folder) == folder / "report.html"
    return folder


def test_the_stored_sweep_gives_the_table_it_was_written_with():
    written = pd.read_csv(STORED / "runs.csv").drop(columns="error")
    runs = testbed.open_sweep(STORED).runs
    pd.testing.assert_frame_equal(runs[written.columns], written, check_dtype=False)


def test_tables_hold_t_intervals_and_paired_differences(rebuilt):
    runs = (
        pd.read_csv(STORED / "runs.csv").query("spacing == 200").groupby("strategy")["latency_ms"]
    )
    flooding, other = runs.get_group("flooding").to_numpy(), runs.get_group("immm-vndn").to_numpy()
    for name, expected in (
        ("means", stats.ttest_1samp(flooding, 0)),
        ("differences", stats.ttest_rel(other, flooding)),
    ):
        row = pd.read_csv(rebuilt / "tables" / f"{name}.csv").query("spacing == 200").iloc[0]
        ends = (row["latency_ms_low"], row["latency_ms_high"])
        assert ends == pytest.approx(tuple(expected.confidence_interval()))


def test_causes_add_up_beside_the_path_share(rebuilt):
    means = pd.read_csv(rebuilt / "tables" / "means.csv")
    causes = pd.read_csv(rebuilt / "tables" / "causes.csv")
    lost = causes.filter(regex="^lost_.*(?<!_low)(?<!_high)(?<!_seeds)$").sum(axis=1)
    assert list(lost) == pytest.approx(list(1 - means["delivery_ratio"]))
    assert list(means["path_share"]) == [1, 1, 0, 0]
    assert list(causes["lost_no_path"]) == [0, 0, 1, 1]
    assert means["latency_ms"][2:].isna().all()


def test_each_of_a_pair_of_metrics_is_shown_and_named(rebuilt):
    for metric, words in (
        ("isr", "ISR, of Interests"),
        ("delivery_ratio", "Delivery ratio, of requests"),
        ("latency_ms", "Latency from last send"),
        ("response_ms", "Response time from first send"),
    ):
        for name in (metric, f"difference-{metric}"):
            assert words in (rebuilt / "figures" / f"{name}.svg").read_text()
        for name in ("means", "differences"):
            assert words in (rebuilt / "tables" / f"{name}.tex").read_text()


def test_the_terminal_shows_each_of_a_pair_of_metrics(capsys):
    finish_sweep(testbed.open_sweep(STORED))
    heading, *rest = capsys.readouterr().out.splitlines()
    assert {"isr", "delivery_ratio", "latency_ms", "response_ms"} <= set(heading.split())
    assert any("response_ms from its first" in line for line in rest)


def test_the_page_says_how_cache_hits_were_counted_in_format_1(rebuilt):
    assert "answers from a content store ÷ all answers" in (rebuilt / "report.html").read_text()
    assert "Share of answers from caches" in (rebuilt / "tables" / "all-metrics.tex").read_text()
    columns = pd.read_csv(rebuilt / "tables" / "all-metrics.csv").columns
    assert "cache_hit_ratio" in columns
    assert "store_hit_ratio" not in columns


def test_a_paper_of_two_formats_names_the_older_sweep():
    old = testbed.open_sweep(STORED)
    new = replace(old, index=old.index | {"format": 2}, folder=STORED.with_name("new"))
    assert Headings([new]).title("cache_hit_ratio") == METRICS["cache_hit_ratio"].title
    assert Headings([old, new]).title("cache_hit_ratio") == "cache_hit_ratio"
    assert list(notices([new], [])) == []
    (notice,) = notices([old, new], [])
    assert notice.title == "The results of sweep-format-1 were stored in format 1."


def test_missing_runs_are_remarked(rebuilt):
    page = (rebuilt / "report.html").read_text()
    for remark in ("1 of 12 runs failed", "1 of 12 runs have not been made", "(1 of 3 seeds)"):
        assert remark in page
    assert list(pd.read_csv(rebuilt / "tables" / "means.csv")["runs_missing"]) == [0, 0, 0, 2]


def test_names_with_commas_stay_apart_in_the_note_on_oracles(tmp_path):
    folder = copy(tmp_path)
    names = {}

    def rename(index):
        for row in index["rows"]:
            row["strategy"] = names.setdefault(row["strategy"], f"gpsr, {250 + len(names)} m")

    edit(folder / "sweep.json", rename)
    for file in folder.glob("results/*.json"):
        edit(file, lambda record: record.update(oracle="where the producer is"))
    rebuild(folder)
    assert "gpsr, 250 m; gpsr, 251 m use an oracle:" in (folder / "report.html").read_text()


def test_users_text_stays_text(rebuilt):
    page = (rebuilt / "report.html").read_text()
    assert "=1+1 &lt;script&gt;a_b%$" in page
    assert "<script>a" not in page
    assert "<b>it broke" not in page
    assert f",'{HOSTILE}," in (rebuilt / "runs.csv").read_text()
    assert r"a\_b\%\$" in (rebuilt / "tables" / "means.tex").read_text()
    assert "=1+1 &lt;script&gt;a_b%$" in (rebuilt / "figures" / "isr.svg").read_text()


def test_every_link_leads_to_a_file(rebuilt):
    links = re.findall(r'<a href="([^#"]+)"', (rebuilt / "report.html").read_text())
    assert {"figures/isr.pdf", "figures/isr.svg", "tables/differences.tex"} <= set(links)
    assert [link for link in links if not (rebuilt / link).is_file()] == []


@pytest.mark.parametrize("pattern", ["sweep.json", "results/*.json"])
def test_a_newer_format_is_refused(tmp_path, pattern):
    folder = copy(tmp_path)
    edit(next(folder.glob(pattern)), lambda value: value.update(format=3))
    with pytest.raises(InputError, match="has format 3, and this release reads up to 2"):
        rebuild(folder)


def test_a_damaged_index_is_named(tmp_path):
    edit(copy(tmp_path) / "sweep.json", lambda value: value["rows"][0].pop("seed"))
    with pytest.raises(InputError, match=r"sweep\.json is damaged"):
        rebuild(tmp_path / "sweep")


def test_the_manuals_sweep_files_are_sound(tmp_path):
    counts = []
    for text in re.findall(r"```toml[^\n]*\n(.*?)```", MANUAL, re.DOTALL):
        (tmp_path / "s.toml").write_text(text)
        counts.append(len(expand(read_sweep(tmp_path / "s.toml"))))
    assert counts == [6, 2]


@pytest.mark.slow
def test_the_manuals_script_runs_with_no_main_guard(tmp_path):
    (script,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "script.py").write_text(script)
    said = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert "baseline" in said
    assert len(pd.read_csv(tmp_path / "runs" / "line" / "runs.csv")) == 12


@pytest.mark.slow
def test_a_kept_runs_page_and_a_panels_file_say_which_they_are(tmp_path):
    results = testbed.sweep(
        topology="line",
        strategies=[{"strategy": "flooding", "label": HOSTILE}],
        settings={"duration": 1},
        vary={"spacing": [100, 150, 200], "app.rate": [2, 4]},
        workers=1,
        out=tmp_path,
    )
    assert "app.rate = 4" in (tmp_path / "figures" / "isr-2.svg").read_text()
    (row,) = (row for row in results.index["rows"] if results.is_kept(row["run"]))
    name = "=1+1 &lt;script&gt;a_b%$, spacing = {spacing}, app.rate = {}, seed = 1"
    name = name.format(row["point"]["app.rate"], **row["point"]).replace(".0,", ",")
    assert f'{row["run"]}/report.html">{name}</a>' in (tmp_path / "report.html").read_text()
    page = tmp_path / "runs" / row["run"] / "report.html"
    place = f'<a href="../../report.html">← sweep</a> <b>{name}</b>'
    assert place in page.read_text()
    assert place in rebuild(page.parent).read_text()
