"""`--pcap`: each frame once, as it is handed to a radio or a wire.

The file is classic pcap with Ethernet headers. Its clock is the run's, from 0, in microseconds.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from testbed.backends import Options, ethernet
from testbed.engine.clock import Clock
from testbed.ndn.faces import Frame
from testbed.ndn.framing import Framing
from testbed.ndn.messages import MessageTypes
from testbed.station.station import SendOnLink

FILE_NAME = "capture.pcap"

# Magic number, version 2.4, two unused fields, the longest frame, and the link type for Ethernet.
_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262_144, 1)
_RECORD_HEADER = struct.Struct("<IIII")


class Capture:
    """An open capture file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.write(_FILE_HEADER)

    def write(self, time: float, frame: bytes) -> None:
        seconds, microseconds = divmod(round(time * 1e6), 1_000_000)
        self._file.write(_RECORD_HEADER.pack(seconds, microseconds, len(frame), len(frame)) + frame)

    def tapped(self, send: SendOnLink, clock: Clock, messages: MessageTypes) -> SendOnLink:
        """For the simulator, whose frames are objects: `send`, but writing each frame first."""
        framing = Framing(messages, new_nonce=int)  # only decoding makes nonces

        def write_and_send(link: int, to: int, size: int, frame: Frame, id: int) -> None:
            self.write(clock.now, ethernet.header_of(frame) + framing.encode(frame))
            send(link, to, size, frame, id)

        return write_and_send


@contextmanager
def capturing(options: Options) -> Iterator[Capture | None]:
    """The run's capture, if it is to have one."""
    if not options.pcap or options.folder is None:
        yield None
        return
    with (options.folder / FILE_NAME).open("wb") as file:
        yield Capture(file)
