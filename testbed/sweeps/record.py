"""What a sweep stores of a run: its metrics, and those that a `measure` function adds."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.metrics import NEWER_METRICS
from testbed.collectors.store import Run
from testbed.config.errors import RunError
from testbed.sweeps.columns import OWN_COLUMNS, cause_columns
from testbed.sweeps.measuring import Measure

_MOST_SERIES_CELLS = 50_000
_NOT_METRICS = ("format", "ran_until", "partial", "measures_left_out")


def record_of(run: Run, measure: Measure | None = None, title: str = "") -> dict[str, Any]:
    """A run as plain data. `title` names `measure` in messages."""
    summary, scenario, counted = run.summary, run.scenario, run.counted()
    record = _summed(summary, len(counted.windowed("requests")))
    metrics, series = {}, {}
    for key, value in _measured(measure(counted) if measure else {}, title).items():
        if key in OWN_COLUMNS or key in cause_columns(summary):
            raise RunError(f"{title} gives '{key}', which is a column of every sweep")
        # A measure that had such a name before we did keeps it.
        if key in record["metrics"] and key not in NEWER_METRICS:
            raise RunError(f"{title} gives '{key}', which is a metric of every run")
        if isinstance(value, pd.DataFrame):
            series[key] = _series(key, value)
        else:
            metrics[key] = _number(value, f"{title} gives '{key}'")
    return {
        "status": "ok",
        **record,
        "metrics": record["metrics"] | metrics,
        "own_metrics": list(metrics),
        "warm_up": run.warm_up,
        "by_tag": {tag: _summed(own, own["requests"]) for tag, own in run.by_tag.items()},
        "series": series,
        "warnings": summary["warnings"],
        **{key: scenario[key] for key in ("command", "description", "credit", "oracle")},
    }


def _summed(summary: Mapping[str, Any], requests: int) -> dict[str, Any]:
    metrics = {
        key: value
        for key, value in summary.items()
        if key not in _NOT_METRICS and (value is None or isinstance(value, int | float))
    }
    frames = sum(summary[f"frames_{kind}"] for kind in ("interest", "data", "control"))
    metrics |= {"requests": requests, "frames_per_request": frames / requests if requests else None}
    kept = ("causes", "measures", "measures_left_out")
    return {"metrics": metrics, **{key: summary[key] for key in kept if key in summary}}


def _measured(values: Any, title: str) -> dict[str, Any]:
    if not isinstance(values, Mapping | pd.Series):
        raise RunError(f"{title} must return a dictionary of metrics, not {values!r:.40}")
    return {str(key): value for key, value in values.items()}


def _number(value: Any, what: str) -> float | None:
    value = _stored(value)
    if value is not None and not isinstance(value, int | float):
        raise RunError(f"{what} as {type(value).__name__}. Give a number, None or a DataFrame")
    return int(value) if isinstance(value, bool) else value


def _stored(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    is_missing = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if is_missing else value


def _series(key: str, table: pd.DataFrame) -> dict[str, list[Any]]:
    if table.size > _MOST_SERIES_CELLS:
        raise RunError(f"'{key}' has {table.size:,} cells; the limit is {_MOST_SERIES_CELLS:,}")
    columns = {str(name): [_stored(value) for value in column] for name, column in table.items()}
    for name, values in columns.items():
        if not all(isinstance(value, str | int | float | list | tuple | None) for value in values):
            raise RunError(f"the column '{name}' of '{key}' must hold numbers or text")
    return columns
