"""What a sweep file says. See docs/sweeps.md.

A sweep is strategies × points × seeds. A point takes one value from each list in `[vary]`.
"""

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from testbed.config.errors import InputError
from testbed.scenario.plugins import (
    Reference,
    load_strategy,
    names_a_file,
)
from testbed.scenario.request import SEED
from testbed.sweeps.measuring import Measure, measure_reference
from testbed.sweeps.tomlfile import TomlTable, check_shape, flattened, read_toml

FORMAT = 1
MOST_RUNS = 50_000
KEEP = ("sample", "none", "all")
_KEYS = ("format", "title", "topology", "strategies", "seeds", "keep", "measure", "set", "vary")


@dataclass(frozen=True)
class Choice:
    """A strategy in the list, or a value in `[vary]`: what it is called, and what it sets."""

    label: Any
    settings: dict[str, Any] = field(default_factory=dict)
    reference: Reference = ""  # the strategy, or a case's own topology
    is_case: bool = False


@dataclass(frozen=True)
class Sweep:
    """What a sweep file says, before its settings are checked."""

    name: str
    source: str  # opens every message about it
    base: Path  # relative paths start here
    title: str
    topology: Reference
    strategies: tuple[Choice, ...]
    seeds: tuple[int, ...]
    settings: dict[str, Any]
    axes: dict[str, tuple[Choice, ...]]
    keep: str
    measure: str | Measure = ""  # see `measuring`
    metrics: tuple[str, ...] = ()  # those that an experiment declares
    side_by_side: bool = False  # its page opens with its finding, and a replay of each strategy


def read_sweep(file: Path) -> Sweep:
    """The sweep in a TOML file."""
    return parse_sweep(read_toml(file), file.stem, str(file), file.absolute().parent)


def parse_sweep(values: Mapping[str, Any], name: str, source: str, base: Path) -> Sweep:
    """The sweep that these keys describe. `source` names them in messages."""
    check_shape(values, source)
    stated = values.get("format", FORMAT)
    if stated != FORMAT:
        raise InputError(f"{source} has format {stated}, and this release reads {FORMAT}")
    table = TomlTable(values, source, _KEYS)
    title, keep = table.get("title", str, name), table.choice("keep", KEEP)
    fixed, varied = table.get("set", dict, {}), table.get("vary", dict, {})
    with table.blamed():
        listed = _items("strategies", values.get("strategies", ()))
        lists = {key: _items(f"[vary] {key}", each) for key, each in flattened(varied).items()}
        seeds = _seeds(values.get("seeds", 1))
        _check_size(len(listed), [len(each) for each in lists.values()], seeds)
        strategies = distinct("strategies", [_strategy(item, base) for item in listed])
        axes = {
            key: tuple(_value(key, item, base) for item in items) for key, items in lists.items()
        }
        topology = _reference("topology", values.get("topology", ""), base)
        numbered = _numbered(seeds)
        settings = flattened(fixed)
        measure = measure_reference(values["measure"], base) if "measure" in values else ""
    return Sweep(
        name, source, base, title, topology, strategies, numbered, settings, axes, keep, measure
    )


def _items(what: str, value: Any) -> Any:
    """A list, or a notebook's range or array. It is not walked until its size has been checked."""
    if isinstance(value, str | Mapping) or not isinstance(value, Sized):
        raise InputError(f"{what} must be a list, such as [{value!r}]")
    if not len(value):
        raise InputError(f"{what} must list at least one")
    return value


def _seeds(value: Any) -> Any:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 1:
        return int(value)
    if isinstance(value, str | Mapping) or not isinstance(value, Sized):
        raise InputError(f"seeds must be a count from 1 up, or a list of seeds, not {value!r}")
    return _items("seeds", value)


def _numbered(seeds: Any) -> tuple[int, ...]:
    listed = range(1, seeds + 1) if isinstance(seeds, int) else seeds
    return tuple(c.label for c in distinct("seeds", [Choice(SEED.check(s)) for s in listed]))


def _check_size(strategies: int, lengths: list[int], seeds: Any) -> None:
    points, count = math.prod(lengths), seeds if isinstance(seeds, int) else len(seeds)
    if (runs := strategies * points * count) > MOST_RUNS:
        raise InputError(
            f"this makes {runs:,} runs (strategies × points × seeds = {strategies:,} × "
            f"{points:,} × {count:,}); the limit is {MOST_RUNS:,}"
        )


def distinct(what: str, choices: Iterable[Choice]) -> tuple[Choice, ...]:
    """A value listed twice would count its runs twice, and narrow the intervals."""
    seen: dict[Any, Choice] = {}
    for choice in choices:
        if choice.label in seen:
            advice = ". Give each a label of its own" * (what == "strategies")
            raise InputError(f"{what} lists '{choice.label}' twice{advice}")
        seen[choice.label] = choice
    return tuple(seen.values())


def _reference(what: str, value: Any, base: Path) -> Reference:
    if callable(value):
        return cast(Reference, value)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what} must be a name or a file, not {value!r}")
    text = os.fspath(value).strip()
    return str(base / Path(text).expanduser()) if names_a_file(text) else text


def _strategy(item: Any, base: Path) -> Choice:
    values = item if isinstance(item, Mapping) else {"strategy": item}
    table = TomlTable(values, "strategies", ("strategy", "label", "set"))
    if not (reference := _reference("strategy", values.get("strategy", ""), base)):
        raise table.fault("strategy is missing")
    label = table.get("label", str, "") or load_strategy(reference).name
    return Choice(label, flattened(table.get("set", dict, {})), reference)


def _value(key: str, item: Any, base: Path) -> Choice:
    if not isinstance(item, Mapping):
        return Choice(item, {key: item})
    table = TomlTable(item, f"[vary] {key}", ("label", "topology", "set"))
    label = table.get("label", float if isinstance(item.get("label"), int | float) else str)
    topology = _reference("topology", item.get("topology", ""), base)
    return Choice(label, flattened(table.get("set", dict, {})), topology, is_case=True)
