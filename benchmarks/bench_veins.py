"""Beacons beside Veins: the gaps in delivery and in the busy ratio at each operating point.

    ./inv bench --only veins
    .venv/bin/python -m benchmarks.bench_veins FILE.csv

The file has the paper's results, in the columns cars_per_km, megabits, hertz, power_dbm, bytes,
distance_m, delivered and busy_ratio. The exit status is 1 if a gap is too large.
"""

import argparse
import math
import sys
from pathlib import Path

from benchmarks.tables import Table
from benchmarks.veins import MOST_BUSY_GAP, MOST_DELIVERY_GAP, gaps, points

_USUAL = Path(__file__).resolve().parents[2] / "shared" / "veins" / "beacons.csv"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?", default=_USUAL)
    if not (file := parser.parse_args().file).is_file():
        parser.error(f"there is no file {file}")
    header = ["cars a km", "Mbit/s", "Hz", "dBm", "bytes", "mean gap", "largest gap"]
    table = Table([*header, "busy ratio", "its gap"], [])
    for point, rows in points(file):
        found = gaps(point, rows)
        busy = table.verdict(f"{found.busy:+.3f}", not abs(found.busy) > MOST_BUSY_GAP)
        mean = table.verdict(f"{found.mean_delivery:.3f}", found.mean_delivery <= MOST_DELIVERY_GAP)
        figures = [mean, f"{found.largest_delivery:+.3f}", f"{found.our_busy_ratio:.3f}"]
        table.rows.append(
            [*map(str, point.values()), *figures, busy * (not math.isnan(found.busy))]
        )
    print(table)
    return not table.met


if __name__ == "__main__":
    sys.exit(main())
