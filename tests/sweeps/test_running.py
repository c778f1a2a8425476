import os
import random
import signal
import time

import pandas as pd
import psutil
import pytest

import testbed
from testbed import EVERYONE, InputError, Strategy
from tests.support import vndn, wait_for
from tests.sweeps.helpers import QUICK, start, table, witness_sweep
from tests.sweeps.helpers import WITNESS as WITNESS_TEXT


def sweep(file=None, **more):
    return testbed.sweep(file, workers=1, progress=False, **more)


@pytest.fixture
def no_page(monkeypatch):
    """Drawing takes longer than these sweeps do, and has tests of its own."""
    monkeypatch.setattr("testbed.report.page.Page.write", lambda *_: None)


def finished(out):
    return list(out.glob("results/[!.]*.json"))


def test_a_sweep_gives_what_single_runs_give(tmp_path, no_page):
    class FromANotebook(Strategy):
        def after_receive_interest(self, entry, sender):
            self.send_interest(entry, EVERYONE, 0.003)

    settings = QUICK | {"radio.medium": "dcf", "app.arrivals": "poisson"}
    strategies = {"flooding": "flooding", "FromANotebook": FromANotebook}
    results = sweep(
        topology="line",
        strategies=list(strategies.values()),
        seeds=2,
        settings=settings,
        vary={"nodes": [2, 4]},
        keep="none",
        out=tmp_path,
    )
    assert len(results.runs) == 8
    for row in results.runs.to_dict("records"):
        own = settings | {"nodes": row["nodes"]}
        alone = testbed.run("line", strategies[row["strategy"]], own, seed=row["seed"]).metrics
        assert [row[key] for key in ("latency_ms", "bytes_sent")] == [
            alone["latency_ms"],
            alone["bytes_sent"],
        ]
    assert list(results.summary("hops")["mean"]) == [1, 1, 3, 3]
    # A seed's requests are the same for all, and differ from another seed's.
    assert list(results.differences("requests")[["low", "high"]].to_numpy().flat) == [0] * 4
    assert results.runs["requests"].nunique() == 2


@pytest.mark.slow
def test_failed_runs_are_shown_and_only_what_is_missing_is_run_again(tmp_path, witness, no_page):
    file, out = witness_sweep(tmp_path, [1, 2, 3]), tmp_path / "out"
    witness.tell("raise", 2)
    runs = sweep(file, out=out).runs
    assert list(runs["status"]) == ["ok", "failed", "ok"]
    assert "witness.py, line" in runs["error"][1]
    assert runs["isr"].isna().tolist() == [False, True, False]

    witness.forget("raise", 2)
    (out / "results" / f"{runs['run'][2]}.json").write_text('{"format": 1, "sta')
    witness_sweep(tmp_path, [1, 2, 3, 4])
    assert list(sweep(file, out=out).runs["isr"]) == [1, 1, 1, 1]
    assert witness.tags() == [1, 2, 3, 2, 3, 4]
    sweep(file, out=out)
    assert len(witness.tags()) == 6


def test_a_fault_at_the_last_point_stops_the_first_run(tmp_path, witness):
    file = witness_sweep(tmp_path, [1])
    file.write_text(file.read_text() + "app.payload = [100, 8790]")
    with pytest.raises(InputError, match=r"app\.payload"):
        sweep(file, out=tmp_path / "out")
    assert witness.tags() == []
    assert not (tmp_path / "out").exists()


def test_nothing_else_is_overwritten(tmp_path, witness, no_page):
    file, out = witness_sweep(tmp_path, [1]), tmp_path / "out"
    with pytest.raises(InputError, match="is not empty"):
        sweep(file, out=tmp_path)
    sweep(file, out=out)
    (out / "notes.txt").write_text("mine")
    other = witness_sweep(tmp_path, [2]).rename(tmp_path / "other.toml")
    with pytest.raises(InputError, match="holds another sweep"):
        sweep(other, out=out)
    sweep(other, out=out, overwrite=True)
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.slow
def test_a_run_that_kills_its_worker_fails_alone(tmp_path, witness):
    witness.tell("die", 1)
    done = vndn("sweep", witness_sweep(tmp_path, [1, 2]), "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "1 of 2 runs failed" in done.stderr
    assert "exit status 7" in done.stderr
    assert list(table(tmp_path / "out")["status"]) == ["failed", "ok"]
    assert "1 of 2 runs failed" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_while_it_runs_and_when_it_is_stopped(tmp_path, witness):
    file, out = witness_sweep(tmp_path, [1, 2, 3]), tmp_path / "out"
    witness.tell("wait", 2)
    process = start("sweep", file, "--workers", 1, "--out", out, env=witness.env)
    try:
        wait_for(lambda: witness.tags() == [1, 2] and finished(out))
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        assert [each.net_connections("inet") for each in family] == [[], []]
        with pytest.raises(InputError, match="another sweep is running"):
            sweep(file, out=out)
        # A lost worker is replaced, and its run starts again.
        family[1].kill()
        wait_for(lambda: witness.tags() == [1, 2, 2])
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=120)
    finally:
        witness.forget("wait", 2)
        process.kill()
    assert (process.returncode, "Traceback" in errors, "resume" in errors) == (130, False, True)
    assert not psutil.pid_exists(witness.starts()[-1][1])
    assert list(testbed.open_sweep(out).runs["status"]) == ["ok", "pending", "pending"]


@pytest.mark.slow
def test_code_that_is_edited_meanwhile_is_not_stored_as_the_old(tmp_path, witness):
    file, out = witness_sweep(tmp_path, [1]), tmp_path / "out"
    witness.tell("wait", 1)
    process = start("sweep", file, "--out", out, env=witness.env)
    try:
        wait_for(witness.tags)
        (tmp_path / "witness.py").write_text(WITNESS_TEXT + "# edited\n")
    finally:
        witness.forget("wait", 1)
    assert "changed while the sweep ran" in process.communicate(timeout=240)[1]


def _is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_killed_at_any_moment_it_resumes_to_the_same_table(tmp_path, witness):
    file, out = witness_sweep(tmp_path, range(30)), tmp_path / "out"
    pause, whole = random.Random(1), {}
    # While it starts, three times among its runs, and while it writes its report.
    for count in (0, 1, 8, 16, 30):
        begun = len(witness.tags())
        process = start("sweep", file, "--out", out, "--workers", 2, env=witness.env)
        wait_for(lambda: out.exists() and len(finished(out)) >= count)  # noqa: B023
        time.sleep(pause.uniform(0, 0.05))
        workers = psutil.Process(process.pid).children()
        process.kill()
        process.communicate(timeout=120)
        wait_for(lambda: all(map(_is_gone, workers)))  # noqa: B023
        assert not set(witness.tags()[begun:]) & set(whole)
        if finished(out):
            runs = testbed.open_sweep(out).runs.query("status == 'ok'")
            now = dict(zip(runs["strategy.tag"], runs["run_cpu_s"], strict=True))
            assert now.items() >= whole.items()
            whole = now
    begun = len(witness.tags())
    assert vndn("sweep", file, "--out", out).returncode == 0
    assert len(witness.tags()) == begun
    assert vndn("sweep", file, "--out", tmp_path / "once").returncode == 0
    pd.testing.assert_frame_equal(table(out), table(tmp_path / "once"))


@pytest.mark.slow
def test_the_demo_compares_three_strategies_and_can_be_repeated(tmp_path):
    first = vndn("demo", cwd=tmp_path)
    assert first.returncode == 0, first.stderr
    runs = table(tmp_path / "runs" / "demo")
    frames = runs.groupby("strategy")["frames_per_request"].mean()
    assert frames["adaptive"] < frames["immm-vndn"] < frames["flooding"]
    assert (runs["data_received"] > 0).all()
    page = (tmp_path / first.stdout.split("Report: ")[1].strip()).read_text()
    opening = page[: page.index("<section")]
    assert opening.count("<canvas") == 3
    for text in (opening, " ".join(first.stdout.split())):
        assert f"It sent {frames['adaptive']:.1f} radio frames for each request" in text
    for run in runs.query("seed == 1")["run"]:
        assert f'href="runs/{run}/report.html"' in page
        assert (tmp_path / "runs" / "demo" / "runs" / run / "report.html").is_file()
    again = vndn("demo", cwd=tmp_path)
    assert (again.returncode, again.stdout) == (0, first.stdout)
