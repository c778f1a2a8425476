"""The released version, for benchmarks that measure this checkout beside it in one run."""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import locket

from mobility.cache import cache_folder

COMMIT = "9672df33b8f6762c27853f70840799aa2579f71b"
ROOT = Path(__file__).resolve().parents[1]

# Linux counts a parent's memory into its child's peak, so a small process does the starting.
_METER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}", end="")
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Usage:
    """What a process cost, with the children that it waited for, and what it printed."""

    cpu_s: float
    peak_mib: float
    output: str


def released_python() -> Path:
    """The interpreter of the released version, installed on first use.

    The checkout is the folder that VNDN_RELEASED names, or else one in the cache.
    """
    checkout = Path(os.environ.get("VNDN_RELEASED") or cache_folder() / COMMIT[:7]).absolute()
    checkout.parent.mkdir(parents=True, exist_ok=True)
    with locket.lock_file(checkout.with_name(f"{checkout.name}.lock")):
        if not checkout.exists():
            with tempfile.TemporaryDirectory(dir=checkout.parent) as draft:
                _call("git", "clone", "--no-checkout", ROOT, f"{draft}/clone")
                _call("git", "-C", f"{draft}/clone", "checkout", "--detach", COMMIT)
                Path(draft, "clone").rename(checkout)
        if _call("git", "-C", checkout, "rev-parse", "HEAD").strip() != COMMIT:
            sys.exit(f"error: {checkout} is not a checkout of {COMMIT[:7]}")
        if not (checkout / ".venv/bin/vndn").exists():
            print(f"Installing the released version in {checkout}", file=sys.stderr)
            _call("env", "-u", "VNDN_VENV", sys.executable, checkout / "inv", "--version")
    return checkout / ".venv/bin/python"


def measure(python: str | Path, script: str, *arguments: object) -> Usage:
    """Run Python source under an interpreter, which imports the `testbed` installed for it."""
    isolated = ["env", "-u", "PYTHONPATH", sys.executable, "-I", "-S", "-c", _METER]
    output, _, usage = _call(*isolated, python, "-P", "-c", script, *arguments).rpartition("\n")
    cpu_s, peak_kib = map(float, usage.split())
    return Usage(cpu_s, peak_kib / 1024, output)


def _call(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{done.stderr}error: a step of the benchmark failed; its last words are above")
    return done.stdout
