"""One station, and what it shares with the others in its process."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from random import Random
from typing import NamedTuple

from testbed.apps.runtime import Runtime
from testbed.engine.clock import Clock
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.ndn.driving import Ask, Controls
from testbed.ndn.faces import WIRE, Face, Frame
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.host import Host
from testbed.ndn.narration import NarratedForwarder
from testbed.ndn.runaway import Burst
from testbed.ndn.strategy import Strategy
from testbed.radio.budget import link_range
from testbed.scenario.plan import RunPlan, StationPlan, StrategyPlan
from testbed.station.contacts import SHARE_OF_RANGE, Event, announce_contacts, listens_for_contacts
from testbed.station.fitting import fit_out
from testbed.station.oracle import Directory, StationOracle

# Hands a frame to a radio or a wire: (its number, to, bytes on the link, frame, the frame's id).
SendOnLink = Callable[[int, int, int, Frame, int], None]

_MOST_SAMPLES = 200


def sample_period(plan: RunPlan) -> float:
    """Seconds between the samples of table sizes."""
    return float(math.ceil(plan.end / _MOST_SAMPLES))


class LiveAccess(NamedTuple):
    """How to put a request to a live SUMO, and its id for each station that it drives."""

    ask: Ask
    vehicles: Mapping[int, str]


@dataclass(frozen=True)
class Environment:
    """What a back end gives to all the stations that it runs in one process."""

    plan: RunPlan
    world: World
    clock: Clock
    journal: Journal
    directory: Directory
    burst: Burst = field(default_factory=Burst)
    busy_ratio: Callable[[int, int], float] = lambda station, radio: 0.0
    live: LiveAccess | None = None

    def controls(self, address: int, role: str) -> Controls | None:
        """What a station can do in the traffic, if SUMO is live."""
        if self.live is None:
            return None
        ask, vehicles = self.live
        return Controls(ask, vehicles.get(address), role, self.world.body(address), self.clock)

    @cached_property
    def contacts(self) -> Callable[[int], Iterator[Event]]:
        """For a station, the starts and ends of its contacts."""
        plan = self.plan
        cars, units = (
            [n for n, each in enumerate(plan.stations) if each.role == role and each.radios]
            for role in ("car", "rsu")
        )
        reach = plan.radio.range
        if any(each.tuning for each in plan.stations):
            # A contact must hold both ways, between the first radios of any car and any unit.
            ones, others = (
                {plan.stations[n].own_radios(plan.radio)[0].settings for n in some}
                for some in (cars, units)
            )
            links = [min(link_range(a, b), link_range(b, a)) for a in ones for b in others]
            reach = min(links, default=reach)
        return self.world.contacts(cars, units, SHARE_OF_RANGE * reach, plan.end + 1)


class Station:
    """The station at `address` in the world, as `own` describes it."""

    def __init__(
        self,
        environment: Environment,
        address: int,
        own: StationPlan,
        send_on_radio: SendOnLink,
        send_on_wire: SendOnLink,
    ) -> None:
        self._environment, self._own, plan = environment, own, environment.plan
        self._has_started = self._has_ended = False
        self.runtimes: list[Runtime] = []
        self.on_choice: Callable[[], None] | None = None  # called before a new strategy starts
        self.is_idle = True  # off the road with nothing left to forget, so `sample` does nothing
        self._wires = {
            number: Face(WIRE, number, sum(plan.wires[number].ends) - address)
            for number in plan.wires_of.get(address, ())
        }
        self.host = Host(
            id=own.id,
            address=address,
            role=own.role,
            clock=environment.clock,
            journal=environment.journal,
            body=environment.world.body(address),
            street_map=plan.street_map,
            radio_range=(own.tuning[0].settings if own.tuning else plan.radio).range,
            radios=tuple(partial(send_on_radio, radio) for radio in range(own.radios)),
            wires={face: partial(send_on_wire, number) for number, face in self._wires.items()},
            oracle=StationOracle(environment.directory, address, environment.clock),
            tags=own.tags,
            shared=plan.shared,
            shared_burst=environment.burst,
            message_types=plan.message_types,
            cellular=tuple(f for n, f in self._wires.items() if plan.wires[n].network is not None),
            costs={face: plan.wires[number].cost for number, face in self._wires.items()},
            busy_ratio=partial(environment.busy_ratio, address),
            is_observed=own.is_observed,
            controls=environment.controls(address, own.role),
        )
        make = partial(NarratedForwarder, plan.explained) if plan.explained else Forwarder
        self.forwarder: Forwarder = make(self.host, own.cache.size)
        fit_out(self.forwarder, own, plan)
        self.strategies = list(map(self._add_strategy, own.strategies))
        self.overhears = any(each.overhears for each in self.forwarder.choice.by_prefix.values())

    def _add_strategy(self, planned: StrategyPlan) -> Strategy:
        stream = f"{self._environment.plan.seed}/{self._own.id}/strategy{planned.prefix}"
        strategy = planned.plugin.cls(self.forwarder, planned.settings, Random(stream.rstrip("/")))
        if isinstance(self.forwarder, NarratedForwarder):
            self.forwarder.listen_to(strategy)
        self.forwarder.choice.choose(planned.prefix, strategy)
        for route in self._own.routes:
            self._add_route(strategy, *route)
        return strategy

    @property
    def planned_strategies(self) -> tuple[StrategyPlan, ...]:
        """Those that it started with."""
        return self._own.strategies

    def choose(self, planned: StrategyPlan) -> None:
        """Change a prefix's strategy while the station runs. Static routes stay as they now are."""
        strategy = self._add_strategy(planned)
        strategy.fib.copy_static(self.strategies[0].fib)
        self._note_choice()
        if self._has_started:
            strategy.start()

    def unchoose(self, prefix: str) -> None:
        """Let a prefix have the strategy of a shorter one."""
        self.forwarder.choice.unchoose(prefix)
        self._note_choice()

    def _note_choice(self) -> None:
        self.strategies = self.forwarder.strategies
        if self.on_choice is not None:
            self.on_choice()

    def _add_route(self, strategy: Strategy, prefix: str, wire: int, cost: int) -> None:
        hop = strategy.fib.add(prefix, self._wires[wire])
        hop.cost = min(cost, hop.cost) if hop.is_static else cost
        hop.is_static = True

    def _learn_route(self, prefix: str, wire: int, cost: int) -> None:
        for strategy in self.strategies:
            self._add_route(strategy, prefix, wire, cost)

    def start(self) -> None:
        """Follow the station's comings and goings, and launch its applications."""
        environment, address, clock = self._environment, self.host.address, self.host.clock
        plan = environment.plan
        if self._wires and plan.has_unforeseen_producers:
            environment.directory.follow(address, self._learn_route, clock)
        environment.world.watch(address, clock, plan.end, self._enter, self._leave)
        for strategy in filter(listens_for_contacts, self.strategies):
            announce_contacts(strategy, clock, environment.contacts(address))
        for number, application in enumerate(self._own.applications):
            seed, duration = f"{plan.seed}/{self._own.id}/{number}", plan.duration
            runtime = Runtime(application, self.forwarder, seed, duration, self._publish)
            self.runtimes.append(runtime)
            if application.is_foreseen or self.host.body.is_present(clock.now):
                runtime.start()

    def _publish(self, prefix: str) -> None:
        host = self.host
        host.journal.add("publications", host.clock.now, host.address, prefix)
        self._environment.directory.publish(prefix, host.address)

    def end(self) -> None:
        """Tell the strategies and applications that have started that the run is over, once."""
        if self._has_ended:
            return
        links, self._has_ended = self.forwarder.outbox.links, True
        was_up, links.is_up = links.is_up, False
        try:
            for runtime in self.runtimes:
                runtime.end()
            for strategy in self.strategies if self._has_started else ():
                strategy.after_run_end()
        except BaseException as error:
            links.sign(error)
            raise
        links.is_up = was_up  # real programs may be given time to finish

    def sample(self) -> None:
        """Note the sizes of the tables. The back end calls this each `sample_period`."""
        forwarder, host, pit = self.forwarder, self.host, self.forwarder.pit
        pit.forget(host.clock.now)
        if forwarder.outbox.links.is_up:
            routes = sum([len(strategy.fib) for strategy in self.strategies])
            sizes = (len(pit), len(forwarder.store), routes, len(pit.nonces))
            host.journal.add("samples", host.clock.now, host.address, *sizes)
        elif not (pit.nonces or self._own.applications):
            self.is_idle = True

    def _enter(self, _: None) -> None:
        for runtime in self.runtimes:
            runtime.start()  # first, so that strategies know what the station serves
        self.forwarder.outbox.links.is_up = True
        self.is_idle = False
        if not self._has_started:
            self._has_started = True
            for strategy in self.strategies:
                strategy.start()
        for runtime in self.runtimes:
            runtime.send_held()

    def _leave(self, for_good: bool) -> None:
        self.forwarder.outbox.links.is_up = False
        for strategy in self.strategies:
            strategy.after_leave_road()
        for runtime in self.runtimes:
            runtime.leave()
        if for_good:
            self.forwarder.store.clear()
