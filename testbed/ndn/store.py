"""The content store."""

from collections import OrderedDict
from typing import Any

from testbed.ndn import names
from testbed.ndn.packets import Data, Interest
from testbed.ndn.wire import full_name

_SMALL = 256  # packets


def name_table() -> dict[Any, Any]:
    """An empty dictionary that is quick with many names.

    CPython keeps no hashes in a dictionary that has only ever had strings, and so has to fetch each
    colliding key from memory. One other key, once, makes it keep them.
    """
    table: dict[Any, Any] = {None: None}
    del table[None]
    return table


def answers(data: Data, interest: Interest) -> bool:
    """Whether the Data's name is one that the Interest asks for."""
    if interest.stem != interest.name:
        return data.name == interest.stem and full_name(data) == interest.name
    if interest.can_be_prefix:
        return names.is_prefix(interest.name, data.name)
    return data.name == interest.name


class ContentStore:
    """Keeps the most recently used Data, unless it has a `replacement` policy.

    Stale Data still serves those who do not mind.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.replacement: Any = None
        # Least recently used first. A plain dictionary takes a quarter of the memory, and serves
        # until a large store is full: then it would be slow to give up its first item.
        self._entries: dict[str, Data] = name_table() if capacity <= _SMALL else {}
        self._fresh_until: dict[str, float] = {}  # of Data that is ever fresh

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def listed(self) -> list[tuple[Data, float]]:
        """Each Data and until when it is fresh, the least recently used first."""
        return [(data, self._fresh_until.get(name, 0.0)) for name, data in self._entries.items()]

    def replace_by(self, policy: Any) -> None:
        """Empty the store, and from now on let a `Replacement` choose what it gives up."""
        self.replacement = policy
        self.clear()

    def insert(self, data: Data, now: float) -> None:
        name = data.name
        if name in self._entries:
            del self._entries[name]
            if self.replacement is not None:
                self.replacement.after_use(data)
        elif self.replacement is not None:
            if not self.capacity:
                return
            self._make_room()
            self.replacement.after_insert(data)
        self._entries[name] = data
        if data.freshness:
            self._fresh_until[name] = now + data.freshness
        elif self._fresh_until:
            self._fresh_until.pop(name, None)
        while len(self._entries) > self.capacity:
            if type(self._entries) is dict and self.capacity > _SMALL:
                self._entries = OrderedDict(self._entries)
            oldest = self._oldest()
            del self._entries[oldest]
            if self._fresh_until:
                self._fresh_until.pop(oldest, None)

    def _make_room(self) -> None:
        while len(self._entries) >= self.capacity:
            name = self.replacement.evict()
            if not isinstance(name, str) or name not in self._entries:
                self.replacement._disown(name)
            del self._entries[name]
            self._fresh_until.pop(name, None)

    def _oldest(self) -> str:
        if type(self._entries) is dict:
            plain: dict[str, Data] = self._entries
            for name in plain:  # compiled, this needs no iterator
                return name
        return next(iter(self._entries))

    def find(self, interest: Interest, now: float) -> Data | None:
        """The Data that answers the Interest, which becomes the most recently used."""
        data = self.peek(interest, now)
        if data is not None:
            self._entries[data.name] = self._entries.pop(data.name)
            if self.replacement is not None:
                self.replacement.after_use(data)
        return data

    def peek(self, interest: Interest, now: float) -> Data | None:
        """What `find` would return. Nothing changes."""
        name = interest.name if interest.is_exact else self._best_match(interest, now)
        return self._entries[name] if name in self._entries else None  # noqa: SIM401 (quicker)

    def clear(self) -> None:
        self._entries, self._fresh_until = {}, {}
        if self.replacement is not None:
            self.replacement.start()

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
