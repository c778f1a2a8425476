import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from testbed.papers.verdicts import all_of, any_of, judge
from testbed.sweeps.statistics import Estimate, estimate, means, ratio

# Student's sleep data, as R's t.test reports them.
DRUG_1 = np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
DRUG_2 = np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4])


def test_the_paired_interval_of_students_sleep_data():
    assert estimate(DRUG_1 - DRUG_2) == pytest.approx((-1.58, -2.4598858, -0.7001142, 10))


def test_the_ends_of_a_ratio_are_where_a_paired_t_test_just_rejects():
    found = ratio(DRUG_1, DRUG_2)
    assert found.mean == pytest.approx(0.75 / 2.33)
    for end in (found.low, found.high):
        assert stats.ttest_rel(DRUG_1, end * DRUG_2).pvalue == pytest.approx(0.05)


def test_a_ratio_to_what_may_be_zero_is_unbounded():
    assert ratio(DRUG_2, DRUG_1)[1:3] == (-math.inf, math.inf)


def test_missing_values_are_not_zeros_and_one_seed_has_no_interval():
    mean, low, high, n = estimate([math.nan, 4.0])
    assert (mean, n) == (4, 1)
    assert math.isnan(low)
    assert math.isnan(high)
    assert math.isnan(estimate([math.nan]).mean)


def test_equal_values_stay_exact():
    assert estimate([0.1] * 3) == (0.1, 0.1, 0.1, 3)


@pytest.mark.parametrize("seed", range(6))
def test_all_groups_at_once_agree_with_scipy_on_each(seed):
    chance = np.random.default_rng(seed)
    size = 300
    rows = pd.DataFrame(
        {
            "strategy": chance.choice(["b", "a", "c"], size),
            "point": chance.choice([3.0, 1.0, math.nan, 2.0], size),
            "seed": chance.integers(12, size=size) if seed % 2 else chance.permutation(size),
            "isr": np.where(chance.random(size) < 0.2, math.nan, chance.random(size)),
        }
    )
    found = means(rows, "isr", ["strategy", "point"]).fillna({"point": 0})
    parts = rows.fillna({"point": 0}).groupby(["strategy", "point"], sort=False)
    for row, (key, part) in zip(found.itertuples(index=False), parts, strict=True):
        sample = part.groupby("seed")["isr"].mean().dropna()
        interval = stats.ttest_1samp(sample, 0).confidence_interval()
        assert row[:2] == key
        assert row[2:] == pytest.approx((sample.mean(), *interval, len(sample)))


def test_points_of_one_seed_are_not_counted_as_more_samples():
    rows = pd.DataFrame({"seed": [1, 1, 2, 2], "strategy": "a", "isr": [0.0, 0.2, 0.2, 0.4]})
    (found,) = means(rows, "isr", ["strategy"]).itertuples(index=False)
    assert found[1:] == pytest.approx((0.2, 0.2 - 1.27062, 0.2 + 1.27062, 2), abs=1e-5)


@pytest.mark.parametrize(
    ("bounds", "verdict"),
    [
        ({"above": 0.5}, "holds"),
        ({"above": 1}, "unclear"),
        ({"at_least": 1}, "holds"),
        ({"above": 3}, "fails"),
        ({"at_least": 3}, "unclear"),
        ({"below": 1}, "fails"),
        ({"at_most": 3}, "holds"),
        ({"at_most": 0.9}, "fails"),
        ({"at_least": 0, "at_most": 2.5}, "unclear"),
    ],
)
def test_a_verdict_takes_the_whole_interval(bounds, verdict):
    assert judge(Estimate(2, 1, 3, 5), **bounds) == verdict


def test_no_interval_and_no_checks_prove_nothing():
    assert judge(estimate([5.0]), above=0) == all_of([]) == any_of([]) == "unclear"
    assert all_of(["holds", "unclear", "fails"]) == any_of(["fails"]) == "fails"
    assert any_of(["fails", "unclear"]) == all_of(["holds", "unclear"]) == "unclear"
