"""A stored sweep, as DataFrames. Reports and claims read nothing else."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.causes import CAUSES
from testbed.collectors.metrics import METRICS, TRAFFIC
from testbed.collectors.store import Run, open_run
from testbed.config.errors import InputError, unknown
from testbed.config.garbage import collection_paused
from testbed.sweeps import statistics
from testbed.sweeps.columns import (
    LOST_PREFIX,
    OWN_COLUMNS,
    STATISTICS,
    cause_columns,
    keys_under,
    measure_columns,
    tag_columns,
)
from testbed.sweeps.folder import FORMAT, INDEX, KEPT, RESULTS, read_json

_DERIVED = ("requests", "frames_per_request")
_MOST_WARNINGS = 10
_LABEL = re.compile(r"[A-Z][A-Z -]+:")  # opens a warning that says what the results are not
_ROW_KEYS = {"run", "topology", "strategy", "protocol", "seed", "point", "settings"}


@dataclass(frozen=True, eq=False)
class SweepResults:
    """A sweep's results.

    Attributes:
        folder: Where they are stored.
    """

    index: dict[str, Any]
    records: dict[str, dict[str, Any]]
    folder: Path

    def __repr__(self) -> str:
        counts = Counter(self.runs["status"])
        return f"<sweep in {self.folder}: {', '.join(f'{n} {s}' for s, n in counts.items())}>"

    @property
    def format(self) -> int:
        """The format that the results were stored in. It says how `cache_hit_ratio` was counted."""
        return int(self.index.get("format", FORMAT))

    @cached_property
    def metrics(self) -> list[str]:
        """The columns that hold a measurement."""
        causes = [LOST_PREFIX + key for key in CAUSES]
        measures = [f"{key}.{each}" for key in self.measures for each in STATISTICS]
        by_tag = [key for own in self.records.values() for key in tag_columns(own, self._tagged)]
        plain = [*METRICS, *_DERIVED, *self.index.get("metrics", ())]
        plain += keys_under("metrics", self.records.values())
        return list(dict.fromkeys([*plain, *causes, *measures, *by_tag]))

    @cached_property
    def own_metrics(self) -> list[str]:
        """The metrics that the sweep's `measure` function gave."""
        return keys_under("own_metrics", self.records.values())

    @cached_property
    def traffic_metrics(self) -> list[str]:
        """Those of a live SUMO's trips. A `measure` or a setting may have had such a name first."""
        return [key for key in TRAFFIC if key in self.metrics and key not in self.own_metrics]

    @cached_property
    def measures(self) -> list[str]:
        """The keys that strategies and applications gave to `measure()`."""
        return keys_under("measures", self.records.values())

    @cached_property
    def tags(self) -> list[str]:
        """The tags by which the metrics are split."""
        return keys_under("by_tag", self.records.values())

    @cached_property
    def _tagged(self) -> dict[str, list[str]]:
        parts = [record.get("by_tag", {}) for record in self.records.values()]
        return {t: keys_under("measures", (p.get(t, {}) for p in parts)) for t in self.tags}

    def column(self, setting: str) -> str:
        """A setting's column: its own name, unless a metric or a fixed column has that."""
        return f"set.{setting}" if setting in OWN_COLUMNS or setting in self.metrics else setting

    @property
    def varied(self) -> list[str]:
        """The columns of `[vary]`."""
        return [self.column(key) for key in self.index["varied"]]

    @cached_property
    def _runs(self) -> pd.DataFrame:
        rows = [self._row(row) for row in self.index["rows"]]
        keys = dict.fromkeys(key for row in self.index["rows"] for key in row["settings"])
        first = ["topology", "strategy", "protocol", *self.varied, *map(self.column, keys), "seed"]
        columns = [*dict.fromkeys(first), *self.metrics, "status", "error", "run"]
        table = pd.DataFrame(rows, columns=columns)
        return table.astype({k: "float64" for k in self.metrics if table[k].dtype == object})

    @property
    def runs(self) -> pd.DataFrame:
        """`runs.csv` as a DataFrame: each run's settings, seed, metrics and status."""
        return self._runs.copy()

    def _row(self, row: dict[str, Any]) -> dict[str, Any]:
        record = self.records.get(row["run"], {"status": "pending"})
        settings = {self.column(key): v for key, v in (row["settings"] | row["point"]).items()}
        summed = measure_columns(record, self.measures) | tag_columns(record, self._tagged)
        metrics = record.get("metrics", {}) | cause_columns(record)
        own = {key: row[key] for key in OWN_COLUMNS if key in row}
        ending = {"status": record["status"], "error": record.get("error", "")}
        return {**settings, **summed, **metrics, **own, **ending}

    def _noted(self, key: str) -> list[str]:
        """What the records say under `key`, each text once."""
        said = (record.get(key) or [] for record in self.records.values())
        return list(dict.fromkeys(t for s in said for t in ([s] if isinstance(s, str) else s)))

    @property
    def warnings(self) -> list[str]:
        """The first few, and always one with each label, such as `STAND-IN:`."""
        found = self._noted("warnings")
        labelled = {label[0]: text for text in found[::-1] if (label := _LABEL.match(text))}
        shown = list(dict.fromkeys([*labelled.values(), *found]))
        shown = shown[: max(_MOST_WARNINGS, len(labelled))]
        return shown + [f"... and {len(found) - len(shown):,} more"] * (len(found) > len(shown))

    @property
    def descriptions(self) -> list[str]:
        """What the runs' topologies say of themselves."""
        return self._noted("description")

    @property
    def credits(self) -> list[str]:
        """The sources of the runs' maps and movement."""
        return self._noted("credit")

    @property
    def oracles(self) -> dict[str, str]:
        """What each strategy that uses an oracle is told, and a real car would not know."""
        rows = self.index["rows"]
        said = [(row["strategy"], self.records.get(row["run"], {}).get("oracle")) for row in rows]
        return {strategy: str(oracle) for strategy, oracle in said if oracle}

    @property
    def failures(self) -> list[str]:
        """A line for each failed run."""
        keys = [*self.varied, "seed"]
        return [
            f"{row['strategy']} at {point_text({key: row[key] for key in keys})}: {row['error']}"
            for row in self._runs[self._runs["status"] == "failed"].to_dict("records")
        ]

    def select(self, where: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The runs whose columns have the given value, or one of a list of values."""
        return statistics.select(self.runs, where or {})

    def summary(self, *metrics: str) -> pd.DataFrame:
        """Means over seeds with 95% intervals: a row for each metric, point and strategy.

        The columns are `mean`, `low`, `high` and `n`, the number of seeds.
        """
        return self._means(self._runs, metrics)

    def differences(self, *metrics: str, baseline: str | None = None) -> pd.DataFrame:
        """The same for each strategy less the baseline (by default the first), seed by seed.

        `p` is that of a paired t-test, and `p_holm` is corrected for all the tests in this table.
        """
        name = self._runs["strategy"].iloc[0] if baseline is None else baseline
        table = self._means(self.paired(name), metrics)
        table.insert(1, "baseline", name)
        p = statistics.p_values(table["mean"], table["high"], table["n"])
        return table.assign(p=p, p_holm=statistics.holm(p))

    def paired(self, baseline: str) -> pd.DataFrame:
        """The other strategies' runs, each metric less the baseline's at that point and seed."""
        keys = [*self.varied, "seed"]
        base = self.select({"strategy": baseline})[[*keys, *self.metrics, "status"]]
        others = self._runs[self._runs["strategy"] != baseline].reset_index(drop=True)
        matched = others[keys].merge(base, how="left", on=keys)
        status = others["status"].where(matched["status"] == "ok", matched["status"])
        changes = {key: others[key] - matched[key] for key in self.metrics}
        return others.assign(**changes, status=status)

    def _means(self, runs: pd.DataFrame, metrics: tuple[str, ...]) -> pd.DataFrame:
        by = ["strategy", *self.varied]
        parts = [statistics.means(runs, m, by).assign(metric=m) for m in self._chosen(metrics)]
        return pd.concat(parts, ignore_index=True)[[*by, "metric", *statistics.COLUMNS]]

    def _chosen(self, metrics: tuple[str, ...]) -> list[str]:
        for metric in metrics:
            if metric not in self.metrics:
                raise unknown("metric", metric, self.metrics)
        return list(metrics) or self.metrics

    def series(self, name: str) -> pd.DataFrame:
        """The DataFrames of this name that `measure` gave, each with its strategy and seed."""
        known = {key for record in self.records.values() for key in record.get("series", ())}
        if name not in known:
            raise unknown("series", name, known)
        keys = ["strategy", *self.varied, "seed"]
        parts = [
            pd.DataFrame(stored).assign(**{key: row[key] for key in keys})
            for row in self._runs.to_dict("records")
            if (stored := self.records.get(row["run"], {}).get("series", {}).get(name))
        ]
        return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)

    def is_kept(self, run: str) -> bool:
        """Whether the full tables of the run with this id were kept."""
        return (self.folder / KEPT / run).is_dir()

    def open_run(self, run: str) -> Run:
        """The full tables of the run with this id, if the sweep kept them."""
        if not self.is_kept(run):
            raise InputError(f'the tables of run {run} were not kept. Add keep = "all"')
        return open_run(self.folder / KEPT / run)


def value_text(value: Any) -> str:
    """A setting's value as it would be typed."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def point_text(point: Mapping[str, Any]) -> str:
    """Settings as `key = value, ...`."""
    return ", ".join(f"{key} = {value_text(value)}" for key, value in point.items())


def is_sweep(folder: Path) -> bool:
    """Whether a folder holds a sweep, finished or not."""
    return (folder / INDEX).is_file()


def read_index(place: Path) -> dict[str, Any]:
    """The checked `sweep.json` of a folder."""
    if not is_sweep(place):
        raise InputError(f"{place} holds no sweep: there is no {INDEX}")
    index = read_json(place / INDEX)
    rows = index.get("rows")
    if not (
        isinstance(rows, list)
        and rows
        and {"name", "title", "varied", "backend", "units"} <= index.keys()
        and all(isinstance(row, dict) and row.keys() >= _ROW_KEYS for row in rows)
        and all(str(row["run"]).isalnum() for row in rows)
    ):
        raise InputError(f"{place / INDEX} is damaged: its list of runs is not whole")
    return index


def open_sweep(folder: str | os.PathLike[str]) -> SweepResults:
    """The sweep stored in a folder, finished or not."""
    place = Path(folder)
    index = read_index(place)
    results = place / RESULTS
    files = {row["run"]: results / f"{row['run']}.json" for row in index["rows"]}
    with collection_paused(lasting=True):
        records = {id: read_json(file) for id, file in files.items() if file.exists()}
    for id, record in records.items():
        if record.get("status") not in ("ok", "failed"):
            raise InputError(f"{files[id]} is damaged: it has no status")
    return SweepResults(index, records, place)
