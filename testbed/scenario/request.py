"""What the user asked to run: a topology, a strategy and settings, each checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from testbed.apps.base import AppSettings
from testbed.apps.consumer import Consumer
from testbed.config.errors import InputError
from testbed.config.limits import Setting
from testbed.config.scripts import Workspace
from testbed.config.settings import Field, check_all, fields_of_class, group, plain
from testbed.ndn.names import canonical
from testbed.radio.settings import RadioSettings
from testbed.scenario.cache_settings import CACHE_FIELDS
from testbed.scenario.caches import policy_fields
from testbed.scenario.defences import DEFENCE_FIELDS
from testbed.scenario.likeness import LIKENESS_FIELDS, likened
from testbed.scenario.live import LIVE_FIELDS
from testbed.scenario.plugins import (
    Reference,
    StrategyPlugin,
    TopologyPlugin,
    load_strategy,
    load_topology,
)

MOST_SECONDS = 200_000
SEED = Field("seed", int, 1, Setting(at_least=0, at_most=2**31 - 1))

_DURATION = Setting("seconds for which consumers ask", above=0, at_most=86_400)
_EXPLAINED = Setting("names or prefixes whose whole story is recorded, for `explain`")
_WARM_UP = Setting("seconds at the start whose requests and frames do not count", at_least=0)


COMMON_FIELDS = {
    "duration": Field("duration", float, 60.0, _DURATION),
    **fields_of_class(AppSettings, "app."),
    **fields_of_class(RadioSettings, "radio."),
    **CACHE_FIELDS,
    **DEFENCE_FIELDS,
    "metrics.start": Field("metrics.start", float, 0.0, _WARM_UP),
    **LIKENESS_FIELDS,
    **LIVE_FIELDS,
    "explain.names": Field("explain.names", tuple[str, ...], (), _EXPLAINED),
}


@dataclass(frozen=True)
class Request:
    """What the user asked to run, checked, with a value for every setting."""

    topology: TopologyPlugin
    strategy: StrategyPlugin
    seed: int
    settings: dict[str, Any]
    fields: dict[str, Field]
    workspace: Workspace
    shared: Any = None  # see `RunPlan.shared`

    def input_paths(self) -> list[Path]:
        """The files and folders that settings name."""
        values = self.settings.values()
        items = [item for v in values for item in (v if isinstance(v, tuple) else (v,))]
        return [item for item in items if isinstance(item, Path)]


def check_request(
    topology: Reference,
    strategy: Reference,
    settings: Mapping[str, Any],
    seed: int | str = 1,
    *,
    workspace: Workspace | None = None,
    stored: bool = False,
) -> Request:
    """Check names and settings. It is quick: no movement is made.

    `stored` settings are a finished run's, which lists the defaults too.
    """
    workspace = workspace or Workspace()
    where, how = load_topology(topology, workspace), load_strategy(strategy, workspace)
    fields = {**COMMON_FIELDS, **where.fields, **how.fields}
    if "duration" in where.fields:
        # A topology may ask to be told the duration; the common limits still hold.
        own = where.fields["duration"].default
        default = own if isinstance(own, int | float) else COMMON_FIELDS["duration"].default
        fields["duration"] = replace(COMMON_FIELDS["duration"], default=default)
    # A topology may set defaults for strategies that this run does not use.
    defaults = {
        key: value
        for key, value in where.defaults.items()
        if key in fields or not key.startswith("strategy.")
    }
    given = {**defaults, **settings}
    fields |= policy_fields(given, workspace)
    fields = likened(fields, given.get("ndn.like", "testbed"), how)
    if stored:
        unset = {key for key in fields if plain(given.get(key)) == plain(fields[key].default)}
        given = {key: value for key, value in given.items() if key not in unset}
    values = check_all(fields, given)
    RadioSettings(**group(values, "radio."))
    explained_names(values)
    if values["metrics.start"] >= values["duration"]:
        raise InputError(
            f"metrics.start must be less than duration ({values['duration']:g} s), "
            "or no request would count"
        )
    check_length(values["duration"] + default_patience(values))
    return Request(where, how, SEED.check(seed), values, fields, workspace)


def explained_names(values: Mapping[str, Any]) -> tuple[str, ...]:
    """What `explain.names` lists, as packets spell it. A run of an earlier release has none."""
    try:
        return tuple(canonical(name.strip()) for name in values.get("explain.names", ()) if name)
    except ValueError as error:
        raise InputError(f"explain.names: {error}") from None


def default_patience(values: Mapping[str, Any]) -> float:
    """Seconds for which a consumer with the run's own settings may wait for one request."""
    return Consumer("/", AppSettings(**group(values, "app.")), None, 0).patience


def check_length(end: float) -> None:
    """Refuse a run that would last too long."""
    if end > MOST_SECONDS:
        raise InputError(
            f"duration + app.lifetime × (app.retries + 1) is {end:,.0f} s; "
            f"the limit is {MOST_SECONDS:,}"
        )
