"""An experiment's stored results, as its figures and claims see them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from testbed.config.errors import InputError
from testbed.papers.experiment import Experiment
from testbed.papers.registry import find
from testbed.report.styles import Style, styles_of
from testbed.report.sweep_tables import Headings
from testbed.sweeps import statistics
from testbed.sweeps.folder import read_json
from testbed.sweeps.results import SweepResults, open_sweep
from testbed.sweeps.tomlfile import TomlTable, flattened

INDEX = "experiment.json"
SWEEPS = "sweeps"
TWIN = ".sim"  # ends the name of an emulated sweep's simulated twin


class NotRunError(LookupError):
    """The results asked for are not there: at this scale, or yet."""


@dataclass(eq=False)
class PaperResults:
    """`paper["name"]` is that sweep's `SweepResults`."""

    experiment: Experiment
    sweeps: dict[str, SweepResults]
    folder: Path
    command: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    not_run: list[str] = field(default_factory=list)  # the sweeps that `--only` has passed over
    titles: dict[str, str] = field(default_factory=dict)  # of the last report's files
    consulted: set[str] = field(default_factory=set)  # the sweeps that have been asked for
    twins: dict[str, SweepResults] = field(default_factory=dict)  # by the emulated sweep's name
    is_outdated: bool = False  # the experiment's sweeps have changed since these were stored

    def __getitem__(self, name: str) -> SweepResults:
        self.experiment.check_sweep_name(name, self.experiment.name)
        if name not in self.sweeps:
            raise NotRunError(f"The sweep '{name}' was not run.")
        self.consulted.add(name)
        return self.sweeps[name]

    @contextmanager
    def blaming(self, table: TomlTable) -> Iterator[None]:
        """What the runs lack is the table's mistake, unless they are of an earlier design."""
        with table.blamed():
            try:
                yield
            except (InputError, KeyError, IndexError):
                if not self.is_outdated:
                    raise
                raise NotRunError("It needs runs that this older folder does not hold.") from None

    def finished(self, *sweeps: str) -> pd.DataFrame:
        """The runs that succeeded, in whichever of these sweeps were run."""
        for name in sweeps:
            self.experiment.check_sweep_name(name, self.experiment.name)
        tables = [self[name].runs for name in sweeps if name in self.sweeps or len(sweeps) == 1]
        if not any((runs["status"] == "ok").any() for runs in tables):
            raise NotRunError("No run has finished.")
        return pd.concat([runs[runs["status"] == "ok"] for runs in tables], ignore_index=True)

    @property
    def scale(self) -> str:
        """`quick`, `paper` or `realtime`."""
        return self.experiment.scale

    @property
    def warnings(self) -> list[str]:
        """The runs' warnings, each with the sweeps that gave it."""
        givers: dict[str, list[str]] = {}
        for name, results in self.sweeps.items():
            expected = self.experiment.expected_warnings(name)
            for text in results.warnings:
                if text not in expected:
                    givers.setdefault(text, []).append(name)
        return [f"{text.rstrip('.')} (in {', '.join(names)})" for text, names in givers.items()]

    @cached_property
    def looks(self) -> dict[str, Style]:
        """One style for each strategy's label, for all the figures."""
        rows = (row for results in self.sweeps.values() for row in results.index["rows"])
        return styles_of(dict.fromkeys(row["strategy"] for row in rows))

    @cached_property
    def heading(self) -> Headings:
        """`heading(column)` is its label for an axis or a table."""
        return Headings(self.sweeps.values(), self.experiment.headings)

    @property
    def runs(self) -> pd.DataFrame:
        """The runs of every sweep, with its name in the column `sweep`."""
        sweeps = self.sweeps | {name + TWIN: twin for name, twin in self.twins.items()}
        parts = [results.runs.assign(sweep=name) for name, results in sweeps.items()]
        for part, results in zip(parts, sweeps.values(), strict=True) if self.twins else ():
            part.insert(0, "backend", results.index["backend"])
        metrics = [key for results in self.sweeps.values() for key in results.metrics]
        last = dict.fromkeys(["seed", *metrics, "status", "error", "run"])
        table = pd.concat([part.astype(object) for part in parts], ignore_index=True)
        first = [key for key in table if key not in last and key != "sweep"]
        return table[["sweep", *first, *last]].infer_objects()


def open_paper(folder: Path) -> PaperResults:
    """The results in a folder, with the experiment as it is installed now."""
    index = read_json(folder / INDEX)
    table = TomlTable(index, f"{folder / INDEX} is damaged", index)
    experiment = Experiment(find(table.get("name", str)), table.get("scale", str))
    places = {name: folder / SWEEPS / name for name in table.names("sweeps")}
    sweeps = {name: open_sweep(place) for name, place in places.items()}
    told = (table.get("command", str), table.get("options", dict), list(table.names("notes")))
    twins = {name: open_sweep(folder / SWEEPS / (name + TWIN)) for name in table.names("twins")}
    return PaperResults(
        experiment,
        sweeps,
        folder,
        *told,
        list(table.names("not_run")),
        twins=twins,
        is_outdated=index.get("design") != experiment.design,
    )


@dataclass(frozen=True, eq=False)
class Selection:
    """The rows that a figure, table or rule names by `sweep`, `series`, `where` and `over`."""

    results: SweepResults
    rows: pd.DataFrame
    where: dict[str, Any]
    over: tuple[str, ...]

    @property
    def free(self) -> list[str]:
        """What tells one seed's rows apart. Nothing is averaged unless `over` says so."""
        keys = ["strategy", *self.results.varied]
        return [key for key in keys if key not in self.over and self.rows[key].nunique() > 1]


def selection(paper: PaperResults, table: TomlTable, metrics: tuple[str, ...]) -> Selection:
    """The rows that a table names. They must have these metrics."""
    results = paper[paper.experiment.check_sweep_name(table.get("sweep", str), table.where)]
    where, over = flattened(table.get("where", dict, {})), table.names("over")
    series = table.get("series", str, "")
    with paper.blaming(table):
        rows = series_rows(results, series, where) if series else results.select(where)
        statistics.check_columns(rows, [*metrics, *over])
    return Selection(results, rows, where, over)


def series_rows(results: SweepResults, series: str, where: dict[str, Any]) -> pd.DataFrame:
    """A run that failed has no rows in a series, so naming it is no mistake."""
    runs = results.select({key: value for key, value in where.items() if key in results.runs})
    done = runs[runs["status"] == "ok"]
    if done.empty:
        raise NotRunError("No run has finished.")
    present = {key: list(done[key].unique()) for key in where if key in done}
    return statistics.select(results.series(series), where | present)
