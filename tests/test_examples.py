"""Each file in examples/ is a whole study: short, public, and ending in a figure.

It is run as a reader would run it, in an empty folder, and must save its figure there. What it
claims, it asserts. A file named `test_*.py` there is a unit test, and is run by pytest.
A study of many runs takes `--quick`, and then makes only a few.
"""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.trespass import trespasses

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
each_example = pytest.mark.parametrize("example", EXAMPLES, ids=lambda file: file.stem)


@each_example
def test_it_is_short_and_keeps_to_the_public_interface(example):
    text = example.read_text()
    assert len(text.splitlines()) < 80
    assert trespasses({example.name: text}, on_a_station=False) == []


@pytest.mark.slow
@each_example
def test_it_runs(example, tmp_path):
    is_a_test = example.name.startswith("test_")
    runner = ["-m", "pytest", "-p", "no:cacheprovider"] if is_a_test else []
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, *runner, example, *["--quick"] * ("--quick" in example.read_text())]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    figures = [file for file in tmp_path.rglob("*") if file.suffix in (".png", ".svg", ".pdf")]
    assert is_a_test or figures
