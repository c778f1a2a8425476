"""Warnings for settings that were changed, yet can make no difference to the run."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from testbed.apps.base import ApplicationPlan, AppSettings
from testbed.apps.consumer import Consumer
from testbed.apps.producer import Producer
from testbed.ndn.names import is_prefix
from testbed.ndn.priorities import BEST_EFFORT
from testbed.scenario.cache_settings import CACHE_FIELDS
from testbed.scenario.defences import check_time
from testbed.scenario.request import COMMON_FIELDS, Request
from testbed.scenario.topology import Scenario

_APP_KEYS = tuple(field.name for field in fields(AppSettings))
_PRODUCERS_KEYS = ("payload", "freshness", "signature")
_ZIPF_KEYS = ("catalog", "zipf_exponent")
_WALL_KEYS = ("wall_loss", "inside_loss")
_MAC_KEYS = ("queue_limit", "queue_lifetime", "tries", "blind_relays")
_SIGNAL_KEYS = ("shadowing", "carrier_sense", "access")
_BUDGET_KEYS = ("sensitivity", "noise_figure", "antenna_height", "error_curve")
_CHANNEL_KEYS = ("channel", "exponent", "rice_factor", "buildings", *_WALL_KEYS)


def idle_settings(request: Request, scenario: Scenario) -> Iterator[str]:
    """A warning for each. A setting counts as changed if it is not the topology's default."""
    values, defaults = request.settings, request.topology.defaults
    changed = {
        key
        for key, field in request.fields.items()
        if key in COMMON_FIELDS and values[key] != field.check(defaults.get(key, field.default))
    }
    applications = [app for node in scenario.nodes.values() for app in node.applications]
    has_programs = any(node.commands for node in scenario.nodes.values())
    reasons = _radio_reasons(values, scenario) | _table_reasons(values, scenario)
    # A run in which nobody asks has a warning of its own.
    if has_programs or not all(isinstance(app, Producer) for app in applications):
        reasons |= _app_reasons(values, applications)
    idle = {key: reason for key, reason in reasons.items() if key in changed}
    for app in applications:
        # What the topology gave one consumer.
        if isinstance(app, Consumer):
            for key in {"names", *_ZIPF_KEYS} - set(app.settings_read()):
                if getattr(app.settings, key) != values[f"app.{key}"]:
                    idle[f"`{key}` in the request for {app.prefix}"] = _why_unread(key, [app])
        elif isinstance(app, Producer) and app.names_nobody:
            idle[f"`signer` of {app.prefix}"] = "a digest names no signer. Set app.signature"
    for node in scenario.nodes.values():
        if any(
            own.get("power") is not None and "range" in own for own in node.radio_changes.values()
        ):
            idle["A radio's own `range`"] = "its `power` is given too"
    has_priorities = values["radio.access"] == "edca" and values["radio.medium"] != "ideal"
    asked = {app.settings.priority for app in applications if app.demand}
    if not has_priorities and asked - {"best_effort", BEST_EFFORT}:
        idle["A request's priority"] = "only radio.access=edca has priorities"
    for key, reason in sorted(idle.items()):
        yield f"{key} has no effect: {reason}."
    # A program or a user's application may well ask for fresh Data.
    if not has_programs and all(app.is_foreseen or app.demand for app in applications):
        yield from _unasked_freshness(applications)


def _app_reasons(values: Mapping[str, Any], applications: list[ApplicationPlan]) -> dict[str, str]:
    used: dict[str, set[Any]] = {key: set() for key in _APP_KEYS}
    for app in applications:
        for key, value in app.settings_read().items():
            used[key].add(value)
    return {
        f"app.{key}": "the topology sets its own" if own else _why_unread(key, applications)
        for key, own in used.items()
        if values[f"app.{key}"] not in own
    }


def _why_unread(key: str, applications: list[ApplicationPlan]) -> str:
    consumers = [app for app in applications if isinstance(app, Consumer)]
    if key in _PRODUCERS_KEYS:
        return "no built-in producer serves anything"
    if not consumers:
        return "no application of this topology reads it"
    if all(app.among for app in consumers):
        return "names are drawn from the topology's own list"
    return "names are asked for in order, unless app.names is zipf"


def _unasked_freshness(applications: list[ApplicationPlan]) -> Iterator[str]:
    strict = (app.demand for app in applications if app.settings_read().get("must_be_fresh"))
    asked = {demand.prefix for demand in strict if demand}
    fresh = {a.prefix for a in applications if isinstance(a, Producer) and a.settings.freshness}
    unasked = sorted(
        prefix
        for prefix in fresh
        if not any(is_prefix(prefix, other) or is_prefix(other, prefix) for other in asked)
    )
    if unasked:
        more = f" and {len(unasked) - 1:,} more" if len(unasked) > 1 else ""
        yield (
            f"app.freshness is set for {unasked[0]}{more}, but no consumer asks for fresh Data "
            "there, so stores answer with stale Data too. Set app.must_be_fresh=true."
        )


def _table_reasons(values: Mapping[str, Any], scenario: Scenario) -> dict[str, str]:
    nodes, own = scenario.nodes.values(), "the topology sets its own"
    used = {key: {n.cache_wish.values.get(key, values[key]) for n in nodes} for key in CACHE_FIELDS}
    used["pit.size"] = {node.defences.get("pit_size", values["pit.size"]) for node in nodes}
    reasons = {key: own for key in used if values[key] not in used[key]}
    policies = used["cache.placement"] | used["cache.replacement"]
    if all(isinstance(each, str) and each != "probability" for each in policies):
        reasons["cache.probability"] = "only cache.placement=probability reads it"
    if used["cache.size"] == {0}:
        reasons |= dict.fromkeys(("cache.replacement", "cache.placement"), "no store has any room")
    times = {n.defences.get("check_time", check_time(values, n.applications)) for n in nodes}
    if values["signature.check_time"] not in times:
        nobody = "no station checks signatures. Set signature.check"
        reasons["signature.check_time"] = nobody if times == {None} else own
    return reasons


def _radio_reasons(values: Mapping[str, Any], scenario: Scenario) -> dict[str, str]:
    reasons: dict[str, str] = {}
    channel = values["radio.channel"]
    if channel != "logdistance":
        reasons["exponent"] = "only radio.channel=logdistance reads it"
    if channel == "corner":
        reasons |= dict.fromkeys(("buildings", *_WALL_KEYS), "radio.channel=corner reads no walls")
    else:
        reasons["rice_factor"] = "only radio.channel=corner reads it"
        if not scenario.traffic.street_map.buildings:
            reasons |= dict.fromkeys(("buildings", *_WALL_KEYS), "the map has no buildings")
        elif not values["radio.buildings"]:
            reasons |= dict.fromkeys(_WALL_KEYS, "radio.buildings is false")
    if channel not in ("tworay", "winner", "nakagami"):
        reasons["antenna_height"] = "only the channels tworay and winner read it"
    if has_power := values["radio.power"] is not None:
        reasons["range"] = "radio.power is given"
    if values["radio.medium"] == "ideal":
        ideal = "radio.medium=ideal is a disc with no loss and no queue"
        # A power still comes to a range by way of the budget and the path loss.
        unread = {*_MAC_KEYS, *_CHANNEL_KEYS, *_SIGNAL_KEYS, *_BUDGET_KEYS}
        unread -= {"channel", "exponent", *_BUDGET_KEYS} if has_power else set()
        reasons |= dict.fromkeys(unread, ideal)
    if values["radio.medium"] == "wmediumd":
        unread = {*_MAC_KEYS, *_CHANNEL_KEYS, *_SIGNAL_KEYS, "standard", "bitrate"}
        reasons |= dict.fromkeys(unread, "wmediumd has its own rates, retries and propagation")
        del reasons["exponent"]
    if all(node.radios != values["radio.count"] for node in scenario.nodes.values()):
        reasons["count"] = "the topology sets its own"
    return {f"radio.{key}": reason for key, reason in reasons.items()}
