"""What a topology asks for, and what it gets once the run's length and seed are known."""

from dataclasses import dataclass, field
from typing import Protocol

from mobility.streets import StreetMap
from mobility.trace import Trace


@dataclass(frozen=True, eq=False)
class Traffic:
    """Cars on their streets. The trace's time 0 is the start of the run."""

    trace: Trace
    street_map: StreetMap = field(default_factory=StreetMap)
    credit: str = ""  # where the map and the movement come from, for the report
    warnings: tuple[str, ...] = ()


class Movement(Protocol):
    """A recipe for traffic. Making one is cheap, and checks its arguments."""

    def realise(self, duration: float, seed: int) -> Traffic:
        """The first `duration` seconds. A longer call with the same seed begins the same way."""
        ...
