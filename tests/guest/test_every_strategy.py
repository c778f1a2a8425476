"""Each registered strategy fetches over two hops on Mininet-WiFi. All share one boot."""

import pytest

from testbed import Scenario
from testbed.backends.guest import call
from testbed.collectors.tabulation import event_tables
from testbed.scenario.plugins import registered
from tests.guest.inside import run_in_turn
from tests.guest.rig import need_mininet_wifi, plan_of
from tests.harness import relaying
from tests.strategies.roads import BRISK, brisk_street

pytestmark = [pytest.mark.slow, pytest.mark.realtime]


def two_hops():
    scenario = Scenario()
    # Late enough for proactive strategies to have spread their routes.
    scenario.add_car("car", at=(0, 0)).request("/video", start=3, rate=2)
    scenario.add_car("relay", at=(200, 0))
    scenario.add_rsu("rsu", at=(400, 0)).serve("/video")
    return scenario


@pytest.fixture(scope="module")
def runs(request):
    need_mininet_wifi()
    tests = [test for test in request.session.items if test.module is request.module]
    chosen = [test.callspec.params["strategy"] for test in tests if "runs" in test.fixturenames]
    plans = {name: plan_of(two_hops, name, {"duration": 6, **relaying(name)}) for name in chosen}
    return call(run_in_turn, {name: (plan, None) for name, plan in plans.items()})


@pytest.mark.parametrize("strategy", list(registered("strategy")))
def test_it_fetches_over_two_hops(runs, strategy):
    recording, left = runs[strategy]
    assert (recording.partial, left) == (None, set())
    assert event_tables(recording)["requests"].whole()["hops"].tolist() == [2] * 6


@pytest.mark.parametrize("carrier", ["rdv", "mp-rdv", "sadv"])
def test_cars_carry_packets_across_a_gap(carrier):
    need_mininet_wifi()
    plans = {carrier: (plan_of(brisk_street, carrier, BRISK), None)}
    recording, left = call(run_in_turn, plans)[carrier]
    assert (recording.partial, left) == (None, set())
    assert event_tables(recording)["requests"].whole()["satisfied"].tolist() == [True] * 3
