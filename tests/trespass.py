"""Finds, from its syntax, where source code goes beyond the public interface."""

import ast
import inspect
import pkgutil
import re
from functools import cache

import testbed
from tests.pinned.test_interface import listed
from tests.support import ROOT

# These compute, and know no clock, file, process or random stream.
PURE = """__future__ abc array bisect cmath collections contextlib copy cython dataclasses enum
    fractions functools hashlib heapq itertools math numpy operator re scipy statistics struct
    typing weakref""".split()  # noqa: SIM905
IMPURE_BUILT_INS = {"open", "input", "eval", "exec", "__import__", "globals", "vars", "hash"}
STATION_CLASSES = "Strategy PitEntry Interest Data Control Face Neighbour NextHop Fib Send Timer"
PYTHONS_OWN = {"_replace", "_asdict", "_fields", "_make", "__init__", "__name__", "__getitem__"}


def sources(package):
    """The text of each module in a package, by its path."""
    files = sorted((ROOT / package).rglob("*.py"))
    return {file.relative_to(ROOT).as_posix(): file.read_text() for file in files}


@cache
def _promised():
    return {"testbed", *listed()}


def _imported(tree):
    """Each import, as its node, its whole path and the name that it binds."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((node, each.name, each.asname or each.name) for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            for each in node.names:
                yield node, f"{node.module}.{each.name}", each.asname or each.name


def _unpromised(tree):
    """Names of `testbed` and `mobility`, imported or reached through an imported module."""
    promised, modules = _promised(), {}
    paths = []
    for node, path, bound in _imported(tree):
        if path.partition(".")[0] in ("testbed", "mobility"):
            paths.append((node, path))
            modules[bound] = path
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node.value).partition(".")
            owner = f"{modules.get(first)}.{rest}".rstrip(".")
            if _holds_promised(owner):
                paths.append((node, f"{owner}.{node.attr}"))
    for node, path in paths:
        if path not in promised and not _holds_promised(path):
            yield node, path


def _holds_promised(path):
    return any(name.startswith(f"{path}.") for name in _promised()) and inspect.ismodule(
        pkgutil.resolve_name(path)
    )


def _defined(trees):
    """The attributes that the classes in these modules define."""
    names = set()
    for kind in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(kind, ast.ClassDef):
            for node in kind.body:
                if isinstance(node, ast.FunctionDef):
                    names.add(node.name)
                elif isinstance(node, ast.Assign | ast.AnnAssign):
                    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                    names.update(map(ast.unparse, targets))
            for node in ast.walk(kind):
                is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if is_set and ast.unparse(node.value) == "self":
                    names.add(node.attr)
    return names


@cache
def _undocumented():
    """For each class that a strategy handles, the attributes that the manual does not name."""
    reference = (ROOT / "docs/reference/python-strategies.md").read_text()
    named = set(re.findall(r"^- \*\*`(\w+)", reference, re.MULTILINE))
    found = {}
    for name in STATION_CLASSES.split():
        kind = getattr(testbed, name)
        tree = ast.parse((ROOT / f"{kind.__module__.replace('.', '/')}.py").read_text())
        own = [node for node in tree.body if getattr(node, "name", "") == kind.__name__]
        found[name] = _defined(own) - named - PYTHONS_OWN
    return found


def _private(tree, own):
    """Attributes with an underscore that are not the package's own, however they are reached."""
    for node in ast.walk(tree):
        name = node.attr if isinstance(node, ast.Attribute) else ""
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("attr", "attrgetter")):
            texts = [each.value for each in node.args[:2] if isinstance(each, ast.Constant)]
            name = str(texts[0]) if texts else ""
        if name.startswith("_") and name not in own | PYTHONS_OWN:
            yield node, name


def _inner_workings(tree, own):
    """Undocumented attributes: of what is annotated as ours, or with a name that is ours alone."""
    hidden = _undocumented()
    ours_alone = set().union(*hidden.values()) - own
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr in ours_alone:
            yield node, node.attr
        if isinstance(node, ast.FunctionDef):
            of = {
                (each.arg, attribute)
                for each in ast.walk(node.args)
                if isinstance(each, ast.arg) and each.annotation
                for kind in ast.unparse(each.annotation).strip("'").split(" | ")
                for attribute in hidden.get(kind, ())
            }
            for used in ast.walk(node):
                if isinstance(used, ast.Attribute) and (ast.unparse(used.value), used.attr) in of:
                    yield used, used.attr


def _impure(tree):
    """Clocks, files, and randomness that the run's seed does not fix."""
    libraries = set()
    for node, path, bound in _imported(tree):
        first, *rest = path.split(".")
        if first not in (*PURE, "testbed", "mobility", "strategies") or "random" in rest:
            yield node, path
        elif first in ("numpy", "scipy"):
            libraries.add(bound)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in IMPURE_BUILT_INS:
            yield node, node.id
        elif isinstance(node, ast.Global):
            yield node, "global"
        elif getattr(node, "attr", "") == "random" and ast.unparse(node.value) in libraries:
            yield node, ast.unparse(node)


def trespasses(files, *, on_a_station):
    """Each as `FILE:LINE: NAME`. Code that runs on a station is held to more."""
    trees = {path: ast.parse(text) for path, text in files.items()}
    own = _defined(trees.values()) - _undocumented()["Strategy"]
    found = set()
    for path, tree in trees.items():
        faults = [*_unpromised(tree), *_private(tree, own)]
        if on_a_station:
            faults += [*_inner_workings(tree, own), *_impure(tree)]
        found |= {f"{path}:{node.lineno}: {name}" for node, name in faults}
    return sorted(found)
