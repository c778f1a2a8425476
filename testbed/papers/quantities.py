"""What a rule bounds or a sentence quotes: a metric, a paired difference, or a ratio."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from testbed.config.errors import InputError
from testbed.papers.results import PaperResults, Selection, selection, series_rows
from testbed.report.sweep_tables import Headings, with_interval
from testbed.report.text import shown
from testbed.sweeps import statistics
from testbed.sweeps.results import point_text, value_text
from testbed.sweeps.statistics import Estimate
from testbed.sweeps.tomlfile import TomlTable, flattened

QUANTITY_KEYS = (
    *("sweep", "series", "metric", "where", "over", "function"),
    *("against", "against_sweep", "against_metric", "compare"),
)
_MOST_LISTED = 4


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

    def words(self, heading: Headings) -> str:
        """What is measured, as the subject of a sentence."""
        where = flattened(self.table.get("where", dict, {}))
        text = _in_words(heading(self.metric), _single(where), heading)
        if self.is_paired:
            metric = "that" if self.other_metric == self.metric else heading(self.other_metric)
            other = _in_words(metric, _single(self.against), heading)
            if "against_sweep" in self.table.values:
                other += f" in the sweep “{self.other_sweep}”"
            other += " of each of the others" * (other == "that")
            text += f", {'divided by' if self.is_ratio else 'minus'} {other}"
        if over := self.table.names("over"):
            text += f", averaged over {' and '.join(map(heading, over))}"
        return text + "," * bool(self.is_paired or over)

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
                case = _case(point, paper.heading)
                found.append(Measurement(case, value, seeds, _missing(chosen, point)))
        if not found:
            with paper.blaming(self.table):
                raise InputError("it selects nothing, or compares runs with themselves")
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
            against = f" against {_case(place, paper.heading)}" * bool(place)
            case = (_case(point, paper.heading) + against).strip()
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
        with paper.blaming(self.table):
            theirs = series_rows(results, series, where) if series else results.select(where)
            statistics.check_columns(theirs, [self.other_metric])
        return Selection(results, theirs, where, chosen.over)


def _single(where: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in where.items() if not isinstance(value, list)}


def _in_words(metric: str, point: dict[str, Any], heading: Headings) -> str:
    joint = " of " if "strategy" in point else " at " * bool(point)
    # A share has no unit, and the usual ISR needs no qualifier that would run into the sentence.
    name = metric.removesuffix(" (0 to 1)").removesuffix(", of Interests").replace(", of ", " of ")
    return name + joint + _case(point, heading)


def _case(point: dict[str, Any], heading: Headings) -> str:
    rest = point_text({heading(key): value for key, value in point.items() if key != "strategy"})
    strategy = value_text(point.get("strategy", ""))
    return f"{strategy} at {rest}" if strategy and rest else strategy or rest


def _missing(chosen: Selection, point: dict[str, Any]) -> int:
    """Counted among the runs, since a run that failed has no rows in a series."""
    runs = chosen.results.runs
    where = {key: value for key, value in (chosen.where | point).items() if key in runs}
    return int((statistics.select(runs, where)["status"] != "ok").sum())


def listed(measurements: list[Measurement]) -> str:
    """Each of a few values with its case, or the two ends of many."""

    def text(each: Measurement) -> str:
        return each.text + f" ({each.case})" * bool(each.case)

    known = _by_mean(measurements)
    if len(measurements) <= _MOST_LISTED or not known:
        return ", ".join(map(text, measurements[:_MOST_LISTED]))
    return f"from {text(known[0])} to {text(known[-1])}"


def spanned(measurements: list[Measurement]) -> str:
    """One value with its interval, or the lowest and the highest mean of several."""
    known = _by_mean(measurements)
    if len(known) < 2:
        return known[0].text if known else "not known"
    means = (_three_digits(each.value.mean) for each in (known[0], known[-1]))
    return " to ".join(dict.fromkeys(means))


def _three_digits(number: float) -> str:
    return shown(number) if abs(number) >= 1000 else f"{round(number, 4) + 0.0:.3g}"


def _by_mean(measurements: list[Measurement]) -> list[Measurement]:
    known = (each for each in measurements if not math.isnan(each.value.mean))
    return sorted(known, key=lambda each: each.value.mean)
