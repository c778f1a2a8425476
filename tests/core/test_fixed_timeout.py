"""`app.timeout` as a number of seconds."""

import pytest

from testbed import InputError, Scenario
from tests.harness import frames, run, standing, trace

ONE = {"start": 0, "stop": 0.01}
SETTINGS = {"duration": 1, "app.lifetime": 2, "app.retries": 3}


@pytest.mark.parametrize(("timeout", "gap"), [(0.3, 0.3), (2, 2), (5, 2)])
def test_it_retransmits_so_often_and_the_last_interest_has_its_whole_lifetime(timeout, gap):
    alone = standing({"consumer": (0, 0)}, producers=(), **ONE)
    finished = run(alone, "flooding", {**SETTINGS, "app.timeout": timeout})
    assert frames(finished)["time"].tolist() == pytest.approx([0, gap, 2 * gap, 3 * gap])
    assert finished.table("requests")["deadline"].tolist() == pytest.approx([3 * gap + 2])
    assert finished.summary["ran_until"] == pytest.approx(1 + 3 * gap + 2, abs=0.01)


def test_it_stops_when_the_data_comes():
    def build():
        scenario = Scenario(trace(late=[(0.4, 100, 0)]))
        scenario.station("late").serve("/video")
        scenario.add_car("consumer", at=(0, 0)).request("/video", **ONE)
        return scenario

    metrics = run(build, "flooding", {**SETTINGS, "app.timeout": 0.3}).metrics
    assert (metrics["interests_sent"], metrics["delivery_ratio"]) == (3, 1)
    assert metrics["response_ms"] == pytest.approx(600, abs=5)


@pytest.mark.parametrize("timeout", [0, -1, "soon"])
def test_a_timeout_that_is_no_time_is_refused(timeout):
    with pytest.raises(InputError, match=r"app\.timeout"):
        run("line", "flooding", {"app.timeout": timeout})
