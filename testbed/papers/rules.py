"""The rules by which claims are judged. They see per-seed values, and nothing is judged by eye.

A check holds if its whole 95% interval is within the bounds, fails if none of it is, and is
unclear otherwise. It is also unclear if one of its runs is missing, or if there is no interval.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from testbed.papers.results import PaperResults, Selection, selection
from testbed.report.sweep_tables import with_interval
from testbed.sweeps import statistics
from testbed.sweeps.results import point_text, value_text
from testbed.sweeps.statistics import Estimate
from testbed.sweeps.tomlfile import TomlTable, flattened

HOLDS, FAILS, UNCLEAR = "holds", "fails", "unclear"
BOUNDS = ("above", "at_least", "below", "at_most")
QUANTITY_KEYS = (
    *("sweep", "series", "metric", "where", "over", "function"),
    *("against", "against_sweep", "against_metric", "compare"),
)
RULE_KEYS = (*QUANTITY_KEYS, *BOUNDS, "needs", "exact")
_MOST_LISTED = 4


class Verdict(NamedTuple):
    """What a claim's own function returns."""

    verdict: str
    measured: str
    reason: str = ""  # why it is unclear, if it is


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


@dataclass(frozen=True)
class Measurement:
    """A rule's quantity for one strategy at one point."""

    case: str
    value: Estimate
    seeds: int
    runs_missing: int

    @property
    def text(self) -> str:
        """The mean with its interval."""
        return with_interval(self.value, self.seeds)


@dataclass(frozen=True)
class Check:
    """The verdict on one measurement, and why it is unclear if it is."""

    measurement: Measurement
    verdict: str
    reason: str


class Quantity:
    """A metric; or its difference from, or ratio to, the same metric somewhere else."""

    def __init__(self, table: TomlTable) -> None:
        self.table = table
        self.metric: str = table.get("metric", str)
        self.against = flattened(table.get("against", dict, {}))
        self.other_metric: str = table.get("against_metric", str, self.metric)
        self.other_sweep: str = table.get("against_sweep", str, table.get("sweep", str))
        self.is_paired = any(key.startswith("against") for key in table.values)
        self.is_ratio = table.choice("compare", ("difference", "ratio")) == "ratio"
        if "compare" in table.values and not self.is_paired:
            raise table.fault("compare needs against")

    @property
    def text(self) -> str:
        """What is measured, in words."""
        where = flattened(self.table.get("where", dict, {}))
        single = [(key, value) for key, value in where.items() if not isinstance(value, list)]
        text = self.metric + f" of {_case(dict(single))}" * bool(single)
        if self.is_paired:
            other = [self.other_metric] * (self.other_metric != self.metric)
            fixed = {k: v for k, v in self.against.items() if not isinstance(v, list)}
            other += [_case(fixed)] * bool(fixed)
            text += f" {'÷' if self.is_ratio else 'less'} {', '.join(other) or 'the other'}"
            text += f" in the sweep {self.other_sweep}" * ("against_sweep" in self.table.values)
        over = self.table.names("over")
        return text + f", averaged over {' and '.join(over)}" * bool(over)

    def measure(self, paper: PaperResults) -> list[Measurement]:
        """Its value for each strategy and point that it selects."""
        chosen = selection(paper, self.table, (self.metric,))
        found: list[Measurement] = []
        for point, rows in statistics.groups(chosen.rows, chosen.free):
            if self.is_paired:
                found += self._compared(paper, chosen, point, rows)
            else:
                value = statistics.estimate(statistics.by_seed(rows, self.metric))
                seeds = rows["seed"].nunique()
                found.append(Measurement(_case(point), value, seeds, _missing(chosen, point)))
        if not found:
            raise self.table.fault("it selects nothing, or compares runs with themselves")
        return found

    def _compared(
        self, paper: PaperResults, chosen: Selection, point: dict[str, Any], rows: pd.DataFrame
    ) -> Iterator[Measurement]:
        other = self._other_side(paper, chosen, rows)
        mine = statistics.by_seed(rows, self.metric)
        for place, theirs in statistics.groups(other.rows, other.free):
            is_same = other.results is chosen.results and theirs.index.equals(rows.index)
            if is_same and self.metric == self.other_metric:
                continue
            one, two = mine.align(statistics.by_seed(theirs, self.other_metric))
            value = statistics.ratio(one, two) if self.is_ratio else statistics.estimate(one - two)
            case = " ".join(filter(None, [_case(point), f"against {_case(place)}" * bool(place)]))
            missing = _missing(chosen, point) + _missing(other, place)
            yield Measurement(case, value, len(one), missing)

    def _other_side(self, paper: PaperResults, chosen: Selection, rows: pd.DataFrame) -> Selection:
        """The same strategy and point, but for what `against` changes."""
        results = paper[paper.experiment.check_sweep_name(self.other_sweep, self.table.where)]
        series = self.table.get("series", str, "")
        there = ["strategy", *results.varied]
        here = ["strategy", *chosen.results.varied]
        same = {key: list(rows[key].unique()) for key in there if key in here}
        if series:
            same |= {key: value for key, value in chosen.where.items() if key not in here}
        where = same | self.against
        with self.table.blamed():
            theirs = statistics.select(results.series(series) if series else results.runs, where)
            statistics.check_columns(theirs, [self.other_metric])
        return Selection(results, theirs, where, chosen.over)


def _case(point: dict[str, Any]) -> str:
    rest = point_text({key: value for key, value in point.items() if key != "strategy"})
    strategy = value_text(point.get("strategy", ""))
    return f"{strategy} at {rest}" if strategy and rest else strategy or rest


def _missing(chosen: Selection, point: dict[str, Any]) -> int:
    """Counted among the runs, since a run that failed has no rows in a series."""
    runs = chosen.results.runs
    where = {key: value for key, value in (chosen.where | point).items() if key in runs}
    return int((statistics.select(runs, where)["status"] != "ok").sum())


class Rule:
    """Bounds on a quantity, for every strategy and point that it selects."""

    def __init__(self, table: TomlTable) -> None:
        self.quantity = Quantity(table)
        self.bounds = {key: table.get(key, float) for key in BOUNDS if key in table.values}
        self.needs_all = table.choice("needs", ("all", "any")) == "all"
        self.is_exact: bool = table.get("exact", bool, False)
        if not self.bounds:
            raise table.fault(f"a rule needs one of {', '.join(BOUNDS)}")

    @property
    def text(self) -> str:
        """The quantity and its bounds, in words."""
        limits = (f"{key.replace('_', ' ')} {value:.10g}" for key, value in self.bounds.items())
        return f"{self.quantity.text}: {' and '.join(limits)}{', somewhere' * (not self.needs_all)}"

    def checks(self, paper: PaperResults) -> list[Check]:
        """Each measurement, judged."""
        return [Check(each, *self._judged(each)) for each in self.quantity.measure(paper)]

    def _judged(self, measurement: Measurement) -> tuple[str, str]:
        value = measurement.value
        if measurement.runs_missing:
            return UNCLEAR, "Some of its runs failed, or have not been made."
        if math.isnan(value.mean):
            return UNCLEAR, "The runs gave no value."
        if value.n == 1 and self.is_exact:
            value = Estimate(value.mean, value.mean, value.mean, 1)
        elif value.n == 1:
            return UNCLEAR, "One seed gives no confidence interval."
        verdict = judge(value, **self.bounds)
        if verdict == UNCLEAR and math.isinf(value.high):
            return verdict, "The divisor cannot be told from 0, so the ratio has no bounds."
        return verdict, "The 95% interval lies on both sides of the bound." * (verdict == UNCLEAR)

    def verdict(self, checks: list[Check]) -> Verdict:
        """One verdict from those of the checks."""
        verdict = (all_of if self.needs_all else any_of)(check.verdict for check in checks)
        measured = f"{self.quantity.text}: {summarised([check.measurement for check in checks])}"
        if len(checks) > 1:
            counts = {v: sum(c.verdict == v for c in checks) for v in (HOLDS, FAILS, UNCLEAR)}
            measured += f" [{', '.join(f'{v} in {n}' for v, n in counts.items() if n)}]"
        return Verdict(verdict, measured, " ".join(dict.fromkeys(c.reason for c in checks)).strip())


def summarised(measurements: list[Measurement]) -> str:
    """Each of a few values, or the two ends of many."""

    def text(each: Measurement) -> str:
        return each.text + f" ({each.case})" * bool(each.case)

    known = sorted((m for m in measurements if not math.isnan(m.value.mean)), key=_mean)
    if len(measurements) <= _MOST_LISTED or not known:
        return ", ".join(map(text, measurements[:_MOST_LISTED]))
    return f"from {text(known[0])} to {text(known[-1])}"


def _mean(measurement: Measurement) -> float:
    return measurement.value.mean
