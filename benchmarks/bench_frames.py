"""What a flood's frame costs beside the first release, and what a reception costs on a larger map.

    ./inv bench --only frames

The cost is the run's own `run_cpu_s`. The exit status is 1 if a target is missed.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.ns3.speed import as_file
from benchmarks.ns3.towns import town_trace
from benchmarks.released import measure, released_python
from benchmarks.tables import Table, machine

_ROUNDS = 3
_RUN = """
import sys, testbed
trace, seconds = sys.argv[1:]
if trace:
    ends = {"consumer": "0", "producer": "1", "app.retries": 0, "app.lifetime": 1}
    run = testbed.run("replay", "flooding", {"trace": trace, "duration": seconds, **ends})
else:
    run = testbed.run("manhattan", "flooding", {"cars": 60, "duration": seconds})
frames = run.table("frames")
print(run.metrics["run_cpu_s"], len(frames), frames["heard"].sum())
"""


def microseconds(*runs: tuple[Path, object, float]) -> list[tuple[float, float]]:
    """For a frame and for a reception. Runs take turns, so the machine's pace meets them all."""

    def once(python: Path, trace: object, seconds: float) -> tuple[float, float]:
        cpu, frames, receptions = map(float, measure(python, _RUN, trace, seconds).output.split())
        return cpu / frames * 1e6, cpu / receptions * 1e6

    rounds = [[once(*run) for run in runs] for _ in range(_ROUNDS)]
    return [
        (statistics.median(c[0] for c in costs), statistics.median(c[1] for c in costs))
        for costs in zip(*rounds, strict=True)
    ]


def main() -> int:
    ours, theirs = Path(sys.executable), released_python()
    table = Table(["what", "before", "after", "ratio", "target"], [], note=machine())

    def add(what: str, before: float, after: float, most: float | None) -> None:
        ratio = table.verdict(f"{after / before:.2f}", most is None or after / before <= most)
        table.rows.append([what, f"{before:.2f} µs", f"{after:.2f} µs", ratio, str(most or "")])

    then, now = microseconds((theirs, "", 120), (ours, "", 120))
    add("a frame of a 60-car flood: the first release, then this", then[0], now[0], 0.5)
    with tempfile.TemporaryDirectory() as folder:
        # At 25 cars a km², for about as many frames.
        towns = [
            (as_file(town_trace(cars, 200 * cars**0.5, seconds + 2), folder), seconds)
            for cars, seconds in ((400, 40), (4000, 6))
        ]
        costs = microseconds(*((python, *town) for python in (theirs, ours) for town in towns))
    add("a reception among 400 cars, then 4,000: the first release", costs[0][1], costs[1][1], None)
    add("a reception among 400 cars, then 4,000: this", costs[2][1], costs[3][1], 1.25)
    print(table)
    return 0 if table.met else 1


if __name__ == "__main__":
    sys.exit(main())
