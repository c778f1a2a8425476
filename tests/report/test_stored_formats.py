"""What each format stored opens whole, and its report is made again."""

import json
import shutil

import pandas as pd
import pytest

import testbed
from testbed.collectors.causes import fewest_hops
from testbed.collectors.migration import upgraded
from testbed.report import ndnsim
from testbed.report.run_page import write_run_report
from tests.support import ROOT

FIXTURES = ROOT / "tests/fixtures"


@pytest.mark.parametrize("format", [1, 2])
def test_a_run_opens_whole(format, tmp_path):
    folder = shutil.copytree(FIXTURES / f"run-format-{format}", tmp_path / "run")
    run = testbed.open_run(folder)
    assert run.summary == json.loads((folder / "summary.json").read_text())
    assert run.summary["format"] == format
    assert write_run_report(run, folder).stat().st_size
    for file in folder.glob("*.parquet"):
        stored = pd.read_parquet(file)
        pd.testing.assert_frame_equal(run.table(file.stem), stored, check_categorical=False)
    assert len(run.table("interests")) == run.metrics["interests_sent"]
    assert len(fewest_hops(run)) == len(run.table("requests"))


def test_format_1_gets_its_store_s_hits_from_its_answers():
    run = testbed.open_run(FIXTURES / "run-format-1")
    totals = pd.concat(ndnsim.content_store(upgraded(run))).groupby("Type")["Packets"].sum()
    assert totals["CacheHits"] == run.table("answers")["cached"].sum()
    assert totals.sum() == (run.table("arrivals")["kind"] == "interest").sum()


def test_a_sweep_of_format_2_opens_whole():
    folder = FIXTURES / "sweep-format-2"
    assert json.loads((folder / "sweep.json").read_text())["format"] == 2
    runs, stored = testbed.open_sweep(folder).runs, pd.read_csv(folder / "runs.csv")
    assert list(runs.columns) == list(stored.columns)
    assert runs["status"].tolist() == ["ok"] * 4
    numbers = stored.select_dtypes("number").dropna(axis=1)
    pd.testing.assert_frame_equal(runs[numbers.columns], numbers, check_dtype=False)
