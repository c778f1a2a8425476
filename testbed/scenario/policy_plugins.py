"""Finding a cache policy, by name, by file or by class."""

from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from testbed.config.errors import InputError, unknown
from testbed.config.scripts import Workspace
from testbed.config.settings import fields_of_class
from testbed.ndn import policies
from testbed.ndn.policies import CachePolicy, Placement, Replacement
from testbed.scenario.plugins import Plugin, describe_error, locate

# For each kind: its base class, the method that a subclass must have, and those that ship.
KINDS: dict[str, tuple[type[CachePolicy], str, dict[str, Any]]] = {
    "replacement": (Replacement, "evict", policies.REPLACEMENTS),
    "placement": (Placement, "should_cache", policies.PLACEMENTS),
}
_NOT_ITS_OWN = ("cache.size", "cache.replacement", "cache.placement")


@dataclass(frozen=True)
class PolicyPlugin(Plugin):
    """A replacement or placement policy."""

    kind: str
    cls: type[CachePolicy]

    def __reduce__(self) -> tuple[Any, ...]:
        return load_policy, (self.kind, self.reference, self.script.workspace)


def load_policy(
    kind: str, reference: Any, workspace: Workspace | None = None
) -> PolicyPlugin | None:
    """A policy, checked; or None for LRU and for everywhere, which need no object."""
    base, _, shipped = KINDS[kind]
    if reference in shipped and (reference := shipped[reference]) is None:
        return None
    module, named, known = locate(kind, reference, workspace or Workspace())
    cls = named or _the_policy(module, known["file"], base)
    _check(kind, cls, known["file"])
    try:
        with known["script"].active():
            fields = fields_of_class(cls, "cache.", base=base)
    except Exception as error:
        raise InputError(describe_error(error, known["file"])) from None
    fields = {key: each for key, each in fields.items() if key not in _NOT_ITS_OWN}
    return PolicyPlugin(**known, summary="", fields=fields, kind=kind, cls=cls)


def _the_policy(module: ModuleType, file: Path, base: type) -> Any:
    own = {
        value: None
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, base)
        and value.__module__ == module.__name__
    }
    leaves = [cls for cls in own if not any(cls in other.__mro__[1:] for other in own)]
    if len(leaves) != 1:
        found = " and ".join(cls.__name__ for cls in leaves) or "none"
        raise InputError(
            f"{file} must define one subclass of testbed.{base.__name__}; it has {found}"
        )
    return leaves[0]


def _check(kind: str, cls: Any, file: Path) -> None:
    base, needed, _ = KINDS[kind]
    if not issubclass(cls, base):
        raise InputError(f"{cls.__name__} is not a subclass of testbed.{base.__name__}")
    triggers = [name for name in vars(base) if name.startswith(("after_", "should_"))]
    for name, value in vars(cls).items():
        # A misspelt trigger would never be called, and the run would look fine.
        if name.startswith(("after_", "before_")) and callable(value) and name not in triggers:
            raise InputError(f"{file}: {unknown('trigger', name, triggers)}")
    if getattr(cls, needed) is getattr(base, needed):
        raise InputError(f"{file}: {cls.__name__} must define {needed}")
    if cls.__init__ is not base.__init__:
        raise InputError(f"{file}: {cls.__name__} must set itself up in start(), not __init__()")
