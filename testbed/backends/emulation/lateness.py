"""How late an emulated run was, and whether its numbers can be trusted.

The verdict counts Interests, not frames. One flood can be most of a run's receptions and delay a
single request, and a thousand prompt beacons say nothing about the request between them.
"""

from array import array
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# An Interest was delayed if the machine added more than this a hop: to its Data's arrival, or
# to the frames that entered the medium in the WINDOW after it, of which a hop takes two.
LATE_A_HOP = 0.001
WINDOW = 0.1
MOST_DELAYED_SHARE = 0.1
LONGEST_STALL = 0.1

_PERCENTILES = {"p50": 50, "p95": 95, "p99": 99, "max": 100}


class Events(NamedTuple):
    """When each event was due, and by how many seconds it was late."""

    due: NDArray[Any]
    late: NDArray[Any]

    @classmethod
    def from_pairs(cls, pairs: "array[float]", until: float) -> "Events":
        due, late = np.asarray(pairs).reshape(-1, 2).T
        return cls(due[due <= until], np.maximum(late[due <= until], 0))

    def percentiles_ms(self) -> dict[str, float | None]:
        if not len(self.late):
            return dict.fromkeys(_PERCENTILES)
        values = np.percentile(self.late, list(_PERCENTILES.values())) * 1000
        return {key: round(float(ms), 3) for key, ms in zip(_PERCENTILES, values, strict=True)}

    def mean_after(self, times: NDArray[Any]) -> NDArray[Any]:
        """The mean lateness in the window after each time; 0 where nothing was due."""
        order = np.argsort(self.due)
        totals = np.concatenate([[0.0], np.cumsum(self.late[order])])
        first, last = np.searchsorted(self.due[order], [times, times + WINDOW])
        means: NDArray[Any] = (totals[last] - totals[first]) / np.maximum(last - first, 1)
        return means


def judge(
    interests: NDArray[Any],
    timers: Events,
    sends: Events,
    arrivals: Events,
    data_late_a_hop: NDArray[Any],
    lost_frames: int,
) -> tuple[dict[str, Any], list[str]]:
    """The facts, and the warning if the machine did not keep up."""
    added = (2 * sends.mean_after(interests), data_late_a_hop)
    share = max((float(np.mean(late > LATE_A_HOP)) for late in added if len(late)), default=None)
    worst = max(float(events.late.max(initial=0)) for events in (timers, sends, arrivals))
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
        "timer_lateness_ms": timers.percentiles_ms(),
        "send_lateness_ms": sends.percentiles_ms(),
        "frame_lateness_ms": arrivals.percentiles_ms(),
    }
    warning = (
        f"This machine could not keep up with real time: {'; '.join(faults)}. Latencies and losses "
        "are partly the machine's, not the network's. Use fewer stations or less traffic, stop "
        "other programs, or use --backend sim."
    )
    return facts, [warning] if faults else []
