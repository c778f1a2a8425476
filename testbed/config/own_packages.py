"""Keeps the user's folders from hiding the packages that are installed beside `testbed`.

`mobility`, `strategies`, `topologies` and `experiments` are names that anyone might give a folder.
Once `testbed` is imported they mean ours, whatever is on the path. A module in the user's folder of
that name can still be imported, unless we have one of the same name; that never passes in silence.
"""

import pkgutil
import sys
import warnings
from collections.abc import Collection, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).parents[2]
PACKAGES = ("mobility", "strategies", "topologies", "experiments")


def _users_folders(package: str) -> list[str]:
    folders = (Path(entry, package).absolute() for entry in sys.path)
    return [str(each) for each in folders if each.is_dir() and not each.samefile(ROOT / package)]


class _OursFirst:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package not in PACKAGES or "." in module:
            return None
        if not module:
            return PathFinder.find_spec(name, [str(ROOT)])
        ours = PathFinder.find_spec(name, [str(ROOT / package)])
        return ours or PathFinder.find_spec(name, _users_folders(package))


def _is_ours(module: ModuleType, package: str) -> bool:
    file = getattr(module, "__file__", None)
    return bool(file) and Path(str(file)).resolve().is_relative_to((ROOT / package).resolve())


def _modules(folders: list[str]) -> set[str]:
    return {found.name for found in pkgutil.iter_modules(folders)}


def _share(theirs: ModuleType, package: str) -> None:
    """The user's package was imported first, and is in use. Ours moves in with it."""
    spec = _OursFirst.find_spec(package)
    assert spec is not None
    assert spec.loader is not None
    _refuse(theirs, [n for n in _modules([str(ROOT / package)]) if f"{package}.{n}" in sys.modules])
    taken = {name for name in vars(theirs) if not name.startswith("_")}
    theirs.__path__ = [str(ROOT / package)]
    spec.loader.exec_module(ours := module_from_spec(spec))
    public = getattr(ours, "__all__", ())
    _refuse(theirs, taken.intersection(public))
    vars(theirs).update({name: getattr(ours, name) for name in public})


def _refuse(theirs: ModuleType, names: Collection[str]) -> None:
    if names:
        raise ImportError(
            f"{theirs.__name__}.{min(names)} is both yours and vndn-testbed's. Rename yours, or "
            "give a strategy or topology by the path of its file"
        )


def claim() -> None:
    """From now on the packages' names mean ours. Warns of a user's module that this hides."""
    sys.meta_path.insert(0, _OursFirst)
    for package in PACKAGES:
        if (loaded := sys.modules.get(package)) and not _is_ours(loaded, package):
            _share(loaded, package)
        if folders := _users_folders(package):
            for name in sorted(_modules(folders) & _modules([str(ROOT / package)])):
                text = f"`import {package}.{name}` gives vndn-testbed's module, and not yours"
                warnings.warn(text, stacklevel=3)
