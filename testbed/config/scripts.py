"""Runs the user's Python files, each with its own neighbours, as they are now.

Python keeps one module of each name for the life of a process, so two folders with a `params.py`
would share the first, and an edit would never be seen. Here a file's modules are in `sys.modules`
only while its script is active, and every run reads them again from their source.

One script is active at a time, and a run may have many. So while a run lasts, an import that comes
from another file's code, as inside a trigger, activates that file's script for a moment. Each
script remembers what it was given, so only the first time costs anything.
"""

import builtins
import hashlib
import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from testbed.config.files import Read, is_library
from testbed.config.own_packages import PACKAGES, ROOT
from testbed.config.reads import EMULATORS, Reads, at_home, is_users_frame

_OURS = tuple(str(ROOT / name) + os.sep for name in ("testbed", *PACKAGES))
_IMPORTERS = ("importlib", __name__)
_lock = threading.RLock()  # `sys.modules` and `sys.path` belong to all threads
_active: ContextVar["Script | None"] = ContextVar("script", default=None)
_routed: ContextVar["Workspace | None"] = ContextVar("workspace", default=None)
_import, _import_module = builtins.__import__, importlib.import_module


class Workspace:
    """The user's files in one run. A helper that two of them import is one module."""

    def __init__(self) -> None:
        self.reads = Reads()
        self.modules: dict[tuple[str, str], ModuleType] = {}  # by name and file
        self.owners: dict[str, Path] = {}  # for each file that has run, that of its script
        self._scripts: dict[Path, Script] = {}

    def script(self, file: Path) -> "Script":
        """The scope of one file."""
        if file not in self._scripts:
            self._scripts[file] = Script(self, file)
        return self._scripts[file]

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (), {"owners": self.owners}

    @contextmanager
    def routing_imports(self) -> Iterator[None]:
        """Inside the block the code of each of these files imports from its own neighbours."""
        with _lock, ExitStack() as stack:
            stack.callback(_routed.reset, _routed.set(self))
            for module, name, ours in (
                (builtins, "__import__", _routed_import),
                (importlib, "import_module", _routed_import_module),
            ):
                stack.callback(setattr, module, name, getattr(module, name))
                setattr(module, name, ours)
            yield


class Script:
    """Where a file's code runs. With no file, its imports are left to Python."""

    def __init__(self, workspace: Workspace, file: Path | None = None) -> None:
        self.workspace = workspace
        self._file = file
        self._module: ModuleType | None = None
        self._modules: dict[str, ModuleType] = {}
        self._folders: Sequence[Path] = ()
        self._path: list[str] | None = None
        self._imported: dict[object, Any] = {}  # while another script was active
        self._finder = _Finder(workspace, file)
        self._leave: Callable[[], None] = lambda: None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._file is None:
            return Script, (self.workspace,)
        return Workspace.script, (self.workspace, self._file)

    def module(self) -> ModuleType:
        """The file itself, executed once. Call it inside `active`."""
        assert self._file is not None
        if self._module is None:
            # A name that shadows no real module, whatever the file is called.
            name = "_vndn_user_" + hashlib.sha256(os.fsencode(self._file)).hexdigest()[:16]
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(self._file)
            self.workspace.owners[str(self._file)] = self._file
            exec(_compiled(self._file, self.workspace.reads), vars(module))
            self._module = module
        return self._module

    @contextmanager
    def active(self) -> Iterator[None]:
        """Inside the block `import` finds the file's neighbours, and what is read is recorded."""
        with ExitStack() as stack:
            if self._file is not None and _active.get() is not self:
                stack.enter_context(self.importing(_import_folders(self._file)))
            else:
                if self.workspace.owners:
                    stack.enter_context(self.workspace.routing_imports())
                stack.enter_context(self.workspace.reads.watching())
            yield

    @contextmanager
    def importing(self, folders: Sequence[Path] = ()) -> Iterator[None]:
        """As `active`, for code that came without a file and imports from these folders."""
        with self.workspace.routing_imports(), ExitStack() as stack:
            added: list[str] = []
            if (outer := _active.get()) is not None:
                # A trigger may have added to the path just before its import.
                added = [entry for entry in sys.path if entry not in (outer._path or ())]
                outer._leave()
                stack.callback(outer._enter)
            self._folders = folders
            self._enter()
            stack.callback(lambda: self._leave())
            sys.path += [entry for entry in added if entry not in sys.path]
            stack.callback(_active.reset, _active.set(self))
            with self.workspace.reads.watching():
                yield

    def _enter(self) -> None:
        folders, finder = self._folders, self._finder
        hidden = _take([n for n, m in list(sys.modules.items()) if _may_be_stale(n, m, folders)])
        before, path = set(sys.modules), sys.path[:]
        _put(self._modules)
        # After the libraries, so that the file's neighbours hide none.
        theirs = [entry for entry in path if not _holds_libraries(entry)]
        libraries = [entry for entry in path if entry not in theirs]
        sys.path[:] = self._path = self._path or [*libraries, *map(str, folders), *theirs]
        sys.meta_path.insert(0, finder)
        importlib.invalidate_caches()

        def leave() -> None:
            sys.meta_path.remove(finder)
            added = [name for name in list(sys.modules) if name not in before]
            self._modules = _take([n for n in added if n in finder.found or n in self._modules])
            self._path, sys.path[:] = sys.path[:], path
            _put(hidden)

        self._leave = leave

    def _import_late(self, key: object, importer: Callable[[], Any]) -> Any:
        if key not in self._imported:
            with self.active():
                module = importer()
                if module.__name__ in PACKAGES:  # which lose the user's modules as the script ends
                    module = SimpleNamespace(**vars(module))
            self._imported[key] = module
        return self._imported[key]


def _inactive_owner(scope: dict[str, Any]) -> Script | None:
    """The script of the code with these globals, if that is a user's and must be activated."""
    workspace = _routed.get()
    if workspace is None or (file := workspace.owners.get(scope.get("__file__", ""))) is None:
        return None
    active = _active.get()
    if active is not None and scope.get("__name__") in active._finder.found:
        module = sys.modules.get(scope["__name__"])
        if getattr(module, "__file__", None) == scope["__file__"]:
            return None  # a helper that both have
    return None if (script := workspace.script(file)) is active else script


def _routed_import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> Any:
    scope = sys._getframe(1).f_globals
    if (script := _inactive_owner(scope)) is None:
        return _import(name, globals, locals, fromlist, level)
    key = (scope["__file__"], name, tuple(fromlist or ()), level)
    return script._import_late(key, partial(_import, name, globals, locals, fromlist, level))


def _routed_import_module(name: str, package: str | None = None) -> Any:
    if (script := _inactive_owner(sys._getframe(1).f_globals)) is None:
        return _import_module(name, package)
    return script._import_late((name, package), partial(_import_module, name, package))


@contextmanager
def pickling_by_value() -> Iterator[None]:
    """Have cloudpickle send the active script's code itself, as it does the other scripts'."""
    import cloudpickle

    owners = getattr(_routed.get(), "owners", {})
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if getattr(module, "__dict__", {}).get("__file__") in owners and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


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

    def __init__(self, workspace: Workspace, script: Path | None) -> None:
        self._workspace, self._script = workspace, script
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
            if self._script is not None:
                self._workspace.owners.setdefault(spec.origin, self._script)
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
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith(_IMPORTERS):
        frame = frame.f_back
    return is_users_frame(frame)
