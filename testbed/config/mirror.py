"""The user's files, laid out in another place as they lie at home, each when it is first needed.

A cluster's worker asks the user's machine for them, and `rerun` takes them from a stored run.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from testbed.config.files import FILE, FOLDER, Read, is_library

# The answer to a read as it is at home, and for a file's content its bytes or a copy of it.
Source = Callable[[Read], tuple[str, bytes | Path]]

_MAY_NAME_FILES = (".py", ".sumocfg", ".cfg")
# Of two parts or more, since `/data` is as likely to be an NDN name as a folder.
_ABSOLUTE_PATH = re.compile(rb"""(?<=["',])/[^"',/\n]+/[^"',\n{]+""")

active: ContextVar["Mirror | None"] = ContextVar("mirror", default=None)


class Mirror:
    """The file `/a/b` at home is `root/a/b` here."""

    def __init__(self, root: Path, source: Source) -> None:
        self._root = str(root.resolve())
        self._source = source
        self._states: dict[Read, str] = {}
        self._originals: dict[str, bytes] = {}

    @contextmanager
    def entered(self, directory: str) -> Iterator[None]:
        """Inside the block, runs read from the mirror, and work in its copy of `directory`."""
        Path(self._root + directory).mkdir(parents=True, exist_ok=True)
        token = active.set(self)
        try:
            with chdir(self._root + directory):
                yield
        finally:
            active.reset(token)

    def holds(self, path: str) -> bool:
        """Whether a path lies in the mirror."""
        return path.startswith(self._root + os.sep)

    def at_home(self, text: str) -> str:
        """A text with its paths as the user knows them."""
        return text.replace(self._root, "")

    def moved(self, value: Any) -> Any:
        """A setting's value, with each path that exists at home pointing into the mirror."""
        if isinstance(value, tuple | list):
            return tuple(map(self.moved, value))
        if isinstance(value, Path):
            return Path(self.place(os.path.normpath(value)))
        if isinstance(value, str) and _ABSOLUTE_PATH.match(b"'" + os.fsencode(value), 1):
            return self._root + value if self._is_at_home(value) else value
        return value

    def place(self, path: str) -> str:
        """Where a path of home's is here. A file or folder that home has there is laid out."""
        return self._root + path if self._is_at_home(path) else path

    def _is_at_home(self, path: str) -> bool:
        return not is_library(path) and bool(self.fetch(Read("presence", os.path.normpath(path))))

    def fetch(self, read: Read) -> str:
        """Lay out what this read at home would find, and return its answer."""
        if read not in self._states:
            state, content = self._source(read)
            self._states[read] = state
            self._lay(read, state, content)
        return self._states[read]

    def original(self, path: str) -> bytes | None:
        """The bytes at home of a file in which the mirror has changed a path."""
        return self._originals.get(path)

    def _lay(self, read: Read, state: str, content: bytes | Path) -> None:
        place = Path(self._root + read.path)
        if not state:
            return
        if read.kind == "content":
            place.parent.mkdir(parents=True, exist_ok=True)
            place.unlink(missing_ok=True)
            if read.path.endswith(_MAY_NAME_FILES):
                text = content if isinstance(content, bytes) else content.read_bytes()
                place.write_bytes(self._repointed(read.path, text))
            elif isinstance(content, bytes):
                place.write_bytes(content)
            else:
                shutil.copyfile(content, place)  # not a link: the run may write to it
        elif read.kind == "listing":
            for name in state.split("\n"):
                path = os.path.normpath(Path(read.path, name))
                self._lay(Read("presence", path), FOLDER if name.endswith("/") else FILE, b"")
        elif state == FOLDER:
            place.mkdir(parents=True, exist_ok=True)
        elif not self.fetch(Read("content", read.path)):
            # A stored run holds no copy of a file that it saw and never opened.
            place.parent.mkdir(parents=True, exist_ok=True)
            place.touch()

    def _repointed(self, path: str, content: bytes) -> bytes:
        def repoint(found: re.Match[bytes]) -> bytes:
            text = os.fsdecode(found[0])
            is_start = found.string[found.end() :].startswith(b"{")  # of an f-string
            known = self._is_at_home(text.rpartition("/")[0] if is_start else text)
            return os.fsencode(self._root) + found[0] if known else found[0]

        if (changed := _ABSOLUTE_PATH.sub(repoint, content)) != content:
            self._originals[path] = content
        return changed
