"""The samples in the docs, run as a reader would run them, page by page.

A Python block marked `file=NAME` or a TOML block so marked is saved; other Python and `sh` blocks
are run. A block marked `needs=...` is not, and says why.
"""

import re
import subprocess
import sys

import pytest

import mobility
import testbed
from testbed.sweeps.definition import read_sweep
from testbed.sweeps.expansion import expand
from tests.support import ROOT, VNDN

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDE = ROOT / "docs" / "writing-a-strategy.md"


def blocks(page):
    for info, body in re.findall(r"^```(.*)\n((?:.*\n)*?)```$", page.read_text(), re.MULTILINE):
        language, *marks = info.split() or [""]
        yield language, dict(mark.split("=", 1) for mark in marks), body


def is_run(language, marks):
    return language in ("sh", "python") and not marks


def follow(page, folder):
    (folder / "inv").symlink_to(VNDN)
    for language, marks, body in blocks(page):
        if "file" in marks:
            (folder / marks["file"]).write_text(body)
        elif is_run(language, marks):
            command = ["sh", "-ec", body] if language == "sh" else [sys.executable, "-c", body]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, f"{body}\n{done.stderr}"


def test_the_strategy_in_the_guide_does_what_the_guide_says(tmp_path):
    follow(GUIDE, tmp_path)
    [folder] = (tmp_path / "runs").iterdir()
    farthest = testbed.open_run(folder)
    settings = {key: farthest.scenario["settings"][key] for key in ("nodes", "spacing", "duration")}
    # Without loss, because each retransmission is another flood.
    flooding = testbed.run("line", "flooding", {**settings, "radio.medium": "ideal"})
    assert farthest.metrics["isr"] == 1
    # The consumer at 0 m, the car at 250 m, and the one at 350 m, which silences that at 300 m.
    assert farthest.metrics["frames_interest"] == 3 * 100
    assert flooding.metrics["frames_interest"] == 8 * 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != GUIDE and any(is_run(*block[:2]) for block in blocks(page))],
    ids=lambda page: page.name,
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
