import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mobility import Trace


def trace_of(*stations):
    rows = np.array([row for station in stations for row in station], dtype=float)
    offsets = np.cumsum([0, *map(len, stations)])
    time, x, y, onward = rows.T.copy()
    return Trace(tuple(map(str, range(len(stations)))), offsets, time, x, y, onward > 0)


RETURNING = [(0, 0, 0, 1), (10, 100, 0, 0), (20, 500, 0, 1), (30, 500, 50, 0)]
samples = st.tuples(st.integers(0, 12), st.integers(-9, 9), st.integers(-9, 9), st.booleans())
stations = st.lists(samples, min_size=1, max_size=7).map(lambda s: sorted(s, key=lambda r: r[0]))
traces = st.lists(stations, min_size=1, max_size=4).map(lambda s: trace_of(*s))


def test_a_station_moves_in_straight_lines_and_is_absent_between_stays():
    track = pickle.loads(pickle.dumps(trace_of(RETURNING).track(0)))
    assert track.presence == [(0, 10), (20, 30)]
    assert [track.position(t) for t in (-1, 2.5, 12, 19, 99)] == [
        (0, 0), (25, 0), (100, 0), (500, 0), (500, 50),
    ]  # fmt: skip
    assert [track.velocity(t) for t in (-1, 5, 10, 19, 30)] == [(10, 0)] * 3 + [(0, 5)] * 2


def test_a_fixed_station_stays_for_ever():
    trace = Trace.fixed({"rsu": (3, 4)})
    assert trace.presence(0) == [(0, math.inf)]
    assert trace.track(0).velocity(5) == (0, 0)
    assert trace.cropped(50, 60).presence(0) == [(50, math.inf)]


def test_a_crop_ends_exactly_at_the_edge():
    cropped = trace_of(RETURNING).cropped(1, 25, area=(-5, -5, 75, 5))
    assert cropped.presence(0) == [(1, 7.5)]
    assert cropped.bounds == (10, 0, 75, 0)
    assert trace_of(RETURNING).cropped(11, 19).ids == ()


@given(traces)
def test_arrays_and_tracks_agree(trace):
    for time in np.arange(-1, 14, 0.25):
        x, y, present = trace.positions(time)
        for i in range(len(trace.ids)):
            assert (x[i], y[i]) == pytest.approx(trace.track(i).position(time))
            assert present[i] == trace.track(i).is_present(time)
            assert present[i] == any(a <= time <= b for a, b in trace.presence(i))


@given(traces)
def test_a_crop_keeps_what_is_inside_and_nothing_else(trace):
    cropped = trace.cropped(2.5, 9, area=(-4.5, -6.5, 5.5, 3.5))
    for time in np.arange(0.0137, 9, 0.25):
        x, y, present = trace.positions(time)
        inside = present & (time >= 2.5) & (x >= -4.5) & (x <= 5.5) & (y >= -6.5) & (y <= 3.5)
        cx, cy, kept = cropped.positions(time)
        assert list(np.array(cropped.ids)[kept]) == list(np.array(trace.ids)[inside])
        assert np.allclose([cx[kept], cy[kept]], [x[inside], y[inside]])
