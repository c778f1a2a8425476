"""Warnings about a trace that was read, but that no traffic would give."""

import numpy as np

from mobility.formats.options import TOP_SPEED, UNITS_ADVICE, TraceOptions, option
from mobility.trace import Trace

_CRAWL = 0.2  # m/s; the fastest of all is slower than a walker
_RACE = 60.0  # m/s; half of all moves are faster than 216 km/h


def doubts(trace: Trace, options: TraceOptions) -> list[str]:
    """At most one warning: most often, the cause is a wrong unit."""
    left, bottom, right, top = trace.bounds
    if len(trace.ids) > 1 and max(right - left, top - bottom) < 1:
        advice = f". If x and y hold degrees, give {option('coordinates', 'degrees')}"
        return ["all stations stay within a metre of each other" + ("" if trace.geo else advice)]
    if len(trace.ids) > 2 and not trace.onward.any() and trace.end > trace.start:
        return ["each station is present for one instant only. Check the column of ids"]
    legs = trace.legs
    legs = legs[:: 1 + len(legs) // 1_000_000]
    metres = np.hypot(trace.x[legs + 1] - trace.x[legs], trace.y[legs + 1] - trace.y[legs])
    speeds = (metres / (trace.time[legs + 1] - trace.time[legs]))[metres > 0]
    if not len(speeds):
        return []
    if speeds.max() < _CRAWL:
        return [f"no station moves faster than {speeds.max():.2g} m/s. {UNITS_ADVICE}"]
    if options.max_speed is None:
        real = f"If that is right, give {option('max_speed', 'M_PER_S')}"
        if (usual := np.median(speeds)) > _RACE:
            return [f"stations move at about {usual:,.0f} m/s, too fast. {UNITS_ADVICE}. {real}"]
        if (fast := speeds[metres[metres > 0] > 20]).max(initial=0) > 2 * TOP_SPEED:
            return [f"a station moves at {fast.max():,.0f} m/s, too fast for a car. {real}"]
    return []
