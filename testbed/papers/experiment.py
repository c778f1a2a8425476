"""An experiment's TOML files, read for one scale. All the files in its folder count as one."""

import hashlib
import importlib
import json
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from testbed.config.errors import InputError, unknown
from testbed.papers.registry import MAIN, REALTIME, SCALES, Registration
from testbed.scenario.plugins import load_strategy
from testbed.sweeps.definition import Sweep, parse_sweep
from testbed.sweeps.tomlfile import TomlTable, flattened, read_toml

_KEYS = (
    *("title", "summary", "source", "notes", "options", "prepare", "measure", "metrics"),
    *("headings", "sections", "sweeps", "figures", "tables", "claims", "published", "agreement"),
    "assumptions",
)
_EXPECTED = "expected_warnings"
_WORDING = ("title", _EXPECTED)


class Experiment:
    """An experiment's TOML files, read for one scale."""

    def __init__(self, entry: Registration, scale: str) -> None:
        if scale not in SCALES:
            raise unknown("scale", scale, SCALES)
        self.entry, self.name, self.scale = entry, entry.name, scale
        self.summary, self.options = entry.heading()
        self.table = table = TomlTable(self.at_scale(_read_all(entry)), self.name, _KEYS)
        self.title: str = table.get("title", str, self.name)
        self.metrics: dict[str, str] = flattened(table.get("metrics", dict, {}))
        self.headings: dict[str, str] = flattened(table.get("headings", dict, {})) | self.metrics
        self.declared: dict[str, Any] = table.get("sweeps", dict)

    @property
    def design(self) -> str:
        """A digest of this scale's sweeps, which tells whether stored runs are today's."""
        sweeps = {
            name: {k: v for k, v in self._resolved(name, ()).items() if k not in _WORDING}
            for name, values in self.declared.items()
            if self.is_at_scale(values, f"{self.name}: sweeps.{name}")
        }
        text = json.dumps([sweeps, sorted(self.metrics)], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def at_scale(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A table with its part for this scale, such as `quick`, laid over it."""
        common = {key: value for key, value in values.items() if key not in (*SCALES, "scales")}
        return _overlaid(common, values.get(self.scale, {}))

    def is_at_scale(self, values: Any, where: str) -> bool:
        """Whether a table's `scales` allows this one. Real time must be asked for by name."""
        keys = values if isinstance(values, dict) else ()
        scales = TomlTable(values, where, keys).names("scales")
        for scale in scales:
            if scale not in SCALES:
                raise InputError(f"{where}: {unknown('scale', scale, SCALES)}")
        return self.scale in scales or ("scales" not in values and self.scale != REALTIME)

    def listed(self, kind: str, keys: tuple[str, ...]) -> list[TomlTable]:
        """The figures, tables or claims of this scale."""
        found = []
        for number, values in enumerate(self.table.get(kind, list, []), 1):
            where = f"{self.name}: [[{kind}]] number {number}"
            if self.is_at_scale(values, where):
                found.append(TomlTable(self.at_scale(values), where, keys))
        return found

    def function(self, reference: str, where: str) -> Callable[..., Any]:
        """`"module:function"`, in the experiment's own package."""
        module, _, name = reference.partition(":")
        try:
            found = getattr(importlib.import_module(f"{self.entry.package}.{module}"), name)
        except (ImportError, AttributeError) as error:
            raise InputError(f"{where}: cannot load '{reference}': {error}") from None
        return found  # type: ignore[no-any-return]

    def check_sweep_name(self, name: str, where: str) -> str:
        """The name, if the experiment declares such a sweep."""
        if name not in self.declared:
            raise InputError(f"{where}: {unknown('sweep', name, self.declared)}")
        return name

    def sweeps(self, options: Mapping[str, Any]) -> tuple[dict[str, Sweep], list[str]]:
        """The sweeps of this scale with the options applied, and what the user should be told."""
        tables = {
            name: deepcopy(self._resolved(name, ()))
            for name, values in self.declared.items()
            if self.is_at_scale(values, f"{self.name}: sweeps.{name}")
        }
        notes = []
        for option in self.options:
            for name in option.sweeps:
                self.check_sweep_name(name, f"{self.name}: options.{option.name}")
            if not (value := options.get(option.name)):
                notes += [option.without] * bool(option.without)
                continue
            chosen = [name for name in tables if name in option.sweeps or not option.sweeps]
            if option.type == "strategy":
                _add_strategies(
                    [tables[name] for name in chosen], value if option.repeat else [value]
                )
            elif option.sets:
                tables |= {n: _overlaid(tables[n], {"set": {option.sets: value}}) for n in chosen}
        if prepare := self.table.get("prepare", str, ""):
            notes += self.function(prepare, self.name)(tables, dict(options), self.scale) or ()
        return {name: self._parsed(name, values) for name, values in tables.items()}, notes

    def expected_warnings(self, sweep: str) -> tuple[str, ...]:
        """What a sweep's runs warn of by design, so that the reader need not be told."""
        values = self._resolved(sweep, ()) if sweep in self.declared else {}
        return TomlTable(values, f"{self.name}: sweeps.{sweep}", values).names(_EXPECTED)

    def _resolved(self, name: str, children: tuple[str, ...]) -> dict[str, Any]:
        where = f"{self.name}: sweeps.{name}"
        if name in children:
            raise InputError(f"{where} is like itself")
        values = self.at_scale(self.declared[name])
        if parent := values.pop("like", ""):
            inherited = self._resolved(self.check_sweep_name(parent, where), (*children, name))
            return _overlaid({k: v for k, v in inherited.items() if k != "title"}, values)
        return _overlaid({"keep": "none", "set": {}, "vary": {}}, values)

    def _parsed(self, name: str, values: dict[str, Any]) -> Sweep:
        where = f"{self.name}: sweeps.{name}"
        if not name.replace("-", "_").isidentifier():
            raise InputError(f"{where}: name a sweep with letters, digits and dashes")
        if measure := values.pop("measure", self.table.get("measure", str, "")):
            self.function(measure, where)
            measure = f"{self.entry.package}.{measure}"
        self.expected_warnings(name)
        values.pop(_EXPECTED, None)
        sweep = parse_sweep(values, name, where, self.entry.folder)
        return replace(sweep, measure=measure, metrics=tuple(self.metrics) if measure else ())


def _add_strategies(sweeps: list[dict[str, Any]], references: list[str]) -> None:
    """A file goes by its name, `.py` and all, so it is never taken for a registered strategy."""
    labels = [Path(reference).name for reference in references]
    for reference, label in zip(references, labels, strict=True):
        if labels.count(label) > 1:
            raise InputError(f"two of the strategies' files are called {label}. Rename one")
        load_strategy(reference)
        for sweep in sweeps:
            listed = sweep.get("strategies", [])
            known = [
                s.get("label", s.get("strategy")) if isinstance(s, dict) else s for s in listed
            ]
            if label not in known:
                sweep["strategies"] = [*listed, {"strategy": reference, "label": label}]


def _read_all(entry: Registration) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for file in sorted(entry.folder.glob("*.toml"), key=lambda file: (file.name != MAIN, file)):
        for key, value in read_toml(file).items():
            old = merged.setdefault(key, value)
            if isinstance(old, list) and isinstance(value, list) and old is not value:
                old += value
            elif isinstance(old, dict) and isinstance(value, dict) and not old.keys() & value:
                old |= value
            elif old is not value:
                raise InputError(f"{file} gives {key}, or a part of it, as another file does")
    return merged


def _overlaid(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Keys are replaced whole, but for `set` and `vary`. A setting moves from one to the other."""
    merged = {**base, **over}
    for part, other in (("set", "vary"), ("vary", "set")):
        if part in merged:
            own, moved = flattened(over.get(part, {})), flattened(over.get(other, {}))
            kept = {k: v for k, v in flattened(base.get(part, {})).items() if k not in moved}
            merged[part] = {k: v for k, v in (kept | own).items() if part == "set" or v != []}
    return merged
