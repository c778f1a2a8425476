"""The content store, the PIT and the FIB. Each stays bounded however long the run."""

from collections import OrderedDict, deque
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

from testbed.ndn import names
from testbed.ndn.faces import RADIO, Face, Neighbour
from testbed.ndn.packets import Data, Interest

if TYPE_CHECKING:
    from testbed.ndn.sending import Send

DEAD_NONCE_LIFETIME = 6.0
FIRST_SUPPRESSION = 0.010
LONGEST_SUPPRESSION = 0.250
MOST_LEARNT_PREFIXES = 4096


def answers(data: Data, interest: Interest) -> bool:
    """Whether the Data's name is one that the Interest asks for."""
    if interest.stem != interest.name:
        # Imported late, because only implicit digests need the encoder.
        from testbed.ndn.wire import full_name

        return data.name == interest.stem and full_name(data) == interest.name
    if interest.can_be_prefix:
        return names.is_prefix(interest.name, data.name)
    return data.name == interest.name


class ContentStore:
    """Keeps the most recently used Data. Stale Data still serves those who do not mind."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        # Least recently used first. A plain dictionary takes a quarter of the memory, and serves
        # until the store is full: then it would be slow to give up its first item.
        self._entries: dict[str, Data] = {}
        self._fresh_until: dict[str, float] = {}  # of Data that is ever fresh

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def insert(self, data: Data, now: float) -> None:
        name = data.name
        self._entries.pop(name, None)
        self._entries[name] = data
        if data.freshness:
            self._fresh_until[name] = now + data.freshness
        elif self._fresh_until:
            self._fresh_until.pop(name, None)
        while len(self._entries) > self.capacity:
            if type(self._entries) is dict:
                self._entries = OrderedDict(self._entries)
            oldest = next(iter(self._entries))
            del self._entries[oldest]
            self._fresh_until.pop(oldest, None)

    def find(self, interest: Interest, now: float) -> Data | None:
        """The Data that answers the Interest, which becomes the most recently used."""
        data = self.peek(interest, now)
        if data is not None:
            self._entries[data.name] = self._entries.pop(data.name)
        return data

    def peek(self, interest: Interest, now: float) -> Data | None:
        """What `find` would return. Nothing changes."""
        name = interest.name if interest.is_exact else self._best_match(interest, now)
        return None if name is None else self._entries.get(name)

    def clear(self) -> None:
        self._entries, self._fresh_until = {}, {}

    def _best_match(self, interest: Interest, now: float) -> str | None:
        entries = self._entries
        candidates = entries if interest.can_be_prefix else (interest.stem,)
        usable = [
            name
            for name in candidates
            if name in entries
            and answers(entries[name], interest)
            and not (interest.must_be_fresh and self._fresh_until.get(name, now) <= now)
        ]
        return min(usable, key=names.canonical_order, default=None)


class PitEntry:
    """One name that is being waited for. Strategies read it, and may set `state`."""

    __slots__ = (
        "data",
        "downstreams",
        "expires_at",
        "forget_at",
        "hops",
        "interest",
        "is_pending",
        "loop_keys",
        "sent_nonce",
        "source",
        "state",
        "suppression",
        "upstreams",
        "waiting",
    )

    def __init__(self, interest: Interest) -> None:
        self.interest = interest  # the latest
        # In-records: when each asker stops waiting, and what it sent.
        self.downstreams: dict[Neighbour, tuple[float, Interest]] = {}
        # Out-records: when the Interest last left by each face.
        self.upstreams: dict[Face, float] = {}
        self.is_pending = True
        self.expires_at = 0.0
        self.state: Any = None
        # Set once it is satisfied. `source` stays None if the content store did it.
        self.data: Data | None = None
        self.source: Neighbour | None = None
        self.hops = 0
        # The forwarder's own.
        self.waiting: tuple[Send, ...] = ()
        self.sent_nonce = -1
        self.suppression = FIRST_SUPPRESSION
        self.loop_keys: tuple[str, ...] = ()
        self.forget_at = inf

    @property
    def name(self) -> str:
        return self.interest.name

    @property
    def prefix(self) -> str:
        """The name less its last component, which by custom numbers the chunks of one content."""
        prefix = names.parent(self.interest.stem)
        return self.interest.stem if prefix == "/" else prefix

    def sent_at(self, neighbour: Neighbour) -> float | None:
        """When the Interest last went to this neighbour, alone or with everyone on its radio."""
        faces = (neighbour, Face(RADIO, neighbour.link, -1)) if neighbour.is_radio else (neighbour,)
        return max((self.upstreams[face] for face in faces if face in self.upstreams), default=None)


class Pit:
    """Pending Interests, and the nonces of both these and the recently finished ones."""

    def __init__(self) -> None:
        self.entries: dict[object, PitEntry] = {}
        # A finished entry's nonces stay here until `forget_at`: NFD's dead nonce list.
        self.nonces: dict[str, PitEntry] = {}
        self._inexact: dict[str, list[PitEntry]] = {}
        self._finished: deque[PitEntry] = deque()
        self._forget_next_at = inf  # the first one's time, kept so that it need not be looked at

    def __len__(self) -> int:
        return len(self.entries)

    def insert(self, interest: Interest) -> PitEntry:
        entry = self.entries[interest.pit_key] = PitEntry(interest)
        if not interest.is_exact:
            self._inexact.setdefault(interest.stem, []).append(entry)
        return entry

    def matches(self, data: Data) -> list[PitEntry]:
        """The entries that the Data satisfies."""
        exact = self.entries.get(data.name)
        found = [] if exact is None else [exact]
        if self._inexact:
            for prefix in names.prefixes(data.name):
                found += [e for e in self._inexact.get(prefix, ()) if answers(data, e.interest)]
        return found

    def finish(self, entry: PitEntry, now: float) -> None:
        interest = entry.interest
        del self.entries[interest.pit_key]
        if not interest.is_exact:
            self._inexact[interest.stem].remove(entry)
            if not self._inexact[interest.stem]:
                del self._inexact[interest.stem]
        entry.waiting = ()
        self._retire(entry, now)

    def prune(self, entry: PitEntry, now: float) -> None:
        """Retire the old askers and nonces of an entry that new Interests keep alive."""
        entry.downstreams = {
            f: record for f, record in entry.downstreams.items() if record[0] > now
        }
        live = {interest.loop_key for _, interest in entry.downstreams.values()}
        retired = PitEntry(entry.interest)
        retired.loop_keys = tuple(key for key in entry.loop_keys if key not in live)
        entry.loop_keys = tuple(key for key in entry.loop_keys if key in live)
        self.nonces.update(dict.fromkeys(retired.loop_keys, retired))
        self._retire(retired, now)

    def _retire(self, entry: PitEntry, now: float) -> None:
        entry.is_pending = False
        entry.forget_at = now + DEAD_NONCE_LIFETIME
        self._finished.append(entry)
        self._forget_next_at = min(self._forget_next_at, entry.forget_at)
        self.forget(now)

    def forget(self, now: float) -> None:
        """Drop the dead nonces whose time is up."""
        finished, nonces = self._finished, self.nonces
        while self._forget_next_at <= now:
            entry = finished.popleft()
            self._forget_next_at = finished[0].forget_at if finished else inf
            for key in entry.loop_keys:
                if nonces.get(key) is entry:
                    del nonces[key]


@dataclass(slots=True)
class NextHop:
    """One way towards a prefix. All but `face` and `is_static` is the strategy's to use."""

    face: Face
    cost: float = 0.0
    uses: int = 0
    latency: float = inf
    state: Any = None
    is_static: bool = False  # a wire towards a server, set by the topology


class Fib:
    """Next hops by prefix, in the order they were added."""

    def __init__(self) -> None:
        self._routes: dict[str, dict[Face, NextHop]] = {}

    def __len__(self) -> int:
        return sum(map(len, self._routes.values()))

    def prefixes(self) -> list[str]:
        return list(self._routes)

    def lookup(self, name: str) -> list[NextHop]:
        """The next hops of the longest prefix of `name` that has any."""
        if self._routes:
            for prefix in names.prefixes(name):
                if prefix in self._routes:
                    return list(self._routes[prefix].values())
        return []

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

    def clear(self, prefix: str) -> None:
        """Forget all learnt next hops of a prefix."""
        for face in list(self._routes.get(prefix, ())):
            self.remove(face, prefix)
