"""Changes the strategy of a running station, to any that ships or to a user's file.

So that any shipped one can be taken up, a run that may be explored numbers all of their messages
from the start.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from testbed.backends.emulation.management.strategies import Strategies
from testbed.config.errors import InputError, RunError
from testbed.engine.revised_contacts import Forecasts
from testbed.ndn.strategy import Strategy
from testbed.ndn.timers import Timer
from testbed.scenario.choices import checked_settings
from testbed.scenario.plan import RunPlan, StrategyPlan
from testbed.scenario.plugins import StrategyPlugin, load_strategy, registered
from testbed.station.contacts import Event, announce_contacts, listens_for_contacts
from testbed.station.station import Environment, Station

_TIMERS_KEPT = 256  # before those that are over are looked for


def with_all_messages(plan: RunPlan) -> RunPlan:
    """The plan, with numbers for the messages of every strategy that is installed."""
    lists = []
    for name in registered("strategy"):
        try:
            lists.append(load_strategy(name).cls.messages)
        except InputError:  # another package's; it says why if it is chosen
            continue
    return replace(plan, spare_messages=tuple(lists))


class _Leash:
    """Knows a strategy's timers, so that one that has been replaced sends no more beacons."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self._is_over = strategy, False
        self._timers: list[Timer] = []
        self._most = _TIMERS_KEPT
        for name in ("call_later", "every"):
            setattr(strategy, name, partial(self._set, getattr(strategy, name)))

    def _set(self, method: Callable[..., Timer], *arguments: Any, **keywords: Any) -> Timer:
        timer = method(*arguments, **keywords)
        if self._is_over:
            timer.cancel()
        elif len(self._timers) >= self._most:
            self._timers = [each for each in self._timers if each.is_waiting]
            self._most = _TIMERS_KEPT + 2 * len(self._timers)
        self._timers.append(timer)
        return timer

    def end(self) -> None:
        self._is_over = True
        for timer in self._timers:
            timer.cancel()
        for trigger in ("after_contact_start", "after_contact_end"):
            setattr(self._strategy, trigger, lambda neighbour: None)


class StrategySwitch:
    """Make it before the station starts."""

    def __init__(self, station: Station, environment: Environment, nfd: Strategies) -> None:
        self._station, self._environment, self._nfd = station, environment, nfd
        self._leashes = {id(each): _Leash(each) for each in station.strategies}
        station.on_choice = self._follow

    def listed(self) -> list[tuple[str, str]]:
        """Each prefix, and the name of its strategy."""
        return [(prefix, self._nfd.names[prefix]) for prefix in self._chosen()]

    def choose(self, reference: str, prefix: str, given: dict[str, str]) -> dict[str, Any]:
        """Give a prefix a new instance of a strategy, and say what the hub must know of it."""
        station, environment = self._station, self._environment
        plugin, settings = self._find(reference)
        checked = checked_settings(plugin, given)
        settings = checked | settings | {key: checked[key] for key in given}
        messages = plugin.cls.messages
        if messages and tuple(messages) not in environment.plan.message_types.lists:
            raise InputError(
                f"{plugin.name} has messages of its own, which stations must know of from the "
                "start. Give it to the run, or to one station in the topology"
            )
        try:
            listens = listens_for_contacts(plugin.cls)  # type: ignore[arg-type]
        except RunError as error:
            raise InputError(str(error)) from None
        overheard = station.overhears
        station.choose(StrategyPlan(prefix, plugin, settings))
        self._nfd.names[prefix] = plugin.name
        chosen = self._chosen()
        station.overhears |= chosen[prefix].overhears
        if listens:
            now, events = environment.clock.now, environment.contacts(station.host.address)
            later = _from(now, events)
            if isinstance(events, Forecasts):  # of a live SUMO
                later = Forecasts(later, events.revising)
            announce_contacts(chosen[prefix].strategy, environment.clock, later)
        return {
            "name": plugin.name,
            "starts_to_overhear": station.overhears and not overheard,
            "oracle": plugin.cls.uses_oracle,
        }

    def _chosen(self) -> dict[str, Any]:
        return dict(self._station.forwarder.choice.by_prefix)

    def _find(self, reference: str) -> tuple[StrategyPlugin, dict[str, Any]]:
        """A strategy that the run already has keeps the settings that it has there."""
        everywhere = (each for own in self._environment.plan.stations for each in own.strategies)
        for each in (*self._station.planned_strategies, *everywhere):
            if reference in (each.plugin.name, each.plugin.reference):
                return each.plugin, each.settings
        return load_strategy(reference), {}

    def _follow(self) -> None:
        """The station's strategies have changed, and a new one is about to start."""
        current = {id(each): each for each in self._station.strategies}
        for gone in self._leashes.keys() - current.keys():
            self._leashes.pop(gone).end()
        self._leashes |= {n: _Leash(each) for n, each in current.items() if n not in self._leashes}


def _from(now: float, events: Iterator[Event]) -> Iterator[Event]:
    """The contacts that hold at a time, as if they began then, and all later events."""
    held: set[int] = set()
    for time, other, starts in events:
        if time >= now:
            events = chain([(time, other, starts)], events)
            break
        held = held | {other} if starts else held - {other}
    yield from ((now, other, True) for other in sorted(held))
    yield from events
