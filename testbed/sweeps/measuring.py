"""A sweep's `measure` function: how it is named, and how it is loaded.

It is an experiment's "module:function", a user's "FILE.py:function", or a notebook's function.
"""

import importlib
import inspect
import os
import re
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import Any, cast

from testbed.config.errors import InputError, RunError
from testbed.config.scripts import Script, Workspace
from testbed.scenario.plugins import import_file

Measure = Callable[[Any], Any]


def measure_reference(value: Any, base: Path) -> str | Measure:
    """What a sweep's key `measure` says, with the file's whole path and the function's name."""
    if callable(value):
        return cast(Measure, value if isinstance(value, Hashable) else partial(value))
    text = os.fspath(value).strip() if isinstance(value, str | os.PathLike) else ""
    file, function = text, "measure"
    if named := re.fullmatch(r"(.+?)(?:\.py)?:(\w+)", text):
        file, function = f"{named[1]}.py", named[2]
    if not file.endswith(".py"):
        raise InputError(f'measure must be "FILE.py" or "FILE.py:FUNCTION", not {value!r}')
    return f"{os.path.abspath(base / Path(file).expanduser())}:{function}"  # noqa: PTH100


def file_of(reference: object) -> Path | None:
    """The user's file that holds the function, if one does."""
    place = reference.rpartition(":")[0] if isinstance(reference, str) else ""
    return Path(place) if Path(place).is_absolute() else None


def module_of(reference: object) -> str:
    """The installed module that holds the function, or nothing."""
    is_installed = isinstance(reference, str) and file_of(reference) is None
    return str(reference).partition(":")[0] if is_installed else ""


def load_measure(reference: str | Measure, workspace: Workspace) -> Measure:
    """The function, checked. What a user's function reads is noted in the workspace."""
    script, function = Script(workspace), reference
    if isinstance(reference, str):
        name = reference.rpartition(":")[2]
        if (file := file_of(reference)) is None:
            return getattr(importlib.import_module(module_of(reference)), name)  # type: ignore[no-any-return]
        with (script := workspace.script(file)).active():
            function = getattr(import_file(script, file), name, "")
    if not callable(function):
        raise InputError(f"{file} must define a function {name}(run)")
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise InputError(f"{title_of(reference)} must take one argument, the run") from None

    def measure(run: Any) -> Any:
        with script.active():
            try:
                return function(run)
            except InputError as error:  # such as a misspelt table
                raise RunError(f"{title_of(reference)}: {error}") from None

    return measure


def title_of(reference: str | Measure) -> str:
    """What messages call it."""
    return reference if isinstance(reference, str) else getattr(reference, "__name__", "measure")
