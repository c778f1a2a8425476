"""Finding strategies and topologies, by name or by file. `testbed` never imports them itself.

An entry point names a package, whose public modules each count under their own name, or a single
strategy class or `build` function.
"""

import importlib
import inspect
import os
import pkgutil
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from testbed.config.errors import InputError, unknown
from testbed.config.files import Read
from testbed.config.reads import Reads
from testbed.config.scripts import Script, Workspace
from testbed.config.settings import Field, fields_of_class, fields_of_function
from testbed.ndn.messages import MESSAGE_TYPES, Message
from testbed.ndn.strategy import Strategy
from testbed.scenario.foreign import is_foreign, topology_of

_GROUPS = {"strategy": "vndn.strategies", "topology": "vndn.topologies"}
# A name, a file, or from Python the strategy class or the `build` function itself.
Reference = str | os.PathLike[str] | Callable[..., Any]

_TRIGGER_PREFIXES = ("after_", "before_", "should_")


@dataclass(frozen=True)
class Plugin:
    """What strategies and topologies have in common."""

    name: str
    reference: Any  # loads it again from any folder: a file's path is absolute
    file: Path
    is_users: bool
    summary: str
    fields: dict[str, Field]
    script: Script  # its code runs inside `script.active()`


@dataclass(frozen=True)
class StrategyPlugin(Plugin):
    cls: type[Strategy]

    def __reduce__(self) -> tuple[Any, ...]:
        return load_strategy, (self.reference, self.script.workspace)


@dataclass(frozen=True)
class TopologyPlugin(Plugin):
    build: Callable[..., Any]
    defaults: Mapping[str, Any]  # the module's DEFAULTS, for settings that are not its own


@cache
def registered(what: str) -> dict[str, tuple[str, str | None]]:
    """The module, and perhaps the attribute, behind each name of a "strategy" or "topology"."""
    found: dict[str, tuple[str, str | None]] = {}
    for point in entry_points(group=_GROUPS[what]):
        path = None if point.attr else getattr(point.load(), "__path__", None)
        if path is None:
            found[point.name] = (point.module, point.attr)
            continue
        for module in pkgutil.iter_modules(path):
            if not module.name.startswith("_"):
                found[module.name.replace("_", "-")] = (f"{point.module}.{module.name}", None)
    return dict(sorted(found.items()))


def describe_error(error: BaseException, file: Path, with_type: bool = True) -> str:
    """`FILE, line N: what went wrong`, at the last line of `file` that the error passed."""
    if isinstance(error, SyntaxError):
        return f"{error.filename or file}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename) == file]
    cause = ": ".join(filter(None, [type(error).__name__ * with_type, str(error)]))
    return f"{file}, line {own[-1].lineno}: {cause}" if own else f"{file}: {cause}"


def names_a_file(reference: str) -> bool:
    """Whether a strategy or topology is given by its path, and not by its name."""
    return bool(Path(reference).suffix) or os.sep in reference


def locate(
    what: str, reference: Reference, workspace: Workspace
) -> tuple[ModuleType, Any, dict[str, Any]]:
    """The module, the object in it that an entry point names, and the `Plugin` fields known."""
    known: dict[str, Any] = {"is_users": False, "script": Script(workspace)}
    if callable(reference):
        module = sys.modules.get(reference.__module__) or ModuleType(reference.__module__)
        file = Path(getattr(module, "__file__", None) or module.__name__)
        known |= {"name": reference.__name__, "reference": reference, "file": file}
        return ModuleType(module.__name__), reference, known
    text = os.fspath(reference)
    if names_a_file(text):
        file = Path(os.path.abspath(Path(text).expanduser()))  # noqa: PTH100
        script = workspace.script(file)
        known = {"name": file.stem, "reference": str(file), "file": file, "is_users": True}
        known["script"] = script
        with script.active():
            if what == "topology" and is_foreign(file):
                module = ModuleType(file.stem)
                vars(module).update(zip(("build", "DEFAULTS"), topology_of(file), strict=True))
                return module, None, known
            return import_file(script, file), None, known
    if text not in registered(what):
        raise unknown(what, text, registered(what))
    module_name, attribute = registered(what)[text]
    module, reads = _import_installed(module_name)
    for read in reads:
        workspace.reads.note(read)
    known |= {"name": text, "reference": text, "file": Path(module.__file__ or "")}
    return module, attribute and getattr(module, attribute), known


def import_file(script: Script, file: Path) -> ModuleType:
    """A user's file as a module. Call it while the script is active."""
    try:
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    try:
        return script.module()
    except (Exception, SystemExit) as error:
        raise InputError(describe_error(error, file)) from None


@cache
def _import_installed(name: str) -> tuple[ModuleType, list[Read]]:
    """A module, and what it read as it was imported. Each run that uses it depends on that."""
    with (reads := Reads()).watching():
        return importlib.import_module(name), list(reads.states)


def _first_line(*documents: str | None) -> str:
    text = inspect.cleandoc(next(filter(None, documents), ""))
    return " ".join(text.split("\n\n")[0].split())


def _the_strategy(module: ModuleType, file: Path) -> type[Strategy]:
    own = {
        value: None
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Strategy)
        and f"{value.__module__}.".startswith(f"{module.__name__}.")
    }
    leaves = [cls for cls in own if not any(cls in other.__mro__[1:] for other in own)]
    if len(leaves) != 1:
        found = " and ".join(cls.__name__ for cls in leaves) or "none"
        raise InputError(f"{file} must define one subclass of testbed.Strategy; it has {found}")
    return leaves[0]


def _check_strategy(cls: type[Strategy], file: Path) -> None:
    if not (isinstance(cls, type) and issubclass(cls, Strategy)):
        raise InputError(f"{file}: {cls} is not a subclass of testbed.Strategy")
    triggers = [name for name in vars(Strategy) if name.startswith(_TRIGGER_PREFIXES)]
    for name, value in vars(cls).items():
        # A misspelt trigger would never be called, and the run would look fine.
        if name.startswith(("after_", "before_")) and callable(value) and name not in triggers:
            raise InputError(f"{file}: {unknown('trigger', name, triggers)}")
    if not cls.overrides("after_receive_interest"):
        raise InputError(f"{file}: {cls.__name__} must define after_receive_interest")
    if cls.overrides("__init__"):
        raise InputError(f"{file}: {cls.__name__} must set itself up in start(), not __init__()")
    messages: Any = cls.messages
    if not (
        isinstance(messages, tuple | list)
        and len(messages) <= len(MESSAGE_TYPES)
        and all(isinstance(kind, type) and issubclass(kind, Message) for kind in messages)
    ):
        limit = len(MESSAGE_TYPES)
        raise InputError(f"{file}: `messages` must be a tuple of up to {limit} Message classes")


def load_strategy(reference: Reference, workspace: Workspace | None = None) -> StrategyPlugin:
    """A strategy, checked. A user's file is read anew, unless the workspace has read it."""
    module, named, known = locate("strategy", reference, workspace or Workspace())
    cls = named or _the_strategy(module, known["file"])
    _check_strategy(cls, known["file"])
    try:
        with known["script"].active():
            fields = fields_of_class(cls, "strategy.", base=Strategy)
    except Exception as error:
        raise InputError(describe_error(error, known["file"])) from None
    summary = _first_line(cls.__doc__, module.__doc__)
    return StrategyPlugin(**known, summary=summary, fields=fields, cls=cls)


def load_topology(reference: Reference, workspace: Workspace | None = None) -> TopologyPlugin:
    """A topology, checked. A user's file is read anew, unless the workspace has read it."""
    module, named, known = locate("topology", reference, workspace or Workspace())
    build = named or getattr(module, "build", None)
    if not callable(build):
        raise InputError(f"{known['file']} must define a function build() that returns a Scenario")
    try:
        with known["script"].active():
            fields = fields_of_function(build)
        defaults = dict(getattr(module, "DEFAULTS", {}))
    except Exception as error:
        raise InputError(describe_error(error, known["file"])) from None
    summary = _first_line(build.__doc__, module.__doc__)
    build = known["script"].active()(build)
    return TopologyPlugin(**known, summary=summary, fields=fields, build=build, defaults=defaults)
