"""A recording and its plan as the tables of a stored run. docs/results.md lists the columns."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mobility import StreetMap, Trace
from testbed.apps.producer import Producer
from testbed.collectors.equipment import equipment_tables
from testbed.collectors.requests import match_requests
from testbed.collectors.tags import tags_table
from testbed.collectors.windows import Names, Window, WindowedTable
from testbed.engine.recorder import Block, Recording, Texts
from testbed.engine.records import LOOKUP_NAMES
from testbed.engine.spool import Spool
from testbed.ndn.packets import KIND_NAMES
from testbed.ndn.priorities import PRIORITIES
from testbed.radio.medium import Outcome
from testbed.scenario.plan import RunPlan

_LABELS = {
    "kind": KIND_NAMES,
    "priority": PRIORITIES,
    "lookup": LOOKUP_NAMES,
    "outcome": tuple(outcome.name.lower() for outcome in Outcome),
}


def _labelled(codes: Any, labels: Sequence[str]) -> Any:
    return pd.Categorical.from_codes(codes, pd.Index(list(labels), dtype="str"), validate=False)


def _frame(spool: Spool, block: Block, columns: Names) -> pd.DataFrame:
    data = block.read(spool, columns)
    for name, values in data.items():
        if isinstance(values, Texts):
            data[name] = _labelled(*values)
        elif name in _LABELS:
            data[name] = _labelled(values, _LABELS[name])
    return pd.DataFrame(data, copy=False)


def event_tables(recording: Recording) -> dict[str, WindowedTable]:
    """What happened, without the causes of what failed."""
    spool = recording.spool
    tables = {
        name: WindowedTable(
            Window(each.first, each.last, each.rows, partial(_frame, spool, each)) for each in own
        )
        for name, own in recording.tables.items()
    }
    deliveries = tables.pop("deliveries")
    return tables | match_requests(tables["interests"], deliveries, spool)


def scene_tables(plan: RunPlan) -> dict[str, WindowedTable]:
    """Who took part and where they were, so that a report needs nothing but the stored run."""
    stations = pd.DataFrame(
        [(address, s.id, s.role, s.radios) for address, s in enumerate(plan.stations)],
        columns=["station", "id", "role", "radios"],
    )
    if not all(observed := [station.is_observed for station in plan.stations]):
        stations["observed"] = observed
    applications = pd.DataFrame(
        [
            (address, app.kind, getattr(app, "prefix", ""), _is_limited(app))
            for address, station in enumerate(plan.stations)
            for app in station.applications
        ]
        # What these served is in `publications`.
        + [
            (address, "producer", "", True)
            for address, station in enumerate(plan.stations)
            if any(app.may_serve for app in station.applications)
        ],
        columns=["station", "kind", "prefix", "only"],
    ).astype({"station": "int32", "kind": "str", "prefix": "str", "only": "bool"})
    wires = pd.DataFrame(
        [
            (n, *w.ends, w.megabits, w.delay, w.queue, w.cost)
            for n, w in enumerate(plan.wires)
            if w.network is None
        ],
        columns=["link", "one", "other", "megabits", "delay", "queue", "cost"],
        dtype="float64",
    ).astype({"link": "int32", "one": "int32", "other": "int32", "cost": "int64"})
    tables = {
        "stations": stations,
        "applications": applications,
        "wires": wires,
        "positions": _positions(plan.trace),
        **equipment_tables(plan),
        **_map_tables(plan.street_map),
    }
    if any(station.tags for station in plan.stations):
        tables["tags"] = tags_table([station.tags for station in plan.stations])
    return {name: WindowedTable.of(table) for name, table in tables.items()}


def _is_limited(application: object) -> bool:
    return isinstance(application, Producer) and application.only is not None


def _positions(trace: Trace) -> pd.DataFrame:
    station = np.repeat(np.arange(len(trace.ids), dtype=np.int32), np.diff(trace.offsets))
    columns = {"time": trace.time, "x": trace.x, "y": trace.y, "onward": trace.onward}
    return pd.DataFrame({"station": station, **columns}, copy=False)


def _map_tables(street_map: StreetMap) -> dict[str, pd.DataFrame]:
    streets = pd.DataFrame(
        [(n, s.lanes, x, y) for n, s in enumerate(street_map.streets) for x, y in s.shape],
        columns=["street", "lanes", "x", "y"],
        dtype="float64",
    ).astype({"street": "int32", "lanes": "int16"})
    buildings = pd.DataFrame(
        [(n, x, y) for n, ring in enumerate(street_map.buildings) for x, y in ring],
        columns=["building", "x", "y"],
        dtype="float64",
    ).astype({"building": "int32"})
    return {"streets": streets, "buildings": buildings}
