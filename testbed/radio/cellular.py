"""A cellular link: cells whose cars share a capacity each way, then a delay and a loss.

It is a link model, and not LTE: there is no signal, no scheduling request, no header and no
retransmission. A car uses the nearest cell within reach. Each direction of a cell sends one frame
at a time, by self-clocked fair queueing (Golestani, 1994), so cars that all have frames waiting get
the same bytes a second, whatever their frames' sizes.
"""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import dist, inf, nan
from random import Random
from typing import Any, NamedTuple

from testbed.engine.clock import Clock
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.radio.outcome import Outcome

LONGEST_WAIT = 0.5  # seconds in a cell's queue, as by default in a radio's


@dataclass(frozen=True)
class CellularPlan:
    """One network. With no `cells`, a single cell covers every place."""

    megabits: float  # a cell's capacity towards its cars
    uplink: float  # and from them
    delay: float  # seconds, one way
    loss: float = 0.0
    cells: tuple[tuple[float, float], ...] = ()
    reach: float = inf


class _Waiting(NamedTuple):
    since: float
    size: int
    receive: Callable[[Any], None]
    frame: Any
    id: int


class _Direction:
    """The queues of one cell's uplink or downlink. A car has a turn while its queue has frames."""

    def __init__(self, megabits: float) -> None:
        self.seconds_a_byte = 8 / (megabits * 1e6)
        self.queues: defaultdict[int, deque[_Waiting]] = defaultdict(deque)
        self.turns: list[tuple[int, int, int]] = []  # a heap of (virtual finish, order, car)
        self.virtual_time = 0
        self.is_sending = False


class CellularMedium:
    """Carries frames, which may be any object, between the cars of one network and its server."""

    def __init__(
        self, plan: CellularPlan, clock: Clock, world: World, journal: Journal, random: Random
    ) -> None:
        self._plan, self._clock, self._world, self._journal = plan, clock, world, journal
        self._random = random
        self._directions: dict[tuple[int, bool], _Direction] = {}
        self._order = count()

    def send(
        self, car: int, is_up: bool, size: int, receive: Callable[[Any], None], frame: Any, id: int
    ) -> None:
        """Have `receive(frame)` called at the other end, unless the frame is lost."""
        body, now = self._world.body(car), self._clock.now
        if not body.is_present(now):
            return self._drop(id, Outcome.STATION_GONE)
        if (cell := self._cell_at(body.position(now))) is None:
            return self._drop(id, Outcome.OUT_OF_RANGE)
        if (cell, is_up) not in self._directions:
            megabits = self._plan.uplink if is_up else self._plan.megabits
            self._directions[cell, is_up] = _Direction(megabits)
        direction = self._directions[cell, is_up]
        if not direction.queues[car]:
            heappush(direction.turns, (direction.virtual_time + size, next(self._order), car))
        direction.queues[car].append(_Waiting(now, size, receive, frame, id))
        if not direction.is_sending:
            self._send_next(direction)

    def _cell_at(self, place: tuple[float, float]) -> int | None:
        if not self._plan.cells:
            return 0
        distance, cell = min((dist(place, at), n) for n, at in enumerate(self._plan.cells))
        return cell if distance <= self._plan.reach else None

    def _send_next(self, direction: _Direction) -> None:
        now, direction.is_sending = self._clock.now, False
        while direction.turns and not direction.is_sending:
            finish, _, car = heappop(direction.turns)
            queue = direction.queues[car]
            charged = queue[0].size
            while queue and queue[0].since + LONGEST_WAIT <= now:
                self._drop(queue.popleft().id, Outcome.QUEUE_DROP)
            if not queue:
                continue
            direction.virtual_time = max(direction.virtual_time, finish)
            self._transmit(direction, car, waiting := queue.popleft())
            if queue:
                # The car pays for the frame that went, and not for one that grew too old.
                finish += waiting.size - charged + queue[0].size
                heappush(direction.turns, (finish, next(self._order), car))

    def _transmit(self, direction: _Direction, car: int, waiting: _Waiting) -> None:
        now, seconds = self._clock.now, waiting.size * direction.seconds_a_byte
        direction.is_sending = True
        self._clock.call_later(seconds, self._send_next, direction)
        is_gone = not self._world.body(car).is_present(now)
        is_lost = not is_gone and self._random.random() < self._plan.loss
        is_heard = not (is_gone or is_lost)
        outcome = Outcome.RETRIES_SPENT if is_lost else Outcome.SENT
        times = (now, now + seconds + self._plan.delay, seconds)
        fate = (Outcome.STATION_GONE if is_gone else outcome, is_heard, is_lost, 0, 0, is_gone)
        self._journal.add("fates", waiting.id, *times, 1, *fate)
        if is_heard:
            self._clock.call_later(seconds + self._plan.delay, waiting.receive, waiting.frame)

    def _drop(self, id: int, outcome: Outcome) -> None:
        self._journal.add("fates", id, nan, nan, 0, 0, outcome, 0, 0, 0, 0, 0)

    def close(self) -> None:
        """The run is over. Frames that still wait get their rows."""
        for direction in self._directions.values():
            for queue in direction.queues.values():
                for waiting in queue:
                    self._drop(waiting.id, Outcome.PENDING)
