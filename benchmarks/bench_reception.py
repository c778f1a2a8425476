"""What a reception costs on `netns`, beside the released version, and how late floods arrive.

It needs root, and takes under 3 minutes. The latencies need an otherwise idle machine.
`python -m benchmarks.bench_reception PART...` runs some parts only: cpu, latency.
Exits with 1 on a missed target.
"""

import argparse
import json
import sys

from benchmarks.bench_emulation import BRIEF, SCENARIOS, compare, comparison_heading, netns
from benchmarks.released import measure, released_python
from benchmarks.tables import heading, row

MOST_CPU_SHARE = 0.5  # of the released version's
_SECONDS, _ROUNDS, _SEEDS = 10, 2, 3
_FLOODS = ("flooding", "best-route")

# All that the hub and the stations spend, in the kernel too, while the clock runs.
_SCRIPT = """
import json, os, sys
from pathlib import Path
from testbed.backends import Options
try:
    from testbed.runs.execution import execute
    from testbed.scenario.request import check_request
except ImportError:  # the released version
    from testbed.request import check_request
    from testbed.runner import execute

topology, settings = json.loads(sys.argv[1])
spent, end = [], settings["duration"] + settings["app.lifetime"] / 2

def note(now):
    if not spent or (now > end and len(spent) == 1):
        hub = os.getpid()
        processes = [hub, *Path(f"/proc/{hub}/task/{hub}/children").read_text().split()]
        lines = (Path(f"/proc/{each}/schedstat").read_text() for each in processes)
        spent.append(sum(int(line.split()[0]) for line in lines))

request = check_request(topology, "flooding", settings, 1)
run = execute(request, Options("netns", progress=note), None)
frames = run.table("frames").query("time > 0.1")
print(json.dumps([(spent[1] - spent[0]) / 1e9, int(frames["heard"].sum())]))
"""


def cpu() -> bool:
    """The two versions take turns, so that a busy spell of the machine falls on both."""
    topology, settings, _ = SCENARIOS["cars"]
    scenario = json.dumps([topology, {**BRIEF, **settings, "duration": _SECONDS}])
    pythons = {"released": str(released_python()), "this": sys.executable}
    seconds, receptions = dict.fromkeys(pythons, 0.0), dict.fromkeys(pythons, 0)
    for _ in range(_ROUNDS):
        for version, python in pythons.items():
            spent, heard = json.loads(measure(python, _SCRIPT, scenario).output)
            seconds[version] += spent
            receptions[version] += heard
    each = {version: 1e6 * seconds[version] / receptions[version] for version in pythons}
    heading("version", "receptions", "CPU, s", "CPU a reception, µs")
    for version in pythons:
        row(version, receptions[version], f"{seconds[version]:.2f}", f"{each[version]:.0f}")
    share = each["this"] / each["released"]
    verdict = "met" if share <= MOST_CPU_SHARE else "MISSED"
    print(f"\nA reception costs {share:.2f} of what it did: {verdict}\n")
    return share <= MOST_CPU_SHARE


def main() -> int:
    known = ["cpu", "latency"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=known, metavar="PART")
    parts = parser.parse_args().parts
    if strange := set(parts) - set(known):
        parser.error(f"unknown part {min(strange)}: choose from {', '.join(known)}")
    how, met = netns(parser), []
    if "cpu" in parts:
        met.append(cpu())
    if "latency" in parts:
        comparison_heading(how)
        seeds = range(1, _SEEDS + 1)
        met += [compare("cars", name, seeds, how, {"duration": 10}) for name in _FLOODS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
