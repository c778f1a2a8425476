"""Peak memory of a run and its report at ten times the duration, beside the first release."""

import argparse
import json
import sys
import tempfile

from benchmarks.released import measure, released_python

_RUN = """
import json, sys, testbed
topology, strategy, settings, folder = sys.argv[1:]
run = testbed.run(topology, strategy, json.loads(settings), out=folder)
print(sum(run.summary[f"frames_{kind}"] for kind in ("interest", "data", "control")))
"""
# A topology, a strategy, settings, and the shorter duration, by which the stores have filled.
CASES = {
    "a 60-car flood": ("manhattan", "flooding", {"cars": 60, "app.rate": 50}, 20),
    "many requests": ("line", "flooding", {"nodes": 2, "app.rate": 400}, 80),
}
TARGET = 1.2


def main() -> None:
    """Print a line for each case and version."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", action="store_true", help="leave out the first release")
    versions = {"this": sys.executable}
    if not parser.parse_args().alone:
        versions["released"] = str(released_python())
    for case, (topology, strategy, settings, duration) in CASES.items():
        for version, python in versions.items():
            peaks, words = [], []
            for seconds in (duration, 10 * duration):
                with tempfile.TemporaryDirectory() as folder:
                    given = json.dumps(settings | {"duration": seconds})
                    usage = measure(python, _RUN, topology, strategy, given, folder)
                peaks.append(usage.peak_mib)
                frames = f"{int(usage.output):,} frames"
                words.append(f"{frames} in {usage.peak_mib:.0f} MiB and {usage.cpu_s:.1f} s")
            growth = f"{peaks[1] / peaks[0]:.2f} times (target {TARGET})"
            print(f"{case}, {version}: {'; '.join(words)}: {growth}", flush=True)


if __name__ == "__main__":
    main()
