import numpy as np
import pytest

from testbed.backends.emulation.exchange import Stamps
from testbed.backends.emulation.lateness import Lateness
from tests.emulation.support import TRIES, assert_agrees

INTERESTS = np.arange(100.0)


def sends(late_for, by):
    """A prompt frame after each Interest, and fifty late ones after the first few."""
    due = np.concatenate([INTERESTS, np.repeat(INTERESTS[:late_for], 50)]) + 0.01
    return np.column_stack([due, np.where(np.arange(len(due)) < 100, 0.0002, by)]).ravel()


def judge(sent, data=(), lost=0):
    lateness = Lateness()
    for page in np.array_split(sent.reshape(-1, 2), 7):
        lateness.note({"send": page.ravel()})
    lateness.note({}, data)
    return lateness.judge(np.array_split(INTERESTS, 3), lost)


@pytest.mark.parametrize(
    ("late_for", "by", "lost", "fault"),
    [
        (5, 0.02, 0, None),
        (30, 0.02, 0, "delayed 30% of the Interests"),
        (1, 0.5, 0, "fell up to 500 ms behind"),
        (0, 0, 3, "lost frames"),
    ],
)
@pytest.mark.parametrize("batch", [10, 1 << 16])
def test_the_verdict(late_for, by, lost, fault, batch, monkeypatch):
    monkeypatch.setattr("testbed.backends.emulation.lateness._BATCH", batch)
    facts, warnings = judge(sends(late_for, by), lost=lost)
    assert facts["delayed_share"] == late_for / 100
    assert facts["kept_up"] == (fault is None)
    assert [fault in warning for warning in warnings] == [True] * (fault is not None)
    assert facts["send_lateness_ms"]["max"] == max(0.2, by * 1000)
    assert facts["timer_lateness_ms"]["p50"] is None


def test_late_data_counts_even_if_the_medium_was_on_time():
    facts, _ = judge(sends(0, 0), [0.0009, 0.0011])
    assert (facts["kept_up"], facts["delayed_share"]) == (False, 0.5)


def test_identical_frames_keep_their_own_ids_past_overtaken_and_foreign_ones():
    stamps = Stamps()
    for id, mark in enumerate([7, 8, 7, 9]):
        stamps.write(mark, id / 10, id)
    assert [stamps.take(mark)[1] for mark in (7, 9, 5, 7, 7)] == [0, 3, -1, 2, -1]
    for id in range(4, 10_000):  # round the ring
        stamps.write(7, id / 10, id)
        assert stamps.take(7) == (id / 10, id, 1)


def summary(isr, kept_up=True):
    counts = {"interests_sent": 50, "frames_interest": 150, "frames_data": 150, "frames_control": 0}
    backend = {"kept_up": kept_up, "malformed_frames": 0, "lost_frames": 0}
    return {**counts, "isr": isr, "backend": backend}


def test_only_a_run_that_fell_behind_may_disagree_with_the_simulator_and_be_repeated():
    def compare(*runs):
        assert_agrees(summary(1), iter(runs).__next__)

    late = summary(0.98, kept_up=False)
    compare(late, summary(1))
    with pytest.raises(AssertionError, match=r"kept up.*isr"):
        compare(summary(0.98), summary(1))
    with pytest.raises(AssertionError, match="fell behind"):
        compare(*[late] * TRIES)
