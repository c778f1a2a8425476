"""The three verdicts, what each can rest on, and how several become one."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from testbed.sweeps.statistics import Estimate

HOLDS, FAILS, UNCLEAR = "holds", "fails", "unclear"
# A claim that holds or fails was measured. The other three say why one is unclear.
MEASURED, ASSUMPTION, NOISE, UNTESTED = "measured", "assumption", "noise", "untested"
_UNCLEAR_IN_WORDS = {
    ASSUMPTION: "depends on an assumption",
    NOISE: "too close to call",
    UNTESTED: "not tested",
}


class Verdict(NamedTuple):
    """What a claim's own function returns."""

    verdict: str
    measured: str
    reason: str = ""  # why it is unclear, if it is


class Ruling(NamedTuple):
    """A verdict with its basis."""

    verdict: str
    basis: str

    @property
    def words(self) -> str:
        """As a page shows it."""
        return _UNCLEAR_IN_WORDS.get(self.basis, self.verdict)

    @property
    def key(self) -> str:
        """One word for each of the five rulings."""
        return self.basis if self.verdict == UNCLEAR else self.verdict


HELD, FAILED = Ruling(HOLDS, MEASURED), Ruling(FAILS, MEASURED)
ASSUMED, NOISY, NOT_TESTED = (Ruling(UNCLEAR, basis) for basis in _UNCLEAR_IN_WORDS)
RULINGS = (HELD, FAILED, ASSUMED, NOISY, NOT_TESTED)


def ruling_of(verdict: str) -> Ruling:
    """Of a measurement that was made."""
    return NOISY if verdict == UNCLEAR else Ruling(verdict, MEASURED)


def judge(
    value: Estimate,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> str:
    """`holds`, `fails` or `unclear`, for an interval and the bounds that are claimed."""
    low, high = value.low, value.high
    if not low <= high:
        return UNCLEAR
    if low > above and low >= at_least and high < below and high <= at_most:
        return HOLDS
    if high <= above or high < at_least or low >= below or low > at_most:
        return FAILS
    return UNCLEAR


def all_of(verdicts: Iterable[str]) -> str:
    """Holds if all hold, and fails if one fails."""
    found = set(verdicts)
    return FAILS if FAILS in found else HOLDS if found == {HOLDS} else UNCLEAR


def any_of(verdicts: Iterable[str]) -> str:
    """Holds if one holds, and fails if all fail."""
    found = set(verdicts)
    return HOLDS if HOLDS in found else FAILS if found == {FAILS} else UNCLEAR


def combined(rulings: list[Ruling], needs_all: bool = True) -> Ruling:
    """Of checks that must all hold, or of which one is enough."""
    verdict = (all_of if needs_all else any_of)(each.verdict for each in rulings)
    return NOT_TESTED if verdict == UNCLEAR and NOT_TESTED in rulings else ruling_of(verdict)


def under_every_reading(rulings: list[Ruling]) -> Ruling:
    """A claim holds, or fails, only if it does however the paper is read."""
    found = set(rulings)
    if {HELD, FAILED} <= found:
        return ASSUMED
    return next(each for each in (NOT_TESTED, NOISY, HELD, FAILED) if each in found)
