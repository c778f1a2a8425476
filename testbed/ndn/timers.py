"""A strategy's timers."""

from collections.abc import Callable
from types import TracebackType
from typing import TYPE_CHECKING, Any

from testbed.ndn.runaway import RunawayError

if TYPE_CHECKING:
    from testbed.ndn.forwarder import Forwarder


class Timer:
    """A call that is due later, once or again and again."""

    __slots__ = ("_action", "_arguments", "_forwarder", "_gap", "_set_at", "is_waiting")

    def __init__(
        self,
        forwarder: "Forwarder",
        action: Callable[..., object],
        arguments: tuple[Any, ...],
        delay: float,
        gap: Callable[[], float] | None = None,
        set_at: TracebackType | None = None,
    ) -> None:
        if not delay >= 0:
            raise ValueError(f"cannot wait {delay} seconds")
        self.is_waiting = True
        self._forwarder = forwarder
        self._action = action
        self._arguments = arguments
        self._gap = gap
        self._set_at = set_at  # the line to blame if it repeats without end
        clock = forwarder.host.clock
        forwarder.outbox.links.guard.note_timer(clock.now, delay)
        clock.call_later(delay, Timer._fire, self)

    def cancel(self) -> bool:
        """Stop it. Returns whether it was still due."""
        was_waiting, self.is_waiting = self.is_waiting, False
        return was_waiting

    def _fire(self) -> None:
        if not self.is_waiting:
            return
        forwarder = self._forwarder
        forwarder.frame = None
        if self._gap is None:
            self.is_waiting = False
        else:
            clock, gap = forwarder.host.clock, self._gap()
            try:
                forwarder.outbox.links.guard.note_timer(clock.now, gap)
            except RunawayError as error:
                raise error.with_traceback(self._set_at) from None
            clock.call_later(gap, Timer._fire, self)
            if not forwarder.outbox.links.is_up:
                return
        self._action(*self._arguments)
