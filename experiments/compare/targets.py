"""The rules of the claims. A verdict's sentence names the scenario in which adaptive does worst."""

from collections.abc import Callable
from math import isnan

from experiments.compare.standings import AGAIN, ONCE, Entry, by_scenario, saturates
from testbed.papers.toolkit import (
    FAILS,
    HOLDS,
    UNCLEAR,
    Estimate,
    NotRunError,
    PaperResults,
    Verdict,
    all_of,
    by_seed,
    estimate,
    judge,
    with_interval,
)

OURS = "adaptive"
MOST_BELOW_PATH_SHARE = MOST_BELOW_ANY_OTHER = 0.02
MOST_TIMES_SHORTEST = 2.0
_NOISE = "A 95% interval lies on both sides of the bound."

# From our entry and the others: a verdict, how bad its figure is, and that figure in words.
Check = Callable[[Entry, list[Entry]], tuple[str, float, str]]


def same_workload(paper: PaperResults) -> Verdict:
    """For each scenario and seed, all strategies must meet the same movement and requests."""
    paper.finished(ONCE, AGAIN)
    digests = [
        paper[sweep].runs.dropna(subset="workload").groupby(["scenario", "seed"])["workload"]
        for sweep in (ONCE, AGAIN)
        if sweep in paper.sweeps
    ]
    same = [count == 1 for each in digests for count in each.nunique()]
    measured = f"They are identical in {sum(same)} of {len(same)} pairs of a scenario and a seed."
    return Verdict(HOLDS if all(same) else FAILS, measured)


def highest_isr(paper: PaperResults) -> Verdict:
    """Where the channel is not saturated, adaptive's ISR must be at least every other's."""
    return _in_scenarios(paper, ONCE, _lead(0))


def near_the_path_share(paper: PaperResults) -> Verdict:
    """Where the channel is not saturated, its ISR must be within 0.02 of `path_share`."""

    def check(ours: Entry, others: list[Entry]) -> tuple[str, float, str]:
        gap = estimate(by_seed(ours.runs, "path_share") - by_seed(ours.runs, "isr"))
        words = f"its ISR is {with_interval(gap)} below the share that had a path"
        return judge(gap, at_most=MOST_BELOW_PATH_SHARE), gap.mean, words

    return _in_scenarios(paper, ONCE, check)


def twice_the_shortest(paper: PaperResults) -> Verdict:
    """Where the channel is not saturated, it may send twice the frames of shortest paths."""

    def check(ours: Entry, others: list[Entry]) -> tuple[str, float, str]:
        times = ours.per("frames", "shortest_frames")
        words = f"it sends {with_interval(times)} times the frames of shortest paths"
        return judge(times, at_most=MOST_TIMES_SHORTEST), times.mean, words

    return _in_scenarios(paper, ONCE, check)


def level_with_retransmissions(paper: PaperResults) -> Verdict:
    """Where the channel is not saturated, no other delivery ratio may be 0.02 above adaptive's."""
    return _in_scenarios(paper, AGAIN, _lead(-MOST_BELOW_ANY_OTHER))


def cheapest_with_retransmissions(paper: PaperResults) -> Verdict:
    """Where the channel is not saturated, it must send fewer frames than any that delivers nearly
    as much, that is, at most 0.05 less."""

    def check(ours: Entry, others: list[Entry]) -> tuple[str, float, str]:
        rivals = [e for e in others if e.delivery.mean >= ours.delivery.mean - 0.05] or others[:1]
        times = {rival.label: ours.times(rival, "frames") for rival in rivals}
        nearest = max(times, key=lambda label: _or_least(times[label]))
        words = f"it sends {with_interval(times[nearest])} times the frames of {nearest}"
        return all_of(judge(each, below=1) for each in times.values()), times[nearest].mean, words

    return _in_scenarios(paper, AGAIN, check)


def level_when_saturated(paper: PaperResults) -> Verdict:
    """In the saturated scenario, no other delivery ratio may be 0.02 above adaptive's."""
    return _in_scenarios(paper, ONCE, _lead(-MOST_BELOW_ANY_OTHER), "saturated")


def level_when_fading(paper: PaperResults) -> Verdict:
    """Under fading, no other delivery ratio may be 0.02 above adaptive's."""
    return _in_scenarios(paper, ONCE, _lead(-MOST_BELOW_ANY_OTHER), "fading")


def level_with_a_moving_producer(paper: PaperResults) -> Verdict:
    """With a moving producer, no other delivery ratio may be 0.02 above adaptive's."""
    return _in_scenarios(paper, ONCE, _lead(-MOST_BELOW_ANY_OTHER), "moving producer")


def _or_least(value: Estimate) -> float:
    return 0.0 if isnan(value.mean) else value.mean


def _lead(at_least: float) -> Check:
    def check(ours: Entry, others: list[Entry]) -> tuple[str, float, str]:
        leads = [ours.less(other, "delivery_ratio") for other in others]
        words = f"its delivery ratio less that of {others[0].label}, the best other, is "
        verdict = all_of(judge(lead, at_least=at_least) for lead in leads)
        return verdict, -leads[0].mean, words + with_interval(leads[0])

    return check


def _in_scenarios(paper: PaperResults, sweep: str, check: Check, only: str = "") -> Verdict:
    """In the one that is named, or else in all that do not saturate."""
    found = {}
    for scenario, entries in by_scenario(paper, sweep).items():
        others = [entry for entry in entries if entry.label != OURS]
        if not 0 < len(others) < len(entries):
            raise NotRunError(f"{OURS} was not run beside another strategy.")
        if scenario == only if only else scenario != "saturated" and not saturates(entries):
            found[scenario] = check(next(e for e in entries if e.label == OURS), others)
    if not found:
        raise NotRunError("Its scenarios were not run.")
    verdict = all_of(each[0] for each in found.values())
    deciding = [scenario for scenario in found if found[scenario][0] == verdict]
    worst = max(deciding, key=lambda scenario: found[scenario][1])
    where = f"In the scenario '{worst}'" + ", which decides it" * (len(found) > 1)
    return Verdict(verdict, f"{where}, {found[worst][2]}.", _NOISE * (verdict == UNCLEAR))
