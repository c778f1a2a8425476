"""Cache policies: which Data a station keeps (placement), and which it gives up (replacement).

Each station has its own instance of each. A user's policy subclasses one of the two base classes.
"""

import traceback
from collections import deque
from collections.abc import Mapping
from heapq import heappop, heappush, heapreplace
from itertools import count
from pathlib import Path
from random import Random
from typing import Annotated, Any, ClassVar

from testbed.config.limits import Setting
from testbed.ndn.host import Host
from testbed.ndn.packets import Data

_HISTORY = 16  # names whose counts LFU remembers, for each packet that the store holds


class CachePolicy:
    """The base of `Replacement` and `Placement`. Each station has its own instance of each.

    A class attribute is a setting. Set it with `--set cache.NAME=...`, or with a keyword of
    `station.cache`.

    Attributes:
        capacity: The packets that the store can hold.
        address: The station's number.
        role: `"car"`, `"rsu"` or `"server"`.
        tags: The words that the topology gave the station.
        random: A seeded `random.Random` of the policy's own.
    """

    def __init__(
        self, host: Host, capacity: int, settings: Mapping[str, Any], random: Random
    ) -> None:
        self._host = host
        self.address = host.address
        self.role = host.role
        self.tags = host.tags
        self.capacity = capacity
        self.random = random
        vars(self).update(settings)

    def start(self) -> None:
        """The store is empty. Set up state here, and not in `__init__`.

        It is called as the run begins, and for a replacement also when the store has been emptied.
        """

    @property
    def now(self) -> float:
        """Seconds since the run began."""
        return self._host.clock.now

    @property
    def position(self) -> tuple[float, float]:
        """The station's x and y, in metres."""
        return self._host.body.position(self.now)


class Placement(CachePolicy):
    """Decides whether a station keeps Data that its strategy is willing to cache.

    Attributes:
        counts_wires: Whether `hops` must include wires. Data that has crossed one then carries
            their number in NDNLPv2 field 888, which adds 5 bytes, or up to 13 with its wrapping.
            Set it to False in a class that needs no such count.
    """

    # Whether `hops` must include wires. Data that has crossed one then carries their number.
    counts_wires: ClassVar[bool] = True

    def should_cache(self, data: Data, hops: int) -> bool:
        """Whether to keep Data that is `hops` links from the producer or store that sent it.

        Data from inside a strategy's message counts as one hop.
        """
        raise NotImplementedError


class Nowhere(Placement):
    """Keeps nothing but what was preloaded or prefetched."""

    counts_wires = False

    def should_cache(self, data: Data, hops: int) -> bool:
        return False


class Down(Placement):
    """Leave a copy down: each answer moves the Data one link nearer to those who ask."""

    def should_cache(self, data: Data, hops: int) -> bool:
        return hops <= 1


class Probability(Placement):
    """Keeps each Data with the same probability."""

    counts_wires = False
    probability: Annotated[float, Setting(at_least=0, at_most=1)] = 0.5

    def should_cache(self, data: Data, hops: int) -> bool:
        return self.random.random() < self.probability


class Replacement(CachePolicy):
    """Decides which Data a full store gives up."""

    def after_insert(self, data: Data) -> None:
        """The store has gained Data of a name that it did not hold."""

    def after_use(self, data: Data) -> None:
        """Stored Data has answered an Interest, or has been stored again."""

    def evict(self) -> str:
        """A full store needs room for new Data. Forget one stored name, and return it."""
        raise NotImplementedError

    def _disown(self, name: object) -> None:
        # Raised from here, so that the policy is blamed and not the strategy that was running.
        raise ValueError(f"evict() returned {name!r}, which is no stored name")


class Fifo(Replacement):
    """Gives up the Data that has been stored for longest."""

    def start(self) -> None:
        self._names: deque[str] = deque()

    def after_insert(self, data: Data) -> None:
        self._names.append(data.name)

    def evict(self) -> str:
        return self._names.popleft()


class RandomChoice(Replacement):
    """Gives up any Data, each as likely as the next."""

    def start(self) -> None:
        self._names: list[str] = []

    def after_insert(self, data: Data) -> None:
        self._names.append(data.name)

    def evict(self) -> str:
        names, place = self._names, self.random.randrange(len(self._names))
        names[place], names[-1] = names[-1], names[place]
        return names.pop()


class Lfu(Replacement):
    """Gives up the Data with the fewest uses, and of those the least recently used.

    The counts of evicted names are kept for a while. Otherwise whatever filled the store first
    would stay, because a popular name would have to start from nothing each time.
    """

    def start(self) -> None:
        self._ticks = count()
        self._ranks: dict[str, tuple[int, int, str]] = {}  # uses, the last of them, the name
        self._heap: list[tuple[int, int, str]] = []  # each name's rank, or an earlier one
        # Two generations, so that the older can be dropped at once.
        self._evicted: dict[str, int] = {}
        self._evicted_before: dict[str, int] = {}

    def after_insert(self, data: Data) -> None:
        name = data.name
        uses = self._evicted.pop(name, 0) or self._evicted_before.pop(name, 0)
        self._ranks[name] = rank = (uses + 1, next(self._ticks), name)
        heappush(self._heap, rank)

    def after_use(self, data: Data) -> None:
        self._ranks[data.name] = (self._ranks[data.name][0] + 1, next(self._ticks), data.name)

    def evict(self) -> str:
        heap = self._heap
        while (rank := self._ranks[heap[0][2]]) is not heap[0]:
            heapreplace(heap, rank)
        uses, _, name = heappop(heap)
        del self._ranks[name]
        if len(self._evicted) >= _HISTORY * self.capacity:
            self._evicted, self._evicted_before = {}, self._evicted
        self._evicted[name] = uses
        return name


def failed_policy(error: BaseException) -> tuple[str, Path] | None:
    """The class's name and the file of the policy that an exception came out of, if any."""
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        if isinstance(policy := frame.f_locals.get("self"), CachePolicy):
            code = frame.f_code
            if code.co_filename == __file__ and isinstance(policy, Replacement):
                code = type(policy).evict.__code__
            return type(policy).__name__, Path(code.co_filename)
    return None


# None stands for what the store and the forwarder do by themselves, which is quicker.
REPLACEMENTS = {"lru": None, "fifo": Fifo, "lfu": Lfu, "random": RandomChoice}
PLACEMENTS = {"everywhere": None, "down": Down, "probability": Probability, "nowhere": Nowhere}
