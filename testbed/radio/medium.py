"""What a back end may ask of a medium.

Stations are numbered as in the world. A frame is any object: the medium hands it on untouched. Only
if a radio hears it whose number is not that of the sender's does the station get
`frame.heard_on(radio)` instead. Several media can share a clock, a world and a journal.
"""

from collections.abc import Callable, Container, Sequence
from typing import Any, Protocol

from mobility import StreetMap
from testbed.engine.arrays import COMPILED
from testbed.engine.events import EventQueue
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.ndn.priorities import BEST_EFFORT
from testbed.radio.dcf import DcfMedium
from testbed.radio.edca import EdcaMedium
from testbed.radio.ideal import IdealMedium
from testbed.radio.outcome import Outcome
from testbed.radio.radios import Radio, RadioMaker
from testbed.radio.settings import RadioSettings

__all__ = ["BROADCAST", "FrameHandler", "Medium", "Outcome", "is_compiled", "make_medium"]

BROADCAST = -1

FrameHandler = Callable[[Any], None]


class Medium(Protocol):
    """Decides who hears each frame, and when."""

    # If set, it is told of each station in range that a broadcast fails to reach on a real channel:
    # (frame, id, station, why). That is 0 to 3: too weak, a collision, busy, or gone.
    on_miss: Callable[..., None] | None
    # If set, it is asked which stations nothing of a (station, radio)'s next signal may reach.
    cut_off: Callable[[int, int], Container[int]] | None

    def add_stations(self, radios: Sequence[int | Sequence[Radio]]) -> None:
        """Take in the world's next stations, each with these radios, or with so many.

        Those that are only counted have the run's settings, and radio `k` is on channel `k`.
        """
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

    def send(
        self,
        station: int,
        radio: int,
        to: int,
        size: int,
        frame: Any,
        id: int = -1,
        priority: int = BEST_EFFORT,
    ) -> None:
        """Queue `size` bytes above the LLC header for station `to`, or for `BROADCAST`.

        As the frame leaves the MAC, the journal's `fates` gets a row with its `id`.
        `start`, `end`: the first try's start and the last try's end; NaN if it never went out.
        `airtime`: seconds on the air, all tries. `tries`. `outcome`: an `Outcome`.
        `heard`: the intended receivers that decoded it. `missed_weak`, `missed_collision`,
        `missed_busy`, `missed_gone`: those that did not, by cause. A broadcast is intended for
        every radio within its sender's range; a unicast counts its receiver once for each try.
        """
        ...

    def busy_ratio(self, station: int, radio: int) -> float:
        """The share of the last whole 0.1 s for which a radio sensed a carrier, or sent."""
        ...

    def busy_seconds(self) -> list[float]:
        """For how long each radio has done so since the run began, station by station."""
        ...

    def close(self) -> None:
        """The run is over. Frames that are still queued or on the air get their rows."""
        ...


def make_medium(
    settings: RadioSettings,
    clock: EventQueue,
    world: World,
    journal: Journal,
    street_map: StreetMap,
    seed: int,
) -> Medium:
    """The medium that the settings name, with no stations yet."""
    settings = RadioMaker(settings).usual
    if settings.medium == "ideal":
        return IdealMedium(settings, clock, world, journal)
    kind = EdcaMedium if settings.access == "edca" else DcfMedium
    return kind(settings, clock, world, journal, street_map, seed)


def is_compiled() -> bool:
    """False on the slow path: the radio runs as plain Python, with the same results."""
    return COMPILED
