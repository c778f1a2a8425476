"""How late an emulated run was, and whether its numbers can be trusted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A run kept up if it lost no frame, and each kind of lateness is within these milliseconds.
LIMITS = {"p50": 1.0, "p95": 5.0}

_KINDS = {
    "timer_lateness_ms": "timers fired",
    "send_lateness_ms": "frames reached the medium",
    "frame_lateness_ms": "frames reached their receivers",
}
_PERCENTILES = {"p50": 50, "p95": 95, "p99": 99, "max": 100}
_SHARES = {"p50": "half", "p95": "5%"}


def _percentiles(seconds: NDArray[Any]) -> dict[str, float | None]:
    if not len(seconds):
        return dict.fromkeys(_PERCENTILES)
    values = np.percentile(np.maximum(seconds, 0), list(_PERCENTILES.values())) * 1000
    return {key: round(float(value), 3) for key, value in zip(_PERCENTILES, values, strict=True)}


def describe(timers: NDArray[Any], sends: NDArray[Any], frames: NDArray[Any]) -> dict[str, Any]:
    return dict(zip(_KINDS, map(_percentiles, (timers, sends, frames)), strict=True))


def judge(facts: dict[str, Any]) -> list[str]:
    """Set `kept_up`, and return the warning if it is false."""
    faults = []
    for kind, event in _KINDS.items():
        over = [key for key, limit in LIMITS.items() if (facts[kind][key] or 0) > limit]
        if over:
            late = facts[kind][over[0]]
            faults.append(f"{_SHARES[over[0]]} of the {event} {late:,.1f} ms or more late")
    if facts["lost_frames"]:
        faults.append(f"{facts['lost_frames']:,} frames were lost outside the radio model")
    facts["kept_up"] = not faults
    if not faults:
        return []
    return [
        f"This machine could not keep up with real time: {'; '.join(faults)}. Latencies and losses "
        "are partly the machine's, not the network's. Use fewer stations or less traffic, stop "
        "other programs, or use --backend sim."
    ]
