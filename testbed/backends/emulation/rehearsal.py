"""A few packets through a throwaway station, before the clock starts.

A forked process must copy each page of memory that it first writes to, and Python writes to all
that it runs. Without this, a run's first flood would pay for that on every station at once.
"""

from dataclasses import replace

from testbed.backends.emulation.loop import WallClock
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.ndn.faces import BROADCAST, EVERYONE, RADIO, Face, Frame, Neighbour
from testbed.ndn.framing import Framing
from testbed.ndn.messages import MessageTypes, Packet
from testbed.ndn.packets import Data, Interest
from testbed.ndn.pit import PitEntry
from testbed.ndn.strategy import Strategy
from testbed.scenario.plan import CachePlan, RunPlan, StationPlan, StrategyPlan
from testbed.station.oracle import Directory
from testbed.station.station import Environment, Station

_PACKETS = 12


class _StandIn(Strategy):
    """The run's own strategy might print, or keep state outside its instance."""

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.memory(1.0)[entry.name] = self.fib.lookup(entry.prefix), self.position
        self.send_interest(entry, EVERYONE, self.random.uniform(0.001, 0.01))

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.fib.add(entry.prefix, sender)


def rehearse(plan: RunPlan, world: World) -> None:
    """Warm up this process."""
    stand_in = StrategyPlan("/", replace(plan.strategy, cls=_StandIn), {})
    own = StationPlan("", "car", 1, (stand_in,), CachePlan(_PACKETS))
    alone = replace(plan, stations=(own,), wires=())
    framing, clock = Framing(MessageTypes(), int), WallClock(lambda: 0.0)

    def send(link: int, to: int, size: int, frame: Frame, id: int) -> None:
        framing.encode(frame)

    environment = Environment(alone, world, clock, Journal(), Directory(alone, world))
    forwarder = Station(environment, 0, own, send, send).forwarder
    forwarder.outbox.links.is_up = True
    for number in range(_PACKETS):
        name = f"/rehearsal/{number}"
        packets: tuple[Packet, ...] = (Interest(name, number), Data(name, 1000))
        for hops, packet in enumerate(packets):
            sender = Face(RADIO, 0, 1 + hops)
            raw = framing.encode(Frame(packet, sender, BROADCAST, (), hops))
            frame = framing.decode(raw, sender, BROADCAST, clock.now)
            assert frame is not None
            forwarder.receive(frame)
            forwarder.receive(frame)
            clock.advance(clock.now + 0.1)
