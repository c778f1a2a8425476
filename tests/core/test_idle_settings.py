"""A setting that can make no difference gets a warning, and no other does."""

import pytest

from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from tests.harness import standing

PAIR = {"consumer": (0, 0), "producer": (100, 0)}


def warnings(settings, **request):
    return make_plan(check_request(standing(PAIR, **request), "flooding", settings)).warnings


@pytest.mark.parametrize(
    ("settings", "own", "said"),
    [
        ({"app.freshness": 1}, {}, "Set app.must_be_fresh=true"),
        ({"app.catalog": 5}, {}, "app.catalog has no effect: names are asked for in order"),
        ({}, {"zipf_exponent": 2}, "`zipf_exponent` in the request for /video has no effect"),
        ({"app.names": "zipf"}, {"among": ["/video/a"]}, "the topology's own list"),
        ({"app.rate": 3}, {"rate": 1}, "app.rate has no effect: the topology sets its own"),
        ({"radio.exponent": 4}, {}, "only radio.channel=logdistance"),
        ({"radio.rice_factor": 1}, {}, "only radio.channel=corner"),
        ({"radio.wall_loss": 1}, {}, "the map has no buildings"),
        ({"radio.medium": "ideal", "radio.channel": "nakagami"}, {}, "radio.channel has no effect"),
        ({"radio.medium": "ideal", "radio.tries": 1}, {}, "radio.tries has no effect"),
    ],
)
def test_an_idle_setting_is_named(settings, own, said):
    (warning,) = warnings(settings, **own)
    assert said in warning


@pytest.mark.parametrize(
    ("settings", "own"),
    [
        ({}, {}),
        ({"app.freshness": 1, "app.must_be_fresh": True}, {}),
        ({"app.freshness": 1}, {"must_be_fresh": True}),
        ({"app.must_be_fresh": True}, {}),
        ({"app.catalog": 5}, {"names": "zipf"}),
        ({"app.rate": 3, "app.payload": 10, "app.retries": 0, "radio.count": 2}, {}),
        ({"radio.channel": "logdistance", "radio.exponent": 4, "radio.tries": 1}, {}),
    ],
)
def test_settings_that_matter_pass_in_silence(settings, own):
    assert warnings(settings, **own) == ()
