"""Traces made from other traces: with fewer samples, or with stations cut in pieces."""

from dataclasses import replace

import numpy as np

from mobility.trace import Flags, Indices, Trace


def needed_samples(trace: Trace, tolerance: float, wanted: Flags) -> Flags:
    """The `wanted` samples, and enough others that no station is ever `tolerance` metres off.

    Douglas and Peucker's rule, on the distance at equal times, for all stations at once. What is
    kept between two wanted samples depends on nothing outside them.
    """
    time, x, y = trace.time, trace.x, trace.y
    travels = np.zeros(len(time), dtype=np.bool_)
    travels[trace.legs] = True
    kept: Flags = wanted | ~travels | ~np.roll(travels, 1)
    marks = np.flatnonzero(kept)
    first, last = marks[:-1], marks[1:]
    while (has_inside := last - first > 1).any():
        first, last = first[has_inside], last[has_inside]
        counts = last - first - 1
        starts = np.cumsum(counts) - counts
        span = np.repeat(np.arange(len(first)), counts)
        inside = np.arange(len(span)) + (first + 1 - starts)[span]
        share = (time[inside] - time[first][span]) / (time[last] - time[first])[span]
        off_x, off_y = (
            axis[inside] - axis[first][span] - share * (axis[last] - axis[first])[span]
            for axis in (x, y)
        )
        squares = off_x * off_x + off_y * off_y
        worst = np.maximum.reduceat(squares, starts)
        farthest = np.maximum.reduceat(np.where(squares == worst[span], inside, 0), starts)
        is_off = worst > tolerance * tolerance
        kept[middle := farthest[is_off]] = True
        first, last = np.r_[first[is_off], middle], np.r_[middle, last[is_off]]
    return kept


def handed_over(trace: Trace, samples: Indices) -> Trace:
    """At each of these samples its station leaves, and a new one goes on in its place.

    Station `7` is followed by `7.1`, and that by `7.2`.
    """
    samples = np.unique(samples)
    copies = np.ones(len(trace.time), dtype=np.int64)
    copies[samples] = 2
    time, x, y = (np.repeat(axis, copies) for axis in (trace.time, trace.x, trace.y))
    onward = np.repeat(trace.onward, copies)
    ends = samples + np.arange(len(samples))
    onward[ends] = False
    cuts_before = np.searchsorted(samples, trace.offsets)
    ids = tuple(
        f"{id}.{piece}" if piece else id
        for id, cuts in zip(trace.ids, np.diff(cuts_before).tolist(), strict=True)
        for piece in range(cuts + 1)
    )
    offsets = np.sort(np.r_[trace.offsets + cuts_before, ends + 1]).astype(np.int64)
    return replace(trace, ids=ids, offsets=offsets, time=time, x=x, y=y, onward=onward)
