"""A strategy's timers."""

from collections.abc import Callable
from types import TracebackType
from typing import Any

from testbed.engine.clock import Actor
from testbed.ndn.link import Links
from testbed.ndn.runaway import RunawayError


class Timer(Actor):
    """A call that is due later, once or again and again.

    Attributes:
        is_waiting: Whether it is still due.
    """

    is_waiting: bool
    links: Links
    action: Any
    arguments: tuple[Any, ...]
    gap: Callable[[], float] | None
    set_at: TracebackType | None  # the line to blame if it repeats without end

    def cancel(self) -> bool:
        """Stop it. Returns whether it was still due."""
        was_waiting, self.is_waiting = self.is_waiting, False
        # It stays in the queue until it is due, and must keep nothing alive meanwhile.
        self.action, self.arguments = None, ()
        return was_waiting

    def wait(self, delay: float) -> None:
        if not delay >= 0:
            raise ValueError(f"cannot wait {delay:g} seconds")
        self.links.guard.note_timer(self.links.clock.now, delay)
        self.links.clock.schedule(delay, self, 0, None)

    def act(self, kind: int, argument: Any) -> None:
        if not self.is_waiting:
            return
        action, arguments = self.action, self.arguments
        try:
            if self.gap is None:
                self.is_waiting, self.action, self.arguments = False, None, ()
            else:
                try:
                    self.wait(self.gap())
                except RunawayError as error:
                    raise error.with_traceback(self.set_at) from None
                if not self.links.is_up:
                    return
            action(*arguments)
        except BaseException as error:
            self.links.sign(error)
            raise


def set_timer(links: Links, action: Any, arguments: tuple[Any, ...], delay: float) -> Timer:
    """A timer that fires once, unless it is then given a `gap`."""
    timer: Timer = Timer.__new__(Timer)
    timer.is_waiting, timer.links, timer.action, timer.arguments = True, links, action, arguments
    timer.gap = timer.set_at = None
    timer.wait(delay)
    return timer
