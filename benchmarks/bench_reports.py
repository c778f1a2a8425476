"""What reports cost in CPU time: that of a short run, and the tables of a very large sweep.

The run is held against importing the libraries that it needs, and the sweep against the released
version, whose tables must have the same numbers.
"""

import json
import random
import shutil
import sys
import tempfile
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from benchmarks.released import ROOT, measure, released_python
from benchmarks.tables import Table, machine

REPEATS = 5
RUNS, _STRATEGIES, _SPACINGS = 10_000, 4, 25
_IMPORTS = "import pandas, pyarrow, matplotlib.pyplot"
_PROGRAM = "import vndn_testbed; vndn_testbed.main()"
_RUN = ("run", "--topology", "line", "--strategy", "flooding", "--set", "duration=5", "--overwrite")
# From reading the stored results to writing the page, less the drawing of figures.
_TABLES = """
import sys, time
import scipy.special
from testbed import open_sweep
from testbed.report.figures import Chart
from testbed.report.sweep_page import write_sweep_report
Chart.render = lambda *_: b""
started = time.process_time()
write_sweep_report(open_sweep(sys.argv[1]))
print(time.process_time() - started)
"""


def _short_run(table: Table, folder: Path) -> None:
    commands: list[tuple[Any, ...]] = [
        (sys.executable, _IMPORTS),
        (released_python(), _PROGRAM, *_RUN, "--out", folder / "released"),
        (sys.executable, _PROGRAM, *_RUN, "--out", folder / "whole"),
        (sys.executable, _PROGRAM, *_RUN, "--out", folder / "bare", "--no-report"),
    ]
    rounds = [[measure(*command).cpu_s for command in commands] for _ in range(REPEATS)]
    imports, released, whole, bare = map(median, zip(*rounds, strict=True))
    against = f"importing the libraries, {imports:.2f} s"
    table.rows.append(
        ["a 5 s run, released", f"{released:.2f}", against, f"{released / imports:.2f}"]
    )
    for name, seconds, most in (("a 5 s run", whole, 3), ("with --no-report", bare, 1.2)):
        verdict = table.verdict(f"{seconds / imports:.2f}", seconds <= most * imports)
        table.rows.append([name, f"{seconds:.2f}", against, f"{verdict}, target {most}"])


def _write_large_sweep(folder: Path, seeds: int) -> None:
    """A sweep as the released version stores it: one real result, with its metrics scattered."""
    stored, chance = ROOT / "tests/fixtures/sweep-format-1", random.Random(1)
    index = json.loads((stored / "sweep.json").read_text())
    first = index["rows"][0]
    record = json.loads((stored / "results" / f"{first['run']}.json").read_text())
    index |= {"varied": ["spacing", "app.rate"], "rows": []}
    (folder / "results").mkdir(parents=True)
    rates = RUNS // (_SPACINGS * _STRATEGIES * seeds)
    cells = product(*(range(1, count + 1) for count in (_SPACINGS, rates, _STRATEGIES, seeds)))
    for number, (spacing, rate, strategy, seed) in enumerate(cells):
        point = {"spacing": 10.0 * spacing, "app.rate": float(rate)}
        own = {"run": str(number), "strategy": f"strategy-{strategy}", "seed": seed}
        index["rows"].append(first | own | {"point": point, "settings": point})
        metrics = {
            key: type(value)(value * chance.uniform(0.5, 1)) if chance.random() < 0.99 else None
            for key, value in record["metrics"].items()
            if value is not None
        }
        causes = {key: chance.randrange(3) for key in record["causes"]}
        result = record | {"metrics": metrics, "causes": causes}
        (folder / "results" / f"{number}.json").write_text(json.dumps(result))
    (folder / "sweep.json").write_text(json.dumps(index))


def _has_the_same_numbers(old: Path, new: Path) -> bool:
    """Later versions may add columns."""
    before, after = (pd.read_csv(file, dtype=str) for file in (old, new))
    return before.equals(after[before.columns])


def _large_sweep(table: Table, folder: Path, seeds: int) -> None:
    old, new = folder / "old", folder / "new"
    _write_large_sweep(old, seeds)
    shutil.copytree(old, new)
    before = float(measure(released_python(), _TABLES, old).output)
    after = float(measure(sys.executable, _TABLES, new).output)
    files = [file.relative_to(old) for file in old.rglob("*.csv")]
    is_same = bool(files) and all(_has_the_same_numbers(old / name, new / name) for name in files)
    verdict = table.verdict(f"{after / before:.3f}", after <= before / 10)
    against = f"the released version, {before:.1f} s"
    numbers = table.verdict("the same numbers" if is_same else "other numbers", is_same)
    name = f"tables of {RUNS:,} runs, {seeds} seeds"
    table.rows.append([name, f"{after:.2f}", against, f"{verdict}, target 0.1; {numbers}"])


def main() -> int:
    table = Table(["what", "CPU s", "against", "ratio"], [], note=machine())
    with tempfile.TemporaryDirectory() as folder:
        _short_run(table, Path(folder))
        for seeds in (2, 5):  # the released version's time grows with the rows of a table
            _large_sweep(table, Path(folder, str(seeds)), seeds)
    print(table)
    return 0 if table.met else 1


if __name__ == "__main__":
    sys.exit(main())
