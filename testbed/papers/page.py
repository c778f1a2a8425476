"""The page of a paper's experiment, and its `claims.csv`."""

import re
from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from testbed.config.invocation import command_here
from testbed.papers.agreement import agreement_section
from testbed.papers.claims import Judgement, read_claims
from testbed.papers.claims_page import claims_frame, claims_sections, save_checks
from testbed.papers.exhibition import Exhibition
from testbed.papers.registry import QUICK, REALTIME
from testbed.papers.results import SWEEPS, PaperResults
from testbed.report.figures import Chart
from testbed.report.page import TABLES, Block, Code, Folded, Notice, Page, Section
from testbed.report.sweep_page import INTERVALS, RUNS_CSV, failures_table, notices
from testbed.report.tables import Table, to_csv
from testbed.report.text import counted
from testbed.report.titles import RETRIES
from testbed.sweeps import folder as stored
from testbed.sweeps.results import value_text

CLAIMS_CSV = "claims.csv"
_CREDIT = re.compile(r"\. (?=[A-Z][a-z]+: )")  # between "Map: ..." and "Movement: ..."
_SCALES = {
    QUICK: "This is the quick scale, smaller than the paper's. Cite the paper scale.",
    REALTIME: "This scale shows how an emulator agrees with the simulator. It judges no claim.",
}
_OUTDATED = (
    "The experiment's sweeps have changed since these runs were stored. They are all here, but "
    "today's figures and claims may need others. Give the command again to make those."
)
_URGENT = (*_SCALES.values(), _OUTDATED)


def write_paper_report(paper: PaperResults) -> list[Judgement]:
    """Judge the claims, and write the page with its figures and tables."""
    exhibition = Exhibition(paper)
    paper.titles |= exhibition.titles
    judgements = [
        replace(claim.judge(paper), figure=exhibition.file_for(claim))
        for claim in read_claims(paper.experiment)
    ]
    with stored.locked(paper.folder), stored.new_report(paper.folder) as draft:
        (draft / CLAIMS_CSV).write_text(to_csv(claims_frame(judgements)), encoding="utf-8")
        (draft / RUNS_CSV).write_text(to_csv(paper.runs), encoding="utf-8")
        save_checks(judgements, draft / TABLES)
        _page(paper, judgements, exhibition).write(draft)
    return judgements


def _page(paper: PaperResults, judgements: list[Judgement], exhibition: Exhibition) -> Page:
    experiment, sweeps = paper.experiment, list(paper.sweeps.values())
    intros = experiment.table.get("sections", dict, {})
    first = [agreement_section(paper)] if paper.twins else claims_sections(judgements, exhibition)
    told = paper_notices(paper)
    # What may make every figure wrong comes before all else. The rest follows the findings.
    urgent = [each for each in told if each.level == "error" or each.text in _URGENT]
    assumed: list[Block] = [each for each in told if each not in urgent]
    is_paper = "published" in experiment.table.values
    cited = {each.figure for each in judgements if is_paper}
    sections = [
        *first,
        Section("Set-up", assumed),
        *(
            Section(title, _folded(own, cited) if cited else own, intros.get(title, INTERVALS))
            for title, own in exhibition.sections.items()
        ),
        _runs_section(paper),
    ]
    runs = counted(paper.runs["run"].nunique(), "run")
    return Page(
        experiment.title,
        experiment.table.get("source", str, experiment.summary),
        [f"{paper.scale} scale", runs, sweeps[0].index["backend"]],
        urgent,
        sections=[section for section in sections if section.blocks],
        footer=credits(paper),
    )


def _folded(blocks: list[Block], cited: set[str]) -> list[Block]:
    """A paper has many tables. Beside figures, those that no claim leads to stay closed."""
    tables = [b for b in blocks if isinstance(b, Table) and f"{TABLES}/{b.name}.csv" not in cited]
    if not tables or not any(isinstance(block, Chart) for block in blocks):
        return blocks
    return [*(b for b in blocks if b not in tables), Folded(counted(len(tables), "table"), tables)]


def credits(paper: PaperResults) -> str:
    """The sources of all maps and movement, each named once."""
    texts = (text for each in paper.sweeps.values() for text in each.credits)
    parts = dict.fromkeys(part.rstrip(".") for text in texts for part in _CREDIT.split(text))
    return " ".join(f"{part}." for part in parts if part)


def paper_notices(paper: PaperResults) -> list[Notice]:
    """All that the reader must know, on the page and in the exported copy alike."""
    said = [_SCALES.get(paper.scale), paper.is_outdated and _OUTDATED]
    notes = [*(text for text in said if text), *paper.experiment.table.names("notes")]
    found = [Notice("Note.", " ".join(note.split()), "note") for note in (*notes, *paper.notes)]
    found.append(Notice("Retransmissions.", RETRIES, "note"))
    if paper.not_run:
        found.append(Notice("Sweeps that were not run:", ", ".join(paper.not_run) + "."))
    return [*found, *notices(list(paper.sweeps.values()), paper.warnings)]


def _runs_section(paper: PaperResults) -> Section:
    rows = []
    for name, results in paper.sweeps.items():
        runs = results.runs
        varied = (
            f"{paper.heading(key)}: {', '.join(map(value_text, runs[key].unique()))}"
            for key in results.varied
        )
        names = [", ".join(runs[key].unique()) for key in ("topology", "strategy")]
        rows.append((name, *names, "; ".join(varied), runs["seed"].nunique(), len(runs)))
    columns = ["Sweep", "Topology", "Strategies", "Varied", "Seeds", "Runs"]
    link = Markup('<p><a href="{0}">{0}</a> has a row for each run, with its settings. {1}</p>')
    blocks = [
        Table("sweeps", "Sweeps", pd.DataFrame(rows, columns=columns)),
        link.format(RUNS_CSV, f"The report task, given {SWEEPS}/NAME, writes one sweep's page."),
        *failures_table(paper.runs, ["sweep", "strategy"]),
        Code("To repeat it", command_here(paper.command)),
    ]
    return Section("Runs", blocks)
