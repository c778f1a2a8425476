"""How a claim gets its verdict and its words, from runs whose values are given."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from testbed.config.errors import InputError
from testbed.papers.claims import Claim
from testbed.papers.claims_page import claims_frame
from testbed.papers.experiment import Experiment
from testbed.papers.published_run import published_claims
from testbed.papers.results import PaperResults
from testbed.papers.summary import standing, summary
from testbed.sweeps.results import SweepResults
from testbed.sweeps.tomlfile import TomlTable
from tests.sweeps.helpers import TINY


def _series(isr):
    return {"series": {"steps": {"step": [0], "value": [isr]}}}


def judged(values, experiment=None, is_outdated=False, **rule):
    """`values` has the ISR of each seed for each (strategy, cars). None is a failed run."""
    rows, records = [], {}
    for (strategy, cars), by_seed in values.items():
        for seed, isr in enumerate(by_seed):
            run = f"{strategy}{cars}{seed}"
            rows.append(
                {"run": run, "strategy": strategy, "seed": seed, "point": {"cars": cars}}
                | {"settings": {}}
            )
            failed = {"status": "failed"}
            records[run] = (
                failed if isr is None else {"status": "ok", "metrics": {"isr": isr}} | _series(isr)
            )
    results = SweepResults({"rows": rows, "varied": ["cars"], "units": {}}, records, Path())
    experiment = experiment or Experiment(TINY, "quick")
    claim = {"claim": "c", "published": "p", "sweep": "length", "metric": "isr", **rule}
    paper = PaperResults(experiment, {"length": results}, Path(), is_outdated=is_outdated)
    published = published_claims(experiment).get("c")
    return Claim(TomlTable(claim, "the claim", claim), experiment, published).judge(paper)


# The strategies' own intervals overlap widely, yet `a` wins on every seed at 20 cars.
PAIRED = {
    ("a", 20): [0.31, 0.62, 0.91],
    ("b", 20): [0.21, 0.50, 0.80],
    ("a", 60): [0.50, 0.51, 0.52],
    ("b", 60): [0.55, 0.56, 0.57],
}
A_BEATS_B = {"where": {"strategy": "a"}, "against": {"strategy": "b"}, "above": 0}


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "fails"),
        ({"needs": "any"}, "holds"),
        ({"where": {"strategy": "a", "cars": 20}}, "holds"),
        ({"over": ["cars"]}, "holds"),
        ({"over": ["cars"], "above": 0.03}, "unclear"),
        ({"rules": [{"needs": "any"}, {"needs": "all"}]}, "fails"),
        ({"where": {"strategy": "a", "cars": 60}, "compare": "ratio", "above": 1}, "fails"),
    ],
)
def test_comparisons_are_paired_and_made_at_each_point(changes, verdict):
    assert judged(PAIRED, **A_BEATS_B | changes).verdict == verdict


def test_a_failed_run_on_either_side_leaves_a_claim_unclear():
    for failed in ("a", "b"):
        values = {("a", 20): [0.9, 0.9, 0.9], ("b", 20): [0.1, 0.1, 0.1]}
        values[failed, 20][0] = None
        found = judged(values, **A_BEATS_B)
        assert (found.basis, "2 of 3 seeds" in found.measured) == ("untested", True)


def test_a_strategy_whose_runs_all_failed_is_missing_from_a_series_and_no_mistake():
    values = {("a", 20): [0.9, 0.9], ("b", 20): [None, None]}
    rule = {"series": "steps", "metric": "value", "above": 0}
    assert judged(values, **rule, where={"strategy": "a"}).verdict == "holds"
    for chosen in ({"where": {"strategy": "b"}}, {"where": {"strategy": ["a", "b"]}}, A_BEATS_B):
        assert judged(values, **rule | chosen).basis == "untested"


def test_one_seed_is_enough_only_for_what_is_declared_exact():
    assert judged({("a", 20): [0.9]}, above=0.5).verdict == "unclear"
    assert judged({("a", 20): [0.9]}, above=0.5, exact=True).verdict == "holds"


def test_a_ratio_without_bounds_says_so():
    values = {("a", 20): [0.5, 0.6, 0.7], ("b", 20): [0.0, 0.0, 0.3]}
    found = judged(values, **A_BEATS_B | {"compare": "ratio", "above": 1})
    assert (found.verdict, found.basis) == ("unclear", "noise")
    assert re.search(r" is 6(\.0+)? \(interval unbounded\)\.$", found.measured)
    assert "cannot be told from 0" in found.cause


# Against a bound of 0.5, each car count gives one ruling.
READ = {
    ("a", 10): [0.9, 0.9, 0.9],
    ("a", 11): [0.8, 0.8, 0.8],
    ("a", 20): [0.1, 0.1, 0.1],
    ("a", 21): [0.2, 0.2, 0.2],
    ("a", 30): [0.1, 0.5, 0.9],
    ("a", 40): [0.9, 0.9, None],
}


def read(*cars, **keys):
    readings = [{"name": f"with {n} cars", "where": {"cars": n}} for n in cars]
    keys = {"where": {"strategy": "a"}, "above": 0.5, "readings": readings, **keys}
    return judged(READ, assumption="how many cars there are", **keys)


@pytest.mark.parametrize(
    ("cars", "verdict", "basis"),
    [
        ((10, 11), "holds", "measured"),
        ((20, 21), "fails", "measured"),
        ((20, 10), "unclear", "assumption"),
        ((20, 40, 30, 10), "unclear", "assumption"),
        ((20, 30), "unclear", "noise"),
        ((10, 30), "unclear", "noise"),
        ((20, 40), "unclear", "untested"),
    ],
)
def test_a_claim_fails_only_if_it_fails_under_every_reading(cars, verdict, basis):
    assert read(*cars).ruling == (verdict, basis)


def test_the_cause_names_the_assumption_and_the_figure_under_each_reading():
    assert re.fullmatch(
        r"The paper leaves open how many cars there are: "
        r"with 20 cars, fails \(0\.1[0 ±.]*\); with 10 cars, holds \(0\.9[0 ±.]*\)\.",
        read(20, 10).cause,
    )


def test_claims_can_share_an_assumption_and_add_readings_of_their_own():
    experiment = Experiment(TINY, "quick")
    low = [{"name": f"with {n} cars", "where": {"cars": n}} for n in (20, 21)]
    experiment.table.values["assumptions"] = {"cars": {"assumption": "the count", "readings": low}}
    assert judged(READ, experiment, above=0.5, assumes="cars").verdict == "fails"
    own = [{"name": "with few", "where": {"cars": 10}}]
    assert judged(READ, experiment, above=0.5, assumes="cars", readings=own).basis == "assumption"


def test_a_claim_that_needs_all_its_rules_fails_on_one_although_another_is_untested():
    rules = [{"where": {"cars": 40}}, {"where": {"cars": 20}}]
    assert judged(READ, above=0.5, rules=rules).ruling == ("fails", "measured")


def test_what_was_measured_is_one_short_sentence():
    both = {"where": {"cars": [10, 20]}, "above": 0.5}
    said = judged(READ, **both, says="ISR is {value}.").measured
    assert re.fullmatch(r"ISR is 0\.10* to 0\.90*\.", said)
    assert len(judged(READ, **both, says="long " * 60).measured) <= 200
    paired = judged(PAIRED, **A_BEATS_B, over=["cars"]).measured
    assert paired.startswith("ISR of a, minus that of b, averaged over cars, is 0.03")


def test_a_claim_with_no_runs_says_why():
    found = judged(READ, untested="It needs a week.")
    assert (found.ruling, found.cause) == (("unclear", "untested"), "It needs a week.")
    assert judged(READ, sweep="far", above=0).basis == "untested"


def test_the_summary_is_five_sentences_and_leaves_our_own_checks_out():
    claims = [
        replace(read(10, 11), claim="It is good"),
        replace(read(20, 21, cause="The road is long. Very."), claim="It is quick"),
        replace(read(20, 10), claim="It is cheap"),
        read(20, 21, ours=True),
    ]
    assert summary(claims) == [
        "Of the 3 claims, 1 holds, 1 fails and 1 depends on an assumption.",
        "What held: “It is good”.",
        "What failed: “It is quick”.",
        "Why it fails: The road is long.",
        "For 1 verdict, it matters that the paper leaves open how many cars there are.",
    ]
    assert len(claims_frame(claims)) == 3


def with_a_published_run(folder, scale, text):
    toml = (TINY.folder / "experiment.toml").read_text()
    (folder / "experiment.toml").write_text('published = "published.csv"\n' + toml)
    (folder / "published.csv").write_text(text, encoding="utf-8-sig")
    return Experiment(replace(TINY, folder=folder), scale)


@pytest.mark.parametrize(
    ("scale", "exact", "verdict", "words"),
    [
        ("quick", False, "unclear", "Holds in the published run"),
        ("quick", True, "fails", "Fails"),
        ("paper", False, "fails", "Fails"),
    ],
)
def test_the_quick_scale_judges_only_what_is_exact(tmp_path, scale, exact, verdict, words):
    text = "claim,measured,verdict,cause,basis\r\nc,It is 0.9.,holds,,measured\r\n"
    experiment = with_a_published_run(tmp_path, scale, text)
    found = judged(READ, experiment, where={"cars": 20}, above=0.5, exact=exact)
    assert (found.verdict, standing(found)) == (verdict, words)
    assert " is 0.1" in found.measured
    assert list(claims_frame([found])["paper_scale_verdict"]) == ["holds"]


def test_runs_of_an_earlier_set_up_give_no_verdict_on_a_published_paper(tmp_path):
    experiment = with_a_published_run(tmp_path, "paper", "claim,measured,verdict,cause,basis\n")
    rule = {"where": {"cars": 20}, "above": 0.5, "is_outdated": True}
    found = judged(READ, experiment, **rule)
    assert (found.basis, "another set-up" in found.cause) == ("untested", True)
    assert judged(READ, **rule).verdict == "fails"  # a user's own experiment is judged as ever


def test_another_file_is_not_taken_for_a_published_run(tmp_path):
    with pytest.raises(InputError, match=r"published\.csv is not a claims\.csv"):
        published_claims(with_a_published_run(tmp_path, "quick", "a,b\n1,2\n"))
