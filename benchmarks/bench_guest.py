"""Mininet-WiFi in the QEMU guest beside the simulator, on the scenarios of bench_emulation.

`python -m benchmarks.bench_guest [PART:RATE]... [--seeds N]` runs some parts only, such as line:2
for the line at 2 Interests a second. All runs share one boot. There is no target: without KVM the
figures show the emulated CPU.
"""

import argparse
import operator
import sys
import timeit
from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from benchmarks.bench_emulation import BRIEF, SCENARIOS, STRATEGIES
from benchmarks.tables import heading, row
from testbed import InputError, backends
from testbed.backends import Options, guest
from testbed.backends.guest.machine import has_kvm
from testbed.collectors.tabulation import event_tables
from testbed.engine.recorder import Recording
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request

_PARTS = ("line:10", "line:2", "cars:10", "cars:1")
_BACKEND = "mininet-wifi"
_PYTHON_LOOP = partial(timeit.repeat, "sum(n * n for n in range(100_000))", number=3, repeat=5)


def _isr_and_median(recordings: Sequence[Recording]) -> tuple[float, float]:
    requests = pd.concat([event_tables(recording)["requests"].whole() for recording in recordings])
    return requests["satisfied"].sum() / requests["attempts"].sum(), requests["latency_ms"].median()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=_PARTS, metavar="PART:RATE")
    parser.add_argument("--strategy", action="append", choices=STRATEGIES)
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    plans = {}
    try:
        backends.check(Options(_BACKEND, guest=True))
        for part, _, rate in (each.partition(":") for each in arguments.parts):
            if part not in SCENARIOS:
                raise InputError(f"unknown part {part}: choose from {', '.join(SCENARIOS)}")
            topology, own, _ = SCENARIOS[part]
            settings = {**BRIEF, **own, "app.rate": rate or 10}
            for strategy in arguments.strategy or STRATEGIES:
                plans[part, settings["app.rate"], strategy] = [
                    make_plan(check_request(topology, strategy, settings, seed + 1))
                    for seed in range(arguments.seeds)
                ]
    except InputError as error:
        parser.exit(2, f"error: {error}\n")

    guest.compile_sources(_BACKEND)
    jobs: list[Any] = [_PYTHON_LOOP]
    jobs += [partial(backends.run, p, Options(_BACKEND)) for each in plans.values() for p in each]
    # The map is pickled unevaluated, so the guest needs nothing from this module.
    results: list[Any] = guest.call(list, map(operator.call, jobs))
    loops, *recordings = results
    slower = min(loops) / min(_PYTHON_LOOP())
    print(f"A Python loop is {slower:.0f} times slower in the guest. KVM: {has_kvm()}")
    heading(
        "scenario",
        "Interests/s",
        "strategy",
        "ISR, sim / guest",
        "median latency, ms, sim / guest",
        "network up in",
    )
    for key, same_but_for_seed in plans.items():
        emulated = [recordings.pop(0) for _ in same_but_for_seed]
        sim = _isr_and_median([backends.run(plan, Options()) for plan in same_but_for_seed])
        real = _isr_and_median(emulated)
        seconds = max(recording.facts["network_up_s"] for recording in emulated)
        isr, median = f"{sim[0]:.3f} / {real[0]:.3f}", f"{sim[1]:.1f} / {real[1]:.0f}"
        row(*key, isr, median, f"{seconds:.0f} s")
    return 0


if __name__ == "__main__":
    sys.exit(main())
