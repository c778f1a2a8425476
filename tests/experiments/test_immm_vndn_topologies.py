"""The topologies of the iMMM-VNDN paper."""

import numpy as np
import pytest

from mobility import InputError, Traffic, read_map
from mobility.sumo.programs import run as run_sumo_tool
from testbed.scenario.planning import make_plan
from testbed.scenario.request import check_request
from tests.harness import run, trace
from tests.support import shared
from topologies._immm_vndn import paired
from topologies._lust import central_square, find_map


def plan(topology, seed=1, **settings):
    return make_plan(check_request(topology, "flooding", {"duration": 20, **settings}, seed))


def ends(made):
    """The consumer's and the producer's place in the trace."""
    kinds = {type(a).__name__: n for n, s in enumerate(made.stations) for a in s.applications}
    return kinds["Consumer"], kinds["Producer"]


def apart(made):
    one, other = (made.trace.track(end) for end in ends(made))
    return np.array([np.hypot(*np.subtract(one.position(t), other.position(t))) for t in range(20)])


def on_the_road(made):
    return np.mean([made.trace.positions(time)[2].sum() for time in range(int(made.duration))])


def test_the_near_producer_is_five_seconds_ahead_and_the_far_one_about_500_m_away():
    near, far = (plan("manhattan-pair", cars=40, producer=where) for where in ("near", "far"))
    consumer, producer = (near.trace.track(end) for end in ends(near))
    assert producer.position(3) == pytest.approx(consumer.position(8))
    assert apart(near).max() < 100
    assert abs(apart(far).mean() - 500) < 50
    assert ends(near)[0] == ends(far)[0]
    assert (len(near.stations), len(far.stations)) == (41, 40)
    assert {station.radios for station in far.stations} == {3}


class Given:
    def __init__(self, **cars):
        self.cars = cars

    def realise(self, duration, seed):
        return Traffic(trace(**self.cars))


def test_the_far_producer_must_stay_on_the_road():
    cars = Given(a=[(0, 0, 0)], brief=[(0, 500, 0), (1, 500, 0), None], b=[(0, 200, 0)])
    finished = run(lambda: paired(cars, "far", 5), "flooding")
    assert finished.metrics["isr"] == 1
    assert not finished.summary["warnings"]


def test_standing_ends_are_added_either_side_of_the_middle_and_the_cars_only_relay():
    cars = Given(consumer=[(0, 500, 0)], west=[(0, 0, 900)], east=[(0, 1000, -900)])
    finished = run(lambda: paired(cars, "standing", 5), "flooding")
    assert (finished.metrics["isr"], finished.metrics["hops"]) == (1, 2)
    places = finished.table("positions").groupby("station")[["x", "y"]].first()
    assert places.loc[finished.table("applications")["station"]].to_numpy().tolist() == [
        [275, 0],
        [725, 0],
    ]


def test_a_near_producer_leads_by_as_much_as_is_asked():
    cars = Given(a=[(second, 10 * second, 0) for second in range(30)])
    made = plan(lambda: paired(cars, "near", 20, lead=8))
    assert apart(made)[:10] == pytest.approx(80)


@pytest.mark.parametrize("setting", ["lead", "apart"])
def test_a_setting_of_another_scene_is_warned_of(setting):
    cars = Given(a=[(0, 0, 0)], b=[(0, 200, 0)])
    finished = run(lambda: paired(cars, "far", 5, **{setting: 7}), "flooding")
    assert f"{setting} has no effect" in " ".join(finished.summary["warnings"])


@pytest.mark.parametrize(("is_shared", "isr"), [(False, 1), (True, 0)])
def test_three_radios_that_send_at_once_on_one_channel_jam_each_other(is_shared, isr):
    cars = Given(a=[(0, 0, 0)], b=[(0, 100, 0)])
    settings = {"radio.count": 3, "radio.medium": "dcf", "duration": 1}
    finished = run(lambda: paired(cars, "far", 1, shared_channel=is_shared), "flooding", settings)
    assert finished.metrics["isr"] == isr


def test_the_near_producer_comes_and_goes_with_its_consumer():
    cars = Given(a=[(0, 0, 0), (1, 10, 0), None, (3, 900, 0), (5, 920, 0), None])
    finished = run(lambda: paired(cars, "near", 5), "flooding", {"app.rate": 2})
    assert finished.metrics["isr"] == 1
    assert "both on the road for 60%" in finished.summary["warnings"][0]


def test_with_no_folder_it_says_how_to_get_lust_and_that_it_stands_in():
    [warning] = plan("luxembourg", cars=10, duration=2).warnings
    assert "STAND-IN" in warning
    assert "github.com/lcodeca/LuSTScenario" in warning


def test_the_configuration_is_found_in_a_checkout(tmp_path):
    with pytest.raises(InputError, match=r"holds no \.sumocfg"):
        find_map(tmp_path)
    (tmp_path / "scenario").mkdir()
    for name in ("lust.net.xml", "dua.static.sumocfg", "due.actuated.sumocfg"):
        (tmp_path / "scenario" / name).touch()
        assert find_map(tmp_path).name == find_map(tmp_path / "scenario").name == name


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A street 1 km long at 10 m/s. A car enters every 10 s until 900 s, then every 4 s."""
    folder = tmp_path_factory.mktemp("town")
    grid = ["--grid", "--grid.number=2", "--grid.length=990", "--default.speed=10"]
    run_sumo_tool("netgenerate", [*grid, "-o", "town.net.xml"], folder, "the town")
    departures = [*range(0, 900, 10), *range(900, 1800, 4)]
    (folder / "town.rou.xml").write_text(
        '<routes><vType id="even" sigma="0" speedDev="0"/><route id="along" edges="A0B0"/>'
        + "".join(f'<vehicle id="{t}" type="even" route="along" depart="{t}"/>' for t in departures)
        + "</routes>"
    )
    (folder / "town.sumocfg").write_text(
        '<configuration><net-file value="town.net.xml"/><route-files value="town.rou.xml"/>'
        "</configuration>"
    )
    return folder


@pytest.mark.parametrize(("cars", "earliest", "latest"), [(10, 100, 900), (25, 1000, 1800)])
def test_the_time_of_day_is_picked_by_car_count(town, cars, earliest, latest):
    made = plan("luxembourg", lust=town, cars=cars)
    assert earliest <= float(made.credit.split("own demand from ")[1].split()[0]) < latest
    assert on_the_road(made) == pytest.approx(cars, rel=0.1)


def test_a_count_that_the_demand_never_reaches_is_generated_and_labelled(town):
    made = plan("luxembourg", lust=town, cars=60)
    assert on_the_road(made) == 60
    assert "GENERATED DEMAND" in made.warnings[0]
    assert "the nearest: 25" in made.warnings[0]


@pytest.mark.slow
def test_a_district_of_lust_with_its_real_demand():
    made = plan("luxembourg", lust=shared("data/maps/lust-nano"), cars=15, duration=149)
    left, bottom, right, top = made.trace.bounds
    assert max(right - left, top - bottom) <= 1000
    assert on_the_road(made) == pytest.approx(15, rel=0.2)
    assert "its own demand" in made.credit


@pytest.mark.slow
def test_the_centre_holds_the_papers_densest_traffic():
    centre = shared("data/maps/luxembourg")
    made = plan("luxembourg", lust=centre, cars=396, duration=2, **{"app.retries": 0})
    assert on_the_road(made) == 396
    assert "GENERATED DEMAND" in made.warnings[0]
    assert central_square(read_map(find_map(centre))) == (6640, 5300, 7640, 6300)
