"""The page of a paper's experiment, its `claims.csv`, and the small copy that is committed."""

import os
import shutil
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from testbed.report.page import (
    FIGURES,
    PAGE,
    TABLES,
    Block,
    Code,
    Folded,
    Notice,
    Page,
    Section,
    Tile,
)
from testbed.report.sweep_exhibits import exhibits
from testbed.report.sweep_page import INTERVALS, RUNS_CSV, counted, failures_table, notices
from testbed.report.sweep_tables import MOST_ROWS
from testbed.report.tables import Table, to_csv
from testbed.report.text import printable
from testbed.sweeps import folder as stored
from testbed.sweeps.papers.claims import COLUMNS, Judgement, read_claims
from testbed.sweeps.papers.results import SWEEPS, PaperResults
from testbed.sweeps.papers.rules import FAILS, HOLDS, UNCLEAR
from testbed.sweeps.results import value_text

CLAIMS_CSV = "claims.csv"
_MOST_EXPORTED_BYTES = 300_000  # a file
_RULE = (
    "A claim holds if the whole 95% interval of what it is about lies within its bounds, and "
    "fails if none of it does. Otherwise it is unclear. The rules are fixed before the runs."
)


def write_paper_report(paper: PaperResults) -> list[Judgement]:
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
    sections = [
        _claims_section(judgements, claims),
        *(Section(title, own, intros.get(title, INTERVALS)) for title, own in blocks.items()),
        _runs_section(paper),
    ]
    counts = Counter(each.verdict for each in judgements)
    titles = {HOLDS: "Claims that hold", FAILS: "Claims that fail", UNCLEAR: "Unclear"}
    credits = dict.fromkeys(credit for results in sweeps for credit in results.credits)
    return Page(
        experiment.title,
        experiment.table.get("source", str, experiment.summary),
        [f"{paper.scale} scale", counted(len(paper.runs), "run"), sweeps[0].index["backend"]],
        [*(Notice("Note.", note, "note") for note in _notes(paper)), *notices(sweeps)],
        [Tile(title, str(counts[key])) for key, title in titles.items() if judgements],
        [section for section in sections if section.blocks],
        " ".join(credits),
    )


def _notes(paper: PaperResults) -> list[str]:
    quick = "This is the quick scale, smaller than the paper's. Cite the paper scale."
    own = (*paper.experiment.table.names("notes"), *paper.notes)
    return [quick] * (paper.scale == "quick") + [" ".join(note.split()) for note in own]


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


def export(paper: PaperResults, judgements: list[Judgement], folder: Path) -> None:
    """Copy the claims, the tables as CSV and the figures as SVG, with a page that lists them."""
    source = paper.folder
    files = [source / CLAIMS_CSV, source / RUNS_CSV]
    files += [*sorted(source.glob(f"{TABLES}/*.csv")), *sorted(source.glob(f"{FIGURES}/*.svg"))]
    files = [
        file
        for file in files
        if file.stat().st_size <= _MOST_EXPORTED_BYTES and file != source / TABLES / CLAIMS_CSV
    ]
    names = [file.relative_to(source).as_posix() for file in files]
    with stored.new_report(folder) as draft:
        for file, name in zip(files, names, strict=True):
            (draft / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(file, draft / name)
        if RUNS_CSV in names:
            (draft / RUNS_CSV).write_text(to_csv(paper.runs.map(_portable)), encoding="utf-8")
        (draft / "README.md").write_text(_readme(paper, judgements, names), encoding="utf-8")


def _portable(value: Any) -> Any:
    """Only the name of an input file: where it lay is of no use on another machine."""
    is_file = isinstance(value, str) and os.path.isabs(value) and os.path.exists(value)  # noqa: PTH110, PTH117
    return Path(value).name if is_file else value


def _readme(paper: PaperResults, judgements: list[Judgement], names: list[str]) -> str:
    def cell(text: str) -> str:
        return printable(text).replace("|", r"\|").replace("<", r"\<")

    runs = paper.runs
    failed, pending = (int((runs["status"] == status).sum()) for status in ("failed", "pending"))
    made = f"{counted(len(runs), 'run')}, {failed} of them failed"
    made += f" and {pending} not made" * bool(pending)
    lines = [f"# {paper.experiment.title}", "", f"Written by this command ({made}):", ""]
    lines += ["```", paper.command, "```", "", f"It also writes a full {PAGE}.", ""]
    lines += [line for note in _notes(paper) for line in (note, "")]
    lines += [f"| {' | '.join(COLUMNS)} |", "| --- " * len(COLUMNS) + "|"]
    lines += [f"| {' | '.join(cell(getattr(j, c)) for c in COLUMNS)} |" for j in judgements]
    return "\n".join([*lines, "", *(f"- [{name}]({name})" for name in names), ""])
