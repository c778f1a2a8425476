"""What strategies and applications gave to `measure()`, summed up for each key."""

import math
from typing import Any

import numpy as np

from testbed.collectors.windows import WindowedTable

MOST_KEYS = 200
_PUBLISHED = "published /"  # the built-in producer's note of each name, which measures nothing


def summed_up(measures: WindowedTable) -> dict[str, Any]:
    """A summary's `measures`, and `measures_left_out` if there are more than `MOST_KEYS` keys."""
    totals: dict[str, tuple[int, float, float, float]] = {}
    found: dict[str, Any] = {}
    for rows in measures.read(["key", "value"]):
        every = rows["value"].to_numpy()
        for key, places in rows.groupby("key", observed=True, sort=False).indices.items():
            if str(key).startswith(_PUBLISHED):
                continue
            if key not in totals and len(totals) == MOST_KEYS:
                found["measures_left_out"] = True
                continue
            values = every[places][~np.isnan(every[places])]
            count, total, least, most = totals.get(str(key), (0, 0.0, math.inf, -math.inf))
            with np.errstate(invalid="ignore", over="ignore"):
                total += float(values.sum())
            least, most = values.min(initial=least), values.max(initial=most)
            totals[str(key)] = (count + len(values), total, float(least), float(most))
    return found | {"measures": {key: _statistics(*totals[key]) for key in sorted(totals)}}


def _statistics(count: int, total: float, least: float, most: float) -> dict[str, float | None]:
    mean = total / count if count else math.nan
    values = {"count": count, "sum": total, "mean": mean, "min": least, "max": most}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}
