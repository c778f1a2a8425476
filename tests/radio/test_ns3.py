"""The medium against the stored results of ns-3.37."""

import csv

import pytest

from benchmarks.ns3.agreement import compare, reference_rows
from benchmarks.ns3.run import HERE, PLANS, run_once, summarise
from tests.support import ROOT

# docs/validation/radio.md reports it: a starved category, whose goodput is 9% under ns-3's.
KNOWN_MISSES = {("priorities", "unicast", "each", 1, 600): ["best_effort_mbps"]}


def points():
    for plan, cases in PLANS.items():
        for case in cases:
            for point, row in reference_rows(plan, case):
                slow = plan != "expected" or point.get("nodes", 0) > 60 or case == "priorities"
                name = "-".join(map(str, [plan, case, *point.values()]))
                marks = [pytest.mark.slow] * slow
                yield pytest.param(case, point, row, id=name, marks=marks)


@pytest.mark.parametrize(("case", "point", "reference"), list(points()))
def test_agreement(case, point, reference):
    comparisons = compare(case, point, reference)
    assert comparisons
    key = (case, *map(point.get, ("mode", "mix", "senders", "rate")))
    assert [each.figure for each in comparisons if not each.agrees] == KNOWN_MISSES.get(key, [])


@pytest.mark.parametrize("case", PLANS["expected"])
@pytest.mark.slow
def test_the_runner_drives_the_script_and_gets_the_references_columns(case):
    point = PLANS["expected"][case][0][0] | {"duration": 3}
    row = summarise(point, [run_once(ROOT / "benchmarks" / "ns3_cases.py", case, point, 1)])
    with (HERE / "expected" / f"{case}.csv").open() as file:
        assert list(row) == next(csv.reader(file))
