"""What the page of a sweep and the page of a paper both have."""

from collections.abc import Iterator

import pandas as pd

from testbed.report import titles
from testbed.report.page import Block, Notice
from testbed.report.sweep_tables import MOST_ROWS
from testbed.report.tables import Table
from testbed.sweeps.results import SweepResults, value_text
from testbed.sweeps.statistics import groups

RUNS_CSV = "runs.csv"
INTERVALS = "Means over seeds, with 95% confidence intervals (Student's t)."


def notices(sweeps: list[SweepResults], warnings: list[str]) -> Iterator[Notice]:
    """What the reader must know before trusting a mean."""
    status = pd.concat([each.runs[["run", "status"]] for each in sweeps]).drop_duplicates()[
        "status"
    ]
    if failed := [failure for results in sweeps for failure in results.failures]:
        title = f"{(status == 'failed').sum():,} of {len(status):,} runs failed."
        yield Notice(title, f"They are missing from the means. The first is {failed[0]}", "error")
    if pending := int((status == "pending").sum()):
        title = f"{pending:,} of {len(status):,} runs have not been made."
        yield Notice(title, "They are missing from the means. Start it again to resume.", "error")
    for warning in warnings:
        yield Notice("Warning.", warning)
    oracles = {name: text for results in sweeps for name, text in results.oracles.items()}
    for oracle in dict.fromkeys(oracles.values()):
        users = [name for name, text in oracles.items() if text == oracle]
        between = "; " if any("," in name for name in users) else ", "
        title = f"{between.join(users)} {'uses' if len(users) == 1 else 'use'} an oracle:"
        yield Notice(title, oracle, "note")
    if old := [results for results in sweeps if titles.counts_answers(results.format)]:
        names = ", ".join(results.folder.name for results in old)
        which = "These results" if len(old) == len(sweeps) else f"The results of {names}"
        yield Notice(f"{which} were stored in format 1.", titles.OLD_CACHE_NOTE, "note")
    if all(results.runs["seed"].nunique() == 1 for results in sweeps):
        yield Notice("One seed.", "A confidence interval takes at least two.", "note")
    elif any(map(_has_a_lone_seed, sweeps)):
        yield Notice("Some points have one seed.", "They have no confidence interval.", "note")


def _has_a_lone_seed(results: SweepResults) -> bool:
    finished = results.runs.query("status == 'ok'")
    return any(len(rows) == 1 for _, rows in groups(finished, ["strategy", *results.varied]))


def failures_table(runs: pd.DataFrame, keys: list[str]) -> list[Block]:
    failed = runs.loc[runs["status"] == "failed", [*keys, "seed", "error"]]
    cells = failed[:MOST_ROWS].map(value_text, na_action="ignore").fillna("")
    return [Table("failed-runs", "Failed runs", cells, exact=failed)] if len(failed) else []
