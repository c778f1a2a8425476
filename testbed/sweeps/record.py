"""What a sweep stores of a run: its metrics, and those that an experiment measures."""

import importlib
import math
from typing import Any

import numpy as np
import pandas as pd

from testbed.collectors.metrics import NEWER_METRICS
from testbed.collectors.store import Run
from testbed.config.errors import RunError

_MOST_SERIES_CELLS = 50_000
_NOT_METRICS = ("format", "ran_until", "partial")


def record_of(run: Run, measure: str) -> dict[str, Any]:
    """A run as plain data. `measure` is "module:function", or empty."""
    summary = run.summary
    metrics = {
        key: value
        for key, value in summary.items()
        if key not in _NOT_METRICS and (value is None or isinstance(value, int | float))
    }
    requests = metrics["requests"] = len(run.windowed("requests"))
    frames = sum(summary[f"frames_{kind}"] for kind in ("interest", "data", "control"))
    metrics["frames_per_request"] = frames / requests if requests else None
    series: dict[str, Any] = {}
    if measure:
        module, _, function = measure.partition(":")
        for key, value in getattr(importlib.import_module(module), function)(run).items():
            # A measure that had such a name before we did keeps it.
            if key in metrics and key not in NEWER_METRICS:
                raise RunError(f"{measure} gives '{key}', which is a metric of every run")
            if isinstance(value, pd.DataFrame):
                series[key] = _series(key, value)
            else:
                metrics[key] = _stored(value)
    scenario = run.scenario
    return {
        "status": "ok",
        "metrics": metrics,
        "causes": summary.get("causes") or {},
        "series": series,
        "warnings": summary["warnings"],
        **{key: scenario[key] for key in ("command", "description", "credit", "oracle")},
    }


def _stored(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    is_missing = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if is_missing else value


def _series(key: str, table: pd.DataFrame) -> dict[str, list[Any]]:
    if table.size > _MOST_SERIES_CELLS:
        raise RunError(f"'{key}' has {table.size:,} cells; the limit is {_MOST_SERIES_CELLS:,}")
    return {str(name): [_stored(value) for value in column] for name, column in table.items()}
