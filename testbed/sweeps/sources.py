"""What a stored run depends on. A sweep reuses it only while all of that is as it was.

That is the testbed's core, the installed strategy and topology with what they import, and whatever
the run really read. Editing one strategy therefore reruns that strategy alone.
"""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from testbed.config.files import ABSENT, Read, file_digest
from testbed.config.own_packages import ROOT

CORE, SHIPPED = "", "*"  # stand for a module's name: the core; all that a user's file may build on

_CORE = ("mobility", "testbed")
_NOT_CORE = tuple(ROOT / "testbed" / name for name in ("cli", "papers", "report", "sweeps"))
_LIBRARIES = ("eclipse-sumo", "numpy")


def combined(parts: Iterable[str]) -> str:
    """One digest of several texts."""
    return hashlib.sha256("\n".join(parts).encode(errors="surrogateescape")).hexdigest()


def module_digest(module: str) -> str:
    """Of an installed strategy, topology or measure, with what it imports of its own project."""
    if module in (CORE, SHIPPED):
        files = [
            file
            for package in (_CORE if module == CORE else ("strategies", "topologies"))
            for file in sorted((ROOT / package).rglob("*.p*"))
            if file.suffix in (".py", ".pxd") and not any(map(file.is_relative_to, _NOT_CORE))
        ]
        parts = [f"{file.relative_to(ROOT).as_posix()} {file_digest(file)}" for file in files]
        return combined([*parts, *map(version, _LIBRARIES)])
    __import__(module)
    file = Path(sys.modules[module].__file__ or "")
    root = file.parents[module.count(".") + (file.name == "__init__.py")]
    own = {module.partition(".")[0], "strategies", "topologies", "experiments"}
    return combined(sorted(map(file_digest, _imported(file, root, own))))


def _imported(start: Path, root: Path, packages: set[str]) -> set[Path]:
    found, waiting = {start}, [start]
    while waiting:
        for folder, parts in _imports(waiting.pop(), root):
            if folder == root and parts and parts[0] not in packages:
                continue
            for depth in range(len(parts) + 1):
                place = folder.joinpath(*parts[:depth])
                candidates = [place.with_name(f"{place.name}.py")] if depth else []
                candidates += [place / "__init__.py"] if place != root else []
                fresh = [each for each in candidates if each not in found and each.is_file()]
                found.update(fresh)
                waiting += fresh
    return found


def _imports(file: Path, root: Path) -> Iterator[tuple[Path, list[str]]]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # the run will say so, if it ever imports this file
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((root, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(file.parents):
            folder = file.parents[node.level - 1] if node.level else root
            module = node.module.split(".") if node.module else []
            yield from ((folder, [*module, alias.name]) for alias in node.names)


def stored_answer(read: Read, state: str) -> str:
    """An answer as a sweep's record holds it. A listing may be long."""
    return combined([state]) if read.kind == "listing" and state else state


class Files:
    """The user's files, as one invocation of a sweep first found them."""

    def __init__(self) -> None:
        self.state = cache(lambda read: stored_answer(read, read.state()))

    def are_as_read(self, record: Mapping[str, Any], base: Path) -> bool:
        """Whether a stored run would read the same again, also if the sweep has been moved."""
        try:
            moves = {record["base"]: base, record["directory"]: Path.cwd()}
            return all(self._is_as(Read(*read), state, moves) for *read, state in record["reads"])
        except (KeyError, TypeError, ValueError):
            return False

    def _is_as(self, read: Read, state: str, moves: Mapping[str, Path]) -> bool:
        """A script may have spelt the path out, or have found it from a folder that has moved."""
        path = Path(read.path)
        moved = [
            self.state(read._replace(path=str(now / path.relative_to(then))))
            for then, now in moves.items()
            if Path(then) != now and path.is_relative_to(then)
        ]
        here = self.state(read)
        if not moved:
            return here == state
        return here in (state, ABSENT) and all(each == state for each in moved)

    def changed(self, reads: Iterable[list[str]], written: Iterable[str]) -> str | None:
        """A file that a run found otherwise than it is now, or than an earlier run found it."""
        for kind, path, _, state in reads:
            if kind == "content" and state and path not in written:
                read = Read("content", path)
                if {self.state(read), read.state()} - {state, ABSENT}:
                    return path
        return None
