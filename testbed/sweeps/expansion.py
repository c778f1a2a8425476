"""The checked runs that follow from a sweep: every strategy at every point."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any, get_args

from testbed.config.errors import InputError, MissingSettingError, unknown
from testbed.config.scripts import Workspace
from testbed.config.settings import Field, plain, words_of
from testbed.scenario.caches import policy_fields
from testbed.scenario.plugins import StrategyPlugin, TopologyPlugin, load_strategy, load_topology
from testbed.scenario.request import COMMON_FIELDS, Request, check_request
from testbed.sweeps.definition import Choice, Sweep, distinct
from testbed.sweeps.measuring import load_measure


@dataclass(frozen=True)
class Cell:
    """One strategy at one point, for every seed."""

    label: str
    point: dict[str, Any]
    given: dict[str, Any]  # the settings that the sweep names, checked
    request: Request
    is_sample: bool  # at the middle point, whose first seed is kept in full by default


def expand(sweep: Sweep) -> list[Cell]:
    """Every strategy at every point, each with all of its settings checked."""
    try:
        return _Expansion(sweep).cells()
    except InputError as error:
        if isinstance(error, MissingSettingError):
            error.advice = "Under [set], add"
        raise InputError(f"{sweep.source}: {error}") from None


class _Expansion:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.workspace = Workspace()  # so that each file is executed once, not at every point
        self.topology: Callable[[Any], TopologyPlugin] = cache(
            partial(load_topology, workspace=self.workspace)
        )
        self.strategy: Callable[[Any], StrategyPlugin] = cache(
            partial(load_strategy, workspace=self.workspace)
        )
        plugins = [load_strategy(choice.reference, self.workspace) for choice in sweep.strategies]
        self.strategy_fields = {k: each for plugin in plugins for k, each in plugin.fields.items()}
        # Like a strategy's, a cache policy's own settings apply wherever it is chosen.
        choices = [*sweep.strategies, *(choice for axis in sweep.axes.values() for choice in axis)]
        for settings in (sweep.settings, *(choice.settings for choice in choices)):
            own = self._policy_fields(settings).items()
            self.strategy_fields |= {key: each for key, each in own if key not in COMMON_FIELDS}

    def _policy_fields(self, settings: dict[str, Any]) -> dict[str, Field]:
        given = {k: self._anchored(COMMON_FIELDS.get(k), value) for k, value in settings.items()}
        return policy_fields(given, self.workspace)

    def cells(self) -> list[Cell]:
        if self.sweep.measure:
            load_measure(self.sweep.measure, self.workspace)
        axes = self.sweep.axes
        middle = [choices[(len(choices) - 1) // 2] for choices in axes.values()]
        cells = []
        for chosen in product(*axes.values()):
            is_sample = all(one is other for one, other in zip(chosen, middle, strict=True))
            at = dict(zip(axes, chosen, strict=True))
            cells += [self._cell(strategy, at, is_sample) for strategy in self.sweep.strategies]
        self._check_points(cells[:: len(self.sweep.strategies)])
        return cells

    def _check_points(self, cells: list[Cell]) -> None:
        """Only now are `20` and `"20"` known to be the same value."""
        stride = len(cells)
        for key, choices in self.sweep.axes.items():
            stride //= len(choices)
            along = (Choice(cells[n * stride].point[key]) for n in range(len(choices)))
            distinct(f"[vary] {key}", along)

    def _cell(self, strategy: Choice, at: dict[str, Choice], is_sample: bool) -> Cell:
        own = [choice.reference for choice in at.values() if choice.reference]
        if len(own) > 1:
            raise InputError("two lists in [vary] both choose the topology")
        if not (topology := own[0] if own else self.sweep.topology):
            raise InputError("topology is missing. Give a name from `catalog`, or FILE.py")
        accepted = self.strategy(strategy.reference).fields
        fields = {
            **self.topology(topology).fields,
            **COMMON_FIELDS,
            **self.strategy_fields,
            **accepted,
        }
        shared = self._shared_settings(strategy, at)
        for key in shared:
            if key not in fields:
                raise unknown("setting", key, fields)
        accepted = accepted | self._policy_fields(shared | strategy.settings)
        applying = {
            k: v for k, v in shared.items() if k in accepted or k not in self.strategy_fields
        }
        given = {
            key: self._anchored(fields.get(key), value)
            for key, value in (applying | strategy.settings).items()
        }
        request = check_request(topology, strategy.reference, given, workspace=self.workspace)
        point = {
            key: choice.label if choice.is_case else self._label(fields[key], choice.label)
            for key, choice in at.items()
        }
        checked = {key: request.settings[key] for key in given}
        return Cell(strategy.label, point, checked, request, is_sample)

    def _shared_settings(self, strategy: Choice, at: dict[str, Choice]) -> dict[str, Any]:
        """`[set]`, then the point. A varied setting has one source, so its column cannot lie."""
        varied: dict[str, Any] = {}
        for axis, choice in at.items():
            for key, value in choice.settings.items():
                if key in varied:
                    raise InputError(f"two lists in [vary] both set {key}")
                if key in strategy.settings:
                    raise InputError(f"[vary] {axis} and '{strategy.label}' both set {key}")
                if key in self.sweep.settings and not choice.is_case:
                    raise InputError(f"{key} is in both [set] and [vary]")
                varied[key] = value
        return self.sweep.settings | varied

    def _anchored(self, setting: Field | None, value: Any) -> Any:
        """A file's name, made absolute from the sweep's own folder."""
        if setting is None or not _names_files(setting.hint):
            return value
        if isinstance(value, str) and "," in value and ... in get_args(setting.hint):
            value = value.split(",")
        if isinstance(value, list | tuple):
            return [self._anchored(setting, item) for item in value]
        words = ("", "none", *words_of(setting.hint))
        if not isinstance(value, str | os.PathLike) or str(value).strip().lower() in words:
            return value
        file = self.sweep.base / Path(value).expanduser()
        return value if str in get_args(setting.hint) and not file.exists() else file

    def _label(self, setting: Field, value: Any) -> Any:
        if _names_files(setting.hint) and isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if setting.key in self.strategy_fields:
            # Strategies may give one name different types, and all must agree on the point.
            setting = self.strategy_fields[setting.key]
        return as_cell(setting.check(self._anchored(setting, value)), none="none")


def _names_files(hint: Any) -> bool:
    return hint is Path or any(map(_names_files, get_args(hint)))


def as_cell(value: Any, none: Any = None) -> Any:
    """A checked setting as one cell of a table."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return none if value is None else plain(value)
