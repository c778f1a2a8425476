"""The small copy of a paper's results that is committed: CSV, SVG, and a README.

It is read without the report, so the README repeats every notice and credit of the page, and names
whatever was left out. An input file goes by its name alone: where it lay is of no use elsewhere.
"""

import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from testbed.papers.agreement import agreement_table
from testbed.papers.claims import Judgement
from testbed.papers.page import CLAIMS_CSV, credits, paper_notices
from testbed.papers.results import PaperResults
from testbed.papers.summary import by_ruling, standing, summary
from testbed.report.page import FIGURES, PAGE, TABLES
from testbed.report.sweep_page import RUNS_CSV
from testbed.report.tables import to_csv
from testbed.report.text import counted, printable
from testbed.sweeps import folder as stored

MOST_BYTES = 300_000  # a file
_MOST_BYTES_OF_RUNS = 1_000_000  # all else is made from this one


def export(paper: PaperResults, judgements: list[Judgement], folder: Path) -> list[str]:
    """Returns the files that were left out for their size."""
    source, portable = paper.folder, _portable(paper)
    files = [*sorted(source.glob(f"{TABLES}/*.csv")), *sorted(source.glob(f"{FIGURES}/*.svg"))]
    contents = {
        CLAIMS_CSV: (source / CLAIMS_CSV).read_bytes(),
        RUNS_CSV: to_csv(paper.runs.map(portable)).encode(),
        **{file.relative_to(source).as_posix(): file.read_bytes() for file in files},
    }
    contents.pop(f"{TABLES}/{CLAIMS_CSV}", None)
    left_out = {
        name: f"{name} ({len(content) / 1000:,.0f} kB)"
        for name, content in contents.items()
        if len(content) > (_MOST_BYTES_OF_RUNS if name == RUNS_CSV else MOST_BYTES)
    }
    copied = [name for name in contents if name not in left_out]
    lines = [f"# {paper.experiment.title}", ""]
    lines += _agreement(paper) if paper.twins else _claims(judgements, copied)
    lines += [*_making(paper, portable), "## Files", ""]
    titles = {name: f": {_escaped(portable(title))}" for name, title in paper.titles.items()}
    lines += [*(f"- [{name}]({name}){titles.get(name, '')}" for name in copied), ""]
    if left_out:
        names = ", ".join(left_out.values())
        lines += [f"Left out of this copy for size, and written by the command: {names}.", ""]
    if said := credits(paper):
        lines += [_escaped(said), ""]
    with stored.new_report(folder) as draft:
        for name in copied:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_bytes(contents[name])
        (draft / "README.md").write_text("\n".join(lines), encoding="utf-8")
    return list(left_out.values())


def _portable(paper: PaperResults) -> Callable[[Any], Any]:
    """What shortens the path of each input to its name, in any text."""
    rows = (row for results in paper.sweeps.values() for row in results.index["rows"])
    values = [*shlex.split(paper.command), *(v for row in rows for v in row["settings"].values())]
    texts = {value for value in values if isinstance(value, str)}
    # Not every absolute path is a file: an NDN name looks the same.
    found = (text for text in texts if os.path.isabs(text) and os.path.exists(text))  # noqa: PTH110, PTH117
    paths = sorted((path for path in found if Path(path).name), key=len, reverse=True)

    def portable(value: Any) -> Any:
        for path in paths if isinstance(value, str) else ():
            value = value.replace(path, Path(path).name)
        return value

    return portable


def _escaped(text: str) -> str:
    return printable(text).replace("|", r"\|").replace("<", r"\<")


def _making(paper: PaperResults, portable: Callable[[Any], Any]) -> list[str]:
    runs = paper.runs.drop_duplicates("run")
    failed, pending = (int((runs["status"] == status).sum()) for status in ("failed", "pending"))
    made = f"{counted(len(runs), 'run')}, {failed} of them failed"
    made += f" and {pending} not made" * bool(pending)
    command = shlex.join(map(portable, shlex.split(paper.command)))
    lines = ["## How this was made", "", f"Written by this command ({made}):", ""]
    lines += ["```", command, "```", "", f"It also writes a full {PAGE}.", ""]
    for notice in paper_notices(paper):
        title = f"**{_escaped(notice.title)}** " * (notice.title != "Note.")
        lines += [title + _escaped(portable(notice.text)), ""]
    return lines


def _claims(judgements: list[Judgement], files: list[str]) -> list[str]:
    lines = [_escaped(" ".join(summary(judgements))), ""] if judgements else []
    for title, group in by_ruling(judgements):
        lines += [f"## {title}", ""]
        for each in group:
            link = f" [See it.]({each.figure})" * (each.figure in files)
            lines += [f"- **{_escaped(each.claim.rstrip('.'))}.** {_escaped(each.measured)}{link}"]
            lines += [f"  - Verdict: {standing(each)}."] * bool(each.is_ours or each.published_run)
            lines += [
                f"  - {'Expected' if each.is_ours else 'Published'}: {_escaped(each.published)}"
            ]
            lines += [f"  - {_escaped(each.cause)}"] * bool(each.cause)
        lines.append("")
    return lines


def _agreement(paper: PaperResults) -> list[str]:
    table = agreement_table(paper)
    rows = [table.headings, ["---"] * len(table.headings), *table.rows]
    lines = (f"| {' | '.join(map(_escaped, row))} |" for row in rows)
    return [_escaped(table.caption), "", *lines, ""]
