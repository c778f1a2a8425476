"""Finds experiments without importing them, so that the task list stays quick.

An entry point in "vndn.experiments" names a package. Each folder in it that has an
`experiment.toml` is an experiment, under the folder's name.
"""

import keyword
from dataclasses import dataclass
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from testbed.config.errors import InputError
from testbed.sweeps.tomlfile import TomlTable, read_toml

MAIN = "experiment.toml"
QUICK, PAPER, REALTIME = SCALES = ("quick", "paper", "realtime")
_TYPES = ("text", "path", "flag", "strategy")
_TAKEN = (
    *("scale", "backend", "guest", "scheduler", "workers", "out", "overwrite"),
    *("only", "stored", "export", "help", "context"),
)
_OPTION_KEYS = ("help", "type", "repeat", "sets", "sweeps", "without")


@dataclass(frozen=True)
class Option:
    """A flag of the experiment's own."""

    name: str
    help: str
    type: str  # one of `_TYPES`
    repeat: bool
    sets: str  # the setting that takes its value, if any
    sweeps: tuple[str, ...]  # in these; by default in all
    without: str  # what the user is told when it is not given

    @property
    def flag(self) -> str:
        """As it is typed."""
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True)
class Registration:
    """Where an installed experiment is."""

    name: str
    package: str
    folder: Path

    def heading(self) -> tuple[str, list[Option]]:
        """The summary and the options: all that `--help` needs."""
        file = self.folder / MAIN
        values = read_toml(file)
        table = TomlTable(values, str(file), values)
        options = table.get("options", dict, {}).items()
        return table.get("summary", str), [_option(name, said, file) for name, said in options]


def _option(name: str, values: Any, file: Path) -> Option:
    table = TomlTable(values, f"{file}: options.{name}", _OPTION_KEYS)
    name = name.replace("-", "_")
    if not name.isidentifier() or keyword.iskeyword(name) or name in _TAKEN:
        raise table.fault("that name cannot be an option")
    return Option(
        name,
        table.get("help", str),
        table.choice("type", _TYPES),
        table.get("repeat", bool, False),
        table.get("sets", str, ""),
        table.names("sweeps"),
        table.get("without", str, ""),
    )


def registered() -> dict[str, Registration]:
    """The installed experiments, by name."""
    found = {}
    for point in entry_points(group="vndn.experiments"):
        spec = find_spec(point.module)
        for place in (spec and spec.submodule_search_locations) or ():
            for file in sorted(Path(place).glob(f"[!_]*/{MAIN}")):
                name = file.parent.name.replace("_", "-")
                found[name] = Registration(name, f"{point.module}.{file.parent.name}", file.parent)
    return found


def find(name: str) -> Registration:
    """The installed experiment of this name."""
    if name not in (known := registered()):
        raise InputError(f"the experiment '{name}' is not installed")
    return known[name]
