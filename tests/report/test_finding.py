"""The two sentences with which the demo opens."""

import pandas as pd

from testbed.report.finding import finding


def runs(**strategies):
    rows = [
        (name, seed, delivered, frames)
        for name, (ratios, frames) in strategies.items()
        for seed, delivered in enumerate(ratios)
    ]
    return pd.DataFrame(rows, columns=["strategy", "seed", "delivery_ratio", "frames_per_request"])


def test_the_best_is_named_whichever_it_is():
    said = finding(runs(a=([0.5, 0.6, 0.7], 4.26), b=([0.8, 0.9, 1.0], 117.7), c=([0, 0, 0], 0)))
    assert said == (
        "Over 3 seeds, b satisfied 90% of the requests, against 60% for a and 0% for c. "
        "It sent 118 radio frames for each request, while a sent 4.3 and c 0."
    )


def test_a_lead_within_its_interval_is_not_claimed():
    said = finding(runs(a=([0.5, 0.9], 1), b=([0.8, 0.7], 1)))
    assert "its difference from a could be chance." in said


def test_one_run_is_called_so_and_nearly_all_is_not_all():
    said = finding(runs(a=([0.9996], 2), b=([0.5], 3)))
    assert said.startswith("In one run of each strategy, a satisfied 99.96% of the requests")


def test_failed_runs_leave_only_the_seeds_that_all_have():
    assert "b satisfied 60%" in finding(runs(a=([0.5, None], 1), b=([0.6, 1.0], 1)))
    assert finding(runs(a=([None], None), b=([0.6], 1))) == ""
