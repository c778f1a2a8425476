"""Records what a run really reads, so that it can be stored, repeated, and known to be stale.

Python's audit events tell of each file that is opened and each folder that is listed. They do not
tell of a look at whether a path exists, nor of a file that pyarrow opens, so the two functions that
those go through are wrapped while a run is watched.
"""

import os
import pickle
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from types import FrameType
from typing import IO, Any

from mobility.cache import cache_folder
from testbed.config import mirror
from testbed.config.errors import InputError
from testbed.config.files import Read, is_library

# A file is stored with its run up to this size, and all of them together up to the second.
MOST_BYTES_A_FILE, MOST_BYTES = 16 * 2**20, 64 * 2**20
# These are used from their checkouts, and are no more the user's than any library is.
EMULATORS = ("mininet", "mn_wifi")

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/")
# The cache's folder may hold other things, if the user has chosen it.
_IN_THE_CACHE = re.compile(r"\.|[a-z-]+|[^/]+/([0-9a-f]{32}|draft-).*")
_PASSED_OVER = {"testbed", "mobility", *EMULATORS, *sys.stdlib_module_names}

_watching: ContextVar["Reads | None"] = ContextVar("reads", default=None)


class Reads:
    """What one run has read, each with the answer that it first got. Paths are absolute."""

    def __init__(self) -> None:
        self.states: dict[Read, str] = {}
        self.contents: dict[str, bytes] = {}  # by SHA-256, of the files that are small enough
        self.written: set[str] = set()
        self.directory = at_home(str(Path.cwd()))
        self.import_path: list[str] = []  # the folders in which the user's modules were found
        self._process = os.getpid()
        self._from_forks: IO[bytes] | None = None

    @property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each file that was read, by its path."""
        states = self.states.items()
        return {read.path: state for read, state in states if read.kind == "content" and state}

    def listed(self) -> list[list[str]]:
        """Each read as `[kind, path, pattern, answer]`, for JSON."""
        return [[*read, state] for read, state in self.states.items()]

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Record what this thread reads inside the block, and what processes that it forks do."""
        _listen()
        with ExitStack() as stack:
            stack.enter_context(_wrapped_functions())
            if self._from_forks is None:
                self._from_forks = stack.enter_context(tempfile.TemporaryFile("a+b", buffering=0))
                stack.callback(self._hear_forks)
            stack.callback(_watching.reset, _watching.set(self))
            yield

    def _hear_forks(self) -> None:
        stream, self._from_forks = self._from_forks, None
        assert stream is not None
        stream.seek(0)
        with suppress(EOFError, pickle.UnpicklingError):  # a station may be killed as it writes
            while True:
                self.add(*pickle.load(stream))

    def note(self, read: Read) -> None:
        """Record a read that is about to happen."""
        with _unwatched():
            elsewhere = mirror.active.get()
            if elsewhere is not None and not elsewhere.holds(read.path):
                elsewhere = None
            known_as = read._replace(path=at_home(read.path))
            if known_as in self.states or self._is_own(read.path):
                return
            state = read.state() if elsewhere is None else elsewhere.fetch(known_as)
            self.add(known_as, state)
            if self._from_forks is not None and os.getpid() != self._process:
                self._from_forks.write(pickle.dumps((known_as, state)))

    def add(self, read: Read, state: str) -> None:
        """Record a read with its answer, and keep the file if it is small."""
        self.states.setdefault(read, state)
        if read.kind != "content" or not state or state in self.contents:
            return
        elsewhere = mirror.active.get()
        file = Path(read.path if elsewhere is None else elsewhere.place(read.path))
        room = min(MOST_BYTES_A_FILE, MOST_BYTES - sum(map(len, self.contents.values())))
        with suppress(OSError):
            if file.stat().st_size <= room:
                original = elsewhere and elsewhere.original(read.path)
                self.contents[state] = original or file.read_bytes()

    def _note_written(self, path: str) -> None:
        self.written.add(at_home(path))
        if (elsewhere := mirror.active.get()) is not None and elsewhere.holds(path):
            with _unwatched():
                elsewhere.place(at_home(str(Path(path).parent)))

    def _is_own(self, path: str) -> bool:
        """Whether the run made the path itself, or it is no input for another reason."""
        if path.startswith(_SYSTEM) or is_library(path):
            return True
        with suppress(InputError, ValueError):
            if _IN_THE_CACHE.fullmatch(Path(path).relative_to(cache_folder()).as_posix()):
                return True
        home = Path(at_home(path))
        return any(str(each) in self.written for each in (home, *home.parents))


def at_home(text: str) -> str:
    """A text with its paths as the user knows them, also where the run reads from a mirror."""
    elsewhere = mirror.active.get()
    return text if elsewhere is None else elsewhere.at_home(text)


@contextmanager
def _unwatched() -> Iterator[None]:
    token = _watching.set(None)
    try:
        yield
    finally:
        _watching.reset(token)


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        yield frame
        frame = frame.f_back


def is_users_frame(frame: FrameType) -> bool:
    """Whether a frame runs a script, a strategy or a topology, rather than a library."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package not in _PASSED_OVER and not is_library(frame.f_code.co_filename)


def _is_for_the_scenario() -> bool:
    """A back end's own files are no inputs, and nor is what a library reads as it is imported."""
    for frame in _callers():
        if is_users_frame(frame):
            break
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(("importlib._", "testbed.backends", "linecache")):
            return False
    return True


def _absolute(path: object) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        return ""  # a descriptor
    return os.path.abspath(os.fsdecode(path))  # noqa: PTH100


def _saw(kind: str, path: object, pattern: str = "") -> None:
    reads = _watching.get()
    if reads is not None and (absolute := _absolute(path)) and _is_for_the_scenario():
        reads.note(Read(kind, absolute, pattern))


def _wrote(path: object) -> None:
    if (reads := _watching.get()) is not None and (absolute := _absolute(path)):
        reads._note_written(absolute)


def _opened(path: object, mode: object, flags: int) -> None:
    if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL | os.O_APPEND):
        _saw("content", path)
    with _unwatched():
        is_folder = Path(_absolute(path)).is_dir()  # in which a nameless file is made
    if flags & (os.O_WRONLY | os.O_RDWR) and not is_folder:
        _wrote(path)


def _listed(path: object) -> None:
    # A glob lists folders too, but only the names that match can matter.
    modules = ((frame.f_globals.get("__name__"), frame.f_code.co_name) for frame in _callers())
    if not any(module == "glob" or name in ("glob", "rglob") for module, name in modules):
        _saw("listing", "." if path is None else path, "*")


def _globbed(pattern: object, *_: object) -> None:
    parts = Path(_absolute(pattern)).parts
    wild = next((n for n, part in enumerate(parts) if set(part) & set("*?[")), len(parts) - 1)
    _saw("listing", Path(*parts[:wild]), "/".join(parts[wild:]))


def _started(program: object, words: Any, *_: object) -> None:
    """A program that a script starts is taken to read the files that it is given."""
    for word in words if isinstance(words, list | tuple) else ():
        with _unwatched():
            exists = os.path.isfile(word)  # noqa: PTH113 (it also takes text too long for a name)
        if word != program and (exists or mirror.active.get()):
            _saw("content", word)


_EVENTS: dict[str, Callable[..., None]] = {
    "open": _opened,
    "os.listdir": _listed,
    "os.scandir": _listed,
    "glob.glob/2": lambda pattern, _, root, fd: _globbed(Path(root or "", os.fsdecode(pattern))),
    "pathlib.Path.glob": lambda folder, pattern: _globbed(Path(folder, pattern)),
    "pathlib.Path.rglob": lambda folder, pattern: _globbed(Path(folder, "**", pattern)),
    "sqlite3.connect": lambda path: _saw("content", path),
    "subprocess.Popen": _started,
    "tempfile.mkdtemp": _wrote,
}


@cache  # a hook cannot be removed
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and _watching.get() is not None:
            _EVENTS[event](*arguments)

    sys.addaudithook(hook)


_stat, _expanduser = os.stat, os.path.expanduser
_wrappers, _wrappers_lock = [0], threading.Lock()


@wraps(_stat)
def _watched_stat(path: Any, **options: Any) -> os.stat_result:
    if options.get("dir_fd") is None:
        _saw("presence", path)
    return _stat(path, **options)


@wraps(_expanduser)
def _watched_expanduser(path: Any) -> Any:
    expanded = _expanduser(path)
    if sys._getframe(1).f_globals.get("__name__") == "pyarrow.util":
        if any("write" in frame.f_code.co_name for frame in _callers()):
            _wrote(expanded)
        else:
            _saw("content", expanded)
    return expanded


@contextmanager
def _wrapped_functions() -> Iterator[None]:
    def count(change: int) -> None:
        with _wrappers_lock:
            _wrappers[0] += change
            os.stat = _watched_stat if _wrappers[0] else _stat
            os.path.expanduser = _watched_expanduser if _wrappers[0] else _expanduser

    count(1)
    try:
        yield
    finally:
        count(-1)
