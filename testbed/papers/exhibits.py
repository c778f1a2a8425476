"""The figures and tables that an experiment declares, or makes with a function of its own."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from testbed.papers.experiment import Experiment
from testbed.papers.published_values import PublishedValues
from testbed.papers.results import NotRunError, PaperResults, Selection, selection
from testbed.report.figures import Chart
from testbed.report.page import Block, Notice
from testbed.report.sweep_charts import Plot, causes_chart
from testbed.report.sweep_tables import means_table
from testbed.report.tables import Table
from testbed.sweeps import tomlfile
from testbed.sweeps.results import point_text, value_text
from testbed.sweeps.statistics import groups

_KEYS = ("name", "title", "caption", "section", "function", "sweep", "series", "where", "over")
_FIGURE_KEYS = (*_KEYS, "metric", "x", "lines", "log", "wide", "published")
_TABLE_KEYS = (*_KEYS, "metrics", "by")


class Exhibit:
    """One `[[figures]]` or `[[tables]]` table."""

    def __init__(self, table: tomlfile.TomlTable, experiment: Experiment, is_figure: bool) -> None:
        self.table, self.is_figure = table, is_figure
        self.name: str = table.get("name", str)
        self.title: str = table.get("title", str)
        self.caption = " ".join(table.get("caption", str, "").split())
        self.section: str = table.get("section", str, "Figures" if is_figure else "Tables")
        reference = table.get("function", str, "")
        self.function = experiment.function(reference, table.where) if reference else None
        self._published = PublishedValues(table)
        if not self.name.replace("-", "").replace("_", "").isalnum():
            raise table.fault("name it with letters, digits and dashes")

    def foresee(self, paper: PaperResults) -> None:
        """Refuse what would go wrong after the runs, as far as that shows before them."""
        if self.function is None:
            with suppress(NotRunError):
                self._declared(paper)

    def blocks(self, paper: PaperResults) -> list[Block]:
        """What it puts on the page: a notice, if its runs have not been made."""
        try:
            if self.function is None:
                return self._declared(paper)
            with paper.blaming(self.table):
                made = self.function(paper)
        except NotRunError as error:
            return [Notice(f"{self.title}:", str(error), "note")]
        if isinstance(made, pd.DataFrame):
            return [Table(self.name, self.title, made, self.caption)]
        if callable(made):
            wide = self.table.get("wide", bool, False)
            made = Chart(self.name, self.title, made, self.caption, wide=wide)
        return [
            self._published.drawn_in(block, paper, {"figure": block.name})
            if isinstance(block, Chart)
            else block
            for block in (made if isinstance(made, list) else [made])
        ]

    def _declared(self, paper: PaperResults) -> list[Block]:
        table = self.table
        metrics = (table.get("metric", str),) if self.is_figure else table.names("metrics")
        chosen = selection(paper, table, () if metrics == ("causes",) else metrics)
        caption = self.caption + _restriction(chosen, paper)
        if chosen.over:
            caption += f" Averaged over {' and '.join(map(paper.heading, chosen.over))}."
        if missing := int((chosen.results.select(_of_runs(chosen))["status"] != "ok").sum()):
            caption += f" Runs that failed, or were not made, and are missing here: {missing}."
        if self.is_figure:
            x, lines = table.get("x", str, None), table.get("lines", str, "strategy")
            log, wide = table.choice("log", ("", "x", "y", "xy")), table.get("wide", bool, False)
            plot = partial(
                Plot, x=x, looks=paper.looks, heading=paper.heading, lines=lines, log=log
            )
            panels = [key for key in chosen.free if key not in (x, lines)]
            charts: list[Block] = []
            with paper.blaming(table):
                for name, title, point, rows in self._panels(chosen.rows, panels, paper):
                    if metrics == ("causes",):
                        chart = causes_chart(name, title, rows, paper.heading, caption.strip())
                    else:
                        chart = plot(rows, metrics[0]).chart(name, title, caption.strip(), wide)
                    # In the figure itself, since its file is also used without this page.
                    fixed = _fixed(chosen) | point
                    note = point_text({paper.heading(key): fixed[key] for key in fixed})
                    chart = replace(chart, note=note)
                    charts.append(self._published.drawn_in(chart, paper, point, x is None))
            return charts
        by = list(dict.fromkeys([*table.names("by"), *chosen.free])) or ["strategy"]
        rows, heading = chosen.rows, paper.heading
        with paper.blaming(table):
            return [means_table(self.name, self.title, rows, metrics, by, heading, caption.strip())]

    def _panels(
        self, rows: pd.DataFrame, by: list[str], paper: PaperResults
    ) -> Iterator[tuple[str, str, dict[str, Any], pd.DataFrame]]:
        for number, (point, part) in enumerate(groups(rows, by), 1):
            name = self.name + f"-{number}" * bool(point)
            at = point_text({paper.heading(key): value for key, value in point.items()})
            yield name, self.title + f", {at}" * bool(point), point, part


def _fixed(chosen: Selection) -> dict[str, Any]:
    """The settings that `where` holds at one value."""
    keys = (key for key in chosen.where if key != "strategy")
    return {key: chosen.rows[key].iloc[0] for key in keys if chosen.rows[key].nunique() == 1}


def _restriction(chosen: Selection, paper: PaperResults) -> str:
    """What `where` has left out, since an axis or a legend does not show that."""
    parts = [
        f"{paper.heading(key)} is {' or '.join(map(value_text, chosen.rows[key].unique()))}"
        for key in chosen.where
        if key not in chosen.free
    ]
    return f" Only the runs in which {' and '.join(parts)}." * bool(parts)


def _of_runs(chosen: Selection) -> dict[str, object]:
    return {key: value for key, value in chosen.where.items() if key in chosen.results.runs}


def exhibits(experiment: Experiment) -> list[Exhibit]:
    """An experiment's figures and tables at its scale."""
    found = []
    for kind, keys in (("figures", _FIGURE_KEYS), ("tables", _TABLE_KEYS)):
        own = [Exhibit(t, experiment, kind == "figures") for t in experiment.listed(kind, keys)]
        for place, exhibit in enumerate(own):
            if any(other.name == exhibit.name for other in own[:place]):
                raise exhibit.table.fault(f"the name '{exhibit.name}' is taken")
        found += own
    return found
