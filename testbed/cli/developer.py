"""Tasks that need a checkout: tests, lint and benchmarks."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from invoke.context import Context
from invoke.exceptions import Exit
from invoke.tasks import task

from testbed.cli.tally import PytestTally
from testbed.config.errors import unknown

ROOT = Path(__file__).resolve().parents[2]
_NO_TEST_SELECTED = 5
_SIDE_BY_SIDE = ("-n", "auto", "--dist", "worksteal")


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
    is_whole = slow or bool(os.environ.get("CI"))
    quick = " and not slow" * (not is_whole)
    # Twice -q leaves out pytest's own closing line, which would count only one of the parts.
    pytest = ["-m", "pytest", "-qq", "-rfE", "-k", only, *["--slow"] * is_whole]
    parts = {
        "Tests that run side by side:": ["-m", f"not realtime{quick}", *_SIDE_BY_SIDE],
        "Tests that run against the clock, one at a time:": ["-m", f"realtime{quick}"],
    }
    statuses, tally = [], PytestTally()
    with TemporaryDirectory() as folder:
        for number, (title, options) in enumerate(parts.items()):
            print(title, flush=True)
            report = Path(folder, f"{number}.xml")
            statuses.append(_python(*pytest, *options, f"--junit-xml={report}"))
            tally.add(report)
    print(*tally.skips(), sep="\n", end="\n" * bool(tally.skips()))
    if not is_whole:
        print("Add --slow to run the long tests too.")
    statuses = [status for status in statuses if status != _NO_TEST_SELECTED] or statuses
    if any(statuses) and not tally.failed:
        print("error: no test has that name" if only else "error: pytest did not finish")
    print(tally.closing_line())
    _finish(statuses)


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
