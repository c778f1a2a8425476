"""The rules by which claims are judged. They see per-seed values, and nothing is judged by eye.

A check holds if its whole 95% interval is within the bounds, and fails if none of it is. Otherwise
it is lost in noise, or it is untested because one of its runs is missing.
"""

import math
from dataclasses import dataclass
from typing import Protocol

from testbed.papers.experiment import Experiment
from testbed.papers.quantities import QUANTITY_KEYS, Measurement, Quantity, spanned
from testbed.papers.results import NotRunError, PaperResults
from testbed.papers.verdicts import (
    FAILS,
    HOLDS,
    NOISY,
    NOT_TESTED,
    UNCLEAR,
    Ruling,
    Verdict,
    combined,
    judge,
    ruling_of,
)
from testbed.sweeps.statistics import Estimate
from testbed.sweeps.tomlfile import TomlTable

BOUNDS = ("above", "at_least", "below", "at_most")
RULE_KEYS = (*QUANTITY_KEYS, *BOUNDS, "needs", "exact")
_NO_VALUE = Estimate(math.nan, math.nan, math.nan, 0)
_RUNS_MISSING = "Some of its runs failed, or have not been made."


@dataclass(frozen=True)
class Check:
    """One measurement with its ruling, and why it is unclear if it is."""

    case: str
    measured: str
    ruling: Ruling
    reason: str = ""
    value: Estimate = _NO_VALUE


@dataclass(frozen=True)
class Finding:
    """What one rule found. With no checks, its runs were not made."""

    rule: str  # what it demands, as a sentence
    ruling: Ruling
    checks: list[Check]
    reason: str = ""
    value: str = ""
    sentence: str = ""  # says the value, where the claim has no words of its own for it


class Rule(Protocol):
    """One of the demands that a claim makes."""

    table: TomlTable

    def foresee(self, paper: PaperResults) -> None:
        """Refuse what would go wrong after the runs, as far as that shows before them."""

    def find(self, paper: PaperResults) -> Finding:
        """Apply it to the runs."""


def read_rule(table: TomlTable, experiment: Experiment) -> Rule:
    """Bounds on a quantity, or a function of the experiment's own."""
    return _Function(table, experiment) if "function" in table.values else _Bounds(table)


class _Bounds:
    """Bounds on a quantity, for every strategy and point that it selects."""

    def __init__(self, table: TomlTable) -> None:
        self.table, self._quantity = table, Quantity(table)
        self._bounds = {key: table.get(key, float) for key in BOUNDS if key in table.values}
        self._needs_all = table.choice("needs", ("all", "any")) == "all"
        self._is_exact: bool = table.get("exact", bool, False)
        if not self._bounds:
            raise table.fault(f"a rule needs one of {', '.join(BOUNDS)}")

    def foresee(self, paper: PaperResults) -> None:
        self.find(paper)

    def find(self, paper: PaperResults) -> Finding:
        subject = self._quantity.words(paper.heading)
        try:
            measurements = self._quantity.measure(paper)
        except NotRunError as error:
            return Finding(self._demand(subject, 1), NOT_TESTED, [], str(error))
        checks = [Check(m.case, m.text, *self._judged(m), m.value) for m in measurements]
        ruling = combined([check.ruling for check in checks], self._needs_all)
        reason = " ".join(dict.fromkeys(c.reason for c in checks if c.ruling == ruling))
        value, demand = spanned(measurements), self._demand(subject, len(checks))
        return Finding(demand, ruling, checks, reason, value, f"{subject} is {value}.")

    def _demand(self, subject: str, cases: int) -> str:
        limits = [f"{key.replace('_', ' ')} {value:,.10g}" for key, value in self._bounds.items()]
        if self._bounds.get("at_least", math.nan) == self._bounds.get("at_most"):
            limits = [f"exactly {self._bounds['at_most']:,.10g}"]
        where = f" in {'every' if self._needs_all else 'at least one'} case" * (cases > 1)
        exact = " It is the same for every seed, so one seed decides." * self._is_exact
        return f"{subject} must be {' and '.join(limits)}{where}.{exact}"

    def _judged(self, measurement: Measurement) -> tuple[Ruling, str]:
        value = measurement.value
        if measurement.runs_missing:
            return NOT_TESTED, _RUNS_MISSING
        if math.isnan(value.mean):
            return NOT_TESTED, "The runs gave no value."
        if value.n == 1 and self._is_exact:
            value = Estimate(value.mean, value.mean, value.mean, 1)
        elif value.n == 1:
            return NOISY, "One seed gives no confidence interval."
        ruling = ruling_of(judge(value, **self._bounds))
        if ruling == NOISY and math.isinf(value.high):
            return ruling, "The divisor cannot be told from 0, so the ratio has no bounds."
        return ruling, "The 95% interval lies on both sides of the bound." * (ruling == NOISY)


class _Function:
    """A rule in Python. Its docstring tells the reader what it demands."""

    def __init__(self, table: TomlTable, experiment: Experiment) -> None:
        self.table = table
        reference = table.get("function", str)
        self._function = experiment.function(reference, table.where)
        said = (self._function.__doc__ or "").partition("\n\n")[0]
        self._demand = " ".join(said.split()) or f"The function {reference} decides."

    def foresee(self, paper: PaperResults) -> None:
        """It was loaded, and no more can be known before it has runs to read."""

    def find(self, paper: PaperResults) -> Finding:
        paper.consulted.clear()
        try:
            with paper.blaming(self.table):
                found = Verdict(*self._function(paper))
        except NotRunError as error:
            return Finding(self._demand, NOT_TESTED, [], str(error))
        if found.verdict not in (HOLDS, FAILS, UNCLEAR):
            raise self.table.fault(f"its function gave the verdict {found.verdict!r}")
        ruling, reason = ruling_of(found.verdict), found.reason
        if any((paper.sweeps[name].runs["status"] != "ok").any() for name in paper.consulted):
            ruling, reason = NOT_TESTED, _RUNS_MISSING
        checks = [Check("", found.measured, ruling, reason)]
        return Finding(self._demand, ruling, checks, reason, found.measured, found.measured)
