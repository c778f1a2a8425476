"""The samples in the docs, run as a reader would run them, page by page.

A Python block marked `file=NAME` or a TOML block so marked is saved; other Python and `sh` blocks
are run. A block marked `needs=...` is not, and says why.
"""

import os
import re
import subprocess
import sys

import pytest

import testbed
from tests.support import ROOT, VNDN

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUN = ["writing-a-strategy.md", "topologies.md", "results.md"]


def blocks(page):
    for info, body in re.findall(r"^```(.*)\n((?:.*\n)*?)```$", page.read_text(), re.MULTILINE):
        language, *marks = info.split() or [""]
        yield language, dict(mark.split("=", 1) for mark in marks), body


def follow(page, folder):
    (folder / "inv").symlink_to(VNDN)
    env = {**os.environ, "PATH": f"{os.path.dirname(VNDN)}{os.pathsep}{os.environ['PATH']}"}  # noqa: PTH120
    for language, marks, body in blocks(page):
        if "file" in marks:
            (folder / marks["file"]).write_text(body)
        elif language in ("sh", "python") and "needs" not in marks:
            command = ["sh", "-ec", body] if language == "sh" else [sys.executable, "-c", body]
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
            assert done.returncode == 0, f"{body}\n{done.stderr}"


def test_the_strategy_in_the_guide_does_what_the_guide_says(tmp_path):
    follow(ROOT / "docs" / "writing-a-strategy.md", tmp_path)
    [folder] = (tmp_path / "runs").iterdir()
    farthest = testbed.open_run(folder)
    settings = {key: farthest.scenario["settings"][key] for key in ("nodes", "spacing", "duration")}
    flooding = testbed.run("line", "flooding", settings)
    assert farthest.metrics["isr"] == 1
    assert farthest.metrics["frames_interest"] == 2 * 100
    assert flooding.metrics["frames_interest"] == pytest.approx(8 * 100, abs=8)


@pytest.mark.slow
@pytest.mark.parametrize("name", RUN[1:])
def test_the_samples_run(name, tmp_path):
    follow(ROOT / "docs" / name, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
