"""A strategy's timers."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from testbed.ndn.forwarder import Forwarder


class Timer:
    """A call that is due later, once or again and again."""

    __slots__ = ("_action", "_arguments", "_forwarder", "_gap", "is_waiting")

    def __init__(
        self,
        forwarder: "Forwarder",
        action: Callable[..., object],
        arguments: tuple[Any, ...],
        delay: float,
        gap: Callable[[], float] | None = None,
    ) -> None:
        if not delay >= 0:
            raise ValueError(f"cannot wait {delay} seconds")
        self.is_waiting = True
        self._forwarder = forwarder
        self._action = action
        self._arguments = arguments
        self._gap = gap
        forwarder.host.clock.call_later(delay, Timer._fire, self)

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
            forwarder.host.clock.call_later(self._gap(), Timer._fire, self)
            if not forwarder.outbox.links.is_up:
                return
        self._action(*self._arguments)
