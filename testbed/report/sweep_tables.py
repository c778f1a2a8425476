"""Tables of means over seeds. A mean that lacks some of its runs says so in its cell."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from testbed.collectors.causes import CAUSES
from testbed.collectors.metrics import METRICS, OCCASIONAL, TRAFFIC, Metric
from testbed.report import titles
from testbed.report.intervals import with_interval as with_interval
from testbed.report.tables import Table
from testbed.sweeps.columns import LOST_PREFIX, of_tag
from testbed.sweeps.results import SweepResults, value_text
from testbed.sweeps.statistics import Estimate, Grouped

MOST_ROWS = 400
SHARE_MARK = " (0 to 1)"  # how an experiment declares a share. Readers do not see it
_MORE_METRICS = {
    "strategy": Metric("Strategy", ""),
    "requests": Metric("Requests", ""),
    **{LOST_PREFIX + key: Metric(cause.title, "") for key, cause in CAUSES.items()},
    LOST_PREFIX + "strategy": Metric("Dropped by the strategy", ""),
    "frames_per_request": Metric("Frames a request", ""),
}
SHARES = (
    "isr",
    "delivery_ratio",
    "path_share",
    "cache_hit_ratio",
    "store_hit_ratio",
    "poisoned_ratio",
    "arrived_share",
)
_UNITS = {
    "duration": "s",
    "app.rate": "Interests a second",
    "second": "s",
    "metre": "m",
    "byte": "bytes",
    "packet": "packets",
}


def _axis_headings(results: SweepResults) -> dict[str, str]:
    """Each varied setting with its unit, where its description names one."""
    headings = {}
    for key, about in results.index["units"].items():
        word = re.search(r"(?:^|\bin )(second|metre|byte|packet)s\b(?! (?:a|per) )", about)
        if unit := _UNITS.get(key) or (word and _UNITS[word[1]]):
            headings[results.column(key)] = f"{key} ({unit})"
    return headings


class Headings:
    """What a column is called in a table or on an axis, with its unit."""

    def __init__(
        self, sweeps: Iterable[SweepResults], own: Mapping[str, str] | None = None
    ) -> None:
        sweeps = list(sweeps)
        self._own = {k: v for results in sweeps for k, v in _axis_headings(results).items()}
        self._own |= own or {}
        taken = TRAFFIC.keys() - {key for results in sweeps for key in results.traffic_metrics}
        self._metrics = _MORE_METRICS | {k: m for k, m in OCCASIONAL.items() if k not in taken}
        for key, metric in METRICS.items():
            # Where a paper's sweeps counted it in different ways, neither title is true of all.
            found = {titles.title_of(key, results.format) for results in sweeps} or {metric.title}
            self._metrics[key] = metric._replace(title=found.pop() if len(found) == 1 else key)
        self._tagged = {
            of_tag(key, tag): (key, tag)
            for results in sweeps
            for tag in results.tags
            for key in self._metrics
            if of_tag(key, tag) not in self._own
        }

    def title(self, key: str) -> str:
        """The column's full name, for a figure's title."""
        if key in self._tagged:
            return f"{self.title(self._tagged[key][0])}: {self._tagged[key][1]}"
        metric = self._metrics.get(key)
        return (self._own.get(key) or (metric.title if metric else key)).removesuffix(SHARE_MARK)

    def __call__(self, key: str) -> str:
        text = self._marked(key)
        return _Share(text.removesuffix(SHARE_MARK)) if is_share(text) else text

    def _marked(self, key: str) -> str:
        if key in self._tagged:
            return f"{self._tagged[key][1]}: {self._marked(self._tagged[key][0])}"
        metric = self._metrics.get(key)
        if key in self._own or metric is None:
            return self._own.get(key, key)
        title = titles.SHORT.get(key, metric.title) if metric == METRICS.get(key) else metric.title
        unit = "0 to 1" if key in SHARES else metric.unit
        is_said = not unit or re.search(rf"\b{unit}\b", title.lower())
        return title if is_said else f"{title} ({unit})"


class _Share(str):
    """The heading of a column whose values lie between 0 and 1."""


def is_share(heading: str) -> bool:
    """Whether a heading is that of a share, whose axis runs from 0 to 1."""
    return isinstance(heading, _Share) or heading.endswith(SHARE_MARK)


def means_table(
    name: str,
    title: str,
    runs: pd.DataFrame,
    metrics: Sequence[str],
    by: Sequence[str],
    heading: Callable[[str], str],
    caption: str = "",
) -> Table:
    """A row for each combination of `by`, and a column for each metric."""
    grouped = Grouped(runs, by)
    seeds, count = grouped.seeds().tolist(), len(grouped.keys)
    exact: list[tuple[str, Any]] = [(str(key), column) for key, column in grouped.keys.items()]
    cells = [(heading(key), list(map(value_text, column[:MOST_ROWS]))) for key, column in exact]
    for metric in metrics:
        fields = grouped.estimates(metric)
        exact += zip((metric + end for end in ("", "_low", "_high", "_seeds")), fields, strict=True)
        values = map(Estimate, *(field[:MOST_ROWS].tolist() for field in fields))
        cells.append((heading(metric), list(map(with_interval, values, seeds))))
    if "status" in runs and (lacking := grouped.count(runs["status"] != "ok")).any():
        exact.append(("runs_missing", lacking))
        cells.append(("Runs missing", lacking[:MOST_ROWS].tolist()))
    if count > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {count:,} rows; the CSV has all."
    return Table(name, title, _frame(cells), caption, _frame(exact))


def tests_table(
    differences: pd.DataFrame, by: Sequence[str], heading: Callable[[str], str]
) -> Table:
    """A row for each paired difference of `SweepResults.differences`, with its p-values."""
    first = differences[:MOST_ROWS]
    estimates = map(Estimate, *(first[field].tolist() for field in Estimate._fields))
    cells: list[tuple[str, Any]] = [
        ("Metric", list(map(heading, first["metric"]))),
        *((heading(key), list(map(value_text, first[key]))) for key in by),
        ("Difference", list(map(with_interval, estimates))),
        ("p", first["p"].tolist()),
        ("p, corrected", first["p_holm"].tolist()),
    ]
    caption = (
        "Two-sided paired t-tests, corrected by Holm's method for their number, "
        f"{differences['p'].count():,}. There is no test where no seed shows any difference."
    )
    if len(differences) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {len(differences):,} rows; the CSV has all."
    return Table("p-values", "Tests of the differences", _frame(cells), caption, differences)


def _frame(columns: Sequence[tuple[str, Any]]) -> pd.DataFrame:
    """Two columns may have one heading."""
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    return frame.set_axis([name for name, _ in columns], axis=1)
