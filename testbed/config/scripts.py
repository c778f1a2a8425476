"""Runs the user's Python files, each with its own neighbours, as they are now.

Python keeps one module of each name for the life of a process, so two folders with a `params.py`
would share the first, and an edit would never be seen. Here a file's modules are in `sys.modules`
only while its code runs, and every run reads them again from their source.
"""

import hashlib
import importlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from testbed.config.files import Read, is_library
from testbed.config.own_packages import PACKAGES, ROOT
from testbed.config.reads import EMULATORS, Reads, at_home, is_users_frame

_OURS = tuple(str(ROOT / name) + os.sep for name in ("testbed", *PACKAGES))
_lock = threading.RLock()  # `sys.modules` and `sys.path` belong to all threads


class Workspace:
    """The user's files in one run. A helper that two of them import is one module."""

    def __init__(self) -> None:
        self.reads = Reads()
        self.modules: dict[tuple[str, str], ModuleType] = {}  # by name and file
        self._scripts: dict[Path, Script] = {}

    def script(self, file: Path) -> "Script":
        """The scope of one file."""
        return self._scripts.setdefault(file, Script(self, file))


class Script:
    """Where a file's code runs. With no file, its imports are left to Python."""

    def __init__(self, workspace: Workspace, file: Path | None = None) -> None:
        self.workspace = workspace
        self._file = file
        self._module: ModuleType | None = None
        self._modules: dict[str, ModuleType] = {}
        self._path: list[str] | None = None
        self._is_active = False

    def module(self) -> ModuleType:
        """The file itself, executed once. Call it inside `active`."""
        assert self._file is not None
        if self._module is None:
            # A name that shadows no real module, whatever the file is called.
            name = "_vndn_user_" + hashlib.sha256(os.fsencode(self._file)).hexdigest()[:16]
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(self._file)
            exec(_compiled(self._file, self.workspace.reads), vars(module))
            self._module = module
        return self._module

    @contextmanager
    def active(self) -> Iterator[None]:
        """Inside the block `import` finds the file's neighbours, and what is read is recorded."""
        if self._file is None or self._is_active:
            with self.workspace.reads.watching():
                yield
            return
        folders = _import_folders(self._file)
        with _lock, self.importing(folders):
            yield

    @contextmanager
    def importing(self, folders: Sequence[Path] = ()) -> Iterator[None]:
        """As `active`, for code that came without a file and imports from these folders."""
        hidden = _take([n for n, m in list(sys.modules.items()) if _may_be_stale(n, m, folders)])
        before, path, finder = set(sys.modules), sys.path[:], _Finder(self.workspace)
        _put(self._modules)
        # After the libraries, so that the file's neighbours hide none.
        theirs = [entry for entry in path if not _holds_libraries(entry)]
        libraries = [entry for entry in path if entry not in theirs]
        sys.path[:] = self._path or [*libraries, *map(str, folders), *theirs]
        sys.meta_path.insert(0, finder)
        importlib.invalidate_caches()
        self._is_active = True
        try:
            with self.workspace.reads.watching():
                yield
        finally:
            self._is_active = False
            sys.meta_path.remove(finder)
            added = [name for name in list(sys.modules) if name not in before]
            self._modules = _take([n for n in added if n in finder.found or n in self._modules])
            self._path, sys.path[:] = sys.path[:], path
            _put(hidden)


def _import_folders(file: Path) -> list[Path]:
    """Beside the file, and beside its folder if that is named like `strategies/`."""
    is_in_a_project = file.parent.name in PACKAGES and file.parents[1] != ROOT
    return list(file.parents[: 1 + is_in_a_project])


def _compiled(file: Path, reads: Reads) -> CodeType:
    """From the source: a .pyc passes for current after an edit within the same second."""
    reads.note(Read("content", str(file)))
    source = file.read_bytes()
    text = source.decode("utf-16") if source[:2] in (b"\xff\xfe", b"\xfe\xff") else source
    return compile(text, file, "exec", dont_inherit=True)


@cache
def _holds_libraries(folder: str) -> bool:
    """Also of a folder that `pip install --target` has filled."""
    place = Path(folder).absolute()
    return is_library(str(place)) or (bool(folder) and any(place.glob("*.dist-info")))


def _place(spec: ModuleSpec | None) -> str:
    """The source file, or a namespace package's folder, if the module is the user's own."""
    if spec is None or spec.name.partition(".")[0] in (*EMULATORS, "vndn_testbed"):
        return ""
    if spec.origin is None:
        place = next(iter(spec.submodule_search_locations or ()), "")
    else:
        place = spec.origin if spec.origin.endswith(".py") else ""
    return "" if not place or is_library(place) or (place + os.sep).startswith(_OURS) else place


def _import_root(name: str, place: str) -> Path:
    parents = Path(place).absolute().parents
    return parents[min(name.count(".") + place.endswith("__init__.py"), len(parents) - 1)]


def _may_be_stale(name: str, module: ModuleType, folders: Sequence[Path]) -> bool:
    """Whether a module that a notebook has imported could stand in for one of the file's own."""
    spec = getattr(module, "__dict__", {}).get("__spec__")
    if name == "__main__" or name in PACKAGES or not (place := _place(spec)):
        return False
    root, top = _import_root(name, place), name.partition(".")[0]
    if _holds_libraries(str(root)):
        return False
    here = Path.cwd()
    is_near = root.is_relative_to(here) and not str(root.relative_to(here)).startswith(".")
    return (is_near or root == here) or any(
        (folder / top).is_dir() or (folder / f"{top}.py").is_file() for folder in folders
    )


def _take(names: list[str]) -> dict[str, ModuleType]:
    taken = {name: sys.modules.pop(name) for name in names}
    for name, module in taken.items():
        parent, _, child = name.rpartition(".")
        # `from strategies import helpers` looks at the package first, and ours stay.
        if parent in sys.modules and vars(sys.modules[parent]).get(child) is module:
            delattr(sys.modules[parent], child)
    return taken


def _put(modules: dict[str, ModuleType]) -> None:
    for name, module in modules.items():
        parent, _, child = name.rpartition(".")
        if parent in sys.modules and parent not in modules:
            setattr(sys.modules[parent], child, module)
    sys.modules.update(modules)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, workspace: Workspace) -> None:
        super().__init__(name, path)
        self._workspace = workspace

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._workspace.modules.get((self.name, self.path))

    def exec_module(self, module: ModuleType) -> None:
        if (self.name, self.path) not in self._workspace.modules:
            exec(_compiled(Path(self.path), self._workspace.reads), vars(module))
            self._workspace.modules[self.name, self.path] = module


class _Finder:
    """Finds what Python would, and gives the user's own modules our loader."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.found: set[str] = set()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = _find(name, path)
        if (spec is None or _place(spec)) and _is_asked_by_the_user():
            self._note_candidates(name)
            importlib.invalidate_caches()  # a mirror may just have laid one out
            spec = _find(name, path)
        if spec is None or not (place := _place(spec)):
            return spec
        if _holds_libraries(root := str(_import_root(name, place))):
            return spec
        self.found.add(name)
        if at_home(root) not in self._workspace.reads.import_path:
            self._workspace.reads.import_path.append(at_home(root))
        if spec.origin is not None:
            spec.loader = _Loader(name, spec.origin, self._workspace)
        return spec

    def _note_candidates(self, name: str) -> None:
        """A file that appears in one of these places later would change the run."""
        for entry in sys.path:
            if not _holds_libraries(entry) and Path(entry).absolute() != ROOT:
                stem = os.path.abspath(Path(entry, *name.split(".")))  # noqa: PTH100
                for place in (stem, f"{stem}.py", f"{stem}{os.sep}__init__.py"):
                    self._workspace.reads.note(Read("presence", place))


def _find(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    finders = (each for each in sys.meta_path if not isinstance(each, _Finder))
    return next(filter(None, (finder.find_spec(name, path) for finder in finders)), None)


def _is_asked_by_the_user() -> bool:
    frame = sys._getframe(2)
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("importlib"):
        frame = frame.f_back
    return is_users_frame(frame)
