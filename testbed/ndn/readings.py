"""Things that a strategy can read, under names that a user's strategy may already have taken."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Reading(Generic[T]):
    """Like a property, except that an attribute or a setting of the same name takes its place."""

    def __init__(self, read: Callable[[Any], T]) -> None:
        self._read = read

    def __get__(self, strategy: Any, owner: type | None = None) -> T:
        if strategy is None:
            # Seen from the class there is no such name, so a subclass may declare a setting of it.
            raise AttributeError("only a strategy on a station can read this")
        return self._read(strategy._forwarder.host)
