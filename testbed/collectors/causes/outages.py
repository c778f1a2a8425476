"""Which links were down, having been taken down while an emulation ran."""

import numpy as np
from numpy.typing import NDArray

from mobility.trace import Flags, Indices
from testbed.collectors.equipment import point_to_point
from testbed.collectors.store import Run
from testbed.engine.changes import BY_RADIO


class StoredOutages:
    """The table `outages` of a run that has one."""

    def __init__(self, run: Run) -> None:
        table = run.table("outages")
        self._links = table[["one", "other", "link"]].to_numpy(np.int64)
        self._starts, self._ends = table["start"].to_numpy(), table["end"].to_numpy()
        self._wires = point_to_point(run)["link"].to_numpy()
        self._count = len(run.windowed("stations"))

    def _down(self, time: float) -> NDArray[np.int64]:
        return self._links[(self._starts <= time) & (time < self._ends)]

    def wires_up(self, time: float) -> Flags:
        """For each wire, and then each cellular link."""
        return ~np.isin(self._wires, self._down(time)[:, 2])

    def radios_up(self, one: Indices | int, other: Indices, time: float) -> Flags:
        """For each pair of stations, whether their radio link was not down."""
        down = self._down(time)
        down = down[down[:, 2] == BY_RADIO]
        pairs = np.minimum(one, other) * self._count + np.maximum(one, other)
        return ~np.isin(pairs, down[:, 0] * self._count + down[:, 1])
