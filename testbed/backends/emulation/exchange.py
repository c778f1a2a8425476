"""How the hub and the station processes tell each other things, beside the frames themselves.

A station writes its journal to a temporary file, which the hub reads when the run is over. So the
hub spends no time on it while the clock runs, and what a crashed station had written is kept.
"""

import mmap
import os
import pickle
import signal
import socket
import struct
import tempfile
from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any
from zlib import crc32

from testbed.engine.changes import Change
from testbed.engine.records import NO_FRAME, Chunk
from testbed.engine.spool import no_room
from testbed.ndn.priorities import BEST_EFFORT
from testbed.scenario.topology import MOST_RADIOS

# From the hub: START with the origin, or GIVE_UP with the time and the fingerprint of the frame.
# LAST_CALL gives a steered run its duration. MOVED says that the movement was changed by hand.
# The end of the stream means stop.
START, GIVE_UP, LAST_CALL, MOVED = range(4)
ORDER = struct.Struct("BdI")
# From a station. Anything else is the message of its failure.
READY, READY_TO_OVERHEAR = b"\0", b"\1"
LONGEST_MESSAGE = 8000
# To a station that does not stop. If two find it in one event of its strategy, it says where.
PROBE = signal.SIGUSR1

_SLOTS = 1 << 14
_STAMPS = 1 << 12  # how many frames a station may be ahead of the hub


def fingerprint(frame: bytes) -> int:
    """Tells frames apart, with no byte added to them. The destination's group bit may change."""
    return crc32(frame[1:])


def _shared_numbers(count: int) -> "memoryview[float]":
    return memoryview(mmap.mmap(-1, 8 * count)).cast("d")


class Stamps:
    """The time, id and priority of each frame of one station. It writes, and the hub takes."""

    def __init__(self) -> None:
        self._written = _shared_numbers(1 + 4 * _STAMPS)
        self._ring = self._written[1:]
        self._read = 0
        # Those that frames on another link overtook, or whose frames were lost.
        self._passed: defaultdict[float, deque[tuple[float, int, int]]] = defaultdict(deque)

    def write(self, mark: int, time: float, id: int, priority: int = BEST_EFFORT) -> None:
        """Announce the frame with this fingerprint, before it is sent."""
        ring, at = self._ring, 4 * (int(self._written[0]) % _STAMPS)
        ring[at], ring[at + 1], ring[at + 2], ring[at + 3] = mark, time, id, priority
        self._written[0] += 1

    def withdraw(self) -> None:
        """The frame that was announced last could not be sent."""
        self._ring[4 * ((int(self._written[0]) - 1) % _STAMPS)] = -1

    def take(self, mark: int) -> tuple[float, int, int]:
        """The oldest stamp with a fingerprint. Other programs' frames get infinity and no id."""
        ring, written = self._ring, int(self._written[0])
        self._read = max(self._read, written - _STAMPS)
        while mark not in self._passed and self._read < written:
            at = 4 * (self._read % _STAMPS)
            self._passed[ring[at]].append((ring[at + 1], int(ring[at + 2]), int(ring[at + 3])))
            self._read += 1
        if mark not in self._passed:
            return inf, NO_FRAME, BEST_EFFORT
        stamp = self._passed[mark].popleft()
        if not self._passed[mark]:
            del self._passed[mark]
        return stamp


class Noticeboard:
    """Memory that all processes of a run share."""

    def __init__(self, stations: int) -> None:
        self.stamps = [Stamps() for _ in range(stations)]
        self._due, self._marks = _shared_numbers(_SLOTS), _shared_numbers(_SLOTS)
        self._ids, self._priorities = _shared_numbers(_SLOTS), _shared_numbers(_SLOTS)
        self._loads = _shared_numbers(stations * MOST_RADIOS)
        # Until when each station's real programs are known to be fetching.
        self.busy_until = _shared_numbers(stations)
        self.reached = _shared_numbers(1)  # the hub's time
        self.overhearers = _shared_numbers(1)  # how many stations want others' unicasts

    def post(self, mark: int, due: float, id: int, priority: int = BEST_EFFORT) -> None:
        """Say when the medium had the frame with this fingerprint arrive, and what its id is."""
        slot = mark % _SLOTS
        self._due[slot], self._marks[slot], self._ids[slot] = due, mark, id
        self._priorities[slot] = priority

    def due(self, mark: int) -> tuple[float, int, int]:
        """When it was to arrive; and its id and priority, unless another has taken its place."""
        slot = mark % _SLOTS
        if self._marks[slot] != mark:
            return self._due[slot], NO_FRAME, BEST_EFFORT
        return self._due[slot], int(self._ids[slot]), int(self._priorities[slot])

    def post_load(self, station: int, radio: int, busy_ratio: float) -> None:
        """Say how busy a radio's channel has just been."""
        self._loads[station * MOST_RADIOS + radio] = busy_ratio

    def busy_ratio(self, station: int, radio: int) -> float:
        """What was last said of it."""
        return self._loads[station * MOST_RADIOS + radio]


@dataclass
class LogPage:
    """What a station, or the hub, has to report since its last page, which was at `since`."""

    since: float
    rows: Chunk
    # By what was late ("timer", "send" or "frame"): when each was due, and how late it came.
    lateness: dict[str, "array[float]"]
    counts: Counter[str]
    # Of each delivery, for each hop that it made.
    data_lateness: "array[float]" = field(default_factory=lambda: array("d"))
    cpu_s: float = 0.0
    commands: list[dict[str, Any]] = field(default_factory=list)  # those that have ended
    changes: list[Change] = field(default_factory=list)


class Logbook:
    """The pages of one station, or of the hub."""

    def __init__(self) -> None:
        descriptor, name = tempfile.mkstemp(prefix="vndn-logbook-")
        Path(name).unlink()
        self._file = os.fdopen(descriptor, "r+b")

    def write(self, page: LogPage) -> None:
        """Add a page, which outlives its writer."""
        try:
            self._file.write(pickle.dumps(page))
            self._file.flush()
        except OSError as error:
            raise no_room(error) from None

    def fileno(self) -> int:
        return self._file.fileno()

    def pages(self) -> Iterator[LogPage]:
        """All that was written, from the start."""
        self._file.seek(0)
        while True:
            try:
                yield pickle.load(self._file)
            except (EOFError, pickle.UnpicklingError):  # the end, or a page that a crash cut short
                return

    def close(self) -> None:
        self._file.close()


def control_pair() -> tuple[socket.socket, socket.socket]:
    """The two ends of the line between the hub and a station."""
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
