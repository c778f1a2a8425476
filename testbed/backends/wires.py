"""The timing of wires, for every back end: a queue, a bit rate and a delay in each direction."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from math import nan
from random import Random
from typing import Any

from testbed.engine.clock import Clock
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.radio.cellular import CellularMedium
from testbed.radio.outcome import Outcome
from testbed.scenario.plan import RunPlan, WirePlan

# Ethernet's preamble, header, checksum and gap between frames, and its least payload.
_OVERHEAD = 8 + 14 + 4 + 12
_LEAST_PAYLOAD = 46
# A frame that would queue for longer is dropped, as it is by a radio.
LONGEST_QUEUE = 0.5


class Wires:
    """Carries frames, which may be any object, between the ends of a plan's wires.

    Those that are cellular links it leaves to their network's medium.
    """

    def __init__(
        self,
        wires: Sequence[WirePlan],
        clock: Clock,
        journal: Journal,
        networks: Sequence[CellularMedium] = (),
    ) -> None:
        self._journal = journal
        self._wires = wires
        self._networks = networks
        self._clock = clock
        self._free_at: dict[tuple[int, int], float] = {}
        # When each frame in a queue of limited length will leave it.
        self._waiting: dict[tuple[int, int], deque[float]] = defaultdict(deque)

    @classmethod
    def of(cls, plan: RunPlan, clock: Clock, world: World, journal: Journal) -> "Wires":
        """A plan's wires and cellular networks."""
        networks = [
            CellularMedium(network, clock, world, journal, Random(f"{plan.seed}/cellular/{number}"))
            for number, network in enumerate(plan.cellular)
        ]
        return cls(plan.wires, clock, journal, networks)

    def send(
        self, wire: int, to: int, size: int, receive: Callable[[Any], None], frame: Any, id: int
    ) -> None:
        """Have `receive(frame)` called when it reaches station `to`, unless the queue is full."""
        now, plan = self._clock.now, self._wires[wire]
        if plan.network is not None:
            car = plan.ends[0]
            return self._networks[plan.network].send(car, to != car, size, receive, frame, id)
        if (times := self._enqueue(wire, to, size)) is None:
            self._journal.add("fates", id, nan, nan, 0, 0, Outcome.QUEUE_DROP, 0, 0, 0, 0, 0)
            self._journal.measure(now, sum(self._wires[wire].ends) - to, "wire_drops", 1.0)
            return
        start, sent = times
        end = sent + self._wires[wire].delay
        self._journal.add("fates", id, start, end, sent - start, 1, Outcome.SENT, 1, 0, 0, 0, 0)
        self._clock.call_later(end - now, receive, frame)

    def close(self) -> None:
        """The run is over."""
        for network in self._networks:
            network.close()

    def _enqueue(self, wire: int, to: int, size: int) -> tuple[float, float] | None:
        """When a frame's first and last bit will leave."""
        plan, now = self._wires[wire], self._clock.now
        start = max(now, self._free_at.get((wire, to), 0.0))
        if plan.queue is not None:
            waiting = self._waiting[wire, to]
            while waiting and waiting[0] <= now:
                waiting.popleft()
            if len(waiting) >= plan.queue:
                return None
            waiting.append(start)
        elif start - now > LONGEST_QUEUE:
            return None
        bits = 8 * (max(size, _LEAST_PAYLOAD) + _OVERHEAD)
        self._free_at[wire, to] = sent = start + bits / (plan.megabits * 1e6)
        return start, sent
