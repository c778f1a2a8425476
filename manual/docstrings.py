"""A function or class as Markdown, from its source. Compiled modules keep no signatures.

A class shows the attributes that its docstring lists under `Attributes:`, and those of its methods
that are asked for. A comment on a line of its own, such as `# Actions`, groups the methods below.
"""

import ast
import inspect
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from manual.markdown import paragraphs, plain

ALL = "*"  # every method with a docstring, unless that calls it no part of the interface
_INTERNAL = "Not part of the public interface"
_PROPERTIES = {"property", "cached_property", "functools.cached_property"}


@cache
def _source(module: str) -> tuple[ast.Module, list[str]]:
    file = Path(str(sys.modules[module].__file__))
    text = file.with_name(f"{file.name.partition('.')[0]}.py").read_text(encoding="utf-8")
    return ast.parse(text), text.splitlines()


def _definition(thing: Any) -> ast.ClassDef | ast.FunctionDef:
    body = _source(thing.__module__)[0].body
    kinds = ast.ClassDef, ast.FunctionDef
    return [each for each in body if isinstance(each, kinds) and each.name == thing.__name__][-1]


def _call(name: str, parameters: str) -> str:
    return f"{name}({parameters})".replace("'", '"')


def _signature(name: str, function: ast.FunctionDef) -> str:
    """Its parameters and their defaults, without `self` and the types."""
    if _PROPERTIES.intersection(map(ast.unparse, function.decorator_list)):
        return name
    for node in ast.walk(function.args):
        if isinstance(node, ast.arg):
            node.annotation = None
    parameters = re.sub(r"^(self|cls)(, /)?(, |$)", "", ast.unparse(function.args))
    return _call(name, parameters)


def _constructor(name: str, node: ast.ClassDef) -> str:
    """How a class is called, by its `__init__` or its fields."""
    fields = []
    for each in node.body:
        if isinstance(each, ast.FunctionDef) and each.name == "__init__":
            return _signature(name, each)
        if isinstance(each, ast.AnnAssign):
            field = ast.unparse(each.target).strip("_") or "*"
            fields.append(f"{field}={ast.unparse(each.value)}" if each.value else field)
    return _call(name, ", ".join(fields))


def _described(node: ast.ClassDef | ast.FunctionDef) -> tuple[list[str], list[str]]:
    """A docstring's paragraphs, and an item for each of its attributes."""
    text, _, rest = (ast.get_docstring(node) or "").partition("\nAttributes:\n")
    attributes, _, after = rest.partition("\n\n")
    found = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", attributes, re.MULTILINE)
    return paragraphs(f"{text}\n\n{after}"), [_item(name, plain(about)) for name, about in found]


def _item(name: str, text: str) -> str:
    return f"- **`{name}`**: {text}"


def _methods(kind: type, wanted: set[str]) -> Iterator[tuple[str, str, str]]:
    """The heading, the name and the item of each wanted method that the class itself defines."""
    lines, heading, end = _source(kind.__module__)[1], "", None
    for node in _definition(kind).body:
        for line in lines[end or node.lineno : node.lineno - 1]:
            if found := re.fullmatch(r"    # ([A-Z][a-z]+)", line):
                heading = found[1]
        end = node.end_lineno
        if isinstance(node, ast.FunctionDef) and (text := " ".join(_described(node)[0])):
            is_public = not (
                node.name.startswith("_") or _INTERNAL in text or f"-{node.name}" in wanted
            )
            if node.name in wanted or (ALL in wanted and is_public):
                yield heading, node.name, _item(_signature(node.name, node), text)


def describe(name: str, thing: Any, members: str = "") -> Iterator[str]:
    """The blocks of one section. `members` names methods, or `ALL` less each `-name`.

    With `()` among them, the section shows how the class is called.
    """
    node, wanted = _definition(thing), set(members.split())
    text, attributes = _described(node)
    yield f"## {name.rpartition('.')[2]}"
    if isinstance(node, ast.FunctionDef):
        yield f"`{_signature(name, node)}`"
    elif "." in name:
        yield f"`{_constructor(name, node) if '()' in wanted else name}`"
    yield from text
    if not inspect.isclass(thing):
        return
    groups, missing = {"": attributes}, {each for each in wanted if each.isidentifier()}
    for heading, method, item in _methods(thing, wanted):
        groups.setdefault(heading, []).append(item)
        missing.discard(method)
    if missing:
        raise LookupError(f"{name} has no method with a docstring called {', '.join(missing)}")
    for heading, items in groups.items():
        yield heading and f"### {heading}"
        yield "\n".join(items)
