"""The part of a run's tables that counts: what came after the warm-up, or what some stations did.

Rows are picked window by window, whenever they are read, so a selection takes no memory.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import pandas as pd

from testbed.collectors.requests import REQUEST_KEY, is_among
from testbed.collectors.windows import Names, Window, WindowedTable, joined, time_column, trimmed

Tables = Mapping[str, WindowedTable]
_Test = Callable[[pd.DataFrame], Any]

# They describe the scene, which is the same whatever counts.
_SCENE = ("positions", "publications")


def after_warm_up(tables: Tables, start: float) -> dict[str, WindowedTable]:
    """Events from `start` on. An earlier request is left out whole, with its later Interests."""
    columns = [*REQUEST_KEY, "first_sent", "deadline"]
    still_open = joined(
        rows[(rows["first_sent"] < start) & (rows["deadline"] >= start)]
        for rows in tables["requests"].read(columns, end=start)
    )

    def counts(time: str, rows: pd.DataFrame) -> Any:
        is_late = rows[time] >= start
        return is_late & ~is_among(rows, still_open) if "request" in rows else is_late

    chosen = dict(tables)
    for name, (time, columns) in _events(tables).items():
        key = REQUEST_KEY if "request" in columns else []
        chosen[name] = _where(tables[name], [time, *key], partial(counts, time))
    return chosen


def of_stations(tables: Tables, stations: Collection[int]) -> dict[str, WindowedTable]:
    """The events at these stations: their requests, the frames that they sent, and so on."""
    return dict(tables) | {
        name: _where(tables[name], ["station"], lambda rows: rows["station"].isin(stations))
        for name, (_, columns) in _events(tables).items()
        if "station" in columns
    }


def _events(tables: Tables) -> dict[str, tuple[str, list[str]]]:
    """The tables of events, each with the column of its time, and all of its columns."""
    columns = {name: list(own.windows[0].read(None).columns) for name, own in tables.items()}
    return {
        name: (time, own)
        for name, own in columns.items()
        if name not in _SCENE and (time := time_column(own))
    }


def _where(table: WindowedTable, columns: list[str], test: _Test) -> WindowedTable:
    windows = [
        window._replace(rows=rows, read=partial(_read, window, columns, test))
        if (rows := int(test(window.read(columns)).sum())) < window.rows
        else window
        for window in table.windows
    ]
    return WindowedTable([window for window in windows if window.rows] or windows[:1])


def _read(window: Window, tested: list[str], test: _Test, columns: Names) -> pd.DataFrame:
    rows = window.read(columns and list(dict.fromkeys([*columns, *tested])))
    return trimmed(rows.loc[test(rows[tested]), list(columns or rows)]).reset_index(drop=True)
