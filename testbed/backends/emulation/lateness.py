"""How late an emulated run was, and whether its numbers can be trusted.

The verdict counts Interests, not frames. One flood can be most of a run's receptions and delay a
single request, and a thousand prompt beacons say nothing about the request between them.
"""

from array import array
from collections.abc import Iterable, Mapping
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.engine.distribution import Distribution
from testbed.engine.spool import Spool, Ticket

# An Interest was delayed if the machine added more than this a hop: to its Data's arrival, or
# to the frames that entered the medium in the WINDOW after it, of which a hop takes two.
LATE_A_HOP = 0.001
WINDOW = 0.1
MOST_DELAYED_SHARE = 0.1
LONGEST_STALL = 0.1

_PERCENTILES = {"p50": 0.5, "p95": 0.95, "p99": 0.99}
_BATCH = 1 << 16


class Lateness:
    """How late the machine was in a run, noted page by page."""

    def __init__(self, until: float = inf) -> None:
        self._until = until
        self._spreads = {what: Distribution() for what in ("timer", "send", "frame")}
        self._noted = {what: array("d") for what in self._spreads}
        self._spool = Spool()
        self._sends: list[tuple[float, float, Ticket]] = []
        self._late_data = self._data = 0

    def note(self, events: Mapping[str, Iterable[float]], data: Iterable[float] = ()) -> None:
        """Take pairs of when an event was due and how late it was, and Data's delays a hop."""
        for what, pairs in events.items():
            self._noted[what].extend(pairs)
            if len(self._noted[what]) > _BATCH:
                self._digest(what)
        for late in data:
            self._late_data, self._data = self._late_data + (late > LATE_A_HOP), self._data + 1

    def _digest(self, what: str) -> None:
        pairs, self._noted[what] = np.reshape(self._noted[what], (-1, 2)), array("d")
        pairs = pairs[pairs[:, 0] <= self._until]
        due, late = pairs[np.argsort(pairs[:, 0])].T
        self._spreads[what].add(late := np.maximum(late, 0))
        if what == "send" and len(due):
            self._sends.append((due[0], due[-1], self._spool.put((due, np.r_[0, late.cumsum()]))))

    def _delayed(self, times: NDArray[Any]) -> int:
        """How many of the Interests sent at these times had late frames in the window after."""
        total, count = np.zeros((2, len(times)))
        for start, end, ticket in self._sends:
            if len(times) and start <= times[-1] + WINDOW and end >= times[0]:
                due, sums = self._spool.get(ticket)
                first, last = due.searchsorted([times, times + WINDOW])
                total, count = total + sums[last] - sums[first], count + last - first
        return int(np.sum(2 * total / np.maximum(count, 1) > LATE_A_HOP))

    def judge(
        self, interests: Iterable[NDArray[Any]], lost_frames: int
    ) -> tuple[dict[str, Any], list[str]]:
        """The facts, and the warning if the machine did not keep up. `interests` gives times."""
        for what in self._noted:
            self._digest(what)
        delayed, sent = np.sum(
            [(self._delayed(own), len(own)) for own in interests], axis=0
        ).tolist()
        parts = ((delayed, sent), (self._late_data, self._data))
        share = max((part / whole for part, whole in parts if whole), default=None)
        return _verdict(share, self._spreads, lost_frames)


def _percentiles_ms(late: Distribution) -> dict[str, float | None]:
    if not late.count:
        return dict.fromkeys((*_PERCENTILES, "max"))
    seconds = {key: late.quantile(share) for key, share in _PERCENTILES.items()} | {
        "max": late.most
    }
    return {key: round(value * 1000, 3) for key, value in seconds.items()}


def _verdict(
    share: float | None, spreads: Mapping[str, Distribution], lost_frames: int
) -> tuple[dict[str, Any], list[str]]:
    worst = max(late.most for late in spreads.values())
    faults = []
    if share is not None and share > MOST_DELAYED_SHARE:
        faults.append(
            f"it delayed {share:.0%} of the Interests by over {LATE_A_HOP * 1000:g} ms a hop"
        )
    if worst > LONGEST_STALL:
        faults.append(f"it fell up to {worst * 1000:,.0f} ms behind")
    if lost_frames:
        faults.append(f"it lost frames that the radio would not have ({lost_frames:,})")
    facts = {
        "kept_up": not faults,
        "delayed_share": None if share is None else round(share, 4),
        **{f"{what}_lateness_ms": _percentiles_ms(late) for what, late in spreads.items()},
    }
    warning = (
        f"This machine could not keep up with real time: {'; '.join(faults)}. Latencies and losses "
        "are partly the machine's, not the network's. Use fewer stations or less traffic, stop "
        "other programs, or use --backend sim."
    )
    return facts, [warning] if faults else []
