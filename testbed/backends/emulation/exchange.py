"""How the hub and the station processes tell each other things, beside the frames themselves.

A station writes its journal to a file in memory, which the hub reads when the run is over. So the
hub spends no time on it while the clock runs, and what a crashed station had written is kept.
"""

import mmap
import os
import pickle
import signal
import socket
import struct
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any
from zlib import crc32

from testbed.engine.records import Chunk

# From the hub: START with the origin, or GIVE_UP with the time and the fingerprint of the frame.
# The end of the stream means stop.
START, GIVE_UP = range(2)
ORDER = struct.Struct("BdI")
# From a station. Anything else is the message of its failure.
READY, READY_TO_OVERHEAR = b"\0", b"\1"
LONGEST_MESSAGE = 8000
# To a station that does not stop. If two find it in one event of its strategy, it says where.
PROBE = signal.SIGUSR1

_SLOTS = 1 << 14


def fingerprint(frame: bytes) -> int:
    """Tells frames apart, with no byte added to them. The destination's group bit may change."""
    return crc32(frame[1:])


class Noticeboard:
    """Memory that all processes of a run share."""

    def __init__(self, stations: int) -> None:
        self._memory = mmap.mmap(-1, 8 * (4 * _SLOTS + 1 + stations))
        numbers = memoryview(self._memory).cast("d")
        self._due, self._sent, self._marks, self._ids = (
            numbers[part * _SLOTS : (part + 1) * _SLOTS] for part in range(4)
        )
        # Until when each station's real programs are known to be fetching.
        self.busy_until = numbers[4 * _SLOTS + 1 :]
        self.reached = numbers[4 * _SLOTS :][:1]  # the hub's time

    def stamp(self, mark: int, time: float, id: int) -> None:
        """Say when a station sent the frame with this fingerprint, and what its id is."""
        self._sent[mark % _SLOTS], self._ids[mark % _SLOTS] = time, id
        self._marks[mark % _SLOTS] = mark

    def take_stamp(self, mark: int) -> tuple[float, int]:
        """Infinity and no id if there is none, as for the frames of other programs."""
        slot = mark % _SLOTS
        if self._marks[slot] != mark:
            return inf, -1
        self._marks[slot] = -1
        return self._sent[slot], int(self._ids[slot])

    def post(self, mark: int, due: float) -> None:
        """Say when the medium had the frame with this fingerprint arrive."""
        self._due[mark % _SLOTS] = due

    def due(self, mark: int) -> tuple[float, int]:
        """When it was to arrive, and its id."""
        return self._due[mark % _SLOTS], int(self._ids[mark % _SLOTS])


@dataclass
class LogPage:
    """What a station has to report since its last page."""

    rows: Chunk
    sent: "array[int]"  # the fingerprint of each row of `frames`
    timer_lateness: "array[float]"
    frame_lateness: "array[float]"
    data_lateness: "array[float]"  # of each delivery, for each hop that it made
    counts: Counter[str]
    cpu_s: float
    commands: list[dict[str, Any]]  # those that have ended


class Logbook:
    """One station's pages."""

    def __init__(self) -> None:
        self._file = os.fdopen(os.memfd_create("vndn-logbook"), "r+b")

    def write(self, page: LogPage) -> None:
        self._file.write(pickle.dumps(page))
        self._file.flush()

    def fileno(self) -> int:
        return self._file.fileno()

    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def pages(self) -> Iterator[LogPage]:
        self._file.seek(0)
        while True:
            try:
                yield pickle.load(self._file)
            except (EOFError, pickle.UnpicklingError):  # the end, or a page that a crash cut short
                return

    def close(self) -> None:
        self._file.close()


def control_pair() -> tuple[socket.socket, socket.socket]:
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
