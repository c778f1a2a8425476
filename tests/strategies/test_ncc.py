"""Times and constants are those of NFD's ncc-strategy.cpp."""

import pytest

from strategies.ncc import Measurements, Ncc
from testbed import Data, Interest
from tests.harness import Bench, neighbour, run
from tests.pinned import scenarios


@pytest.fixture
def bench():
    return Bench(Ncc, radios=3, max_wait=0.0, same_radio=True, spread_tries=True)


def radios_after(bench, seconds):
    bench.clock.advance(seconds)
    return [face.link for face, packet in bench.take() if isinstance(packet, Interest)]


def answer(bench, chunk, radio):
    bench.hear(Interest(f"/video/{chunk}", chunk), neighbour(1))
    bench.hear(Data(f"/video/{chunk}"), neighbour(2, radio))
    bench.take()


def test_with_no_best_face_it_tries_one_then_another_at_4_ms_then_the_rest(bench):
    bench.hear(Interest("/video/1", 1), neighbour(1))
    assert radios_after(bench, 0.0039) == [0]
    assert radios_after(bench, 0.0002) == [1]
    assert radios_after(bench, 2 * 0.075 / 3) == [2]
    assert radios_after(bench, 3) == []


def test_the_best_face_goes_first_and_the_previous_one_after_the_prediction(bench):
    answer(bench, 1, radio=1)
    answer(bench, 2, radio=2)
    bench.hear(Interest("/video/3", 3), neighbour(1))
    assert radios_after(bench, 0.008191) == [2]
    assert radios_after(bench, 0.000002) == [1, 0]
    assert bench.strategy.measured["/video"].prediction == 8192 + 1024


def test_a_timely_answer_stops_the_rest_and_lowers_the_prediction(bench):
    answer(bench, 1, radio=1)
    answer(bench, 2, radio=1)
    assert radios_after(bench, 1) == []
    assert bench.strategy.measured["/video"].prediction == 8192 - 64


def test_the_prediction_keeps_within_its_bounds():
    known = Measurements()
    for _ in range(1000):
        known.answered_by(neighbour(-1))
    assert known.prediction == 127
    for _ in range(100):
        known.timed_out()
    assert known.prediction == 160_000


@pytest.mark.parametrize(("pause", "first"), [(15.9, 2), (16.1, 0)])
def test_measurements_last_16_seconds(bench, pause, first):
    answer(bench, 1, radio=2)
    bench.clock.advance(pause)
    bench.hear(Interest("/video/2", 2), neighbour(1))
    assert radios_after(bench, 0) == [first]


def test_no_retransmission_is_forwarded_while_an_answer_is_awaited(bench):
    bench.hear(Interest("/video/1", 1), neighbour(1))
    assert radios_after(bench, 3) == [0, 1, 2]
    bench.hear(Interest("/video/1", 2), neighbour(1))
    assert radios_after(bench, 2) == []
    bench.hear(Interest("/video/1", 3), neighbour(1))
    assert radios_after(bench, 1) == [0, 1, 2]


def test_as_in_nfd_it_never_sends_by_the_radio_that_it_heard_on():
    bench = Bench(Ncc, radios=3, max_wait=0.0)
    bench.hear(Interest("/video/1", 1), neighbour(1, radio=0))
    assert radios_after(bench, 3) == [1, 2]


def test_as_in_nfd_the_later_tries_follow_within_microseconds():
    bench = Bench(Ncc, radios=3, max_wait=0.0)
    face, _ = bench.application()
    bench.forwarder.receive_from_application(face, Interest("/video/1", 1))
    assert radios_after(bench, 0.0039) == [0]
    assert radios_after(bench, 0.0001 + 50e-6) == [1, 2]


@pytest.mark.parametrize("strategy", ["ncc", "best-route"])
def test_with_one_radio_that_it_may_not_use_again_it_does_not_relay(strategy):
    summary = run("line", strategy, {"strategy.same_radio": False}).summary
    assert (summary["isr"], summary["frames_interest"]) == (0, summary["interests_sent"])


def test_two_settings_give_the_frames_of_the_first_release(monkeypatch):
    own = {"strategy.same_radio": True, "strategy.spread_tries": True}
    monkeypatch.setattr(scenarios, "COMMON", scenarios.COMMON | own)
    assert scenarios.digests("fading", "ncc") == {
        "frames": "2012 rows, 262d08f5b2a025d9",
        "wired": "0 rows, e3b0c44298fc1c14",
        "requests": "84 rows, 8b4ca71772f4c3d7",
    }
