"""A run of format 1, with what the report and the causes read added in the form that it has now.

That format had no frame ids and said some things in `measures`, so here rows are matched by their
times. Its runs were made in memory, and so each table that changes may be read whole.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from testbed.collectors.requests import with_outcomes
from testbed.collectors.store import Run
from testbed.collectors.windows import WindowedTable
from testbed.engine.records import FRAMES_A_STATION, HIT, LOOKUP_NAMES, MISS, NO_FRAME, NOBODY

_NOTED_WITHIN = 0.005  # seconds between a frame and a measure about it, in emulation
_PUBLISHED = "published "
_DATAGRAM = r"^/datagram/(\d{1,9})(?:/|$)"


def upgraded(run: Run) -> Run:
    """The same run with today's tables and columns. Its summary and its folder stay as they are."""
    if run.summary["format"] > 1 or "publications" in run.summary["tables"]:
        return run
    measures = run.table("measures")
    tables = {
        "frames": _frames(run.table("frames"), measures[measures["key"] == "addressed_to"]),
        "wired": _wired(run, measures[measures["key"] == "wire_drops"]),
        "interests": _interests(run),
        "arrivals": _arrivals(run.table("arrivals"), run.table("answers")),
        "publications": _publications(measures),
    }
    if "only" not in (applications := run.table("applications")):
        tables["applications"] = applications.assign(only=False)
    if "marks" not in run.summary["tables"]:
        none = tables["publications"].iloc[:0]
        tables["marks"] = none.assign(label=none["name"], shape=none["name"])
    summary = run.summary | {"tables": sorted({*run.summary["tables"], *tables})}
    changed = {name: WindowedTable.of(table) for name, table in tables.items()}
    return replace(run, summary=summary, _tables=changed)


def _places(rows: pd.DataFrame) -> np.ndarray:
    """Keys that numpy orders by station, and then by time."""
    return np.asarray(rows["station"].to_numpy() + 1j * rows["time"].to_numpy())


def _ids(frames: pd.DataFrame) -> "pd.Series[int]":
    return (
        frames["station"].astype("int64") * FRAMES_A_STATION + frames.groupby("station").cumcount()
    )


def _frames(frames: pd.DataFrame, notes: pd.DataFrame) -> pd.DataFrame:
    """A frame was for the address in the note that its station made just before."""
    named = np.full(len(frames), NOBODY, np.int32)
    if len(notes) and len(frames):
        handed, noted = _places(frames), _places(notes)
        order = np.argsort(handed, kind="stable")
        places = handed[order].searchsorted(noted)
        rows = order[places.clip(max=len(order) - 1)]
        is_its_frame = (places < len(order)) & (np.abs(handed[rows] - noted) < _NOTED_WITHIN)
        named[rows[is_its_frame]] = notes["value"].to_numpy()[is_its_frame]
    return frames.assign(frame=_ids(frames), addressed_to=named)


def _wired(run: Run, drops: pd.DataFrame) -> pd.DataFrame:
    wired = run.table("wired")
    noted, handed = np.sort(_places(drops)), _places(wired)
    dropped = noted.searchsorted(handed) < noted.searchsorted(handed + 1j * _NOTED_WITHIN)
    delays = run.table("wires")["delay"].to_numpy()[wired["link"].to_numpy()]
    return wired.assign(
        frame=_ids(wired) + FRAMES_A_STATION // 2,
        addressed_to=NOBODY,
        end=wired["time"] + delays,
        tries=np.where(dropped, 0, 1),
        outcome=pd.Categorical(np.where(dropped, "queue_drop", "sent")),
        **{f"missed_{why}": 0 for why in ("weak", "collision", "busy", "gone")},
    )


def _interests(run: Run) -> pd.DataFrame:
    interests, requests = run.table("interests"), run.table("requests")
    address = interests["name"].astype("str").str.extract(_DATAGRAM, expand=False)
    destination = address.fillna(str(NOBODY)).astype("int32")
    destination[destination >= len(run.table("stations"))] = NOBODY
    return with_outcomes(interests.assign(destination=destination), requests[requests["satisfied"]])


def _arrivals(arrivals: pd.DataFrame, answers: pd.DataFrame) -> pd.DataFrame:
    """Every Interest was looked up, and the one just before a store's answer was its hit."""
    asked = np.flatnonzero(arrivals["kind"] == "interest")
    lookup = np.zeros(len(arrivals), np.int8)
    lookup[asked] = MISS
    if len(asked):
        came = _places(arrivals)[asked]
        order = np.argsort(came, kind="stable")
        hits = _places(answers[answers["cached"]])
        places = came[order].searchsorted(hits, side="right") - 1
        places -= pd.Series(places).groupby(places).cumcount().to_numpy()  # several at one instant
        lookup[asked[order[places.clip(min=0)]]] = HIT
    lookups = pd.Categorical.from_codes(lookup, pd.Index(LOOKUP_NAMES))
    return arrivals.assign(lookup=lookups, frame=NO_FRAME)


def _publications(measures: pd.DataFrame) -> pd.DataFrame:
    rows = measures[
        measures["key"].isin(
            [key for key in measures["key"].unique() if key.startswith(_PUBLISHED)]
        )
    ]
    names = rows["key"].astype("str").str.removeprefix(_PUBLISHED).astype("category")
    return rows[["time", "station"]].assign(name=names).reset_index(drop=True)
