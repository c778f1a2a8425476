import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from testbed.config.errors import InputError
from testbed.papers.experiment import Experiment
from testbed.papers.export import export
from testbed.papers.registry import Registration
from testbed.papers.results import PaperResults
from testbed.papers.running import run_paper
from testbed.report.sweep_charts import Plot
from testbed.sweeps.definition import parse_sweep
from testbed.sweeps.engine import Execution, run_sweeps
from testbed.sweeps.results import SweepResults
from tests.support import ROOT, need_root, vndn
from tests.sweeps.helpers import TINY, start

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The tiny experiment, as another distribution would bring it."""
    site = tmp_path_factory.mktemp("site")
    shutil.copytree(HERE / "tiny_experiments", site / "tiny_experiments")
    (about := site / "tiny-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: tiny\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[vndn.experiments]\ntiny = tiny_experiments\n")
    return {"PYTHONPATH": str(site)}


def test_a_folder_is_a_task_that_judges_its_claims(tmp_path, installed):
    out, copy = tmp_path / "out", tmp_path / "copy"
    words = ["--out", out, "--export", copy, "--workers", 1, "--payload", 500]
    done = vndn("tiny-paper", *words, env=installed)
    assert done.returncode == 0, done.stderr
    assert "No trace was given." in done.stderr
    claims = pd.read_csv(out / "claims.csv")
    assert list(claims.columns[:5]) == ["claim", "published", "measured", "verdict", "cause"]
    assert list(claims["basis"]) == ["measured", "measured", "measured", "noise"]
    assert claims["figure"][1] == "figures/hops.svg"
    page = (out / "report.html").read_text()
    assert 'href="#figure-hops"' in page
    assert 'id="figure-hops"' in page
    assert "Stations = 4" in (out / "figures/latencies-2.svg").read_text()
    assert "Paper: three hops" in (out / "figures/hops.svg").read_text()
    assert "Of the 4 claims, 2 hold, 1 fails and 1 is too close" in done.stdout
    assert list(claims["verdict"]) == ["holds", "holds", "fails", "unclear"]
    assert claims["cause"][2].endswith("the same line gives 1.000.")
    runs = pd.read_csv(out / "runs.csv")
    assert runs["sweep"].value_counts().to_dict() == {"length": 12, "far": 3}
    assert set(runs["app.payload"]) == {500}
    assert (runs["slowest_ms"] >= runs["latency_ms"] - 1e-9).sum() == 12
    for name in ("figures/latencies-2.pdf", "figures/own.svg", "tables/slowest.tex"):
        assert (out / name).stat().st_size
    assert "./inv tiny-paper --scale quick --payload 500" in (copy / "README.md").read_text()
    assert (copy / "figures" / "hops.svg").is_file()
    assert "-2.svg): Latency over time, Stations = 4\n" in (copy / "README.md").read_text()


@pytest.mark.slow
def test_an_option_adds_the_users_strategies_and_may_be_repeated(tmp_path, installed):
    for name in ("flooding.py", "my own.py"):
        shutil.copy(ROOT / "strategies" / "remif.py", tmp_path / name)
    given = ["flooding.py", tmp_path / "my own.py", "ncc", "flooding", "./flooding.py"]
    words = [f"--strategy={each}" for each in given] + ["--only", "far", "--workers", 1]
    done = vndn("tiny-paper", *words, "--export", "copy", env=installed, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    runs = pd.read_csv(tmp_path / "copy" / "runs.csv")
    assert list(runs["strategy"].unique()) == ["flooding", "flooding.py", "my own.py", "ncc"]
    readme = (tmp_path / "copy" / "README.md").read_text()
    assert "--strategy flooding.py --strategy 'my own.py' --strategy ncc" in readme
    assert "**Sweeps that were not run:** length." in readme


def test_the_export_keeps_labels_and_credits_and_names_what_it_left_out(tmp_path):
    (trace := tmp_path / "cars.csv").touch()
    rows = [
        {"run": f"r{n}", "strategy": "a", "seed": n, "point": {}, "settings": {"trace": str(trace)}}
        for n in range(12)
    ]
    said = [[f"{trace} lacks car {n}"] for n in range(11)] + [["STAND-IN: not <b>Paris"]]
    records = {
        row["run"]: {"status": "ok", "warnings": warnings, "credit": "© Mappers"}
        for row, warnings in zip(rows, said, strict=True)
    }
    results = SweepResults({"rows": rows, "varied": []}, records, Path())
    paper = PaperResults(Experiment(TINY, "quick"), {"far": results}, tmp_path)
    (tmp_path / "claims.csv").touch()
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "large.svg").write_bytes(b" " * 400_000)
    assert export(paper, [], tmp_path / "copy") == ["figures/large.svg (400 kB)"]
    readme = (tmp_path / "copy" / "README.md").read_text()
    for text in (r"STAND-IN: not \<b>Paris (in far)", "** cars.csv lacks car 0", "2 more", "© Map"):
        assert text in readme
    assert "for size, and written by the command: figures/large.svg (400 kB)" in readme
    assert not (tmp_path / "copy" / "figures").exists()


def test_a_scenario_too_large_to_emulate_is_refused_before_any_run(tmp_path):
    need_root()
    sweep = tmp_path / "long.toml"
    sweep.write_text('topology = "line"\nstrategies = ["flooding"]\nvary.nodes = [3, 1001]\n')
    with start("sweep", sweep, "--backend", "netns", "--out", tmp_path / "out", env={}) as process:
        _, said = process.communicate()
    assert process.returncode == 2
    assert "at nodes = 1001: the scenario has 1,001 stations" in said
    assert "real time" not in said


@pytest.mark.slow
@pytest.mark.realtime
def test_sweeps_that_share_runs_get_an_estimate_too(tmp_path):
    need_root()
    with start("rsblq", "--backend", "netns", "--out", tmp_path / "out", env={}) as process:
        said = next(line for line in process.stderr if "real time" in line or "Error" in line)
        process.terminate()
        process.communicate()
    assert said.startswith("Emulated runs go one at a time"), said


@pytest.mark.slow
@pytest.mark.realtime
def test_on_netns_it_first_says_how_long_it_will_take(tmp_path, installed):
    need_root()
    site, out = shutil.copytree(installed["PYTHONPATH"], tmp_path / "site"), tmp_path / "out"
    file = site / "tiny_experiments" / "tiny_paper" / "experiment.toml"
    text = file.read_text().replace("seeds = 3", "seeds = 1")
    file.write_text(text.replace("app.retries = 0", "app.retries = 0, app.lifetime = 1"))
    words = ["--backend", "netns", "--only", "length", "--out", out]
    with start("tiny-paper", *words, env={"PYTHONPATH": str(site)}) as process:
        estimate = next(line for line in process.stderr if "real time" in line)
        made_by_then = list(out.glob("sweeps/*/results/*.json"))
        _, said = process.communicate()
    # Four runs of 2 s, each with 1 s to drain and 5 s to set up.
    assert (estimate.split("about ")[1], made_by_then) == ("32 s\n", [])
    assert process.returncode == 0, said
    runs = pd.read_csv(out / "runs.csv")
    assert list(runs["hops"]) == list(runs["nodes"] - 1) == [1, 1, 3, 3]
    assert "--backend netns" in (out / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.realtime
def test_the_realtime_scale_puts_each_emulated_run_beside_its_twin(tmp_path, installed):
    need_root()
    words = ["--scale", "realtime", "--out", tmp_path / "out", "--export", tmp_path / "copy"]
    done = vndn("tiny-paper", *words, env=installed)
    assert done.returncode == 0, done.stderr
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert list(runs["backend"]) == ["netns", "sim"]
    pairs = pd.read_csv(tmp_path / "copy/tables/agreement.csv").set_index("metric")
    assert list(pairs.loc["hops", ["emulated", "sim"]]) == [3, 3]
    assert list(pairs.loc["latency_ms", ["emulated", "sim"]]) == list(runs["latency_ms"])
    assert list(pd.read_csv(tmp_path / "out/claims.csv")["basis"]) == ["untested"] * 4
    assert "./inv tiny-paper --scale realtime\n" in (tmp_path / "copy/README.md").read_text()


@pytest.mark.slow
def test_it_resumes_sweep_by_sweep_and_keeps_its_scale(tmp_path, installed):
    def run(*words):
        return vndn("tiny-paper", "--out", tmp_path, *words, env=installed)

    assert run("--only", "far").returncode == 0
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert list(claims["verdict"]) == ["unclear", "unclear", "fails", "unclear"]
    assert "15 runs, of which 3 are done already" in run().stderr
    whole = (tmp_path / "claims.csv").read_text()
    (tmp_path / "claims.csv").unlink()
    assert run("--stored").returncode == 0
    assert (tmp_path / "claims.csv").read_text() == whole
    refused = run("--scale", "paper")
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)


def test_a_run_that_another_sweep_of_the_paper_holds_is_not_made_again(tmp_path):
    def sweep(name, seeds):
        settings = {"nodes": 2, "duration": 1, "radio.medium": "ideal"}
        values = {"topology": "line", "strategies": ["flooding"], "seeds": seeds, "set": settings}
        return [(parse_sweep(values | {"keep": "none"}, name, name, tmp_path), tmp_path / name)]

    how = Execution(workers=1)
    with run_sweeps(sweep("first", 1), how) as (first,):
        made = list(first.runs["run_cpu_s"])
    with run_sweeps(sweep("second", 2), how, beside=[tmp_path / "first"]) as (second,):
        assert list(second.runs["status"]) == ["ok", "ok"]
        assert list(second.runs["run_cpu_s"])[:1] == made  # no two runs take the same time


@pytest.mark.slow
def test_an_error_inside_a_library_is_blamed_on_the_line_that_called_it(tmp_path, monkeypatch):
    (tmp_path / "slip.py").write_text('def measure(run):\n    run.table("requests")["latency"]\n')
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    keys = {"topology": "line", "strategies": ["flooding"], "seeds": 1, "set": {"duration": 2}}
    sweep = replace(parse_sweep(keys, "slip", "slip", tmp_path), measure="slip:measure")
    with run_sweeps([(sweep, tmp_path / "out")], Execution(workers=1)) as (results,):
        assert results.runs["error"][0].endswith("slip.py, line 2: KeyError: 'latency'")


def test_help_lists_an_experiment_without_importing_it(installed):
    code = (
        "import sys; from testbed.cli.program import main; sys.argv[1:] = ['--help']; main(); "
        "print({'pandas', 'matplotlib', 'tiny_experiments.tiny_paper'} & set(sys.modules))"
    )
    said = subprocess.check_output([sys.executable, "-c", code], env=os.environ | installed)
    assert b"Check what is known about a line" in said
    assert said.strip().endswith(b"set()")


def test_scales_and_like_are_laid_over_a_sweep():
    sweeps, _ = Experiment(TINY, "paper").sweeps({})
    assert [choice.label for choice in sweeps["length"].axes["nodes"]] == [2, 4, 8]
    far = sweeps["far"]
    assert (far.axes, far.settings["nodes"], far.settings["duration"]) == ({}, 4, 2)
    assert len(far.seeds) == 5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('metric = "hops"\nx', 'metric = "hop"\nx', "Did you mean 'hops'"),
        ('x = "nodes"', 'x = "node"', "Did you mean 'nodes'"),
        ("where = { nodes = 4 }", "where = { nodes = 5 }", "no run has nodes = 5"),
        ("against = { nodes = 2 }", "against = { nodes = 4 }", "with themselves"),
        ('sweep = "far"', 'sweep = "fat"', "Did you mean 'far'"),
        ("above = 0.99\n\n", "\n", "a rule needs one of"),
        ("y = 3 }", "x = [1], y = [] }", "lists of one length"),
        ('published = "3 times"', 'published = "3"\nassumption = "x"', "go together"),
        ('published = "3 times"', 'published = "3"\nsays = "{far}"', "unknown quote"),
        ("{near}", "{nearer}", "unknown quote"),
        ("exhibits:is_quick", "exhibits:is_slow", "cannot load"),
    ],
)
def test_a_mistake_in_a_claim_or_figure_is_found_before_any_run(tmp_path, old, new, message):
    text = (TINY.folder / "experiment.toml").read_text()
    (tmp_path / "experiment.toml").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        run_paper(
            Experiment(Registration(TINY.name, TINY.package, tmp_path), "quick"),
            {},
            Execution(),
            tmp_path / "out",
        )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("points", [3, 30])
@pytest.mark.parametrize(("heading", "top"), [("Answered (0 to 1)", 1), ("Delay (s)", 5.58248)])
def test_an_interval_is_not_drawn_where_no_value_can_be(points, heading, top):
    # 0.5 ± 12.7062 × 0.4, by Student's t for two seeds.
    rows = [("a", x, seed, y) for x in range(points) for seed, y in enumerate((0.1, 0.9))]
    table = pd.DataFrame(rows, columns=["strategy", "x", "seed", "y"])
    axes = Figure().subplots()
    Plot(table, "y", "x", {}, lambda _: heading).chart("y", "Y").draw(axes)
    drawn = [y for each in axes.collections for path in each.get_paths() for _, y in path.vertices]
    assert (min(drawn), max(drawn)) == pytest.approx((0, top), abs=1e-4)
