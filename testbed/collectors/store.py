"""The stored run: `summary.json`, and a Parquet file for each table. See docs/results.md."""

import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mobility import Trace
from testbed.collectors.measures import summed_up
from testbed.collectors.metrics import METRICS, OCCASIONAL, Metrics
from testbed.collectors.parquet import open_table, write_table
from testbed.collectors.selection import after_warm_up, of_stations
from testbed.collectors.tags import stations_by_tag
from testbed.collectors.windows import WindowedTable
from testbed.config.errors import InputError, unknown
from testbed.config.files import file_digest

FORMAT = 2
SUMMARY = "summary.json"


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run, stored in a folder or not.

    Attributes:
        summary: The content of its `summary.json`.
        folder: Where it is stored, or None.
    """

    summary: dict[str, Any]
    folder: Path | None = None
    _tables: dict[str, WindowedTable] = field(default_factory=dict, repr=False)
    _whole: "Run | None" = field(default=None, repr=False)  # what `counted` has chosen from

    @property
    def metrics(self) -> Metrics:
        """The value of each metric, by its key."""
        keys = [*METRICS, *(key for key in OCCASIONAL if key in self.summary)]
        return {key: self.summary.get(key) for key in keys}

    @property
    def measures(self) -> dict[str, dict[str, float | None]]:
        """For each key that `measure()` was given: `count`, `sum`, `mean`, `min` and `max`."""
        own = self.summary if "measures" in self.summary else summed_up(self.windowed("measures"))
        return dict(own["measures"])

    @property
    def by_tag(self) -> dict[str, dict[str, Any]]:
        """For each tag, and for `untagged`: its stations' metrics, `causes` and `measures`."""
        return dict(self.summary.get("by_tag", {}))

    @property
    def warm_up(self) -> float:
        """The second before which requests and frames do not count."""
        return float(self.scenario["settings"].get("metrics.start", 0.0))

    def counted(self, tag: str | None = None) -> "Run":
        """The run with only the rows that count: those after the warm-up, at stations with a tag.

        Its `metrics` and `measures` are those of these rows.
        """
        counted = self._after_warm_up if self.warm_up and self._whole is None else self
        if tag is None:
            return counted
        if tag not in self._groups:
            raise unknown("tag", tag, self._groups)
        tables = of_stations(counted.tables(), self._groups[tag])
        summary = {
            k: v for k, v in self.summary.items() if k not in (*METRICS, *OCCASIONAL, "measures")
        }
        return Run(summary | self.by_tag.get(tag, {}), self.folder, tables, self.whole())

    @cached_property
    def _after_warm_up(self) -> "Run":
        # A copy, since a cycle would keep large tables until the garbage collector comes.
        whole = Run(self.summary, self.folder, self._tables)
        return Run(self.summary, self.folder, after_warm_up(self.tables(), self.warm_up), whole)

    def whole(self) -> "Run":
        """The run with all its rows again, after `counted`. A sweep's `measure` may need it."""
        return self._whole or self

    def tags(self) -> list[str]:
        """The stations' tags, and `untagged` if only some have one."""
        return list(self._groups)

    @cached_property
    def _groups(self) -> dict[str, list[int]]:
        if "tags" not in self.summary["tables"]:
            return {}
        return stations_by_tag(self.table("tags"), len(self.windowed("stations")))

    def tables(self) -> dict[str, WindowedTable]:
        """Every table, to be read a part at a time."""
        return {name: self.windowed(name) for name in self.summary["tables"]}

    @property
    def scenario(self) -> dict[str, Any]:
        """What was run: topology, strategy, back end, seed, every setting, and the inputs."""
        scenario: dict[str, Any] = self.summary["scenario"]
        return scenario

    @property
    def radio_range(self) -> float:
        """The range of its usual radios in metres: `radio.range`, or what `radio.power` gave."""
        return float(self.scenario.get("radio_range", self.scenario["settings"]["radio.range"]))

    def table(self, name: str) -> pd.DataFrame:
        """One of the tables that `summary["tables"]` lists, whole, as a DataFrame."""
        return self.windowed(name).whole()

    def windowed(self, name: str) -> WindowedTable:
        """The same table, to be read a part at a time."""
        if name not in self.summary["tables"]:
            raise unknown("table", name, self.summary["tables"])
        if name not in self._tables:
            assert self.folder is not None
            checksum = self.summary.get("checksums", {}).get(name)  # format 1 has none
            self._tables[name] = open_table(self.folder / f"{name}.parquet", checksum)
        return self._tables[name]

    def trace(self) -> Trace:
        """The movement of all stations, on the run's clock."""
        positions, ids = self.table("positions"), tuple(self.table("stations")["id"])
        offsets = np.searchsorted(positions["station"], np.arange(len(ids) + 1)).astype(np.int64)
        time, x, y = (positions[name].to_numpy(copy=True) for name in ("time", "x", "y"))
        return Trace(ids, offsets, time, x, y, positions["onward"].to_numpy(copy=True))


def write_run(folder: Path, run: Run) -> None:
    """Store a run. The summary comes last, so a folder that has one is whole."""
    checksums = {}
    for name in run.summary["tables"]:
        write_table(file := folder / f"{name}.parquet", run.windowed(name))
        checksums[name] = file_digest(file)
    text = json.dumps({**run.summary, "checksums": checksums}, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def check_format(found: object, newest: int, file: Path) -> None:
    """Refuse a stored format that this release cannot read."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(f"{file} was not written by vndn-testbed: it has no format number")
    if found > newest:
        raise InputError(
            f"{file} has format {found}, and this release reads up to {newest}. "
            "Upgrade vndn-testbed"
        )


def open_run(folder: str | os.PathLike[str]) -> Run:
    """The run stored in a folder. Tables are read when they are asked for."""
    file = Path(folder) / SUMMARY
    try:
        summary = json.loads(file.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} holds no run: there is no {SUMMARY}") from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}") from None
    check_format(summary.get("format") if isinstance(summary, dict) else None, FORMAT, file)
    for key, kind in (("scenario", dict), ("tables", list)):
        if not isinstance(summary.get(key), kind):
            raise InputError(f"{file} is damaged: it has no '{key}'")
    return Run(summary, Path(folder))
