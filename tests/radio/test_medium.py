"""What both media promise: the event queue, presence, channels, and the ideal disc."""

import math
import signal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testbed.config.errors import InputError
from testbed.radio.medium import BROADCAST, Outcome
from testbed.radio.settings import RadioSettings
from tests.radio.rig import LIGHT, US, Rig, moving

both = pytest.mark.parametrize("medium", ["ideal", "dcf"])


@given(st.lists(st.integers(0, 20), max_size=60), st.integers(1, 12))
@settings(max_examples=40)
def test_events_run_by_time_and_then_in_the_order_made(delays, copies):
    medium, ran = Rig(medium="ideal").medium, []
    events = list(enumerate(delays * copies))
    for event in events:
        medium.call_later(event[1], ran.append, event)
    medium.run_until(10)
    assert medium.now == 10
    assert medium.next_event() == min((d for d in delays if d > 10), default=math.inf)
    medium.run_until(20)
    assert ran == sorted(events, key=lambda event: event[1])


def test_a_callbacks_exception_comes_out_and_the_run_can_go_on():
    medium, ran = Rig(0).medium, []
    medium.call_later(1, lambda _: 1 / 0, None)
    medium.call_later(2, ran.append, "later")
    with pytest.raises(ZeroDivisionError):
        medium.run_until(5)
    assert medium.now == 1
    medium.run_until(5)
    medium.run_until(3)
    assert (ran, medium.now) == (["later"], 5)


def test_a_signal_interrupts_a_run_that_never_calls_python():
    def interrupt(*_):
        raise KeyboardInterrupt

    medium = Rig(*range(200), 5000, queue_limit=1000, queue_lifetime=1e6, tries=255).medium
    for station in range(201):
        medium.attach(station, None, None)
    for frame in range(10_000):
        medium.send(frame % 200, 0, 200, 100, None)
    before = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        with pytest.raises(KeyboardInterrupt):
            medium.run_until(1e6)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert medium.next_event() < math.inf


@both
def test_wrong_arguments_are_refused(medium):
    air = Rig(0, 100, radios=[1, 0], medium=medium).medium
    for station, radio, to, size in [
        (2, 0, 0, 9), (-1, 0, 0, 9), (0, 1, 1, 9), (1, 0, 0, 9), (0, 0, 2, 9), (0, 0, -2, 9),
        (0, 0, 1, -9),
    ]:  # fmt: skip
        with pytest.raises(ValueError, match=r"station|bytes"):
            air.send(station, radio, to, size, None)
    for delay in (-1, math.nan):
        with pytest.raises(ValueError, match="delay"):
            air.call_later(delay, print, None)
    assert len(air.log()["start"]) == 0


def test_a_rate_that_the_standard_lacks_names_those_it_has():
    with pytest.raises(InputError, match=r"3, 4\.5, 6, .*radio\.standard=802\.11b"):
        RadioSettings(bitrate=1)


@both
def test_a_unicast_is_received_by_one_and_overheard_by_others(medium):
    rig = Rig(0, 100, -100, 600, medium=medium)
    rig.send(1, 0, to=1, frame="a")
    log = rig.run()
    assert (rig.got(), rig.got("overhear")) == ([(1, "a")], [(2, "a")])
    assert (rig.got("give_up"), rig.got("done")) == ([], [(0, "a")])
    assert (log["outcome"][0], log["heard"][0], log["tries"][0]) == (Outcome.SENT, 1, 1)


@both
def test_the_range_is_inclusive_and_beyond_it_a_unicast_is_given_up(medium):
    rig = Rig(0.1, 250.1, -250.0, medium=medium)
    rig.send(1, 0, frame="all")
    rig.send(2, 0, to=2, frame="far")
    log = rig.run()
    assert rig.got() == [(1, "all")]
    assert [what for what, station, *_ in rig.calls if station == 0] == ["done", "give_up", "done"]
    assert list(log["outcome"]) == [Outcome.SENT, Outcome.OUT_OF_RANGE]
    assert log["missed_weak"][1] == log["tries"][1] == (7 if medium == "dcf" else 1)


@both
def test_channels_are_apart_and_a_station_hears_only_those_it_has(medium):
    rig = Rig(0, 50, 100, 150, radios=[2, 2, 1, 0], medium=medium)
    rig.send(1, 0, frame="first", radio=0)
    rig.send(1, 0, frame="second", radio=1)
    log = rig.run()
    assert sorted(rig.got()) == [(1, "first"), (1, "second"), (2, "first")]
    assert log["start"][0] == log["start"][1]


@both
def test_an_absent_station_neither_sends_nor_hears(medium):
    visitor = [(2, 50, 0, True), (4, 50, 0, False), (6, 60, 0, True), (8, 60, 0, False)]
    rig = Rig(0, visitor, medium=medium)
    for at in (1, 3, 5, 7, 9):
        rig.send(at, 0, to=1, frame=at)
        rig.send(at + 0.5, 1, frame=at)
    log = rig.run()
    assert rig.got() == [(1, 3), (0, 3), (1, 7), (0, 7)]
    gone, sent = [Outcome.STATION_GONE] * 2, [Outcome.SENT] * 2
    assert list(log["outcome"]) == gone + sent + gone + sent + gone
    assert len(rig.got("done")) == 10


@both
def test_a_station_that_leaves_during_a_frame_misses_it(medium):
    rig = Rig(0, [(0, 50, 0, True), (1.001, 50, 0, False)], medium=medium)
    rig.send(1, 0)
    assert rig.run()["missed_gone"][0] == 1
    assert rig.got() == []


@both
def test_a_frame_may_be_sent_between_two_calls_as_emulation_does(medium):
    rig = Rig(0, 100, medium=medium)
    rig.medium.run_until(3.5)
    rig.medium.send(0, 0, BROADCAST, 100, "a")
    assert rig.calls == []
    while rig.medium.next_event() < math.inf:
        rig.medium.run_until(rig.medium.next_event())
    wait = 58 * US if medium == "dcf" else 0
    assert rig.times() == [pytest.approx(3.5 + wait + 232 * US + 100 / LIGHT, abs=1e-10)]


def test_ideal_has_no_contention_no_queue_and_no_buildings():
    house = ((40, -9), (160, -9), (160, 9), (40, 9))
    rig = Rig(0, 200, 400, medium="ideal", outlines=(house,))
    for frame in range(2000):
        rig.send(1, 2 * (frame % 2), frame=frame)
    log = rig.run()
    assert rig.got() == [(1, frame) for frame in range(2000)]
    assert set(log["start"]) == {1}
    assert set(log["heard"]) == {1}


_sample = st.tuples(
    st.sampled_from([0, 0.3, 0.7, 1, 2.5]),  # time since the last one; 0 is a jump
    st.integers(-700, 700),
    st.integers(-700, 700),
    st.sampled_from([True, True, True, False]),
)


@given(st.lists(st.lists(_sample, max_size=7), min_size=2, max_size=25))
def test_a_broadcast_reaches_exactly_those_in_range_however_they_move(steps):
    tracks = [
        [(sum(row[0] for row in own[: k + 1]), *row[1:]) for k, row in enumerate(own)]
        for own in steps
    ]
    trace, rig = moving(*tracks), Rig(*tracks, medium="ideal", range=300.5)
    expected = set()
    for step in range(40):
        at, sender = 0.0123 + 0.2 * step, step % len(tracks)
        rig.send(at, sender, size=1, frame=step)
        places = {
            station: trace.track(station).position(at)
            for station in range(len(tracks))
            if any(enters <= at <= leaves for enters, leaves in trace.presence(station))
        }
        if (here := places.pop(sender, None)) is not None:
            expected |= {(s, step) for s, at in places.items() if math.dist(here, at) <= 300.5}
    rig.run()
    assert sorted(rig.got()) == sorted(expected)
