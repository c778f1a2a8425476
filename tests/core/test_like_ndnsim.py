"""ndnSIM's consumer and `ndn.like`. Times are worked out from its `RttMeanDeviation`."""

from itertools import pairwise

import pytest

import testbed
from testbed import InputError, Scenario, Strategy
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request

LIKE = {"ndn.like": "ndnsim", "radio.medium": "ideal", "app.lifetime": 2}


def pair(outage):
    def build():
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).request("/video", start=0)
        scenario.switch_off(scenario.add_rsu("rsu", at=(100, 0)).serve("/video"), *outage)
        return scenario

    return build


def times(run, name):
    interests = run.table("interests")
    return interests[interests["name"] == name]["time"].round(4).tolist()


def test_a_retransmission_takes_the_next_slot_after_the_least_timeout():
    run = testbed.run(pair((0.95, 1.05)), "flooding", {**LIKE, "duration": 2})
    assert times(run, "/video/10") == [1.0, 1.3]
    assert times(run, "/video/13") == [1.4]
    metrics = run.metrics
    assert (metrics["interests_sent"], metrics["isr"], metrics["delivery_ratio"]) == (20, 0.95, 1)


def test_with_no_answer_the_timeout_starts_at_a_second_and_doubles_without_a_limit():
    settings = {**LIKE, "duration": 300}

    class Once(testbed.Application):
        def start(self):
            self.fetch("/nobody")

    def build():
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).install(Once)
        return scenario

    sent = times(testbed.run(build, "flooding", settings), "/nobody")
    gaps = [later - earlier for earlier, later in pairwise(sent)]
    assert gaps == pytest.approx([1, 2, 4, 8, 16, 32, 64, 64, 64], abs=0.051)


def test_other_settings_override_it():
    run = testbed.run(pair((0.95, 1.05)), "flooding", {**LIKE, "duration": 2, "app.retries": 0})
    assert (times(run, "/video/10"), run.metrics["delivery_ratio"]) == ([1.0], 0.95)
    assert not run.summary["warnings"]


def test_it_changes_only_defaults_and_a_stored_run_keeps_what_it_was_given():
    keys = ("app.timeout", "app.retries", "ndn.nonces", "strategy.max_wait")
    plain = check_request("line", "flooding", {"ndn.like": "ndnsim"}).settings
    assert [plain[key] for key in keys] == ["estimated", "unlimited", "nfd", 0]
    given = {"ndn.like": "ndnsim", "app.retries": 2, "strategy.max_wait": 0.01}
    own = check_request("line", "flooding", given).settings
    assert [own[key] for key in keys] == ["estimated", 2, "nfd", 0.01]
    assert check_request("line", "flooding", own, stored=True).settings == own


def test_a_users_strategy_keeps_its_own_wait():
    class Mine(Strategy):
        max_wait: float = 0.5

        def after_receive_interest(self, entry, sender):
            self.send_interest(entry, wait=self.max_wait)

    assert check_request("line", Mine, {"ndn.like": "ndnsim"}).settings["strategy.max_wait"] == 0.5


def test_an_unknown_simulator_is_refused():
    with pytest.raises(InputError, match=r"ndn\.like must be one of testbed, ndnsim"):
        check_request("line", "flooding", {"ndn.like": "ns3"})


def test_a_stations_own_choice_of_a_built_in_strategy_does_not_wait_either():
    def build():
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).use("best-route")
        return scenario

    [station] = make_plan(check_request(build, "flooding", {"ndn.like": "ndnsim"})).stations
    assert station.strategies[0].settings["max_wait"] == 0
