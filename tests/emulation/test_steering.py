"""Movement that is changed by hand, and the live view's figures, without a network."""

import numpy as np
import pytest

from testbed.backends.emulation.exploring.tally import RunningMetrics
from testbed.backends.steered_world import SteeredWorld, as_steered
from testbed.engine.changes import PAUSE, PUT, RELEASE, RESUME, Change
from testbed.engine.events import EventQueue
from testbed.engine.records import Journal
from tests.emulation.support import driving

TRACE = driving(
    early=[(0, 0), (2, 20), (4, 60)], late=[(3, 100), (9, 160)], never=[(50, 7), (51, 8)]
)


def test_a_pause_delays_all_that_follows():
    trace = as_steered(TRACE, [Change(1, "", PAUSE), Change(3.5, "", RESUME)], 10)
    assert [trace.positions(time)[0][0] for time in (0.5, 2, 4.5, 5.5)] == [5, 10, 20, 40]
    assert [trace.presence(station)[0] for station in (0, 1)] == [(0, 6.5), (5.5, np.inf)]
    assert trace.presence(2)[0][0] > 10
    assert trace.bounds[0] == 0


@pytest.mark.parametrize("seed", range(20))
def test_stations_and_the_stored_run_agree_on_any_changes(seed):
    random, world, clock = np.random.default_rng(seed), SteeredWorld(TRACE), EventQueue()
    world.drive(clock)
    on_road, changes, seen = {}, [], []
    for n in range(3):
        enter, leave = (lambda _, n=n, on=on: on_road.update({n: on}) for on in (True, False))
        world.watch(n, clock, 12, enter, leave)
    for time in np.sort(random.uniform(0, 12, 40)).tolist():
        clock.run_until(time)
        station = int(random.integers(3))
        if random.random() < 0.7:
            body = world.body(station)
            assert on_road.get(station, False) == body.is_present(time)
            seen.append((time, station, body.is_present(time), body.position(time)))
            continue
        kinds = [RESUME if world.is_paused else PAUSE, RELEASE if world.held_at(station) else PUT]
        kind = kinds[random.integers(2)]
        details = {PUT: (station, 5.0, time), RELEASE: (station,)}.get(kind, ())
        getattr(world, kind)(*details)
        world.notice_change()
        changes.append(Change(time, "", kind, details))
    trace = as_steered(TRACE, changes, 12)
    for time, station, is_present, at in seen:
        x, y, present = (each[station] for each in trace.positions(time))
        assert present == is_present
        assert not present or (x, y) == pytest.approx(at)


def test_figures_so_far_leave_out_the_warm_up_and_what_is_pending():
    journal, metrics = Journal(), RunningMetrics(warm_up=1)
    sent = [(0.9, 0, 0), (1.5, 0, 1), (2, 1, 0), (3, 2, 0), (4, 2, 1), (5, 3, 0), (9.9, 4, 0)]
    for time, request, attempt in sent:
        journal.interest(time, 0, 1, request, attempt, "/a", 1.0)
    for time, request in ((1.6, 0), (2.01, 1), (4.04, 2)):
        journal.delivery(time, 0, 1, request, 1, False)
    metrics.add(journal.take(), np.inf)
    figures = {"isr": 2 / 4, "latency_ms": 25, "jitter_ms": 30, "pending": 1}
    assert metrics.metrics(10) == pytest.approx(figures | {"interests_sent": 5, "data_received": 2})
