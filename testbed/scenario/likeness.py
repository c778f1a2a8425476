"""`ndn.like`: other defaults, with which a scenario from another simulator gives its numbers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from testbed.config.limits import Setting
from testbed.config.settings import Field, fields_of_class
from testbed.scenario.plugins import StrategyPlugin


class _Settings:
    like: Annotated[
        Literal["testbed", "ndnsim"],
        Setting("ndnsim: its consumer, no waits and NFD's nonces, as on its ad hoc faces"),
    ] = "testbed"
    nonces: Annotated[
        Literal["all", "nfd"], Setting("remember every nonce, or only those that NFD does")
    ] = "all"


LIKENESS_FIELDS = fields_of_class(_Settings, "ndn.")

_NDNSIM = {
    "app.timeout": "estimated",
    "app.retries": "unlimited",
    "ndn.nonces": "nfd",
    "radio.blind_relays": True,
}
_NDNSIM_STRATEGIES = {"strategy.max_wait": 0.0}


def likened(
    fields: Mapping[str, Field], like: Any, strategy: StrategyPlugin | None = None
) -> dict[str, Field]:
    """The fields with the defaults that `like` implies. A user's own strategy keeps its own."""
    if LIKENESS_FIELDS["ndn.like"].check(like) != "ndnsim":
        return dict(fields)
    is_ours = strategy is not None and strategy.cls.__module__.startswith("strategies.")
    defaults: dict[str, Any] = _NDNSIM | _NDNSIM_STRATEGIES if is_ours else dict(_NDNSIM)
    return {key: replace(f, default=defaults.get(key, f.default)) for key, f in fields.items()}
