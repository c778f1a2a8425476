"""What many tests share: preconditions, and the command line as a user runs it."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def need(condition, reason):
    """Skip for a user who lacks something. CI must have everything, so there it is a failure."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_root():
    need(hasattr(os, "geteuid") and os.geteuid() == 0, "needs root")


def need_program(name):
    need(shutil.which(name), f"needs the program {name}")
    return shutil.which(name)


def shared(relative):
    """A file of the reference data beside the checkout, read in place."""
    path = ROOT.parent / "shared" / relative
    need(path.exists(), f"needs ../shared/{relative}")
    return path


def wait_for(condition, seconds=240):
    """The first true value that `condition` gives."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


VNDN = str(Path(sys.executable).with_name("vndn"))


def vndn(*arguments, cwd=None, env=None, timeout=600):
    return subprocess.run(
        [VNDN, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        timeout=timeout,
        check=False,
    )
