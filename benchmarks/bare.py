"""A medium with no stations on it, for tests and benchmarks of the radio alone."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility import StreetMap, Trace
from testbed.engine.events import EventQueue
from testbed.engine.records import SCHEMA, Journal
from testbed.engine.trace_world import TraceWorld
from testbed.ndn.priorities import BEST_EFFORT
from testbed.radio.medium import make_medium
from testbed.radio.radios import Radio
from testbed.radio.settings import RadioSettings


class BareMedium:
    """A medium and its clock as one object. Frames are numbered in the order that they are sent."""

    def __init__(
        self,
        settings: RadioSettings,
        trace: Trace,
        street_map: StreetMap,
        radios: Sequence[int | Sequence[Radio]],
        seed: int,
    ) -> None:
        self.clock, self._journal = clock, journal = EventQueue(), Journal()
        self._medium = make_medium(settings, clock, TraceWorld(trace), journal, street_map, seed)
        self._medium.add_stations(radios)
        self.attach, self.call_later = self._medium.attach, clock.call_later
        self.run_until, self.next_event = clock.run_until, clock.next_event
        self.busy_ratio = self._medium.busy_ratio
        self._ids = count()
        self._finished = b""

    @property
    def now(self) -> float:
        return self.clock.now

    def send(
        self, station: int, radio: int, to: int, size: int, frame: Any, priority: int = BEST_EFFORT
    ) -> None:
        """As `Medium.send`."""
        self._medium.send(station, radio, to, size, frame, next(self._ids), priority)

    def log(self) -> dict[str, NDArray[Any]]:
        """The `fates` of all frames so far, as columns."""
        self._finished += self._journal.take().tables.get("fates", b"")
        self._medium.close()
        values = self._finished + self._journal.take().tables.get("fates", b"")
        rows = np.frombuffer(values).reshape(-1, len(SCHEMA["fates"]))
        columns = zip(SCHEMA["fates"].items(), rows[rows[:, 0].argsort()].T, strict=True)
        return {name: column.astype(kind) for (name, kind), column in columns}
