"""Tags, and fixed stations that fail."""

import pytest

from testbed import InputError, Scenario
from tests.harness import run, simulation, trace


def roadside():
    scenario = Scenario(trace(car=[(0, 0, 0)]))
    scenario.station("car").request("/video", start=0.25, rate=1)
    scenario.wire(scenario.add_rsu("rsu", at=(100, 0)), scenario.add_server("server"))
    scenario.station("server").serve("/video")
    return scenario


def test_a_tag_reaches_only_its_own_stations_strategy():
    def build():
        scenario = roadside()
        scenario.station("rsu").tag("one").tag("two")
        return scenario

    stations = simulation(build, "flooding").stations
    assert [station.forwarder.strategies[0].tags for station in stations] == [
        (),
        ("one", "two"),
        (),
    ]


@pytest.mark.parametrize("station", ["rsu", "server"])
def test_a_station_that_is_switched_off_serves_nobody(station):
    def build():
        scenario = roadside()
        scenario.switch_off(station, at=4)
        scenario.switch_off(station, at=1, until=3)
        return scenario

    requests = run(build, "flooding").table("requests")
    assert list(requests["satisfied"]) == [True, False, False, True, False]
    assert list(requests["had_path"]) == list(requests["satisfied"])


@pytest.mark.parametrize(
    ("outage", "message"),
    [
        (("car", 1), "its trace says"),
        (("rsu", 2, 2), "until"),
        (("rsu", 6), "twice"),
        (("nobody", 1), "nobody"),
    ],
)
def test_a_bad_outage_is_refused(outage, message):
    scenario = roadside()
    scenario.switch_off("rsu", at=5, until=7)
    with pytest.raises(InputError, match=message):
        scenario.switch_off(*outage)
