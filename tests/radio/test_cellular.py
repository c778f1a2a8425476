"""The cellular link, and the strategy that falls back on it."""

import pytest

import testbed
from testbed import InputError, Scenario, Strategy
from tests.harness import trace

QUICK = {"duration": 2, "app.lifetime": 0.5, "app.retries": 0}
DIRECT = QUICK | {"strategy.hops": 0}


def served(places, requests=None, **link):
    def build():
        scenario = Scenario()
        for number, at in enumerate(places):
            own = requests[number] if requests else {}
            scenario.add_car(f"car{number}", at=at).request(f"/{number}", **own)
        server = scenario.add_server("server")
        for number in range(len(places)):
            server.serve(f"/{number}", payload=300 + 350 * (number % 4))
        scenario.cellular(scenario.cars, server, **link)
        return scenario

    return build


def megabits(run):
    """What each car got in the second second."""
    data = run.table("wired").query("kind == 'data' and outcome == 'sent' and 1 <= start < 2")
    return (data.groupby("to")["size"].sum() / 1e6 * 8).tolist()


@pytest.mark.parametrize("cars", [1, 2, 5])
def test_a_saturated_cell_gives_each_car_its_share_whatever_it_asks_for(cars):
    requests = [{"rate": 400 + 100 * number} for number in range(cars)]
    build = served([(0, 0)] * cars, requests, megabits=1, uplink=10)
    shares = megabits(testbed.run(build, "cellular-fallback", DIRECT))
    assert shares == pytest.approx([1 / cars] * cars, abs=0.012)  # one frame


def test_cells_do_not_share_and_a_modest_car_leaves_the_rest_to_others():
    requests = [{"rate": 10}, {"rate": 400}, {"rate": 400}]
    cells = {"cells": [(0, 0), (1000, 0)], "reach": 600}
    build = served([(0, 0), (450, 0), (550, 0)], requests, megabits=1, **cells)
    modest, greedy, alone = megabits(testbed.run(build, "cellular-fallback", DIRECT))
    assert modest == pytest.approx(10 * 8 * 360 / 1e6, rel=0.1)
    assert [modest + greedy, alone] == pytest.approx([1, 1], abs=0.012)


def test_delay_and_loss_hold_each_way():
    run = testbed.run(served([(0, 0)], [{"rate": 500}], loss=0.2), "cellular-fallback", DIRECT)
    assert run.metrics["isr"] == pytest.approx(0.8**2, abs=0.045)
    assert run.metrics["latency_ms"] == pytest.approx(40 + 380 * 8 / 20e3, abs=0.02)
    causes = {cause for cause, count in run.summary["causes"].items() if count}
    assert len(causes) == 2
    assert all("lost" in cause for cause in causes)
    wired = run.table("wired")
    assert (run.metrics["bytes_cellular"], run.metrics["bytes_radio"]) == (wired["size"].sum(), 0)


def test_a_car_that_leaves_the_last_cell_has_no_path():
    def build():
        scenario = Scenario(trace(car=[(0, 0, 0), (10, 1000, 0)]))
        scenario.cars[0].request("/video", start=0.025)
        server = scenario.add_server("server").serve("/video")
        scenario.cellular(scenario.cars, server, cells=[(0, 0)], reach=100)
        return scenario

    run = testbed.run(build, "cellular-fallback", DIRECT)
    assert run.metrics["isr"] == run.metrics["path_share"] == 0.5


def test_a_strategy_sees_a_face_with_a_cost():
    class Looks(Strategy):
        def after_receive_interest(self, entry, sender):
            [hop] = self.fib.lookup(entry.name)
            assert self.cellular == (hop.face,)
            assert self.face_costs == {self.radios[0]: 1, hop.face: 7}
            self.measure("cost", hop.cost)

    assert testbed.run(served([(0, 0)], cost=7), Looks, QUICK).measures["cost"]["mean"] == 7


def test_what_a_neighbour_has_does_not_come_over_the_cellular_link():
    def build():
        scenario = Scenario()
        for name, x, start in (("first", 0, 0), ("near", 100, 1), ("far", 900, 1)):
            scenario.add_car(name, at=(x, 0)).request("/video", start=start, stop=start + 0.95)
        scenario.cellular(scenario.cars, scenario.add_server("server").serve("/video"))
        return scenario

    run = testbed.run(build, "cellular-fallback", QUICK)
    assert run.metrics["isr"] == 1
    fetched = run.table("wired").query("kind == 'data'")["to"].value_counts()
    assert fetched.to_dict() == {0: 10, 2: 10}


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ({"megabits": 0}, "megabits must be"),
        ({"loss": 5}, "loss must be at most 1"),
        ({"reach": 100}, "give cells"),
        ({"cells": (0, 0)}, "a list of places"),
    ],
)
def test_a_bad_link_is_refused(link, words):
    with pytest.raises(InputError, match=words):
        testbed.run(served([(0, 0)], **link), "flooding", QUICK)
