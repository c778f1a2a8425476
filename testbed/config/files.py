"""What a run can learn from the file system, as questions whose answers can be compared later."""

import hashlib
import os
import site
import sysconfig
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

ABSENT, FILE, FOLDER = "", "file", "folder"

_OUR_RESULTS = (".vndn-files", "sweep.json", "experiment.json", ".vndn-unfinished-sweep.lock")
_HASHED_ONCE_FROM = 1 << 20  # bytes. A smaller file can change twice within one tick of its clock


class Read(NamedTuple):
    """A file's content, whether a path exists, or the names in a folder that match a pattern."""

    kind: str  # "content", "presence" or "listing"
    path: str
    pattern: str = ""

    def state(self) -> str:
        """The answer as it is now: a SHA-256, FILE or FOLDER, or a name a line. Else ABSENT."""
        path = Path(self.path)
        try:
            if self.kind == "listing":
                return _listing(path, self.pattern) if path.is_dir() else ABSENT
            if self.kind == "content":
                return file_digest(path) if path.is_file() else ABSENT
            return FOLDER if path.is_dir() else FILE if path.exists() else ABSENT
        except (OSError, ValueError):
            return ABSENT


def _listing(folder: Path, pattern: str) -> str:
    """Less what running the testbed itself adds to a folder. A folder's name ends in a slash."""

    @cache
    def is_ours(path: Path) -> bool:
        if path == folder:
            return False
        is_results = path.is_dir() and any((path / name).exists() for name in _OUR_RESULTS)
        is_named = path.name in ("runs", "__pycache__") or path.name.startswith(".")
        return is_named or is_results or is_ours(path.parent)

    found = [path for path in folder.glob(pattern) if not is_ours(path)]
    names = (path.relative_to(folder).as_posix() + "/" * path.is_dir() for path in found)
    return "\n".join(["./", *sorted(names)])


def file_digest(file: Path) -> str:
    """The SHA-256 of a file."""
    about = file.stat()
    if about.st_size < _HASHED_ONCE_FROM:
        return hashlib.sha256(file.read_bytes()).hexdigest()
    return _large_digest(file, (about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns))


@lru_cache(maxsize=1024)
def _large_digest(file: Path, version: tuple[int, ...]) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def _library_folders() -> tuple[str, ...]:
    names = ("stdlib", "platstdlib", "purelib", "platlib", "scripts")
    folders = [sysconfig.get_path(name) for name in names]
    folders.append(site.getusersitepackages())
    if home := os.environ.get("SUMO_HOME"):
        folders.append(str(Path(home, "tools")))
    return tuple(str(Path(folder)) + os.sep for folder in folders)


def is_library(path: str) -> bool:
    """Whether a path belongs to Python or to an installed package, and so not to the user."""
    path += os.sep
    return path.startswith(_library_folders()) or any(
        f"{os.sep}{name}{os.sep}" in path for name in ("site-packages", "dist-packages")
    )
