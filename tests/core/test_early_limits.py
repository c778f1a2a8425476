"""What is beyond a limit is refused before SUMO starts."""

import pytest

from mobility import manhattan_grid, random_waypoint
from mobility.sumo import simulation
from testbed import InputError, Scenario
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request

MANY = {"duration": 86_400, "app.rate": 100}


def own(prefix: str = "/a", retries: int = 2):
    scenario = Scenario(manhattan_grid(cars=5))
    scenario.cars[0].serve(prefix)
    scenario.cars[1].request(prefix, retries=retries)
    return scenario


@pytest.fixture(autouse=True)
def no_sumo(monkeypatch):
    monkeypatch.setattr(simulation, "cached", lambda *_: pytest.fail("SUMO was started"))


ROADS = ["manhattan", "highway", "demo-city", "common-road", "crossroads", "npa-city"]
ROADS += ["manhattan-pair", "luxembourg"]


@pytest.mark.parametrize(
    ("topology", "settings", "message"),
    [
        *((name, MANY, "requests; the limit is 5,000,000") for name in [*ROADS, "kyoto-ndn", own]),
        (own, {"prefix": "/" + "a" * 200, "app.payload": 8700}, "NDN allows 8,800"),
        ("kyoto-ndn", {"duration": 20_000, "app.rate": 20}, "requests; the limit"),
        *((name, {"consumers": 61}, "consumer") for name in ROADS[:6]),
        ("manhattan", {"duration": 20_000, "consumers": 30}, "6,000,000 requests"),
        ("common-road", {"duration": 4}, "warm_up"),
        (own, {"app.lifetime": 3600, "retries": 60}, "the limit is 200,000"),
    ],
)
def test_a_limit_is_checked_before_the_movement_is_made(topology, settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(check_request(topology, "flooding", settings))


def test_a_map_is_not_even_read(tmp_path):
    (tmp_path / "map.sumocfg").write_text("<configuration/>")
    with pytest.raises(InputError, match="requests; the limit"):
        make_plan(check_request("city", "flooding", {"map": tmp_path / "map.sumocfg", **MANY}))


def test_cars_that_are_named_ahead_are_those_of_the_movement():
    scenario = Scenario(random_waypoint(cars=12))
    assert tuple(scenario.nodes) == scenario.traffic.trace.ids
