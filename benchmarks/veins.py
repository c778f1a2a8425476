"""The topology `beacons` beside published Veins simulations of the same set-up.

They are those of M. Sepulcre, M. Gonzalez-Martín, J. Gozalvez, R. Molina-Masegosa and
B. Coll-Perales, "Analytical Models of the Performance of IEEE 802.11p Vehicle to Vehicle
Communications", IEEE Transactions on Vehicular Technology, 2021. Their figures are not shipped.
"""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import testbed

POINT = ["cars_per_km", "megabits", "hertz", "power_dbm", "bytes"]
MOST_DELIVERY_GAP, MOST_BUSY_GAP = 0.04, 0.05

# What the paper states. A noise figure of 9 dB gives its -95 dBm in 10 MHz.
_RADIO = {"channel": "winner", "sensitivity": -85, "noise_figure": 9, "shadowing": 3}
_ERRORS_BY_EB_N0 = {5: 1, 10: 0.4, 15: 0.015, 20: 0.004, 25: 0.003, 30: 0.002, 35: 0.001}
_BEACONS_A_CAR = 30
_WARM_UP = 0.2  # seconds


class Gaps(NamedTuple):
    """Ours less theirs. `busy` is NaN where theirs was not published."""

    mean_delivery: float  # of the gaps' sizes, over distance
    largest_delivery: float
    our_busy_ratio: float
    busy: float


def points(file: Path) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each operating point of a file of their results, with its rows."""
    for values, rows in pd.read_csv(file).groupby(POINT, sort=False):
        yield dict(zip(POINT, values, strict=True)), rows


def gaps(point: dict[str, Any], theirs: pd.DataFrame) -> Gaps:
    """Run one operating point."""
    gain = 10 * math.log10(10 / point["megabits"])  # Eb/N0 over the SINR
    curve = "".join(f"{db - gain},{rate}\n" for db, rate in _ERRORS_BY_EB_N0.items())
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "errors.csv")).write_text("sinr_db,error_rate\n" + curve)
        radio = {**_RADIO, "error_curve": file, "power": point["power_dbm"]}
        settings = {
            **{f"radio.{key}": value for key, value in radio.items()},
            **{key: point[key] for key in ("cars_per_km", "hertz", "bytes")},
            "radio.bitrate": point["megabits"],
            "metrics.start": _WARM_UP,
            "duration": _WARM_UP + _BEACONS_A_CAR / point["hertz"],
        }
        run = testbed.run("beacons", "flooding", settings)
    ours = run.table("by_distance").set_index("distance_m")["delivered"]
    apart = ours[theirs["distance_m"]].to_numpy() - theirs["delivered"].to_numpy()
    busy = run.summary["busy_ratio"]
    return Gaps(abs(apart).mean(), max(apart, key=abs), busy, busy - theirs["busy_ratio"].iloc[0])
