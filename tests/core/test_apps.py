import numpy as np
import pytest
from scipy import stats

from testbed import Scenario
from tests.harness import frames, run, standing, trace

PAIR = standing({"consumer": (0, 0), "producer": (100, 0)})


@pytest.mark.parametrize(("rate", "duration", "count"), [(10, 10, 100), (3, 7, 21), (0.1, 5, 1)])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_constant_requests_are_evenly_spaced_and_in_order(rate, duration, count, seed):
    settings = {"app.rate": rate, "duration": duration}
    requests = run(PAIR, "flooding", settings, seed).table("requests")
    assert requests["name"].tolist() == [f"/video/{number}" for number in range(count)]
    assert np.diff(requests["first_sent"]) == pytest.approx(1 / rate)


def test_poisson_gaps_are_exponential():
    settings = {"app.arrivals": "poisson", "app.rate": 200, "duration": 10}
    gaps = np.diff(run(PAIR, "flooding", settings).table("requests")["first_sent"])
    assert stats.kstest(gaps, stats.expon(scale=1 / 200).cdf).pvalue > 0.001


def test_zipf_names_follow_the_law_and_the_own_store_answers_repeats():
    settings = {"app.names": "zipf", "app.catalog": 10, "app.zipf_exponent": 1.2, "app.rate": 400}
    finished = run(PAIR, "flooding", settings)
    counts = finished.table("requests")["name"].value_counts()
    observed = [counts[f"/video/{rank}"] for rank in range(10)]
    expected = 2000 * stats.zipfian(1.2, 10).pmf(np.arange(1, 11))
    assert stats.chisquare(observed, expected).pvalue > 0.001
    assert finished.metrics["frames_data"] == 10
    assert finished.metrics["isr"] == 1


def test_one_seed_gives_every_strategy_the_same_requests():
    settings = {"app.arrivals": "poisson", "app.names": "zipf", "app.retries": 2}
    asked = [
        run("grid", strategy, {**settings, "spacing": spacing}).table("requests")
        for strategy, spacing in (("flooding", 200), ("immm-vndn", 300))
    ]
    assert asked[0]["name"].tolist() == asked[1]["name"].tolist()
    assert asked[0]["first_sent"].tolist() == asked[1]["first_sent"].tolist()


def test_a_car_off_the_road_neither_asks_nor_retransmits_nor_answers():
    def build():
        scenario = Scenario(
            trace(
                consumer=[(1, 0, 0), (3.1, 0, 0), None, (6, 0, 0)],
                producer=[(0, 100, 0), (2.1, 100, 0), None],
            )
        )
        scenario.station("consumer").request("/video", start=0.25, rate=2)
        scenario.station("producer").serve("/video")
        return scenario

    finished = run(build, "flooding", {"duration": 7, "app.retries": 1})
    requests = finished.table("requests")
    assert requests["first_sent"].tolist() == pytest.approx([1.25, 1.75, 2.25, 2.75, 6.25, 6.75])
    assert requests["satisfied"].tolist() == [True, True, False, False, False, False]
    assert requests["attempts"].tolist() == [1, 1, 1, 1, 2, 2]
    assert not frames(finished)["time"].between(3.1, 6).any()


def test_a_patient_consumer_lengthens_the_drain():
    build = standing({"consumer": (0, 0), "producer": (900, 0)}, lifetime=10, retries=1, rate=1)
    finished = run(build, "flooding")
    assert finished.scenario["end"] == 25
    assert finished.metrics["interests_sent"] == 10
