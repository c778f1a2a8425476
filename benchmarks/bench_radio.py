"""The radio beside ns-3, in what it delivers and in speed.

    ./inv bench                                          # all parts
    .venv/bin/python -m benchmarks.bench_radio speed     # some of them

Each part prints a table and writes it into its page in docs/validation. The exit status is 1 if a
target is missed.
"""

import argparse
import math
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.ns3 import speed
from benchmarks.ns3.agreement import BOUNDS, Comparison, compare, reference_rows
from benchmarks.ns3.figure import draw
from benchmarks.ns3.run import HERE, PLANS, run_once, summarise
from benchmarks.tables import MISSED, Table, machine
from mobility.cache import cache_folder
from testbed.config.errors import InputError, RunError
from testbed.radio.medium import is_compiled

DOCS = Path(__file__).resolve().parents[1] / "docs"


def build_reference() -> Path:
    program = cache_folder() / "ns3-reference"
    if not program.exists() or program.stat().st_mtime < (HERE / "reference.cc").stat().st_mtime:
        program.parent.mkdir(parents=True, exist_ok=True)
        command = ["sh", str(HERE / "build.sh"), str(program)]
        built = subprocess.run(command, capture_output=True, text=True, check=False)
        if built.returncode:
            raise InputError(
                f"cannot build the reference ({built.stderr.strip().partition(chr(10))[0]}). On "
                "Debian 12: apt-get install g++ libns3-dev libgsl-dev libsqlite3-dev libxml2-dev"
            )
    return program


def check_stored_results(reference: Path) -> None:
    """Run ns-3 again at one point of each quick case, to see that the stored tables are its own."""
    for case in ("airtime", "range", "chain", "saturation", "hidden"):
        point, stored = reference_rows("expected", case)[0]
        seeds = range(1, int(stored["seeds"]) + 1)
        fresh = summarise(point, [run_once(reference, case, point, seed) for seed in seeds])
        for column in (f"{figure}_mean" for figure in BOUNDS[case]):
            if not math.isclose(float(fresh[column]), float(stored[column]), rel_tol=1e-3):
                raise RunError(f"this ns-3 does not repeat {column} in expected/{case}.csv")


def agreement() -> Table:
    check_stored_results(build_reference())
    found: list[Comparison] = []
    for plan, cases in PLANS.items():
        for case in cases:
            for point, row in reference_rows(plan, case):
                found += compare(case, point, row)
    draw(found, DOCS / "figures" / "radio-ns3.png")
    table = Table(["case", "figure", "bound", "median gap", "largest gap", "points within"], [])
    for case, bounds in BOUNDS.items():
        for figure, bound in bounds.items():
            own = [each for each in found if (each.case, each.figure) == (case, figure)]
            gaps = sorted(abs(each.difference) for each in own)
            style = ".1%" if bound.relative else ".1f" if bound.per_hop else ".3f"
            within = sum(each.agrees for each in own)
            verdict = table.verdict(f"{within} of {len(own)}", within == len(own))
            middle, largest = format(gaps[len(gaps) // 2], style), format(gaps[-1], style)
            table.rows.append([case, f"`{figure}`", str(bound), middle, largest, verdict])
    table.note = "\n".join(
        f"- `{each.figure}` is {each.ours:.4g} against {each.reference:.4g} in {each.case} "
        f"with {', '.join(f'{name}={value}' for name, value in each.point.items())}."
        for each in found
        if not each.agrees
    )
    return table


def beside_ns3() -> Table:
    reference = build_reference()
    header = ["cars", "traffic", "ns-3", "bare flood", "times as fast"]
    header += ["whole product", "times as fast"]
    table = Table(header, [], note=machine())
    for cars, seconds in ((60, 20), (100, 10), (400, 1)):
        theirs, bare, product = speed.beside_ns3(reference, cars, seconds)
        row = [str(cars), f"{seconds} s", f"{theirs.microseconds:,.0f} µs"]
        for ours, target in ((bare, 60), (product, 20)):
            times = theirs.microseconds / ours.microseconds
            row += [f"{ours.microseconds:.1f} µs", table.verdict(f"{times:.0f}×", times >= target)]
        table.rows.append(row)
    return table


def among_buildings() -> Table:
    field, town = (cost.microseconds for cost in speed.by_buildings())
    row = ["bare flood among 400 cars", f"{field:.1f} µs", f"{town:.1f} µs", f"{town / field:.2f}"]
    return Table(["run", "no houses", "4,356 houses", "ratio"], [row])


PARTS: dict[str, Callable[[], Table]] = {
    "agreement": agreement,
    "speed": beside_ns3,
    "buildings": among_buildings,
}


def publish(part: str, table: Table) -> None:
    page = DOCS / "validation" / ("radio.md" if part == "agreement" else "speed.md")
    opening, closing = f"<!-- bench: {part} -->\n", "\n<!-- end -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(opening)
    after = rest.partition(closing)[2]
    figures = str(table).replace(MISSED, "")  # the manual has our figures, and not our targets
    page.write_text(f"{before}{opening}{figures}{closing}{after}", encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description="The radio beside ns-3.")
    parser.add_argument("parts", nargs="*", help=f"{', '.join(PARTS)}; default: all")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}. Known: {', '.join(PARTS)}")
    met = True
    try:
        if not is_compiled():
            raise InputError("the radio is not compiled: see docs/architecture.md")
        for part in parts:
            print(f"{part} (some minutes)", flush=True)
            table = PARTS[part]()
            print(f"{table}\n", flush=True)
            publish(part, table)
            met &= table.met
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
