"""A paper's verdicts in words: the five sentences that open its page, and the groups below them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from testbed.papers.claims import Judgement
from testbed.papers.verdicts import ASSUMED, FAILED, HELD, NOISY, NOT_TESTED, RULINGS, Ruling
from testbed.report.text import counted

_MOST_NAMED = 3
_SENTENCE_END = re.compile(r"(?<=[.!?]) (?=[A-Z“])")
_VERBS = {
    HELD: ("holds", "hold"),
    FAILED: ("fails", "fail"),
    ASSUMED: ("depends on an assumption", "depend on an assumption"),
    NOISY: ("is too close to call", "are too close to call"),
    NOT_TESTED: ("was not tested", "were not tested"),
}
_GROUPS = {
    HELD: "Claims that hold",
    FAILED: "Claims that fail",
    ASSUMED: "Claims that depend on an assumption",
    NOISY: "Claims that are too close to call",
    NOT_TESTED: "Claims that were not tested",
}
_NONE_FAILED = "No claim was shown to fail."
_OURS = "Our own checks, which the paper does not claim"


def best_known(judgement: Judgement) -> Judgement:
    """As the published run judged it, where this run is too small to."""
    if (published := judgement.published_run) is None or judgement.is_judged:
        return judgement
    return replace(judgement, ruling=published.ruling, cause=published.cause)


def standing(judgement: Judgement) -> str:
    """Its ruling in words, with the run that gave it if that is not this one."""
    if judgement.is_judged:
        return judgement.ruling.words.capitalize()
    if judgement.published_run:
        return f"{judgement.published_run.ruling.words.capitalize()} in the published run"
    return "Not judged by these runs"


def tally(judgements: list[Judgement]) -> dict[Ruling, int]:
    """How many of the paper's own claims got each ruling."""
    counts = Counter(best_known(each).ruling for each in judgements if not each.is_ours)
    return {ruling: counts[ruling] for ruling in RULINGS}


def by_ruling(judgements: list[Judgement]) -> list[tuple[str, list[Judgement]]]:
    """The groups that are not empty, each under its title."""
    groups: dict[str, list[Judgement]] = {title: [] for title in (*_GROUPS.values(), _OURS)}
    for each in judgements:
        groups[_OURS if each.is_ours else _GROUPS[best_known(each).ruling]].append(each)
    return [(title, group) for title, group in groups.items() if group]


def summary(judgements: list[Judgement]) -> list[str]:
    """Five sentences: the tally, what held, what failed, why, and what remains open."""
    claims = [best_known(each) for each in judgements if not each.is_ours]
    if not claims:
        return []
    if all(each.ruling == NOT_TESTED for each in claims):
        return [f"These runs judge none of the {counted(len(claims), 'claim')}."]
    claims.sort(key=lambda each: not each.is_headline)
    held, failed, assumed = ([c for c in claims if c.ruling == r] for r in (HELD, FAILED, ASSUMED))
    counts = (f"{n} {_VERBS[ruling][n > 1]}" for ruling, n in tally(judgements).items() if n)
    is_borrowed = any(each.published_run and not each.is_judged for each in claims)
    source = "In the published run, at the paper's scale, of" if is_borrowed else "Of"
    return [
        f"{source} the {counted(len(claims), 'claim')}, {_joined(counts)}.",
        f"What held: {_named(held)}." if held else "No claim was confirmed.",
        f"What failed: {_named(failed)}." if failed else _NONE_FAILED,
        _why(failed, assumed) or _support(claims),
        _open(assumed),
    ]


def _named(claims: list[Judgement]) -> str:
    headlines = [each for each in claims if each.is_headline][:_MOST_NAMED]
    named = [f"“{each.claim.rstrip('.')}”" for each in headlines or claims[:2]]
    rest = len(claims) - len(named)
    return _joined([*named, *[f"{rest} more"] * bool(rest)])


def _why(failed: list[Judgement], assumed: list[Judgement]) -> str:
    if failed:
        which = "it" if len(failed) == 1 else "the first"
        return f"Why {which} fails: {_SENTENCE_END.split(failed[0].cause)[0].rstrip('.')}."
    if assumed:
        return f"What holds under some readings only: {_named(assumed)}."
    return ""


def _support(claims: list[Judgement]) -> str:
    if undecided := [each for each in claims if each.ruling != HELD]:
        return f"What remains undecided: {_named(undecided)}."
    return "Every claim's whole 95% interval lies within the bounds that we set for it."


def _open(assumed: list[Judgement]) -> str:
    if not assumed:
        return "No verdict turns on anything that the paper leaves open."
    points = Counter(each.assumption for each in assumed if each.assumption)
    first = max(points, key=points.__getitem__, default="details of its set-up")
    others = ", among other things" * (len(points) > 1)
    verdicts = counted(len(assumed), "verdict")
    return f"For {verdicts}, it matters that the paper leaves open {first}{others}."


def _joined(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last
