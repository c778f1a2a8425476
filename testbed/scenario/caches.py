"""Decides each station's cache: its size, its policies and what it starts with."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from testbed.apps.base import ApplicationPlan, AppSettings
from testbed.apps.producer import Producer
from testbed.config.errors import InputError, unknown
from testbed.config.scripts import Workspace
from testbed.config.settings import Field
from testbed.ndn import names
from testbed.ndn.packets import MAX_PACKET_SIZE, Data
from testbed.scenario.cache_settings import CACHE_FIELDS, CacheWish
from testbed.scenario.plan import CachePlan, PolicyPlan
from testbed.scenario.policy_plugins import KINDS, PolicyPlugin, load_policy


def policy_fields(given: Mapping[str, Any], workspace: Workspace) -> dict[str, Field]:
    """The `cache.*` settings of the policy files that these settings name."""
    found: dict[str, Field] = {}
    for kind in KINDS:
        key = f"cache.{kind}"
        if key in given and isinstance(file := CACHE_FIELDS[key].check(given[key]), Path):
            plugin = load_policy(kind, file, workspace)
            found |= plugin.fields if plugin else {}
    return found


class CachePlanner:
    """Decides the caches of one run."""

    def __init__(
        self,
        values: Mapping[str, Any],
        workspace: Workspace,
        applications: Sequence[ApplicationPlan],
        app: AppSettings,
    ) -> None:
        self._values, self._workspace, self._app = values, workspace, app
        self._producers: dict[str, list[Producer]] = {}
        for each in applications:
            if isinstance(each, Producer) and not each.signature.forged:
                self._producers.setdefault(each.prefix, []).append(each)
        self._plugins: dict[tuple[str, Any], PolicyPlugin | None] = {}
        self._common = self._plan(CacheWish())

    def plan(self, station: str, wish: CacheWish) -> CachePlan:
        """A station's cache."""
        try:
            return self._plan(wish) if wish.values or wish.preload else self._common
        except InputError as error:
            raise InputError(f"the cache of '{station}': {error}") from None

    def _plan(self, wish: CacheWish) -> CachePlan:
        values = {**self._values, **wish.values}
        replacement, placement = (self._policy(kind, values) for kind in KINDS)
        known = ["size", *KINDS]
        known += [key for each in (replacement, placement) if each for key in each.settings]
        for key in (key.removeprefix("cache.") for key in wish.values):
            if key not in known:
                raise unknown("setting of its policies", key, known)
        size = values["cache.size"]
        if len(wish.preload) > size:
            raise InputError(f"{len(wish.preload):,} names to preload, but its size is {size:,}")
        return CachePlan(size, replacement, placement, tuple(self._preloaded(wish)))

    def _policy(self, kind: str, values: Mapping[str, Any]) -> PolicyPlan | None:
        chosen = (kind, values[f"cache.{kind}"])
        if chosen not in self._plugins:
            self._plugins[chosen] = load_policy(*chosen, self._workspace)
        if (plugin := self._plugins[chosen]) is None:
            return None
        settings = {
            key.removeprefix("cache."): each.check(values[key]) if key in values else each.default
            for key, each in plugin.fields.items()
        }
        return PolicyPlan(plugin, settings)

    def _preloaded(self, wish: CacheWish) -> Iterator[Data]:
        for name, content in wish.preload.items():
            serving = (
                p for prefix in names.prefixes(name) for p in self._producers.get(prefix, ())
            )
            data = next(serving, Producer(name, self._app)).data(name, content)
            if data.size > MAX_PACKET_SIZE:
                raise InputError(f"{name} has {data.size:,} bytes; NDN allows {MAX_PACKET_SIZE:,}")
            yield data
