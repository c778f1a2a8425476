"""The forwarding information base: next hops by prefix."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from testbed.ndn import names
from testbed.ndn.faces import Face

MOST_LEARNT_PREFIXES = 4096


@dataclass(slots=True)
class NextHop:
    """One way towards a prefix.

    Attributes:
        face: Where it leads.
        is_static: Whether it is a wire towards a server, which the topology has set.
        cost: A cost that the strategy may keep here, at first 0.
        uses: A count that it may keep, at first 0.
        latency: A time that it may keep, at first infinite.
        state: Anything else that it wants to keep.
    """

    face: Face
    cost: float = 0.0
    uses: int = 0
    latency: float = inf
    state: Any = None
    is_static: bool = False  # a wire towards a server, set by the topology


class Fib:
    """Next hops by prefix, in the order in which they were added."""

    def __init__(self, hints: Mapping[str, tuple[str, ...]] | None = None) -> None:
        self._hints = hints  # the forwarding hints of the pending names that came with any
        self._routes: dict[str, dict[Face, NextHop]] = {}

    def __len__(self) -> int:
        return sum(map(len, self._routes.values()))

    def prefixes(self) -> list[str]:
        """Every prefix that has a next hop, oldest first."""
        return list(self._routes)

    def lookup(self, name: str) -> list[NextHop]:
        """The next hops of the longest prefix of `name` that has any.

        If its Interest has forwarding hints, the first of those that has a route stands for it.
        """
        if self._routes:
            for each in (*self._hints.get(name, ()), name) if self._hints else (name,):
                for prefix in names.prefixes(each):
                    if prefix in self._routes:
                        return list(self._routes[prefix].values())
        return []

    def hops_of(self, prefix: str) -> list[NextHop]:
        """The next hops of exactly this prefix."""
        return list(self._routes.get(prefix, {}).values())

    def add(self, prefix: str, face: Face) -> NextHop:
        """The next hop through `face`, made if it is new. A full table drops its oldest prefix."""
        if prefix not in self._routes:
            for oldest in self.prefixes() if len(self._routes) >= MOST_LEARNT_PREFIXES else ():
                self.clear(oldest)
                if oldest not in self._routes:
                    break
            self._routes[prefix] = {}
        return self._routes[prefix].setdefault(face, NextHop(face))

    def remove(self, face: Face, prefix: str | None = None) -> None:
        """Forget a learnt next hop, for one prefix or for all."""
        for each in self.prefixes() if prefix is None else (prefix,):
            hops = self._routes.get(each, {})
            if face in hops and not hops[face].is_static:
                del hops[face]
                if not hops:
                    del self._routes[each]

    def copy_static(self, other: "Fib") -> None:
        """Hold the static next hops of another table, and nothing else."""
        self._routes = {}
        for prefix in other.prefixes():
            for hop in filter(lambda hop: hop.is_static, other.hops_of(prefix)):
                own = self.add(prefix, hop.face)
                own.cost, own.is_static = hop.cost, True

    def clear(self, prefix: str) -> None:
        """Forget all learnt next hops of a prefix."""
        for face in list(self._routes.get(prefix, ())):
            self.remove(face, prefix)
