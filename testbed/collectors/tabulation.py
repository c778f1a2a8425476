"""A recording and its plan as the tables of a stored run. docs/results.md lists the columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mobility import StreetMap, Trace
from testbed.apps.producer import Producer
from testbed.engine.recorder import Columns, Recording
from testbed.engine.records import LOOKUP_NAMES, SCHEMA
from testbed.ndn.packets import KIND_NAMES
from testbed.radio.medium import Outcome
from testbed.scenario.plan import RunPlan

REQUEST_KEY = ["station", "consumer", "request"]

_LABELS = {
    "kind": KIND_NAMES,
    "lookup": LOOKUP_NAMES,
    "outcome": tuple(outcome.name.lower() for outcome in Outcome),
}


def _labelled(codes: Any, labels: Sequence[str]) -> Any:
    return pd.Categorical.from_codes(codes, pd.Index(list(labels), dtype="str"), validate=False)


def _frame(table: str, columns: Columns, texts: np.ndarray[Any, Any]) -> pd.DataFrame:
    data: dict[str, Any] = {}
    for name, values in columns.items():
        if SCHEMA.get(table, {}).get(name) == "text":
            used = np.flatnonzero(np.bincount(values, minlength=len(texts)))
            recoded = np.zeros(len(texts), dtype=np.int32)
            recoded[used] = np.arange(len(used))
            data[name] = _labelled(recoded[values], texts[used].tolist())
        else:
            data[name] = _labelled(values, _LABELS[name]) if name in _LABELS else values
    frame = pd.DataFrame(data, copy=False)
    # In emulation, rows come from many processes.
    if "time" in frame and not frame["time"].is_monotonic_increasing:
        frame = frame.sort_values("time", kind="stable", ignore_index=True)
    return frame


def request_table(interests: pd.DataFrame, deliveries: pd.DataFrame) -> pd.DataFrame:
    """A row for each request, from the Interests sent for it and the Data that closed it."""
    sent = interests.assign(deadline=interests["time"] + interests["lifetime"])
    requests = sent.groupby(REQUEST_KEY, sort=False, as_index=False).agg(
        first_sent=("time", "first"),
        last_sent=("time", "last"),
        deadline=("deadline", "last"),
        attempts=("time", "size"),
    )
    requests.insert(3, "name", interests["name"][~interests.duplicated(REQUEST_KEY)].array)
    received = deliveries.drop_duplicates(REQUEST_KEY).rename(columns={"time": "received"})
    requests = requests.merge(received.astype({"hops": "float64"}), on=REQUEST_KEY, how="left")
    return requests.assign(
        cached=requests["cached"].eq(True).astype("bool"),
        satisfied=requests["received"].notna(),
        latency_ms=(requests["received"] - requests["last_sent"]) * 1000,
        response_ms=(requests["received"] - requests["first_sent"]) * 1000,
    )


def event_tables(recording: Recording) -> dict[str, pd.DataFrame]:
    texts = np.array(recording.texts, dtype=object)
    tables = {name: _frame(name, columns, texts) for name, columns in recording.tables.items()}
    tables["requests"] = request_table(tables["interests"], tables.pop("deliveries"))
    return tables


def scene_tables(plan: RunPlan) -> dict[str, pd.DataFrame]:
    """Who took part and where they were, so that a report needs nothing but the stored run."""
    stations = pd.DataFrame(
        [(address, s.id, s.role, s.radios) for address, s in enumerate(plan.stations)],
        columns=["station", "id", "role", "radios"],
    )
    applications = pd.DataFrame(
        [
            (address, app.kind, getattr(app, "prefix", ""), _is_limited(app))
            for address, station in enumerate(plan.stations)
            for app in station.applications
        ],
        columns=["station", "kind", "prefix", "only"],
    ).astype({"station": "int32", "kind": "str", "prefix": "str", "only": "bool"})
    wires = pd.DataFrame(
        [(number, *wire.ends, wire.megabits, wire.delay) for number, wire in enumerate(plan.wires)],
        columns=["link", "one", "other", "megabits", "delay"],
        dtype="float64",
    ).astype({"link": "int32", "one": "int32", "other": "int32"})
    return {
        "stations": stations,
        "applications": applications,
        "wires": wires,
        "positions": _positions(plan.trace),
        **_map_tables(plan.street_map),
    }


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
