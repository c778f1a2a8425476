"""Reading a 1 GB FCD file: the whole against sumolib's `parse_fast`, and a window's memory.

Each reader runs in a process of its own, on a file that is made here and removed afterwards.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

_SIZE = 10**9
_CARS = 2000  # on the road at once
_TRIP = 600  # seconds
_WINDOW = 150
_MEMORY_TARGET = 300  # MB
_CAR = (
    '        <vehicle id="flow%d.%d" x="%.2f" y="%.2f" angle="90.00" type="passenger" '
    'speed="10.00" pos="54.11" lane="-31340#0_0" slope="0.00"/>\n'
)
_PARSE_FAST = """
import sys, sumolib
rows = sum(1 for _ in sumolib.xml.parse_fast(sys.argv[1], "vehicle", ["id", "x", "y"]))
print(rows)
"""
_READ_ALL = "import sys, mobility; print(len(mobility.read_trace(sys.argv[1]).time))"


def _write(path: Path) -> tuple[int, int]:
    """Returns the numbers of positions and of steps."""
    random = np.random.default_rng(1)
    x, y = random.uniform(0, 8000, (2, _CARS))
    phase = random.integers(0, _TRIP, _CARS)
    step = 0
    with path.open("w") as file:
        file.write("<fcd-export>\n")
        while file.tell() < _SIZE:
            trip, age = np.divmod(step + phase, _TRIP)
            columns = (range(_CARS), trip.tolist(), (x + 10 * age).tolist(), y.tolist())
            cars = "".join([_CAR % row for row in zip(*columns, strict=True)])
            file.write(f'    <timestep time="{step}.00">\n{cars}    </timestep>\n')
            step += 1
        file.write("</fcd-export>\n")
    return step * _CARS, step


def _measure(*command: object) -> tuple[str, float, float]:
    """A command's output, CPU seconds and peak megabytes."""
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"a reader failed with status {status}")
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return output, used.ru_utime + used.ru_stime, peak / 1e6


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.fcd.xml")
        positions, steps = _write(path)
        print(f"{path.stat().st_size / 1e9:.2f} GB: {positions:,} positions in {steps:,} steps")
        theirs = _measure(sys.executable, "-c", _PARSE_FAST, path)
        ours = _measure(sys.executable, "-c", _READ_ALL, path)
        start = steps // 2
        window = _measure(
            Path(sys.executable).with_name("vndn"),
            *("trace", path, "--json", "--start", start, "--end", start + _WINDOW),
        )
    facts = json.loads(window[0])
    if {int(theirs[0]), int(ours[0])} != {positions} or facts["present_max"] < 0.99 * _CARS:
        raise SystemExit("a reader lost positions")
    for name, (_, seconds, megabytes) in (
        ("sumolib parse_fast, keeping nothing", theirs),
        ("read_trace, keeping everything", ours),
        (f"vndn trace, a {_WINDOW} s window", window),
    ):
        print(f"{name:<38}{seconds:6.1f} s of CPU{megabytes:7.0f} MB")
    ratio = theirs[1] / ours[1]
    print(f"A full read is {ratio:.2f} times as fast as parse_fast (target: 1 or more).")
    print(f"The window takes {window[2]:.0f} MB (target: under {_MEMORY_TARGET}).")
    return int(ratio < 1 or window[2] >= _MEMORY_TARGET)


if __name__ == "__main__":
    sys.exit(main())
