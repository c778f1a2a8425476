"""The journeys that the replay draws, against what the radios and wires really carried."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest

import testbed
from mobility import Trace
from testbed import Scenario, Strategy
from testbed.report.replay import replay
from tests import harness
from tests.support import ROOT

KINDS = ("interest", "data")
ROUNDING = 2e-5  # seconds: the page's times are rounded, and light takes a microsecond


def listed(run):
    return json.loads(re.search(r'id="replay-data">(.*?)</script>', replay(run))[1])["requests"]


def crowd():
    """Cars that drive fast across a square, so that routes break and Interests are sent again."""
    x, y = np.random.default_rng(3).uniform(0, 700, (2, 48))
    ids, time = tuple(f"car{n}" for n in range(24)), np.tile([0.0, 12.0], 24)
    scenario = Scenario(Trace(ids, np.arange(25) * 2, time, x, y, np.ones(48, dtype=bool)))
    scenario.wire(scenario.add_rsu("rsu", (350, 150)), scenario.add_server("server").serve("/v"))
    for number in range(4):
        scenario.cars[number].request(f"/v/{number}")
    return scenario


def check_every_hop(run):
    """Returns how many hops of Interests that were not the request's first were checked."""
    frames = dict(iter(run.table("frames").groupby(["name", "kind"], observed=True)))
    frames = {key: list(rows.itertuples()) for key, rows in frames.items()}
    wired = list(run.table("wired").itertuples())
    later = 0
    for request in listed(run):
        name = request["name"]
        for number, attempt in enumerate(request["attempts"]):
            sent, steps = attempt["sent"], attempt["steps"]
            assert steps[0] == [0, request["consumer"], request["consumer"], 0]
            for ms, sender, receiver, kind in steps:
                if sender == receiver:
                    continue
                time, hop = sent + ms / 1000, (name, KINDS[kind], sender, receiver)
                assert any(
                    frame.station == sender
                    and (frame.to == receiver or frame.to < 0)
                    and frame.start <= time <= frame.end + ROUNDING
                    for frame in frames.get(hop[:2], ())
                ) or any(
                    (row.name, row.kind, row.station, row.to) == hop and sent <= row.time <= time
                    for row in wired
                ), (hop, number)
                later += number > 0
            # Where the drawing ends, no unicast took the packet on to a new station.
            ms, _, last, kind = steps[-1]
            onward = [
                frame
                for frame in frames.get((name, KINDS[kind]), ())
                if frame.station == last and 0 <= frame.time - sent - ms / 1000 + ROUNDING < 0.05
            ]
            if attempt["cause"] and len(onward) == 1 and KINDS[kind] == "interest":
                first_heard = zip(attempt["spread"][::2], attempt["spread"][1::2], strict=True)
                is_taken_on = (last, onward[0].to) in first_heard
                assert not (is_taken_on and onward[0].outcome == "sent"), (name, number)
            if not attempt["cause"]:
                assert steps[-1][2:] == [request["consumer"], 1]
        if request["stoppedAt"] >= 0:
            judged = request["attempts"][request["judged"]]
            assert judged["steps"][-1][2] == request["stoppedAt"], name
    return later


def test_data_that_returns_another_way_is_drawn_from_its_producer():
    settings = {"duration": 8, "app.rate": 2, "radio.range": 180, "radio.channel": "nakagami"}
    detours = 0
    for request in listed(testbed.run(crowd, "gpsr", settings)):
        if not request["cause"]:
            steps = request["attempts"][-1]["steps"]
            assert all(one[2] == following[1] for one, following in pairwise(steps))
            out, back = ({step[2] for step in steps if step[3] == kind} for kind in (0, 1))
            detours += bool(back - out)
    assert detours > 0


@pytest.mark.parametrize("strategy", ["flooding", "immm-vndn", "mmm-vndn", "gpsr", "host-ip"])
def test_each_drawn_hop_is_a_frame_that_was_sent(strategy):
    settings = {"duration": 8, "app.rate": 2, "app.lifetime": 0.5, "app.retries": 2}
    run = testbed.run(crowd, strategy, settings | {"radio.range": 180, "radio.channel": "nakagami"})
    assert check_every_hop(run) > 0


def test_each_drawn_hop_of_a_run_of_format_1_is_a_frame():
    run = testbed.open_run(ROOT / "tests/fixtures/run-format-1")
    check_every_hop(run)
    assert len(listed(run)) == len(run.table("requests"))


class Tiring(Strategy):
    """Along a line, station 3 drops the first Interest, and station 1 the second."""

    def after_receive_interest(self, entry, sender):
        if self.address != (3 if self.now < 1 else 1):
            self.send_interest(entry)


def line_of_five(consumer):
    def build():
        still = {f"n{k}": [(0, 200 * k, 0)] for k in range(1, 5)}
        scenario = Scenario(harness.trace(n0=consumer, **still))
        scenario.station("n4").serve("/v")
        scenario.station("n0").request("/v", rate=0.1, start=0)
        return scenario

    return build


# It drives out of range between its second Interest and its third.
LEAVING = line_of_five([(0, 0, 0), (1.5, 0, 0), (1.9, -300, 0)])


def test_each_interest_ends_at_its_own_stop_and_the_last_with_a_path_is_judged():
    (request,) = listed(harness.run(LEAVING, Tiring, {"app.retries": 2}))
    assert [[step[2] for step in each["steps"]] for each in request["attempts"]] == [
        [0, 1, 2, 3],
        [0, 1],
        [0],
    ]
    assert [each["cause"] for each in request["attempts"]] == ["strategy", "strategy", "no_path"]
    assert (request["judged"], request["stoppedAt"]) == (1, 1)


class Mute(Strategy):
    def after_receive_interest(self, entry, sender):
        pass


@pytest.mark.slow
@pytest.mark.parametrize(("strategy", "stop"), [(Tiring, "n1"), (Mute, "n0")])
def test_the_page_opens_on_the_judged_interest(visit, tmp_path, strategy, stop):
    testbed.run(LEAVING, strategy, harness.LOSSLESS | {"app.retries": 2}, out=tmp_path)
    tab = visit(tmp_path)
    tab.select_option("#replay-requests", index=0)
    assert tab.inner_text("#replay-journey [aria-pressed=true]") == "Interest 2 (judged)"
    assert tab.inner_text("#replay-clock") == "1.00 s"
    assert f"It got as far as {stop}." in tab.inner_text("#replay-journey")


@pytest.mark.slow
def test_a_request_that_was_sent_again_shows_both_of_its_times(visit, tmp_path):
    arriving = line_of_five([(0, -300, 0), (1.5, -300, 0), (1.9, 0, 0)])
    run = testbed.run(arriving, "flooding", harness.LOSSLESS | {"app.retries": 2}, out=tmp_path)
    tab = visit(tmp_path)
    assert tab.inner_text("#replay-requests option").endswith("Satisfied · sent 3×")
    tab.select_option("#replay-requests", index=0)
    pattern = r"came (\S+) ms after the first of 3 Interests .* and (\S+) ms after the last"
    response, latency = re.search(pattern, tab.inner_text("#replay-journey")).groups()
    assert float(latency) == pytest.approx(run.summary["latency_ms"], abs=0.01)
    assert float(response.replace(",", "")) == pytest.approx(2000 + float(latency), abs=0.02)
