"""The producer side's FIB (the paper's Figure 1) and its receive procedure (Figure 2).

Towards one producer, every hop leads to a later round or to fewer hops in the same round, so the
candidates of all stations form no cycle.
"""

from collections.abc import MutableMapping
from typing import NamedTuple

from testbed import Neighbour
from testbed.ndn import names


class Candidate(NamedTuple):
    """One upstream station's announcement of one producer."""

    upstream: Neighbour
    producer: int
    nonce: int  # counts the producer's rounds
    hops: int
    downstreams: int  # the upstream station's own
    heard_at: float


class Dag:
    """Forwarding candidates by prefix. `entries` forgets a prefix that nobody announces."""

    def __init__(
        self, entries: MutableMapping[str, list[Candidate]], overdue: float, lifetime: float
    ) -> None:
        self.entries = entries
        self.overdue = overdue  # the age at which a candidate has missed a round
        self.lifetime = lifetime

    def offer(self, prefix: str, new: Candidate) -> bool:
        """Apply an NPAreq to one prefix. Returns whether it was taken, and so is answered."""
        known = self._younger(self.entries.get(prefix, []), self.lifetime, new.heard_at)
        same = [each for each in known if each.producer == new.producer]
        # A producer that has fallen silent must not keep out one that is farther away.
        others = [
            each
            for each in self._younger(known, self.overdue, new.heard_at)
            if each.producer != new.producer
        ]
        if same and new.nonce < same[0].nonce:
            return False
        # The round's other copies (step 3-2), else other producers (4), else nothing (2, 3-1).
        is_new_round = bool(same) and new.nonce > same[0].nonce
        rivals = [] if is_new_round else same or others
        if not rivals or new.hops < min(each.hops for each in rivals):
            self.entries[prefix] = [*(each for each in others if each.hops <= new.hops), new]
            return True
        if new.hops > min(each.hops for each in rivals):
            return False
        equals = [each for each in (*others, *same) if each.hops == new.hops]
        if any(each.upstream.address == new.upstream.address for each in equals):
            return False
        self.entries[prefix] = [*others, *same, new]
        return True

    def ranked(self, name: str, now: float) -> list[Candidate]:
        """The shortest ways to the longest prefix, the upstream with most downstreams first."""
        for prefix in names.prefixes(name) if self.entries else ():
            known = self._younger(self.entries.get(prefix, []), self.lifetime, now)
            if usable := self._younger(known, self.overdue, now) or known:
                fewest = min(each.hops for each in usable)
                shortest = [each for each in usable if each.hops == fewest]
                return sorted(shortest, key=lambda each: -each.downstreams)
        return []

    @staticmethod
    def _younger(candidates: list[Candidate], age: float, now: float) -> list[Candidate]:
        return [each for each in candidates if now - each.heard_at <= age]
