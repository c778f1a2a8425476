"""Every unanswered Interest has a cause of its own."""

import pytest

import testbed
from testbed.report.failures import failures_section
from tests.pinned.scenarios import COMMON, STRATEGIES, streets


def with_a_vain_wish():
    scenario = streets()
    scenario.add_rsu("asker", at=(200, 200)).request("/nobody-has-this", start=3, rate=1)
    return scenario


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_causes_add_up_to_the_unanswered_interests(strategy):
    settings = {"duration": 5, "app.lifetime": 0.4, "radio.range": 160, "radio.channel": "nakagami"}
    run = testbed.run(with_a_vain_wish, strategy, COMMON | settings)
    summary, interests = run.summary, run.table("interests")
    unanswered = summary["interests_sent"] - summary["data_received"]
    assert sum(summary["interest_causes"].values()) == unanswered > 0
    assert interests["cause"].value_counts().to_dict() == summary["interest_causes"]
    assert interests["cause"].isna().equals(interests["answered"])


class SecondTime(testbed.Strategy):
    def after_receive_interest(self, entry, sender):
        if self.now > 0.5 or self.address != 1:
            self.send_interest(entry)


def test_an_interest_keeps_its_cause_when_a_retry_rescues_its_request():
    run = testbed.run("line", SecondTime, {"nodes": 3, "duration": 0.1, "app.lifetime": 0.6})
    first, second = run.table("interests").to_dict("records")
    assert (first["answered"], first["cause"], first["stopped_at"]) == (False, "strategy", 1)
    assert (second["answered"], second["had_path"], second["stopped_at"]) == (True, True, -1)
    assert not any(run.summary["causes"].values())
    assert "1 of 2 Interests went unanswered, and 0 of 1 requests" in repr(failures_section(run))
