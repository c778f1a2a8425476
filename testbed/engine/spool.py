"""A place to put things down during a run, and pick them up in any order."""

import os
import pickle
import tempfile
import weakref
from typing import Any, NamedTuple

from testbed.config.errors import RunError

_MOST_IN_MEMORY = 4 << 20  # bytes


class Ticket(NamedTuple):
    """Where something lies in a spool."""

    offset: int
    size: int


class Spool:
    """Pickles, in memory while they are few, and then in a temporary file.

    The file has no name, so it goes with this object, or with its process however that ends.
    """

    def __init__(self, content: bytes = b"") -> None:
        self.size = 0
        self._memory = bytearray()
        self._file: int | None = None
        self._append(content)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Spool, (self._read(0, self.size),)

    def put(self, thing: object) -> Ticket:
        """Keep a copy of something."""
        offset = self.size
        self._append(pickle.dumps(thing, pickle.HIGHEST_PROTOCOL))
        return Ticket(offset, self.size - offset)

    def get(self, ticket: Ticket) -> Any:
        """A new copy of what was put."""
        return pickle.loads(self._read(*ticket))

    def _append(self, content: bytes) -> None:
        self.size += len(content)
        if self._file is None and self.size <= _MOST_IN_MEMORY:
            self._memory += content
            return
        try:
            if self._file is None:
                with tempfile.TemporaryFile(prefix="vndn-") as file:
                    self._file = os.dup(file.fileno())
                weakref.finalize(self, os.close, self._file)
                content, self._memory = bytes(self._memory) + content, bytearray()
            left = memoryview(content)
            while left:
                left = left[os.write(self._file, left) :]
        except OSError as error:
            raise no_room(error) from None

    def _read(self, offset: int, size: int) -> bytes:
        if self._file is None:
            return bytes(memoryview(self._memory)[offset : offset + size])
        content = b""
        while len(content) < size:  # one call reads at most 2 GiB
            content += os.pread(self._file, size - len(content), offset + len(content))
        return content


def no_room(error: OSError) -> RunError:
    """What to say when a run's records cannot be written."""
    return RunError(
        f"cannot keep the run's records in {tempfile.gettempdir()}: {error.strerror}. "
        "Shorten the run, or set TMPDIR to a folder with more room"
    )
