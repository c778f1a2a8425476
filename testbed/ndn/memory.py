"""A dictionary that forgets, so that a strategy's state stays bounded."""

from collections import OrderedDict
from collections.abc import Iterator, MutableMapping
from typing import TypeVar

from testbed.engine.clock import Clock

Key = TypeVar("Key")
Value = TypeVar("Value")


class Memory(MutableMapping[Key, Value]):
    """Each item lasts `lifetime` seconds from when it was last set."""

    def __init__(self, clock: Clock, lifetime: float) -> None:
        self._clock = clock
        self._lifetime = lifetime
        self._items: OrderedDict[Key, tuple[float, Value]] = OrderedDict()

    def _current(self) -> OrderedDict[Key, tuple[float, Value]]:
        items, now = self._items, self._clock.now
        while items and next(iter(items.values()))[0] <= now:
            items.popitem(last=False)
        return items

    def __getitem__(self, key: Key) -> Value:
        return self._current()[key][1]

    def __contains__(self, key: object) -> bool:
        return key in self._current()

    def __setitem__(self, key: Key, value: Value) -> None:
        self._current()[key] = (self._clock.now + self._lifetime, value)
        self._items.move_to_end(key)

    def __delitem__(self, key: Key) -> None:
        del self._current()[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(list(self._current()))

    def __len__(self) -> int:
        return len(self._current())
