"""A sweep file and a paper's folder of the first release, with the tables that it made of them."""

import shutil

import pandas as pd
import pytest

import testbed
from testbed.cli.rebuilding import rebuild
from testbed.papers.claims import read_claims
from testbed.papers.results import open_paper
from testbed.sweeps.definition import read_sweep
from testbed.sweeps.engine import Execution, run_sweeps
from tests.support import ROOT

SWEEP = ROOT / "tests/fixtures/sweep-file-format-1"
PAPER = ROOT / "tests/fixtures/paper-format-1"


def test_the_sweep_file_makes_the_same_runs(tmp_path):
    with run_sweeps([(read_sweep(SWEEP / "gaps.toml"), tmp_path)], Execution(workers=1)):
        results = testbed.open_sweep(tmp_path)
    written = pd.read_csv(SWEEP / "runs.csv")
    settings = list(written.loc[:, :"seed"])
    columns = [*settings, "status", "requests", "isr", "path_share", "hops"]
    pd.testing.assert_frame_equal(results.runs[columns], written[columns], check_dtype=False)
    assert results.index["title"] == "Gaps in a line"


def test_the_papers_folder_opens_with_every_run():
    paper = open_paper(PAPER)
    written = pd.read_csv(PAPER / "runs.csv").drop(columns="error")
    assert (paper.experiment.name, paper.scale) == ("hybrid-npa", "quick")
    pd.testing.assert_frame_equal(paper.runs[written.columns], written, check_dtype=False)


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released") / "paper"
    shutil.copytree(PAPER, folder, ignore=shutil.ignore_patterns("*.csv"))
    rebuild(folder)
    return folder


def test_the_papers_report_is_rebuilt_with_the_same_means(rebuilt):
    written, made = (pd.read_csv(folder / "tables/interests.csv") for folder in (PAPER, rebuilt))
    pd.testing.assert_frame_equal(made[written.columns], written)
    assert "data:image/svg" in (rebuilt / "report.html").read_text()


def test_the_papers_checks_come_out_as_they_did(rebuilt):
    """The page no longer gives a quick run's verdicts, and shows fewer digits."""
    paper = open_paper(rebuilt)
    rules = [rule for claim in read_claims(paper.experiment) for rule in claim.rules]
    checks = [check for rule in rules for check in rule.find(paper).checks]
    written = pd.read_csv(PAPER / "tables/claim-checks.csv")
    assert len(written) > 1

    def gist(measured, verdict):
        return round(float(measured.split()[0]), 1), verdict

    made = {gist(check.measured, check.ruling.verdict) for check in checks if check.case}
    assert set(map(gist, written["Measured"], written["Verdict"])) <= made
