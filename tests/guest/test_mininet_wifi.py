"""Whole runs on Mininet-WiFi, in the guest."""

import signal

import pytest

import testbed
from testbed.backends.guest import call
from testbed.collectors.tabulation import event_tables
from tests.guest.inside import run_in_turn
from tests.guest.rig import LIGHT, need_mininet_wifi, outage, plan_of
from tests.support import vndn

pytestmark = [pytest.mark.slow, pytest.mark.realtime]

IN_THE_GUEST = ("--backend", "mininet-wifi", "--guest")

# One car comes and goes, and its id cannot be a node's name. The server is behind a wire.
BUSY_CORNER = """
import numpy as np
from mobility import Trace
from testbed import Scenario

def build():
    times, places = np.array([2.0, 7.0]), np.array([100.0, 100.0])
    visit = Trace(("0; flow.1",), np.array([0, 2]), times, places, places, np.array([True, False]))
    scenario = Scenario(visit)
    scenario.cars[0].serve("/visitor")
    scenario.wire(scenario.add_rsu("rsu", at=(0, 0)), scenario.add_server("cloud").serve("/cloud"))
    scenario.add_car("exit", at=(0, 100)).request("/visitor", rate=2).request("/cloud", rate=1)
    return scenario
"""

# Asks on the second radio, by unicast once it knows who answers, and notes what the radio tells it.
WATCHFUL = """
import os
from testbed import EVERYONE, Strategy

class Watchful(Strategy):
    crash_at: float = 1000.0
    known = None

    def after_receive_interest(self, entry, sender):
        if self.now > self.crash_at:
            os.abort()
        if entry.name.startswith("/cloud") and self.wires:
            self.send_interest(entry, to=self.wires[0])
        elif sender.is_local:
            visitor = self.known if entry.name.startswith("/visitor") else None
            self.send_interest(entry, to=visitor or self.radios[-1])

    def before_satisfy_interest(self, entry, sender):
        if entry.name.startswith("/visitor") and not sender.is_local:
            self.known = sender

    def after_link_failure(self, neighbour, packet):
        self.measure("failed", 1)

    def after_overhear(self, packet, sender, to):
        self.measure("overheard", 1)
"""


@pytest.fixture(scope="module", autouse=True)
def _mininet_wifi():
    need_mininet_wifi()


def settings(**more):
    return [f"--set={key}={value}" for key, value in {**LIGHT, **more}.items()]


@pytest.mark.parametrize("strategy", ["flooding", "immm-vndn"])
def test_delivery_stops_and_resumes_when_the_trace_says(strategy, tmp_path):
    scenario = ("--topology", "drive-by", "--strategy", strategy, *settings())
    done = vndn("run", *scenario, *IN_THE_GUEST, "--pcap", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    run = testbed.open_run(tmp_path)
    assert outage(run.table("requests")) == pytest.approx((5, 15), abs=1)
    assert run.metrics["hops"] == 2
    assert run.metrics["isr"] == pytest.approx(0.5, abs=0.05)
    assert (tmp_path / "report.html").stat().st_size > 10_000
    assert (tmp_path / "capture.pcap").stat().st_size > 1000 * run.metrics["frames_data"]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Several runs in one boot, each after the one before has ended badly."""
    folder = tmp_path_factory.mktemp("scripts")
    (corner := folder / "corner.py").write_text(BUSY_CORNER)
    (watchful := folder / "watchful.py").write_text(WATCHFUL)
    pair = plan_of("line", "flooding", {"nodes": 2})
    crowd = {"nodes": 35, "duration": 3, "app.rate": 1, "app.lifetime": 8, "radio.medium": "ideal"}
    cases = {
        "SIGINT": (pair, signal.SIGINT),
        "SIGTERM": (pair, signal.SIGTERM),
        "crash": (plan_of("line", watchful, {"nodes": 2, "strategy.crash_at": 2}), None),
        "SIGKILL": (pair, signal.SIGKILL),
        "corner": (plan_of(corner, watchful, {"radio.count": 2, "duration": 10}), None),
        "crowd": (plan_of("line", "flooding", crowd), None),
    }
    return call(run_in_turn, cases)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "crash"])
def test_a_run_that_is_cut_short_keeps_its_results_and_leaves_nothing(runs, name):
    recording, left = runs[name]
    assert name in recording.partial
    assert recording.interrupted == (name != "crash")
    assert event_tables(recording)["requests"].whole()["satisfied"].sum() >= 4
    assert left == set()


def test_a_killed_run_leaves_at_most_its_sockets_which_the_next_run_removes(runs):
    recording, left = runs["SIGKILL"]
    assert recording is None
    assert {thing.rpartition("/")[0] for thing in left} <= {"/run/vndn-testbed"}
    assert runs["corner"][1] == set()


def test_cars_come_and_go_beside_wires_and_second_radios(runs):
    tables = {name: own.whole() for name, own in event_tables(runs["corner"][0]).items()}
    requests = tables["requests"]
    visitor = requests[requests["name"].str.startswith("/visitor")]
    assert visitor["received"].agg(["min", "max"]).tolist() == pytest.approx([2, 7], abs=0.7)
    assert requests[requests["name"].str.startswith("/cloud")]["satisfied"].all()
    assert len(tables["wired"]) == 2 * 10
    assert set(tables["frames"]["link"]) == {1}


def test_the_strategy_hears_of_failed_and_overheard_unicasts(runs):
    tables = {name: own.whole() for name, own in event_tables(runs["corner"][0]).items()}
    measures = tables["measures"]
    failed = measures[measures["key"] == "failed"]
    assert len(failed) == (tables["requests"].query("first_sent > 7")["name"].str[1] == "v").sum()
    assert failed["time"].min() > 7
    assert (measures["key"] == "overheard").sum() >= 10


def test_data_crosses_more_than_thirty_cars(runs):
    recording, left = runs["crowd"]
    assert event_tables(recording)["requests"].whole()["hops"].tolist() == [34] * 3
    assert left == set()
