"""`run` and `catalog`, as a user types them."""

import gzip
import json
import shlex
import sys

import pandas as pd
import pytest

import testbed
from testbed.backends import Options
from testbed.cli import program
from testbed.runs.execution import execute
from testbed.scenario.request import check_request
from tests.support import vndn

LINE = "--topology line --strategy flooding --set duration=10 --set app.rate=10 --set app.retries=0"
SHORT = "--topology line --strategy flooding --set duration=1"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process and in an empty folder; returns its status and its errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def call(command):
        monkeypatch.setattr(sys, "argv", ["vndn", *shlex.split(command)])
        try:
            program.main()
        except SystemExit as done:
            return done.code, capsys.readouterr().err
        return 0, capsys.readouterr().err

    return call


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_line_of_four_delivers_everything_over_three_hops(tmp_path):
    settings = "--set nodes=4 --set spacing=200 --set radio.medium=ideal"
    done = vndn("run", *shlex.split(f"{LINE} {settings}"), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    [folder] = (tmp_path / "runs").iterdir()
    assert str(folder.relative_to(tmp_path) / "report.html") in done.stdout
    assert (folder / "report.html").stat().st_size > 10_000
    stored = summary(folder)
    expected = {"format": 2, "interests_sent": 100, "data_received": 100, "hops": 3, "isr": 1}
    assert {key: stored[key] for key in expected} == expected
    assert pd.read_parquet(folder / "requests.parquet")["satisfied"].sum() == 100


def test_out_of_range_gives_zero_and_null(cli, tmp_path):
    assert cli(f"run {LINE} --set spacing=300 --set radio.medium=ideal --out far")[0] == 0
    assert (summary(tmp_path / "far")["isr"], summary(tmp_path / "far")["latency_ms"]) == (0, None)


@pytest.mark.parametrize(
    "strategy", ["flooding", pytest.param("immm-vndn", marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_a_seed_and_nothing_else_fixes_the_metrics(tmp_path, strategy):
    def metrics(seed, hash_seed):
        place = tmp_path / f"{seed}-{hash_seed}"
        words = f"run --topology manhattan --strategy {strategy} --set cars=40 --set duration=5"
        env = {"PYTHONHASHSEED": str(hash_seed), "VNDN_CACHE": f"{place}-cache"}
        assert vndn(*words.split(), "--seed", seed, "--out", place, env=env).returncode == 0
        return {**testbed.open_run(place).metrics, "run_cpu_s": None}

    first = metrics(seed=1, hash_seed=1)
    assert first == metrics(seed=1, hash_seed=2)
    other = testbed.run("manhattan", strategy, {"cars": 40, "duration": 5}, seed=2).metrics
    assert other["frames_interest"] != first["frames_interest"]


def test_the_stored_command_repeats_the_run(cli, tmp_path):
    cli(f"run {SHORT} --seed 7 --set strategy.max_wait=0.03 --set app.arrivals=poisson --out a")
    cli(summary(tmp_path / "a")["scenario"]["command"].removeprefix("vndn") + " --out b")
    first, second = (testbed.open_run(tmp_path / name).table("frames") for name in "ab")
    assert len(first) > 0
    assert first.equals(second)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rn", "unknown task 'rn'. Did you mean 'run'?"),
        ("run --topology line", "--strategy is missing"),
        ("run --topology lin --strategy flooding", "Did you mean 'line'?"),
        ("run --topology line --strategy floding", "Did you mean 'flooding'?"),
        (f"run {SHORT} --sed 3", "Did you mean '--seed'?"),
        (f"run {SHORT} --seed one", "seed must be a whole number"),
        (f"run {SHORT} --seed", "--seed"),
        (f"run {SHORT} --backend nets", "Did you mean 'netns'?"),
        (f"run {SHORT} --guest", "--guest is for emulation"),
        (f"run {SHORT} --set app.rat=1", "Did you mean 'app.rate'?"),
        (f"run {SHORT} --set rate=1", "Did you mean 'app.rate'?"),
        (f"run {SHORT} --set strategy.maxwait=1", "Did you mean 'strategy.max_wait'?"),
        (f"run {SHORT} --set nodes", "write it as KEY=VALUE"),
        (f"run {SHORT} --set app.rate=-1", "app.rate must be above 0, not -1"),
        (f"run {SHORT} --set nodes=1000000000", "nodes must be at most 10,000"),
        (f"run {SHORT} --set duration=1e12", "duration must be at most 86,400"),
        (f"run {SHORT} --set duration=86400 --set app.rate=1000", "86,400,000 requests"),
        (f"run {SHORT} --set app.payload=9000", "app.payload must be at most"),
        ("run --topology grid --strategy flooding --set rows=5000", "rows × columns"),
        ("run --topology replay --strategy flooding", "trace is not set"),
        ("run --topology replay --strategy flooding --set trace=gone.xml", "gone.xml"),
        ("run --topology line --strategy gone.py", "gone.py: No such file"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cli, tmp_path, command, message):
    status, errors = cli(command)
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("packed", [False, True])
def test_a_truncated_trace_is_refused(cli, tmp_path, packed):
    cars = '<vehicle id="a" x="{0}" y="0"/><vehicle id="b" x="9" y="0"/>'
    step = '<timestep time="{0}">' + cars + "</timestep>\n"
    text = ("<fcd-export>\n" + "".join(map(step.format, range(99))) + "</fcd-export>").encode()
    whole = gzip.compress(text) if packed else text
    (tmp_path / "cut.xml").write_bytes(whole[: len(whole) * 9 // 10])
    status, errors = cli("run --topology replay --strategy flooding --set trace=cut.xml")
    assert (status, errors.count("\n")) == (2, 1)
    assert "cut.xml" in errors


@pytest.mark.parametrize("backend", ["netns", "mininet-wifi"])
def test_emulation_without_root_is_refused(cli, monkeypatch, backend):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    status, errors = cli(f"run {SHORT} --backend {backend}")
    assert status == 2
    assert "root" in errors
    assert "sudo" in errors


STRATEGY = """\
from testbed import Strategy

class Mine(Strategy):
    def after_receive_interest(self, entry, sender):
        {body}
"""


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import numpyy", "mine.py, line 1: ModuleNotFoundError"),
        ("\ndef broken(:", "mine.py, line 2: SyntaxError"),
        ("raise SystemExit", "mine.py, line 1: SystemExit"),
        ("x = 1", "must define one subclass of testbed.Strategy"),
        (STRATEGY.replace("receive", "recieve"), "Did you mean 'after_receive_interest'?"),
    ],
)
def test_a_strategy_file_that_does_not_load(cli, tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source.format(body="pass"))
    status, errors = cli("run --topology line --strategy mine.py")
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("1 / 0", "ZeroDivisionError"), ("self.send_interest(entry, wait=-1)", "cannot wait -1")],
)
def test_an_exception_in_a_strategy_names_file_line_station_and_time(cli, tmp_path, fault, cause):
    body = f"self.send_interest(entry)\n        if self.now > 2 and self.address == 1: {fault}"
    (tmp_path / "mine.py").write_text(STRATEGY.format(body=body))
    status, errors = cli("run --topology line --strategy mine.py --out broken")
    assert (status, errors.count("\n")) == (1, 1)
    for part in ("mine.py, line 6", "station 'car1'", " at 2.", cause):
        assert part in errors
    assert not (tmp_path / "broken").exists()


TOPOLOGY = """\
from testbed import Scenario

def build(gap=100):
    scenario = Scenario()
    scenario.add_car("a", at=(0, 0)).request("/x")
    scenario.add_rsu("b", at=(gap, 0)).serve("/x", {keywords})
    return scenario
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_users_own_files_run_and_are_kept(cli, tmp_path, encoding):
    (tmp_path / "my pair.py").write_text(TOPOLOGY.format(keywords=""), encoding, newline="\r\n")
    (tmp_path / "random.py").write_text(STRATEGY.format(body="self.send_interest(entry)"))
    assert cli("run --topology 'my pair.py' --strategy random.py --set gap=50 --out o") == (0, "")
    stored = summary(tmp_path / "o")
    assert (stored["isr"], stored["scenario"]["settings"]["gap"]) == (1, 50)
    assert len(stored["scenario"]["inputs"]) == 2
    assert (tmp_path / "o/inputs/strategy/random.py").read_text().startswith("from testbed")


def test_a_mistake_in_a_topology_names_its_line(cli, tmp_path):
    (tmp_path / "pair.py").write_text(TOPOLOGY.format(keywords="paylod=5"))
    status, errors = cli("run --topology pair.py --strategy flooding")
    assert status == 2
    assert (
        "pair.py, line 6: unknown application setting 'paylod'. Did you mean 'payload'?" in errors
    )


def test_a_folder_is_replaced_only_when_asked_and_the_users_files_never(cli, tmp_path):
    notes = tmp_path / "mine" / "summary.json"
    notes.parent.mkdir()
    notes.write_text("my notes")
    assert cli(f"run {SHORT} --out mine --overwrite")[0] == 2
    assert cli(f"run {SHORT} --out mine/summary.json/below")[0] == 2
    assert notes.read_text() == "my notes"

    assert cli(f"run {SHORT} --out o")[0] == 0
    (tmp_path / "o" / "plot.py").write_text("mine")
    status, errors = cli(f"run {SHORT} --seed 2 --out o")
    assert (status, summary(tmp_path / "o")["scenario"]["seed"]) == (2, 1)
    assert "--overwrite" in errors
    assert cli(f"run {SHORT} --seed 2 --out o --overwrite")[0] == 0
    assert summary(tmp_path / "o")["scenario"]["seed"] == 2
    assert (tmp_path / "o" / "plot.py").read_text() == "mine"


@pytest.mark.slow
def test_a_report_made_later_is_replaced_with_its_run(cli, tmp_path):
    request = check_request("line", "flooding", {"duration": 1})
    execute(request, Options(), tmp_path / "o")
    assert cli("report o") == (0, "")
    assert cli(f"run {SHORT} --out o --overwrite") == (0, "")


def test_the_catalog_lists_everything_with_its_settings():
    catalog = json.loads(vndn("catalog", "--json").stdout)
    assert {"flooding", "immm-vndn"} <= set(catalog["strategies"])
    assert {"line", "grid", "manhattan", "replay"} <= set(catalog["topologies"])
    assert catalog["strategies"]["flooding"]["settings"]["strategy.max_wait"]["default"] == 0.01
    assert set(catalog["topologies"]["line"]["settings"]) == {"nodes", "spacing"}
    assert "radio.range=250" in vndn("catalog").stdout


@pytest.mark.slow
def test_a_run_without_its_report_gets_the_same_one_later(tmp_path):
    def files(folder):
        return {str(file.relative_to(folder)) for file in folder.rglob("*")}

    bare, whole = tmp_path / "bare", tmp_path / "whole"
    assert vndn("run", *SHORT.split(), "--out", bare, "--no-report").returncode == 0
    assert not files(bare) & {"report.html", "figures", "tables", "ndnsim"}
    assert vndn("report", bare).returncode == 0
    testbed.run("line", "flooding", {"duration": 1}, out=whole)
    assert files(bare) == files(whole)
    for name in ("figures/map.pdf", "figures/isr-over-time.svg"):
        assert (bare / name).read_bytes() == (whole / name).read_bytes()
