"""Running on netns, and beside the simulator."""

import numpy as np

import testbed
from mobility import Trace
from testbed import Scenario
from tests.support import need_root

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


def assert_agrees_with_simulator(strategy, settings=None, topology=roadside):
    """A strategy's packets, headers and messages work as bytes as they do as objects.

    The medium has no loss, so that a busy machine changes little but latency.
    """
    settings = {"duration": 3, "radio.medium": "ideal", **(settings or {})}
    simulated = simulate(topology, strategy, settings).summary
    emulated = emulate(topology, strategy, settings).summary
    assert (emulated["backend"]["malformed_frames"], emulated["backend"]["lost_frames"]) == (0, 0)
    assert emulated["interests_sent"] == simulated["interests_sent"] > 0
    assert abs(emulated["isr"] - simulated["isr"]) <= 0.2
    for key in ("frames_interest", "frames_data", "frames_control"):
        assert abs(emulated[key] - simulated[key]) <= 0.3 * simulated[key], key
    assert simulated["frames_interest"] > 0
