"""What a live run costs, beside SUMO alone and the replayed run together.

    ./inv bench --only live

Each cost is the CPU time of whole processes. SUMO alone is run twice: with no output, and with the
trips and their CO₂, which a live run has it work out too. Both runs find the replayed movement in
the cache. The exit status is 1 if the target is missed.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from itertools import pairwise
from typing import Any

from benchmarks.tables import Table, machine
from mobility.sumo.programs import started, sumo_home
from mobility.sumo.trips import TRIP_OPTIONS
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request

_ROUNDS = 3
_TARGET = 1.3
_RUN = "import json, sys, testbed; testbed.run(*json.loads(sys.argv[1]))"
_CASES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "60 cars in Berlin, 10 s": ("demo-city", "v-ndn", {"duration": 10}),
    "1,000 cars that hardly talk, 300 s": (
        "manhattan",
        "flooding",
        {"cars": 1000, "size": 4000, "duration": 300, "app.rate": 0.05, "radio.medium": "ideal"},
    ),
    "cars that come and go, 1,000 s": (
        "kyoto",
        "mp-rdv",
        {"warm_up": 400, "duration": 500, "app.lifetime": 500, "packets": 100},
    ),
}


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def costs(topology: str, strategy: str, settings: dict[str, Any]) -> list[float]:
    """CPU seconds of SUMO, SUMO with trips, the replayed run and the live run. They take turns."""
    plan = make_plan(check_request(topology, strategy, settings | {"sumo.live": True}))
    live = plan.live
    assert live is not None
    arguments = [word for word in live.arguments if not word.startswith("--end=")]
    arguments.append(f"--end={live.origin + plan.end}")
    sumo, rounds = str(sumo_home() / "bin" / "sumo"), []
    for _ in range(_ROUNDS):
        marks = [_children_cpu()]
        with tempfile.TemporaryDirectory() as folder:
            for more in ([], [f"--tripinfo-output={folder}/trips.xml", *TRIP_OPTIONS]):
                with ExitStack() as stack:
                    command = [sumo, "--xml-validation=never", *arguments, *more]
                    assert started(command, live.folder, stack).wait() == 0
                marks.append(_children_cpu())
        for is_live in (False, True):
            request = json.dumps([topology, strategy, settings | {"sumo.live": is_live}])
            subprocess.run([sys.executable, "-c", _RUN, request], check=True)
            marks.append(_children_cpu())
        rounds.append([after - before for before, after in pairwise(marks)])
    return [statistics.median(each) for each in zip(*rounds, strict=True)]


def main() -> int:
    header = ["run", "SUMO", "SUMO with trips", "replayed", "live"]
    header += ["over SUMO and replayed", f"the same with trips; target {_TARGET}"]
    table = Table(header, [], note=machine())
    for title, case in _CASES.items():
        bare, sumo, replayed, live = seconds = costs(*case)
        ratio = live / (sumo + replayed)
        verdict = table.verdict(f"{ratio:.2f}", ratio <= _TARGET)
        table.rows.append([title, *(f"{each:.2f} s" for each in seconds)])
        table.rows[-1] += [f"{live / (bare + replayed):.2f}", verdict]
    print(table)
    return 0 if table.met else 1


if __name__ == "__main__":
    sys.exit(main())
