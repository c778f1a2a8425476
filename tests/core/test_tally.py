import subprocess
import sys

from testbed.cli.tally import PytestTally

TESTS = """
import pytest

@pytest.fixture
def broken():
    raise OSError

@pytest.mark.parametrize("n", range(4))
def test_most_pass(n):
    assert n

def test_cannot_start(broken):
    pass

@pytest.mark.parametrize("lack", ["root", "../shared/a", "../shared/b"])
def test_lacks(lack):
    pytest.skip(f"needs {lack}")
"""


def test_the_closing_line_counts_what_pytest_ran(tmp_path):
    (tmp_path / "test_it.py").write_text(TESTS)
    command = [sys.executable, "-m", "pytest", "--junit-xml=out.xml", "test_it.py"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    tally = PytestTally()
    for name in ("out.xml", "never written.xml"):
        tally.add(tmp_path / name)
    assert tally.closing_line() == "3 passed, 2 failed"
    assert tally.skips() == [
        "Left out here (2): needs the reference data in ../shared, which is not shipped",
        "Left out here (1): needs root",
    ]
