"""One run of the MP-RDV paper, against the CPU that SUMO takes to make its movement.

The run is `kyoto` as it comes: 3,600 s of warm-up, 1,000 packets in 1,000 s, and the drain. Its
cost is all from reading the cached movement to the metrics. The target is 3 times SUMO's.

The warm-up should cost next to nothing, which is read as a tenth of SUMO's CPU. It is timed for
MP-RDV, whose cars carry its routing messages throughout, and for flooding, which is idle.
"""

import os
import resource
import sys
import tempfile
import time

from testbed.backends import Options
from testbed.runs.execution import execute
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from topologies._kyoto.through_traffic import major_grid

TARGET = 3.0
WARM_UP_TARGET = 0.1


def _childrens_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _timed(strategy: str, settings: dict[str, int]) -> tuple[float, float]:
    """CPU seconds of a whole run, and of simulating its warm-up."""
    request = check_request("kyoto", strategy, settings)
    marks = []

    def note(now: float) -> None:
        if now <= request.settings["warm_up"]:
            marks.append(time.process_time())

    started = time.process_time()
    execute(request, Options(progress=note), None)
    return time.process_time() - started, marks[-1] - marks[0]


def main() -> int:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["VNDN_CACHE"] = cache
        major_grid()  # so that netconvert does not count as SUMO
        before, started = _childrens_cpu(), time.process_time()
        plan = make_plan(check_request("kyoto", "mp-rdv", {}))
        sumo, reading = _childrens_cpu() - before, time.process_time() - started
        whole, warm_up = _timed("mp-rdv", {})
        _, idle = _timed("flooding", {"packets": 1})
    print(f"{len(plan.stations):,} stations, {plan.end:,.0f} s")
    print(f"SUMO: {sumo:.1f} CPU s, and {reading:.1f} s to write its input and read its output")
    print(f"mp-rdv: {whole:.1f} CPU s, {whole / sumo:.2f} times SUMO's (target {TARGET:g})")
    for name, seconds in (("mp-rdv", warm_up), ("an idle strategy", idle)):
        share = f"{seconds / sumo:.2f} times SUMO's (target {WARM_UP_TARGET:g})"
        print(f"warm-up of {name}: {seconds:.1f} CPU s, {share}")
    return 0 if whole <= TARGET * sumo and warm_up <= WARM_UP_TARGET * sumo else 1


if __name__ == "__main__":
    sys.exit(main())
