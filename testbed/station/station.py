"""A station: a forwarder, a strategy and some applications. Every back end runs this same object.

A back end gives it a clock, a journal and a way to transmit on each link. It then calls `start` at
time 0, and hands frames to `forwarder.receive`, `forwarder.overhear` and `forwarder.give_up`.
"""

import math
from collections.abc import Callable
from functools import partial
from random import Random

from testbed.engine.records import Journal
from testbed.ndn.faces import WIRE, Face, Frame
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.host import Clock, Host
from testbed.ndn.runaway import Burst
from testbed.ndn.strategy import Strategy
from testbed.scenario.plan import RunPlan
from testbed.station.contacts import announce_contacts
from testbed.station.oracle import Directory, StationOracle

# Hands a frame to a radio or a wire: (its number, to, bytes on the link, frame).
SendOnLink = Callable[[int, int, int, Frame], None]

_MOST_SAMPLES = 200


def sample_period(plan: RunPlan) -> float:
    """Seconds between the samples of table sizes."""
    return float(math.ceil(plan.end / _MOST_SAMPLES))


class Station:
    """The station at `address` in a plan."""

    def __init__(
        self,
        plan: RunPlan,
        address: int,
        strategy: type[Strategy],
        clock: Clock,
        journal: Journal,
        send_on_radio: SendOnLink,
        send_on_wire: SendOnLink,
        directory: Directory | None = None,
        shared_burst: Burst | None = None,
    ) -> None:
        self._plan = plan
        self._own = own = plan.stations[address]
        self._track = plan.trace.track(address)
        self._has_started = False
        self.is_idle = True  # off the road with nothing left to forget, so `sample` does nothing
        wires = {
            number: Face(WIRE, number, sum(wire.ends) - address)
            for number, wire in enumerate(plan.wires)
            if address in wire.ends
        }
        oracle = None
        if strategy.uses_oracle:
            oracle = StationOracle(directory or Directory(plan), address, clock)
        self.host = Host(
            id=own.id,
            address=address,
            role=own.role,
            clock=clock,
            journal=journal,
            random=Random(f"{plan.seed}/{own.id}/strategy"),
            body=self._track,
            street_map=plan.street_map,
            radio_range=plan.radio.range,
            radios=tuple(partial(send_on_radio, radio) for radio in range(own.radios)),
            wires={face: partial(send_on_wire, number) for number, face in wires.items()},
            oracle=oracle,
            tags=own.tags,
            shared_burst=shared_burst or Burst(),
        )
        self.forwarder = Forwarder(self.host, strategy, plan.strategy_settings, plan.cache_size)
        self.overhears = self.forwarder.strategy.wants_overheard()
        for prefix, wire, cost in own.routes:
            hop = self.forwarder.fib.add(prefix, wires[wire])
            hop.cost = min(cost, hop.cost) if hop.is_static else cost
            hop.is_static = True

    def start(self) -> None:
        """Schedule the station's comings and goings, and launch its applications."""
        clock = self.host.clock
        for enters, leaves in self._track.presence:
            if enters < leaves and leaves > 0 and enters <= self._plan.end:
                clock.call_later(max(0.0, enters - clock.now), self._enter, None)
                if leaves < self._plan.end:
                    for_good = leaves == self._track.presence[-1][1]
                    clock.call_later(max(0.0, leaves - clock.now), self._leave, for_good)
        announce_contacts(self._plan, self.forwarder)
        for number, application in enumerate(self._own.applications):
            application.launch(self.forwarder, f"{self._plan.seed}/{self._own.id}/{number}")

    def sample(self) -> None:
        """Note the sizes of the tables. The back end calls this each `sample_period`."""
        forwarder, host = self.forwarder, self.host
        forwarder.pit.forget(host.clock.now)
        if forwarder.outbox.links.is_up:
            pit = forwarder.pit
            sizes = (len(pit), len(forwarder.store), len(forwarder.fib), len(pit.nonces))
            host.journal.samples += (host.clock.now, host.address, *sizes)
        elif not (forwarder.pit.nonces or self._own.applications):
            self.is_idle = True

    def _enter(self, _: None) -> None:
        self.forwarder.outbox.links.is_up = True
        self.is_idle = False
        if not self._has_started:
            self._has_started = True
            self.forwarder.frame = None
            self.forwarder.strategy.start()

    def _leave(self, for_good: bool) -> None:
        self.forwarder.outbox.links.is_up = False
        self.forwarder.frame = None
        self.forwarder.strategy.after_leave_road()
        if for_good:
            self.forwarder.store.clear()
