import pytest

from testbed.scenario.plugins import registered
from tests.emulation.support import assert_agrees_with_simulator, emulate, simulate
from tests.strategies.roads import BRISK, brisk_street

pytestmark = [pytest.mark.slow, pytest.mark.realtime]


@pytest.mark.parametrize("strategy", list(registered("strategy")))
def test_it_behaves_on_netns_as_in_the_simulator(strategy):
    assert_agrees_with_simulator(strategy)


@pytest.mark.parametrize("strategy", ["rdv", "mp-rdv", "sadv"])
def test_cars_carry_packets_across_a_gap_as_in_the_simulator(strategy):
    settings = {**BRISK, "radio.medium": "ideal"}
    simulated, emulated = (run(brisk_street, strategy, settings) for run in (simulate, emulate))
    assert emulated.summary["backend"]["malformed_frames"] == 0
    assert (simulated.metrics["data_received"], emulated.metrics["data_received"]) == (3, 3)
    # A busy machine may make a packet miss one car.
    assert emulated.metrics["latency_ms"] == pytest.approx(
        simulated.metrics["latency_ms"], abs=1000
    )
