import pytest

from tests.harness import frames, run, standing

# Three hops along the x axis, and a spur that leaves the first relay at a right angle.
PLACES = {
    "consumer": (0, 0),
    "first": (200, 0),
    "second": (400, 0),
    "producer": (600, 0),
    "spur1": (200, 200),
    "spur2": (200, 400),
    "spur3": (200, 600),
}


def data_senders(strategy, settings=None):
    finished = run(standing(PLACES), strategy, settings)
    assert finished.metrics["delivery_ratio"] == 1
    return set(frames(finished, "data")["sender"])


@pytest.mark.parametrize(
    ("threshold", "spur"), [(0, ()), (1, ()), (2, ("spur1",)), (4, ("spur1", "spur2"))]
)
def test_data_strays_no_farther_than_the_threshold(threshold, spur):
    """Each step up the spur and back makes the path two hops longer."""
    senders = data_senders("hop-threshold", {"strategy.threshold": threshold})
    assert senders == {"producer", "second", "first", *spur}


def test_flooding_sends_it_all_the_way_up_the_spur():
    assert "spur3" in data_senders("flooding")


def test_a_store_counts_from_itself():
    places = {**PLACES, "late": (200, -200)}

    def build():
        scenario = standing(places, start=0, stop=1)()
        scenario.station("late").request("/video", start=2, stop=3)
        return scenario

    finished = run(build, "hop-threshold", {"strategy.threshold": 0})
    assert finished.metrics["delivery_ratio"] == 1
    assert finished.table("requests")["hops"].max() == 3
