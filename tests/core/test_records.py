"""Records that go to disk in blocks give what they would have given in one piece."""

import errno
import pickle
from math import nan

import numpy as np
import pandas as pd
import pytest

import testbed
from testbed.collectors.tabulation import event_tables
from testbed.engine.distribution import Distribution
from testbed.engine.recorder import Recorder
from testbed.engine.records import Journal
from testbed.report import ndnsim, run_page
from testbed.report.marks import Marks
from testbed.report.replay_requests import listed_requests
from tests.pinned.scenarios import COMMON, streets

BUSY = (streets, "flooding", COMMON | {"app.lifetime": 0.3, "radio.queue_limit": 3})


def use_small_windows(monkeypatch):
    monkeypatch.setattr("testbed.engine.spool._MOST_IN_MEMORY", 10_000)
    monkeypatch.setattr("testbed.engine.recorder.BLOCK_BYTES", 40_000)
    monkeypatch.setattr("testbed.collectors.windows.WINDOW_ROWS", 50)
    monkeypatch.setattr("testbed.collectors.causes.excerpts._MOST_INTERESTS", 30)
    monkeypatch.setattr("testbed.report.ndnsim._ROWS_AT_A_TIME", 500)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_categorical=False)


def views(run):
    """What a report shows of a run."""
    counted = pd.concat(ndnsim.rates(run)).drop(columns=["Kilobytes", "KilobytesRaw"])
    tables = [counted, *map(pd.concat, (ndnsim.app_delays(run), ndnsim.content_store(run)))]
    tables += [run_page._consumers(run), run_page._measures(run).astype({"Key": "str"})]
    return [table.reset_index(drop=True) for table in tables], listed_requests(run, Marks(run, abs))


@pytest.mark.slow
def test_the_size_of_the_windows_changes_nothing(monkeypatch, tmp_path):
    whole = testbed.run(*BUSY)
    tables, requests = views(whole)
    use_small_windows(monkeypatch)
    monkeypatch.setattr("testbed.report.run_page.write_run_report", lambda *_: None)
    parted = testbed.run(*BUSY, out=tmp_path)
    stored = testbed.open_run(tmp_path)
    assert min(len(stored.windowed(name).windows) for name in ("frames", "requests")) > 2
    own_tables, own_requests = views(stored)
    assert own_requests == requests
    for own, expected in zip(own_tables, tables, strict=True):
        assert_same(own, expected)
    for run in (pickle.loads(pickle.dumps(parted)), stored):
        assert run.metrics | {"run_cpu_s": 0} == pytest.approx(whole.metrics | {"run_cpu_s": 0})
        assert run.summary["interest_causes"] == whole.summary["interest_causes"]
        for name in whole.summary["tables"]:
            assert_same(run.table(name), whole.table(name))
    assert_same(pd.read_parquet(tmp_path / "requests.parquet"), whole.table("requests"))


def test_rows_of_several_journals_are_put_in_order_and_meet_their_fates(monkeypatch):
    monkeypatch.setattr("testbed.engine.recorder.BLOCK_BYTES", 1)
    recorder, journal = Recorder(end=5), Journal()

    def page(since, frames=(), fates=()):
        for time in frames:
            journal.add("frames", time, 0, 0, -1, 0, f"/{time}", 50, time, -1, 0)
        for id in fates:
            journal.add("fates", id, id + 0.5, id + 0.75, 0.25, 1, 1, 0, 0, 0, 0, 0)
        recorder.add(journal.take(), whole_before=since)

    page(0, frames=[1, 4, 6], fates=[2, -1])
    page(0, frames=[0, 3])
    page(2, frames=[2], fates=[4])
    page(4, fates=[0])
    assert sorted(recorder.without_fate(before=5)) == [1, 3]
    frames = event_tables(recorder.finish(5))["frames"].whole()
    assert frames["name"].tolist() == ["/0", "/1", "/2", "/3", "/4"]
    np.testing.assert_array_equal(frames["start"], [0.5, nan, 2.5, nan, 4.5])
    assert frames["outcome"].tolist() == ["sent", "pending", "sent", "pending", "sent"]


@pytest.mark.parametrize("count", [1, 2, 1000, 60_000])
def test_quantiles_are_numpy_s(count):
    values = np.random.default_rng(count).lognormal(size=count)
    values[: count // 10] = 0
    spread, parts = Distribution(), np.array_split(values, 3)
    for part in parts:
        spread.add(part)
    assert spread.is_exact == (count < 60_000)
    for share in (0, 0.05, 0.5, 0.95, 1):
        assert spread.quantile(share, lambda: parts) == np.quantile(values, share)
        assert spread.quantile(share) == pytest.approx(np.quantile(values, share), rel=1e-3)


def test_a_full_disk_stops_the_run_with_one_message(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    use_small_windows(monkeypatch)
    monkeypatch.setattr("testbed.engine.spool.os.dup", full)
    with pytest.raises(testbed.RunError, match=r"No space left on device.*TMPDIR"):
        testbed.run(*BUSY)
