"""A world whose stations are put in their places while an emulation runs.

The hub is told of each place. Station processes read it from shared memory when they want it, so a
move wakes nobody. A station stays where it was put, as in Mininet-WiFi, which moves its nodes in
steps. The velocity that a strategy reads is that of the last step.
"""

import math
import mmap
import struct
from collections.abc import Callable, Iterator, Mapping

from testbed.engine.world import Body, World
from testbed.station.contacts import Event, polled_contacts

Place = tuple[float, float]

_ROW = struct.Struct("5d")  # x, y, the velocity along each, and until when that holds
_LONGEST_STEP = 2.5  # seconds; after a longer rest, a move is a jump
_FASTEST = 100.0  # m/s; so is a quicker one


class LiveWorld(World):
    """Make it before the stations are forked. They are all on the road from the start."""

    def __init__(self, places: Mapping[str, Place]) -> None:
        super().__init__()
        self._rows = mmap.mmap(-1, _ROW.size * len(places))
        self._moved_at = [-math.inf] * len(places)
        for id, at in places.items():
            self.move(station := self.add(id), 0.0, at, (0.0, 0.0))
            self._write(station, *at, 0.0, 0.0, 0.0)

    def place(self, station: int, now: float, at: Place) -> None:
        """In the hub: a station is here from now on."""
        x, y = self.body(station).position(now)
        step, self._moved_at[station] = now - self._moved_at[station], now
        is_driven = 0 < step <= _LONGEST_STEP and math.dist(at, (x, y)) <= _FASTEST * step
        velocity = ((at[0] - x) / step, (at[1] - y) / step) if is_driven else (0.0, 0.0)
        self._write(station, *at, *velocity, now + 2 * step if is_driven else now)
        self.move(station, now, at, (0.0, 0.0))

    def _write(self, station: int, *row: float) -> None:
        # Not `pack_into`, which clears the row first, while another process may be reading it.
        self._rows[station * _ROW.size : (station + 1) * _ROW.size] = _ROW.pack(*row)

    def body(self, station: int) -> Body:
        return _PlacedBody(self._rows, station * _ROW.size)

    def contacts(
        self, cars: list[int], units: list[int], radius: float, until: float
    ) -> Callable[[int], Iterator[Event]]:
        return polled_contacts(self, cars, units, radius)


class _PlacedBody:
    def __init__(self, rows: mmap.mmap, offset: int) -> None:
        self._rows = rows
        self._offset = offset

    def position(self, time: float) -> Place:
        x, y, *_ = _ROW.unpack_from(self._rows, self._offset)
        return x, y

    def velocity(self, time: float) -> tuple[float, float]:
        *_, along_x, along_y, until = _ROW.unpack_from(self._rows, self._offset)
        return (along_x, along_y) if time < until else (0.0, 0.0)

    def is_present(self, time: float) -> bool:
        return True
