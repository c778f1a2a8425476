"""Tasks that need a checkout: tests, lint and benchmarks."""

import subprocess
import sys
from pathlib import Path

from invoke.context import Context
from invoke.exceptions import Exit
from invoke.tasks import task

from testbed.config.errors import unknown

ROOT = Path(__file__).resolve().parents[2]
_NO_TEST_SELECTED = 5


def _python(*arguments: str) -> int:
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, check=False).returncode


def _finish(statuses: list[int]) -> None:
    if any(statuses):
        raise Exit(code=1)


@task(
    auto_shortflags=False,
    help={"slow": "also run the long tests", "only": "run the tests whose name holds this"},
)
def test(context: Context, slow: bool = False, only: str = "") -> None:
    """Run the tests."""
    pytest = ["-m", "pytest", "-q", "-k", only, *(["--slow"] if slow else [])]
    statuses = [
        _python(*pytest, "-m", "not realtime", "-n", "auto", "--dist", "worksteal"),
        _python(*pytest, "-m", "realtime"),
    ]
    _finish([status for status in statuses if status != _NO_TEST_SELECTED] or statuses)


@task
def lint(context: Context) -> None:
    """Check style, types and the direction of imports."""
    _finish(
        [
            _python("-m", "ruff", "check", ".", "inv"),
            _python("-m", "ruff", "format", "--check", ".", "inv"),
            _python("-m", "mypy"),
            _python("-c", "from importlinter.cli import lint_imports_command as run; run()"),
        ]
    )


@task(auto_shortflags=False, help={"only": "a benchmark: NAME runs benchmarks/bench_NAME.py"})
def bench(context: Context, only: str = "radio") -> None:
    """Run a benchmark; by default the radio beside ns-3."""
    names = [path.stem.removeprefix("bench_") for path in ROOT.glob("benchmarks/bench_*.py")]
    if only not in names:
        raise unknown("benchmark", only, names)
    raise Exit(code=_python("-m", f"benchmarks.bench_{only}"))
