"""The claims as they are shown and stored: on the page, in `claims.csv`, and check by check."""

from pathlib import Path

import pandas as pd

from testbed.papers.claims import Judgement
from testbed.papers.exhibition import Exhibition
from testbed.papers.rules import Check
from testbed.papers.summary import best_known, by_ruling, standing, summary, tally
from testbed.papers.verdicts import NOT_TESTED
from testbed.report.page import Section, render
from testbed.report.tables import Table

_COLUMNS = ["claim", "published", "measured", "verdict", "cause", "basis", "figure"]
_PUBLISHED_RUN = ["paper_scale_verdict", "paper_scale_basis", "paper_scale_measured"]
_CHECKS = ["Claim", "Reading", "Rule", "Case", "Measured", "Verdict", "Basis"]
_NUMBERS = ["mean", "low", "high"]
_MOST_CHECKS = 60  # of one rule, on the page
_RULE = (
    "A check holds if the whole 95% interval of what it measures lies within its bounds, and "
    "fails if none of it does. Where the paper can be read in several ways, a claim holds or "
    "fails only if it does under each. Open a claim to see its rules and checks."
)


def claims_frame(judgements: list[Judgement], ours: bool = False) -> pd.DataFrame:
    """A row for each of the paper's claims, or for each of our own checks."""
    chosen = [each for each in judgements if each.is_ours == ours]
    frame = pd.DataFrame([[getattr(each, c) for c in _COLUMNS] for each in chosen], None, _COLUMNS)
    published = [each.published_run for each in chosen]
    if not any(published):
        return frame
    rows = [(*each.ruling, each.measured) if each else ("", "", "") for each in published]
    return frame.join(pd.DataFrame(rows, columns=_PUBLISHED_RUN))


def save_checks(judgements: list[Judgement], folder: Path) -> None:
    """Write the tables `claims`, `own-checks` and `claim-checks`."""
    for name, frame in (
        ("claims", claims_frame(judgements)),
        ("own-checks", claims_frame(judgements, ours=True)),
    ):
        if len(frame):
            cells = frame[["verdict", "basis", *_COLUMNS[:3]]].rename(columns=str.capitalize)
            Table(name, name.replace("-", " ").capitalize(), cells, exact=frame).save(folder)
    rows = [
        (each.claim, reading.name, finding.rule, *_cells(check, each.is_judged))
        for each in judgements
        for reading in each.readings
        for finding in reading.findings
        for check in finding.checks
    ]
    if judgements:
        checks = pd.DataFrame(rows, columns=[*_CHECKS, *_NUMBERS])
        Table("claim-checks", "Checks", checks[_CHECKS], exact=checks).save(folder)


def _cells(check: Check, is_judged: bool) -> tuple[object, ...]:
    ruling = check.ruling if is_judged else NOT_TESTED
    return check.case, check.measured, *ruling, *check.value[:3]


def claims_sections(judgements: list[Judgement], exhibition: Exhibition) -> list[Section]:
    """The summary, and then each claim with its evidence."""
    if not judgements:
        return []
    opening = render("findings.html", sentences=summary(judgements), tally=tally(judgements))
    claims = render(
        "claims.html",
        groups=by_ruling(judgements),
        exhibition=exhibition,
        standing=standing,
        best_known=best_known,
        most=_MOST_CHECKS,
    )
    return [Section("Findings", [opening]), Section("Claims", [claims], _RULE)]
