"""All the figures and tables of a paper's page, and which of them shows each claim."""

from testbed.config.errors import unknown
from testbed.papers.claims import Claim
from testbed.papers.exhibits import Exhibit, exhibits
from testbed.papers.experiment import Experiment
from testbed.papers.registry import PAPER
from testbed.papers.results import PaperResults
from testbed.report.figures import Chart
from testbed.report.page import FIGURES, TABLES, Block
from testbed.report.tables import Table
from testbed.sweeps.tomlfile import TomlTable


class Exhibition:
    """The blocks of each section, and the title and the anchor of each file that they make."""

    def __init__(self, paper: PaperResults) -> None:
        self._paper = paper
        self.sections: dict[str, list[Block]] = {
            title: [] for title in paper.experiment.table.get("sections", dict, {})
        }
        self.titles: dict[str, str] = {}
        self.anchors: dict[str, str] = {}
        self._files: dict[str, str] = {}  # by the name of an exhibit, or of one of its blocks
        self._exhibits = exhibits(paper.experiment)
        for exhibit in self._exhibits:
            blocks = exhibit.blocks(paper)
            self.sections.setdefault(exhibit.section, []).extend(blocks)
            for block in blocks:
                if isinstance(block, Chart):
                    self._add(exhibit, block, f"{FIGURES}/{block.name}.svg", "figure")
                elif isinstance(block, Table):
                    self._add(exhibit, block, f"{TABLES}/{block.name}.csv", "table")

    def _add(self, exhibit: Exhibit, block: Chart | Table, file: str, kind: str) -> None:
        self.titles[file], self.anchors[file] = block.title, f"{kind}-{block.name}"
        self._files.setdefault(block.name, file)
        self._files.setdefault(exhibit.name, file)

    def file_for(self, claim: Claim) -> str:
        """The one that the claim names, or else the first of its sweep and metric."""
        if claim.figure:
            if claim.figure not in self._files and self._is_whole():
                raise claim.table.fault(unknown("figure", claim.figure, self._files))
            return self._files.get(claim.figure, "")
        showing = (e for rule in claim.rules for e in self._exhibits if _shows(e, rule.table))
        return next(filter(None, (self._files.get(each.name) for each in showing)), "")

    def _is_whole(self) -> bool:
        """Whether everything was drawn that a claim could name."""
        declared = exhibits(Experiment(self._paper.experiment.entry, PAPER))
        is_complete = not (self._paper.not_run or self._paper.is_outdated)
        return is_complete and all(each.name in self._files for each in declared)


def _shows(exhibit: Exhibit, rule: TomlTable) -> bool:
    own, metric = exhibit.table, rule.values.get("metric")
    is_there = metric in own.names("metric") or metric in own.names("metrics")
    return is_there and own.values.get("sweep") == rule.values.get("sweep")
