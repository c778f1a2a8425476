"""The prefixes of a station's own applications, and what they have been handed.

To NFD an application is a next hop like any other. Here the forwarder serves applications itself,
so that a strategy need only think of radios and wires.
"""

from testbed.ndn import names
from testbed.ndn.faces import Face
from testbed.ndn.fib import Fib
from testbed.ndn.packets import Interest, is_localhost

CHILD_INHERIT, CAPTURE = 1, 2  # NFD's route flags

_FIRST_SUPPRESSION, _LONGEST_SUPPRESSION = 0.010, 0.250


class Registrations(Fib):
    """A hop's `state` may hold its route flags. Without them it has ChildInherit alone."""

    def __init__(self) -> None:
        super().__init__()
        self._ended: set[str] = set()

    def end(self, prefix: str) -> None:
        """Keep the Interests under a prefix from the strategy: they go no further than here."""
        self._ended.add(prefix)

    def ends_here(self, name: str) -> bool:
        """Whether its scope or the topology ends a name here.

        The Capture flag does not: the strategy stands for routes that NFD would have to be given,
        and NDNts sets the flag on every prefix, a sync group's too.
        """
        if is_localhost(name):
            return True
        return bool(self._ended) and not self._ended.isdisjoint(names.prefixes(name))

    def takers(self, interest: Interest, sender: Face) -> list[list[Face]]:
        """The applications to hand an Interest to, for each prefix that has any, longest first.

        A forwarding hint counts only if no application has the name itself.
        """
        if self._routes:
            for name in (interest.name, *interest.hints):
                if found := self._takers(name, sender):
                    return found
        return []

    def _takers(self, name: str, sender: Face) -> list[list[Face]]:
        found: list[list[Face]] = []
        seen, is_longest = {sender}, True
        for prefix in names.prefixes(name):
            if prefix not in self._routes:
                continue
            faces = [
                hop.face
                for hop in sorted(self._routes[prefix].values(), key=lambda hop: hop.cost)
                if hop.face not in seen
                and (is_longest or hop.state is None or hop.state & CHILD_INHERIT)
            ]
            if faces:
                found.append(faces)
                seen.update(faces)
            if self._is_captured(prefix):
                break
            is_longest = False
        return found

    def _is_captured(self, prefix: str) -> bool:
        hops = self._routes.get(prefix)
        return hops is not None and any((hop.state or 0) & CAPTURE for hop in hops.values())


class Offer:
    """A PIT entry's out-records to applications. Strategies do not see them among its upstreams."""

    __slots__ = ("_suppression", "nonces", "time")

    def __init__(self, now: float) -> None:
        self.nonces: dict[Face, int] = {}  # of those that have not refused
        self.time = now
        self._suppression = _FIRST_SUPPRESSION

    def renew(self, now: float) -> bool:
        """Whether a further Interest is handed over too, by NFD's retransmission suppression."""
        if self.nonces and now - self.time < self._suppression:
            return False
        self.time, self._suppression = now, min(2 * self._suppression, _LONGEST_SUPPRESSION)
        return True
