"""Tables of means over seeds. A mean that lacks some of its runs says so in its cell."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from testbed.collectors.causes import CAUSES
from testbed.collectors.metrics import METRICS, Metric
from testbed.report import titles
from testbed.report.tables import Table
from testbed.report.text import shown
from testbed.sweeps.results import LOST_PREFIX, SweepResults, value_text
from testbed.sweeps.statistics import Estimate, by_seed, estimate, groups

MOST_ROWS = 400
_MORE_METRICS = {
    "strategy": Metric("Strategy", ""),
    "requests": Metric("Requests", ""),
    **{LOST_PREFIX + key: Metric(cause.title, "") for key, cause in CAUSES.items()},
    LOST_PREFIX + "strategy": Metric("Dropped by the strategy", ""),
    "frames_per_request": Metric("Frames a request", ""),
}
SHARES = ("isr", "delivery_ratio", "path_share", "cache_hit_ratio", "store_hit_ratio")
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
        self._metrics = dict(_MORE_METRICS)
        for key, metric in METRICS.items():
            # Where a paper's sweeps counted it in different ways, neither title is true of all.
            found = {titles.title_of(key, results.format) for results in sweeps} or {metric.title}
            self._metrics[key] = metric._replace(title=found.pop() if len(found) == 1 else key)

    def title(self, key: str) -> str:
        metric = self._metrics.get(key)
        return self._own.get(key) or (metric.title if metric else key)

    def __call__(self, key: str) -> str:
        metric = self._metrics.get(key)
        if key in self._own or metric is None:
            return self._own.get(key, key)
        title = titles.SHORT.get(key, metric.title) if metric == METRICS.get(key) else metric.title
        unit = "0 to 1" if key in SHARES else metric.unit
        return f"{title} ({unit})" if unit and unit not in title.lower() else title


def is_share(heading: str) -> bool:
    """An experiment declares a share as the testbed does: by the unit in its heading."""
    return heading.endswith("(0 to 1)")


def with_interval(value: Estimate, seeds: int = 0) -> str:
    """`0.912 ± 0.013`, and how many seeds gave it if not all of `seeds` did."""
    text = shown(value.mean)
    half = value.high - value.mean
    if math.isinf(half):
        text += " (interval unbounded)"
    elif math.isfinite(half) and not math.isclose(half, value.mean - value.low, abs_tol=1e-9):
        text += f" ({shown(value.low)} to {shown(value.high)})"
    elif math.isfinite(half):
        decimals = len(text.partition(".")[2]) if "e" not in text and value.mean else None
        text += f" ± {shown(half) if decimals is None else f'{half:,.{decimals}f}'}"
    return text + f" ({value.n} of {seeds} seeds)" * (0 < value.n < seeds)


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
    cells: list[list[Any]] = []
    exact: list[list[Any]] = []
    has_gaps = "status" in runs and (runs["status"] != "ok").any()
    for key, rows in groups(runs, by):
        values = [estimate(by_seed(rows, metric)) for metric in metrics]
        lacking = [int((rows["status"] != "ok").sum())] if has_gaps else []
        texts = [with_interval(value, rows["seed"].nunique()) for value in values]
        cells.append([*map(value_text, key.values()), *texts, *lacking])
        exact.append([*key.values(), *(part for value in values for part in value), *lacking])
    parts = [f"{metric}{end}" for metric in metrics for end in ("", "_low", "_high", "_seeds")]
    frame = pd.DataFrame(
        cells, columns=[*map(heading, (*by, *metrics)), *["Runs missing"] * int(has_gaps)]
    )
    if len(frame) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(frame):,} rows; the CSV has all."
    columns = [*by, *parts, *["runs_missing"] * int(has_gaps)]
    return Table(name, title, frame[:MOST_ROWS], caption, pd.DataFrame(exact, columns=columns))
