"""The samples in the docs, run as a reader would run them, page by page.

A Python block marked `file=NAME` or a TOML block so marked is saved; other Python and `sh` blocks
are run. A block marked `needs=...` is not, and says why.
"""

import re
import subprocess
import sys
import tomllib

import pytest

import mobility
import testbed
from manual import links, reference
from testbed.collectors.definitions import METRICS, OCCASIONAL
from testbed.sweeps.definition import read_sweep
from testbed.sweeps.expansion import expand
from tests.support import ROOT, VNDN

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
TUTORIAL = DOCS / "tutorial.md"
RUN_ELSEWHERE = (TUTORIAL, DOCS / "sweeps.md")  # below, and in tests/sweeps/test_page.py


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    for info, body in re.findall(r"^```(.*)\n((?:.*\n)*?)```$", page.read_text(), re.MULTILINE):
        language, *marks = info.split() or [""]
        yield language, dict(mark.split("=", 1) for mark in marks), body


def is_run(language, marks):
    return language in ("sh", "python") and not marks


def follow(page, folder):
    (folder / "inv").symlink_to(VNDN)
    (folder / ".venv").symlink_to(sys.prefix)
    for language, marks, body in blocks(page):
        if "file" in marks:
            (folder / marks["file"]).write_text(body)
        elif is_run(language, marks):
            command = ["sh", "-ec", body] if language == "sh" else [sys.executable, "-c", body]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, f"{body}\n{done.stderr}"


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(tmp_path):
    follow(TUTORIAL, tmp_path)
    runs = tmp_path / "runs"
    flooding, farthest = (testbed.open_run(runs / name).metrics for name in ("flood", "farthest"))
    [shown] = [body for language, _, body in blocks(TUTORIAL) if language == "text"]
    for key, value in map(str.split, shown.splitlines()):
        assert flooding[key] == pytest.approx(float(value), abs=0.0005)
    assert farthest["isr"] == 1
    # The consumer at 0 m, the car at 250 m, and the one at 350 m, which silences that at 300 m.
    assert farthest["frames_interest"] == 3 * 100

    means = testbed.open_sweep(runs / "density").summary("frames_per_request")
    frames = means.pivot(index="cars", columns="strategy", values="mean")
    assert (frames["adaptive"] < frames["farthest"]).all()
    growth = frames.loc[60] - frames.loc[20]
    assert growth["farthest"] < growth["flooding"] / 3
    for named in re.findall(r"`(runs/[^`]+)`", TUTORIAL.read_text()):
        assert (tmp_path / named).exists()
    assert (runs / "frames.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page not in RUN_ELSEWHERE and any(is_run(*block[:2]) for block in blocks(page))
    ],
    ids=name_of,
)
def test_the_samples_run(page, tmp_path):
    follow(page, tmp_path)


def test_the_sample_sweeps_are_sound(tmp_path):
    samples = [block for block in blocks(ROOT / "docs" / "sweeps.md") if block[0] == "toml"]
    points = []
    for _, marks, body in samples:
        (tmp_path / marks["file"]).write_text(body)
        points.append(len(expand(read_sweep(tmp_path / marks["file"]))))
    assert points == [2 * 3, 2]


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text()
    names = [*testbed.__all__, *mobility.__all__]
    assert [name for name in names if not re.search(rf"`{name}[`(]", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_its_heading(page):
    assert list(links.broken(page)) == []


def test_links_lead_from_the_readme_to_every_page_and_figure():
    files = {file for file in DOCS.rglob("*") if file.is_file()}
    assert sorted(map(name_of, files - links.reachable(README))) == []


def test_the_reference_is_current():
    assert reference.stored() == reference.pages(), "run ./inv docs --no-site"


def test_the_reference_describes_every_setting_option_and_metric():
    rows = [row for page in reference.pages().values() for row in page.splitlines()]
    # A metric may have no unit, so only its last cell counts.
    blank = r"\| `[^`]+` \| (.* \| )? \|( [^|]+ \|)?"
    is_metric = tuple(f"| `{key}` |" for key in (*METRICS, *OCCASIONAL))
    assert [row for row in rows if re.fullmatch(blank, row) and not row.startswith(is_metric)] == []
    assert all(metric.definition for metric in (METRICS | OCCASIONAL).values())


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "CITATION.cff").read_text().splitlines()
    assert {f"version: {project['version']}", f"license: {project['license']}"} <= set(lines)
