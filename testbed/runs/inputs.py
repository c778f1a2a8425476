"""A run's inputs in its folder: copied there with the run, and found there to repeat it."""

import os
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import mobility
from testbed.collectors.store import Run
from testbed.config.errors import InputError
from testbed.config.files import ABSENT, FILE, FOLDER, Read, file_digest, is_library
from testbed.config.reads import MOST_BYTES, Reads, at_home
from testbed.scenario.plugins import Plugin
from testbed.scenario.request import Request

INPUTS = "inputs"
FILES = f"{INPUTS}/files"
SHARED = f"{INPUTS}/shared.pickle"


def plugins(request: Request) -> dict[str, Plugin]:
    """The topology and the strategy, by those words."""
    return {"topology": request.topology, "strategy": request.strategy}


def note_settings(request: Request) -> None:
    """A file that a setting names is an input, even if only a C library opens it."""
    reads = request.workspace.reads
    with reads.watching():
        for path in request.input_paths():
            for file in mobility.input_files(path):
                reads.note(Read("content", os.path.abspath(file)))  # noqa: PTH100


def pickled(thing: Any) -> bytes:
    """A class, function or object with all that it uses of the user's own modules, by value."""
    import cloudpickle

    def is_users(name: str) -> bool:
        file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__") or ""
        is_near = bool(file) and Path(file).parent in folders and not is_library(file)
        return (is_near or name == home) and name in sys.modules

    home = getattr(thing.func if isinstance(thing, partial) else thing, "__module__", "")
    if not isinstance(thing, type | FunctionType | partial):
        home = ""  # an object's class may well be a library's
    own = getattr(sys.modules.get(home), "__file__", None)
    folders = {Path.cwd(), Path(own or ".").absolute().parent}
    skipped = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    with ExitStack() as stack:
        for name in filter(is_users, sys.modules.keys() - skipped):
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return bytes(cloudpickle.dumps(thing))
        except Exception as error:
            raise InputError(
                f"{getattr(thing, '__name__', type(thing).__name__)} cannot be pickled: {error}"
            ) from None


def _places(files: dict[str, str]) -> dict[str, Path]:
    """Where each file lies in a run's folder: as at home, below the folder that holds them all."""
    if not files:
        return {}
    top = os.path.commonpath([Path(file).parent for file in files])
    return {file: Path(FILES, Path(file).relative_to(top)) for file in files}


def store_inputs(request: Request, folder: Path) -> list[str]:
    """Copy what the run read into its folder. Returns a warning for each thing that is left out."""
    reads, warnings = request.workspace.reads, []
    for file, place in _places(reads.files).items():
        # A hidden file may hold a password, and runs are passed around.
        is_hidden = any(part.startswith(".") for part in place.parts)
        if reads.files[file] in reads.contents and not is_hidden:
            _write(folder / place, reads.contents[reads.files[file]])
    for what, plugin in plugins(request).items():
        if plugin.is_users and (content := _content(reads, plugin.file)) is not None:
            _write(folder / INPUTS / what / plugin.file.name, content)
        elif callable(plugin.reference):
            try:
                _write(folder / INPUTS / f"{what}.pickle", pickled(plugin.reference))
            except InputError as error:
                warnings.append(f"`rerun` cannot repeat this run, because {error}")
    return warnings


def store_shared(request: Request, folder: Path) -> list[str]:
    """Keep the shared object as the run finds it. Returns a warning if that cannot be done."""
    if request.shared is None:
        return []
    try:
        if len(content := pickled(request.shared)) > MOST_BYTES:
            raise InputError(f"its shared object is larger than {MOST_BYTES >> 20} MiB")
    except InputError as error:
        return [f"`rerun` cannot repeat this run, because {error}"]
    _write(folder / SHARED, content)
    return []


def _content(reads: Reads, file: Path) -> bytes | None:
    return reads.contents.get(reads.files.get(at_home(str(file)), ""))


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)


class StoredInputs:
    """Answers a repeated run's reads as the first run's were answered."""

    def __init__(self, run: Run) -> None:
        assert run.folder is not None
        self._folder = run.folder.absolute()
        self._digests: dict[str, str] = run.scenario["inputs"]
        self._states = {Read(*read): state for *read, state in run.scenario.get("reads", ())}
        stored = (file for file in (self._folder / INPUTS).rglob("*") if file.is_file())
        self._copies = {file_digest(file): file for file in stored}
        for path, place in _places(self._digests).items():
            self._find(path, run.folder / place)
        found = [*self._digests, *(read.path for read, state in self._states.items() if state)]
        self._folders = {str(folder) for path in found for folder in Path(path).parents}
        self._folders |= {r.path for r, s in self._states.items() if s and r.kind == "listing"}

    def _find(self, path: str, place: Path) -> None:
        digest = self._digests[path]
        for candidate in (path, Path(path).name):
            if digest not in self._copies and Read("content", candidate).state() == digest:
                self._copies[digest] = Path(candidate).absolute()
        if digest not in self._copies:
            why = f"{place} has been changed" if place.exists() else "its folder has no copy of it"
            there = "has changed too" if Path(path).exists() else "is not on this machine"
            raise InputError(
                f"the run read {path}, which {there}, and {why}. Copy or link the file with "
                f"the SHA-256 {digest} into {self._folder / INPUTS}"
            )

    def __call__(self, read: Read) -> tuple[str, bytes | Path]:
        digest = self._digests.get(read.path, ABSENT)
        if read.kind == "content":
            return digest, self._copies.get(digest, b"")
        if read in self._states:
            return self._states[read], b""
        if read.kind == "presence":
            return FILE if digest else FOLDER if read.path in self._folders else ABSENT, b""
        # A run of format 1 knows its files, and not how it found them.
        inside = [Path(path) for path in self._digests if Path(path).is_relative_to(read.path)]
        names = sorted(path.relative_to(read.path).as_posix() for path in inside)
        return "\n".join(["./", *names]) if read.path in self._folders else ABSENT, b""
