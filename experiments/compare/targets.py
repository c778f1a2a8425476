"""The rules of the claims. Each target is checked in every scenario that does not saturate."""

from collections.abc import Callable

from experiments.compare.standings import Entry, by_scenario, saturates
from testbed.papers.toolkit import (
    FAILS,
    HOLDS,
    UNCLEAR,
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
MOST_BELOW_PATH_SHARE = 0.02
MOST_TIMES_SHORTEST = 2.0

Check = Callable[[Entry, list[Entry]], tuple[str, str]]


def same_workload(paper: PaperResults) -> Verdict:
    """Whether all strategies met the same movement and requests for each seed."""
    digests = (
        paper["roads"]
        .runs.dropna(subset="workload")
        .groupby(["scenario", "seed"])["workload"]
        .nunique()
    )
    same = int((digests == 1).sum())
    measured = f"identical in {same} of {len(digests)} pairs of a scenario and a seed"
    return Verdict(HOLDS if same == len(digests) else FAILS, measured)


def highest_isr(paper: PaperResults) -> Verdict:
    """Whether our strategy's ISR is at least that of every other."""

    def check(ours: Entry, others: list[Entry]) -> tuple[str, str]:
        leads = [ours.less(other, "isr") for other in others]
        verdict = all_of(judge(lead, at_least=0) for lead in leads)
        return verdict, f"{with_interval(leads[0])} over {others[0].label}"

    return _in_each_scenario(paper, "its lead over the best other", check)


def near_the_path_share(paper: PaperResults) -> Verdict:
    """Whether our strategy's ISR is close to the share of requests that had a path."""

    def check(ours: Entry, others: list[Entry]) -> tuple[str, str]:
        gap = estimate(by_seed(ours.runs, "path_share") - by_seed(ours.runs, "isr"))
        return judge(gap, at_most=MOST_BELOW_PATH_SHARE), with_interval(gap)

    return _in_each_scenario(paper, "path_share less isr", check)


def twice_the_shortest(paper: PaperResults) -> Verdict:
    """Whether our strategy sends at most twice the frames of shortest paths."""

    def check(ours: Entry, others: list[Entry]) -> tuple[str, str]:
        times = ours.per("frames", "shortest_frames")
        return judge(times, at_most=MOST_TIMES_SHORTEST), with_interval(times)

    return _in_each_scenario(paper, "frames ÷ frames on shortest paths", check)


def _in_each_scenario(paper: PaperResults, what: str, check: Check) -> Verdict:
    found = {}
    for scenario, entries in by_scenario(paper).items():
        others = [entry for entry in entries if entry.label != OURS]
        if len(others) == len(entries):
            raise NotRunError(f"{OURS} was not run.")
        if not saturates(entries):
            found[scenario] = check(next(e for e in entries if e.label == OURS), others)
    parts = [
        f"{scenario} {text}" + f" ({verdict})" * (verdict != HOLDS)
        for scenario, (verdict, text) in found.items()
    ]
    verdict = all_of(verdict for verdict, _ in found.values())
    reason = "A 95% interval lies on both sides of the bound." * (verdict == UNCLEAR)
    return Verdict(verdict, f"{what}: {'; '.join(parts)}", reason)
