"""What stations and media know of time: the present moment, and how to be called later."""

from collections.abc import Callable
from typing import Any


class Actor:
    """Something that gets events without the cost of a Python call."""

    def act(self, kind: int, argument: Any) -> None:
        raise NotImplementedError


class Clock:
    """`now` is the time of the event being handled, in seconds since the start of the run.

    Events at one instant run in the order they were made.
    """

    def __init__(self) -> None:
        self.now = 0.0

    def call_later(self, delay: float, callback: Callable[[Any], None], argument: Any) -> None:
        """Call `callback(argument)` in `delay` seconds."""
        raise NotImplementedError

    def schedule(self, delay: float, actor: Actor, kind: int, argument: Any) -> None:
        """Call `actor.act(kind, argument)` in `delay` seconds."""
        self.call_later(delay, _act, (actor, kind, argument))

    def schedule_timeout(self, delay: float, actor: Actor, kind: int, argument: Any) -> None:
        """The same, for events that are many and mostly have one and the same delay."""
        self.schedule(delay, actor, kind, argument)


def _act(event: tuple[Actor, int, Any]) -> None:
    actor = event[0]
    actor.act(event[1], event[2])
