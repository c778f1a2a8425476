"""A full disk, a killed process and a damaged file."""

import errno
import random
import shutil

import pytest

import testbed
from testbed import InputError, RunError
from testbed.cli.rebuilding import rebuild
from tests.support import wait_for
from tests.sweeps.helpers import start

SHORT = ("line", "flooding", {"duration": 1})


def disk_full(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def no_page(monkeypatch):
    for module in ("report.run_page", "cli.rebuilding"):
        monkeypatch.setattr(f"testbed.{module}.write_run_report", lambda *_: None)


def leftovers(folder):
    return [path.name for path in folder.iterdir() if "unfinished" in path.name]


def test_a_disk_that_fills_during_the_report_leaves_the_run_in_its_folder(tmp_path, monkeypatch):
    def half_a_page(run, folder):
        (folder / "report.html").write_text("<html")
        monkeypatch.setattr("pathlib.Path.write_text", disk_full)
        disk_full()

    monkeypatch.setattr("testbed.report.run_page.write_run_report", half_a_page)
    with pytest.raises(RunError, match=r"the run is in .*No space left"):
        testbed.run(*SHORT, out=tmp_path)
    assert testbed.open_run(tmp_path).table("requests")["satisfied"].all()
    assert (leftovers(tmp_path), (tmp_path / "report.html").exists()) == ([], False)


def test_a_run_that_could_not_be_moved_into_place_is_found(tmp_path, monkeypatch, no_page):
    with monkeypatch.context() as patch:
        patch.setattr("testbed.runs.folders._move", disk_full)
        with pytest.raises(
            RunError, match=r"the disk is full\. Make room, then run the task `report"
        ):
            testbed.run(*SHORT, out=tmp_path)
    rebuild(tmp_path)
    assert (testbed.open_run(tmp_path).metrics["isr"], leftovers(tmp_path)) == (1, [])


@pytest.mark.slow
def test_what_a_killed_run_leaves_is_in_sight_and_the_next_run_removes_it(tmp_path, no_page):
    words = ["run", "--topology=line", "--strategy=flooding", "--set=duration=80000", "--pcap"]
    process = start(*words, "--set=app.rate=50", "--out", tmp_path, env={})
    try:
        [capture] = wait_for(lambda: list(tmp_path.rglob("capture.pcap")))
    finally:
        process.kill()
        process.communicate()
    assert not capture.parent.name.startswith(".")
    with pytest.raises(InputError, match=f"killed left its files in {capture.parent}"):
        rebuild(tmp_path)
    testbed.run(*SHORT, out=tmp_path)
    assert leftovers(tmp_path) == []


def test_no_flipped_bit_in_a_table_is_read(tmp_path, no_page):
    tables = testbed.run(*SHORT, out=tmp_path / "run").summary["tables"]
    chance = random.Random(1)
    for name in chance.choices(tables, k=61):
        file = tmp_path / "run" / f"{name}.parquet"
        shutil.copy(file, tmp_path / "sound")
        content = bytearray(file.read_bytes())
        content[chance.randrange(len(content))] ^= 1 << chance.randrange(8)
        file.write_bytes(content)
        with pytest.raises(InputError, match=rf"{name}\.parquet is damaged"):
            testbed.open_run(tmp_path / "run").table(name)
        shutil.copy(tmp_path / "sound", file)
