"""The quick search for paths against the plain one."""

import math
from random import Random

import numpy as np
import pytest

import testbed
from mobility import Trace
from testbed.collectors.causes.paths import Connectivity


def wandering(random, cars):
    """Cars that drive, leave, come back and jump."""
    rows, offsets = [], [0]
    for _ in range(cars):
        time, x, y = random.uniform(0, 3), random.uniform(0, 900), random.uniform(0, 900)
        for _ in range(8):
            rows.append((time, x, y, random.random() < 0.9))
            time += random.choice([0, 1, 2, 3, 3])
            x, y = x + random.uniform(-60, 60), y + random.uniform(-60, 60)
        offsets.append(len(rows))
    time, x, y, onward = np.array(rows).T.copy()
    return Trace(tuple(map(str, range(cars))), np.array(offsets), time, x, y, onward > 0)


def hops_by_hand(trace, time, sources, wire):
    x, y, present = trace.positions(time)
    hops = {source: 0 for source in sources if present[source]}
    for here in (queue := list(hops)):
        for there in np.flatnonzero(present).tolist():
            near = math.dist((x[here], y[here]), (x[there], y[there])) <= 250
            if there not in hops and (near or {here, there} == wire):
                hops[there] = hops[here] + 1
                queue.append(there)
    return hops


@pytest.mark.parametrize("seed", range(3))
def test_paths_are_exact_at_every_instant(seed):
    random = Random(seed)

    def build():
        scenario = testbed.Scenario(wandering(Random(seed), 16))
        scenario.wire(scenario.add_rsu("near", (100, 100)), scenario.add_rsu("far", (800, 800)))
        return scenario

    run = testbed.run(build, "flooding", {"duration": 20})
    trace, network = run.trace(), Connectivity(run)
    times = [random.uniform(0, 20) for _ in range(400)] + trace.time.tolist()
    stations = [random.randrange(16) for _ in times]
    sources = [random.choice([(16,), (0, 1), ()]) for _ in times]
    hops = [hops_by_hand(trace, *each, {16, 17}) for each in zip(times, sources, strict=True)]
    expected = [station in found for station, found in zip(stations, hops, strict=True)]
    assert 20 < sum(expected) < len(expected) - 20
    assert network.connects(np.array(times), np.array(stations), sources).tolist() == expected
    for time, own, found in list(zip(times, sources, hops, strict=True))[:30]:
        assert network.hops_to(own, time).tolist() == [found.get(n, math.inf) for n in range(18)]
