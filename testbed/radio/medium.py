"""What a back end may ask of a medium.

A medium is also the event queue of its run. Stations are numbered as in the trace. A frame is any
object: the medium hands it on untouched. Events at one instant run in the order they were made.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from mobility import StreetMap, Trace
from testbed.engine.arrays import COMPILED
from testbed.radio.dcf import DcfMedium
from testbed.radio.ideal import IdealMedium
from testbed.radio.outcome import Outcome
from testbed.radio.settings import RadioSettings

__all__ = ["BROADCAST", "FrameHandler", "Medium", "Outcome", "is_compiled", "make_medium"]

BROADCAST = -1

FrameHandler = Callable[[Any], None]


class Medium(Protocol):
    """The air, and the clock."""

    @property
    def now(self) -> float:
        """Seconds since the start of the run."""
        ...

    @property
    def events(self) -> int:
        """How many events have been scheduled so far, the radio's own included."""
        ...

    def call_later(self, delay: float, callback: Callable[[Any], None], argument: Any) -> None:
        """Call `callback(argument)` in `delay` seconds."""
        ...

    def attach(
        self,
        station: int,
        receive: FrameHandler,
        give_up: FrameHandler,
        overhear: FrameHandler | None = None,
        done: FrameHandler | None = None,
    ) -> None:
        """Name what to call for a station.

        `receive` gets broadcasts and its own unicasts, once each; `overhear` gets unicasts meant
        for others. `give_up` gets its own unicasts whose last try was not acknowledged, and `done`
        every frame of its own as it leaves the MAC for any reason, after `give_up`.
        """
        ...

    def send(self, station: int, radio: int, to: int, size: int, frame: Any) -> None:
        """Queue `size` bytes above the LLC header for station `to`, or for `BROADCAST`."""
        ...

    def run_until(self, time: float) -> None:
        """Run every event up to `time` and set `now` to it. A callback's exception comes out."""
        ...

    def next_event(self) -> float:
        """When the next event is due; infinity if there is none."""
        ...

    def log(self) -> dict[str, NDArray[Any]]:
        """A row for each call of `send`, in order, as columns. They change if the run goes on.

        `start`, `end`: the first try's start and the last try's end; NaN if it never went out.
        `airtime`: seconds on the air, all tries. `tries`. `outcome`: an `Outcome`.
        `heard`: the intended receivers that decoded it. `missed_weak`, `missed_collision`,
        `missed_busy`, `missed_gone`: those that did not, by cause. A broadcast is intended for
        every station within `radio.range`; a unicast counts its receiver once for each try.
        """
        ...


def make_medium(
    settings: RadioSettings,
    trace: Trace,
    street_map: StreetMap,
    radios: Sequence[int],
    seed: int,
) -> Medium:
    """The medium for a run. Station `i` has `radios[i]` radios; radio `k` is on channel `k`."""
    if settings.medium == "ideal":
        return IdealMedium(settings, trace, radios)
    return DcfMedium(settings, trace, street_map, radios, seed)


def is_compiled() -> bool:
    """False on the slow path: the radio runs as plain Python, with the same results."""
    return COMPILED
