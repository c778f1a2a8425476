"""What a stored run keeps of the changes that were made while it ran."""

from collections.abc import Sequence
from math import inf

import pandas as pd

from testbed.engine.changes import FETCH, LINKS, Change

_MOST_TOLD = 12


def change_tables(changes: Sequence[Change]) -> dict[str, pd.DataFrame]:
    """`changes` in words, and `outages`, with a row for each time that a link was down."""
    if not changes:
        return {}
    tables = {"changes": pd.DataFrame([each[:2] for each in changes], columns=["time", "text"])}
    rows: list[list[float]] = []
    open_rows = {}
    for time, _, _, (down, up) in (each for each in changes if each.kind == LINKS):
        for link in down:
            rows.append([*link, time, inf])
            open_rows[link] = rows[-1]
        for link in up:
            open_rows.pop(link)[-1] = time
    if rows:
        tables["outages"] = pd.DataFrame(rows, columns=["one", "other", "link", "start", "end"])
    return tables


def change_warnings(changes: Sequence[Change]) -> list[str]:
    """A reader must know that the scenario alone does not give this run."""
    told = [f"{each.text} at {each.time:.1f} s" for each in changes if each.kind != FETCH]
    fetched = len(changes) - len(told)
    if len(told) > _MOST_TOLD:
        told[_MOST_TOLD:] = [f"and {len(told) - _MOST_TOLD:,} more, in the table `changes`"]
    said = [f"The run was changed as it went on: {'; '.join(told)}."] * bool(told)
    return said + [f"Requests made by hand count like the others: {fetched:,}."] * bool(fetched)
