"""A few packets through a throwaway station, before the clock starts.

A forked process must copy each page of memory that it first writes to, and Python writes to all
that it runs. Without this, a run's first flood would pay for that on every station at once.
"""

from dataclasses import replace

from testbed.backends.emulation.loop import WallClock
from testbed.engine.records import Journal
from testbed.ndn.faces import BROADCAST, EVERYONE, RADIO, Face, Frame, Neighbour
from testbed.ndn.framing import Framing
from testbed.ndn.packets import Data, Interest, Packet
from testbed.ndn.strategy import Strategy
from testbed.ndn.tables import PitEntry
from testbed.scenario.plan import RunPlan, StationPlan
from testbed.station.station import Station

_PACKETS = 12


class _StandIn(Strategy):
    """The run's own strategy might print, or keep state outside its instance."""

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.memory(1.0)[entry.name] = self.fib.lookup(entry.prefix), self.position
        self.send_interest(entry, EVERYONE, self.random.uniform(0.001, 0.01))

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.fib.add(entry.prefix, sender)


def rehearse(plan: RunPlan) -> None:
    alone = replace(plan, stations=(StationPlan("", "car", 1),), wires=(), strategy_settings={})
    framing, clock = Framing((), int), WallClock(lambda: 0.0)

    def send(link: int, to: int, size: int, frame: Frame) -> None:
        framing.encode(frame)

    forwarder = Station(alone, 0, _StandIn, clock, Journal(), send, send).forwarder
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
