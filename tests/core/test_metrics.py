"""Metrics against values worked out by hand."""

import pytest

from testbed import EVERYONE, Scenario, Strategy
from tests.harness import run, standing

# A 24-byte Interest and a 1,117-byte Data frame, each with 36 bytes of MAC and LLC, take 11 and 193
# OFDM symbols of 8 µs at 6 Mbit/s, after 40 µs of preamble. Light takes 0.33 µs each way.
ROUND_TRIP_MS = 0.128 + 1.584 + 0.0007

# For each name, what the consumer's station does with each attempt: hold it this long, or lose it.
SCRIPT = {
    "/video/0": [0.010],
    "/video/1": [None, 0.030],
    "/video/2": [0.020],
    "/video/3": [None, None, None],
    "/video/4": [None, None, 0.070],
    "/other/0": [0.005],
    "/other/1": [0.105],
}


class Scripted(Strategy):
    def start(self):
        self.script = {name: list(steps) for name, steps in SCRIPT.items()}

    def after_receive_interest(self, entry, sender):
        if (wait := self.script[entry.name].pop(0)) is not None:
            self.send_interest(entry, EVERYONE, wait)


def pair(second_consumer=False):
    def build():
        scenario = Scenario()
        car = scenario.add_car("car", at=(0, 0)).request("/video", start=0)
        if second_consumer:
            car.request("/other", start=0.25, stop=1)
        scenario.add_rsu("rsu", at=(100, 0)).serve("/")
        return scenario

    return build


SETTINGS = {"duration": 2.5, "app.rate": 2, "app.lifetime": 1, "app.retries": 2}


def test_a_run_with_losses_and_retransmissions():
    metrics = run(pair(), Scripted, SETTINGS).metrics
    # Data arrives for requests 0, 2, 1 and 4, in that order, after 10, 20, 30 and 70 ms of holding.
    smoothed = 0.0
    for step in (10, 10, 40):
        smoothed += (step - smoothed) / 16
    exact = {
        "interests_sent": 1 + 2 + 1 + 3 + 3,
        "data_received": 4,
        "isr": 4 / 10,
        "delivery_ratio": 4 / 5,
        "jitter_ms": (10 + 10 + 40) / 3,
        "jitter_rfc3550_ms": smoothed,
        "hops": 1,
        "frames_interest": 4,
        "frames_data": 4,
        "frames_control": 0,
        "bytes_sent": 4 * (24 + 1117),
        "cache_hit_ratio": 0,
    }
    timed = {
        "latency_ms": 32.5 + ROUND_TRIP_MS,
        "latency_p95_ms": 30 + 0.85 * 40 + ROUND_TRIP_MS,
        "response_ms": 32.5 + (1000 + 2000) / 4 + ROUND_TRIP_MS,
    }
    assert {key: metrics[key] for key in exact} == pytest.approx(exact, abs=1e-5)
    # Each of the two airtimes may be rounded to 4 µs, as ns-3 does, rather than to a symbol.
    assert {key: metrics[key] for key in timed} == pytest.approx(timed, abs=0.0081)


def test_jitter_never_compares_two_consumers():
    metrics = run(pair(second_consumer=True), Scripted, SETTINGS).metrics
    assert metrics["jitter_ms"] == pytest.approx((10 + 10 + 40 + 100) / 4, abs=1e-5)


def test_values_without_samples_are_null():
    lonely = run("line", "flooding", {"spacing": 300}).metrics
    assert (lonely["isr"], lonely["delivery_ratio"]) == (0, 0)
    for key in ("latency_ms", "latency_p95_ms", "response_ms", "jitter_ms", "hops"):
        assert lonely[key] is None
    once = run("line", "flooding", {"duration": 1, "app.rate": 1}).metrics
    assert once["latency_ms"] > 0
    assert (once["jitter_ms"], once["jitter_rfc3550_ms"]) == (None, None)
    silent = run(standing({"producer": (0, 0)}, consumers=()), "flooding")
    assert (silent.metrics["isr"], silent.metrics["interests_sent"]) == (None, 0)
    assert silent.summary["warnings"] == ["No station requests anything."]


def test_the_last_requests_get_time_to_finish():
    settings = {"duration": 1, "strategy.max_wait": 0.2}
    finished = run("line", "flooding", settings)
    assert finished.metrics["isr"] == 1
    assert finished.table("requests")["received"].max() > 1


def test_data_after_the_last_deadline_is_not_counted():
    metrics = run("line", "flooding", {"app.lifetime": 0.004, "strategy.max_wait": 0}).metrics
    assert metrics["frames_data"] > 0
    assert metrics["isr"] == 0


def test_wires_add_their_delay_and_no_hops():
    def build(delay: float = 0.0):
        scenario = Scenario()
        scenario.add_car("car", at=(0, 0)).request("/video", stop=1)
        server = scenario.add_server("server").serve("/video")
        scenario.wire(scenario.add_rsu("rsu", at=(100, 0)), server, megabits=10, delay=delay)
        return scenario

    metrics = run(build, "flooding", {"delay": 0.02, "strategy.max_wait": 0}).metrics
    # Ethernet adds 38 bytes to a frame, and pads the Interest to 46. The bare Data has 1,104.
    on_the_wire_ms = 2 * 20 + 8 * (46 + 38 + 1104 + 38) / 10_000
    assert metrics["latency_ms"] == pytest.approx(ROUND_TRIP_MS + on_the_wire_ms, abs=0.0081)
    # The roadside unit floods each Interest on the air too.
    assert (metrics["hops"], metrics["frames_interest"], metrics["frames_data"]) == (1, 20, 10)
