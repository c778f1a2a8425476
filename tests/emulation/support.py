"""Running on netns, and beside the simulator."""

import numpy as np

import testbed
from mobility import Trace
from testbed import Scenario
from tests.harness import relaying
from tests.support import need_root

TRIES = 4
FRAME_KINDS = ("interest", "data", "control")
BRIEF = {"duration": 1, "app.lifetime": 1, "app.retries": 0}


def emulate(topology, strategy, settings=None, **options):
    need_root()
    return testbed.run(
        topology, strategy, {**BRIEF, **(settings or {})}, backend="netns", **options
    )


def simulate(topology, strategy, settings=None, **options):
    return testbed.run(topology, strategy, {**BRIEF, **(settings or {})}, **options)


def driving(**cars):
    """A trace from each car's samples, as (time, x). A car leaves at its last one."""
    time, x = np.array([sample for car in cars.values() for sample in car], dtype=float).T.copy()
    offsets = np.cumsum([0, *map(len, cars.values())])
    onward = ~np.isin(np.arange(len(time)), offsets - 1)
    return Trace(tuple(cars), offsets, time, x, np.zeros_like(x), onward)


def roadside():
    """Three moving cars, then a roadside unit that is wired to the server."""
    cars = {f"car{n}": [(0, 150 * n), (100, 150 * n + 500)] for n in range(3)}
    scenario = Scenario(driving(**cars))
    scenario.wire(scenario.add_rsu("rsu", at=(450, 0)), scenario.add_server("server"))
    scenario.station("server").serve("/video")
    scenario.station("car0").request("/video", start=1)
    return scenario


def disagreements(simulated, emulated):
    """The keys of two summaries that are too far apart. The README states the bound on ISR."""
    allowed = {"interests_sent": 0, "isr": 0.01}
    allowed |= {f"frames_{kind}": 0.1 * simulated[f"frames_{kind}"] for kind in FRAME_KINDS}
    return [key for key, gap in allowed.items() if abs(emulated[key] - simulated[key]) > gap]


def assert_agrees(simulated, emulated_run):
    """A run that disagrees is repeated only if it says that the machine fell behind."""
    for _ in range(TRIES):
        emulated = emulated_run()
        assert emulated["backend"]["malformed_frames"] == 0
        apart = {key: (simulated[key], emulated[key]) for key in disagreements(simulated, emulated)}
        if not (apart or emulated["backend"]["lost_frames"]):
            return
        assert not emulated["backend"]["kept_up"], f"it kept up, and yet differs: {apart}"
    raise AssertionError(f"it differs, and fell behind {TRIES} times: {apart}")


def assert_agrees_with_simulator(strategy):
    """A strategy's packets, headers and messages work as bytes as they do as objects.

    The medium has no loss, so that a busy machine changes little but latency.
    """
    settings = {"duration": 3, "radio.medium": "ideal", **relaying(strategy)}
    simulated = simulate(roadside, strategy, settings).summary
    assert simulated["isr"] > 0
    assert_agrees(simulated, lambda: emulate(roadside, strategy, settings).summary)
