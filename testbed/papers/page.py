"""The page of a paper's experiment, and its `claims.csv`."""

import re
from collections import Counter

import pandas as pd
from markupsafe import Markup

from testbed.papers.claims import COLUMNS, Judgement, read_claims
from testbed.papers.exhibits import exhibits
from testbed.papers.results import SWEEPS, PaperResults
from testbed.papers.rules import FAILS, HOLDS, UNCLEAR
from testbed.report.figures import Chart
from testbed.report.page import FIGURES, TABLES, Block, Code, Folded, Notice, Page, Section, Tile
from testbed.report.sweep_page import INTERVALS, RUNS_CSV, failures_table, notices
from testbed.report.sweep_tables import MOST_ROWS
from testbed.report.tables import Table, to_csv
from testbed.report.text import counted
from testbed.report.titles import RETRIES
from testbed.sweeps import folder as stored
from testbed.sweeps.results import value_text

CLAIMS_CSV = "claims.csv"
_CREDIT = re.compile(r"\. (?=[A-Z][a-z]+: )")  # between "Map: ..." and "Movement: ..."
_RULE = (
    "A claim holds if the whole 95% interval of what it is about lies within its bounds, and "
    "fails if none of it does. Otherwise it is unclear. The rules are fixed before the runs."
)


def write_paper_report(paper: PaperResults) -> list[Judgement]:
    """Judge the claims, and write the page with its figures and tables."""
    judgements = [claim.judge(paper) for claim in read_claims(paper.experiment)]
    rows = [[getattr(each, column) for column in COLUMNS] for each in judgements]
    claims = pd.DataFrame(rows, columns=list(COLUMNS))
    with stored.locked(paper.folder), stored.new_report(paper.folder) as draft:
        (draft / CLAIMS_CSV).write_text(to_csv(claims), encoding="utf-8")
        (draft / RUNS_CSV).write_text(to_csv(paper.runs), encoding="utf-8")
        _page(paper, judgements, claims).write(draft)
    return judgements


def _page(paper: PaperResults, judgements: list[Judgement], claims: pd.DataFrame) -> Page:
    experiment, sweeps = paper.experiment, list(paper.sweeps.values())
    intros = experiment.table.get("sections", dict, {})
    blocks: dict[str, list[Block]] = {title: [] for title in intros}
    for exhibit in exhibits(experiment):
        blocks.setdefault(exhibit.section, []).extend(exhibit.blocks(paper))
    for block in (block for own in blocks.values() for block in own):
        if isinstance(block, Chart):
            paper.titles[f"{FIGURES}/{block.name}.svg"] = block.title
        elif isinstance(block, Table):
            paper.titles[f"{TABLES}/{block.name}.csv"] = block.title
    sections = [
        _claims_section(judgements, claims),
        *(Section(title, own, intros.get(title, INTERVALS)) for title, own in blocks.items()),
        _runs_section(paper),
    ]
    counts = Counter(each.verdict for each in judgements)
    titles = {HOLDS: "Claims that hold", FAILS: "Claims that fail", UNCLEAR: "Unclear"}
    runs = counted(paper.runs["run"].nunique(), "run")
    return Page(
        experiment.title,
        experiment.table.get("source", str, experiment.summary),
        [f"{paper.scale} scale", runs, sweeps[0].index["backend"]],
        paper_notices(paper),
        [Tile(title, str(counts[key])) for key, title in titles.items() if judgements],
        [section for section in sections if section.blocks],
        credits(paper),
    )


def credits(paper: PaperResults) -> str:
    """The sources of all maps and movement, each named once."""
    texts = (text for each in paper.sweeps.values() for text in each.credits)
    parts = dict.fromkeys(part.rstrip(".") for text in texts for part in _CREDIT.split(text))
    return " ".join(f"{part}." for part in parts if part)


def paper_notices(paper: PaperResults) -> list[Notice]:
    """All that the reader must know, on the page and in the exported copy alike."""
    quick = "This is the quick scale, smaller than the paper's. Cite the paper scale."
    notes = [*[quick] * (paper.scale == "quick"), *paper.experiment.table.names("notes")]
    found = [Notice("Note.", " ".join(note.split()), "note") for note in (*notes, *paper.notes)]
    found.append(Notice("Retransmissions.", RETRIES, "note"))
    if paper.not_run:
        found.append(Notice("Sweeps that were not run:", ", ".join(paper.not_run) + "."))
    return [*found, *notices(list(paper.sweeps.values()), paper.warnings)]


def _claims_section(judgements: list[Judgement], claims: pd.DataFrame) -> Section:
    if not judgements:
        return Section("Claims", [])
    cells = claims[["verdict", *COLUMNS[:3], "cause"]].rename(columns=str.capitalize)
    rows = [
        (each.claim, rule, check.measurement.case, check.measurement.text, check.verdict)
        for each in judgements
        for rule, check in each.checks
    ]
    checks = pd.DataFrame(rows, columns=["Claim", "Rule", "Case", "Measured", "Verdict"])
    caption = f"The first {MOST_ROWS}; the CSV has all." * (len(checks) > MOST_ROWS)
    detail = Table("claim-checks", "Checks", checks[:MOST_ROWS], caption, exact=checks)
    blocks: list[Block] = [Table("claims", "Claims", cells, exact=claims)]
    return Section("Claims", [*blocks, Folded("Every check behind the verdicts", [detail])], _RULE)


def _runs_section(paper: PaperResults) -> Section:
    rows = []
    for name, results in paper.sweeps.items():
        runs = results.runs
        varied = (
            f"{key}: {', '.join(map(value_text, runs[key].unique()))}" for key in results.varied
        )
        names = [", ".join(runs[key].unique()) for key in ("topology", "strategy")]
        rows.append((name, *names, "; ".join(varied), runs["seed"].nunique(), len(runs)))
    columns = ["Sweep", "Topology", "Strategies", "Varied", "Seeds", "Runs"]
    link = Markup('<p><a href="{0}">{0}</a> has a row for each run, with its settings. {1}</p>')
    blocks = [
        Table("sweeps", "Sweeps", pd.DataFrame(rows, columns=columns)),
        link.format(RUNS_CSV, f"The report task, given {SWEEPS}/NAME, writes one sweep's page."),
        *failures_table(paper.runs, ["sweep", "strategy"]),
        Code("To repeat it", paper.command),
    ]
    return Section("Runs", blocks)
