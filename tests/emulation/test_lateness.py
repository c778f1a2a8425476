import numpy as np
import pytest

from testbed.backends.emulation.lateness import Events, judge
from testbed.backends.emulation.results import match_frames
from tests.emulation.support import TRIES, assert_agrees

INTERESTS = np.arange(100.0)
NONE = Events(np.zeros(0), np.zeros(0))


def sends(late_for, by):
    """A prompt frame after each Interest, and fifty late ones after the first few."""
    due = np.concatenate([INTERESTS, np.repeat(INTERESTS[:late_for], 50)]) + 0.01
    return Events(due, np.where(np.arange(len(due)) < 100, 0.0002, by))


@pytest.mark.parametrize(
    ("late_for", "by", "lost", "fault"),
    [
        (5, 0.02, 0, None),
        (30, 0.02, 0, "delayed 30% of the Interests"),
        (1, 0.5, 0, "fell up to 500 ms behind"),
        (0, 0, 3, "lost frames"),
    ],
)
def test_the_verdict(late_for, by, lost, fault):
    facts, warnings = judge(INTERESTS, NONE, sends(late_for, by), NONE, np.zeros(0), lost)
    assert facts["delayed_share"] == late_for / 100
    assert facts["kept_up"] == (fault is None)
    assert [fault in warning for warning in warnings] == [True] * (fault is not None)
    assert facts["send_lateness_ms"]["max"] == max(0.2, by * 1000)
    assert facts["timer_lateness_ms"]["p50"] is None


def test_late_data_counts_even_if_the_medium_was_on_time():
    facts, _ = judge(INTERESTS, NONE, sends(0, 0), NONE, np.array([0.0009, 0.0011]), 0)
    assert (facts["kept_up"], facts["delayed_share"]) == (False, 0.5)


def test_frames_are_matched_in_order_past_lost_and_foreign_ones():
    assert list(match_frames(sent=[7, 8, 7, 9], seen=[5, 7, 9, 7])) == [1, -1, 3, 2]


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
