"""`move`, `pause` and `resume` at the prompt of a user's script, whose own threads move the nodes.

Mininet-WiFi's `stop` does not reach a replayed trace, lets tracked movement catch up afterwards,
and spins a core. So a pause here also stops the clock that those threads read.
"""

import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from testbed.backends.mininet_wifi.following import replaced
from testbed.backends.mininet_wifi.survey import position_of
from testbed.backends.prompt.remote import Mover, Remote
from testbed.config.errors import InputError

_NAP = 0.02  # seconds, for a thread that asks again and again whether the pause is over
_SECONDS_TO_ARRIVE = 5


class _Napping:
    """True, slowly."""

    def __bool__(self) -> bool:
        time.sleep(_NAP)
        return True


class ScriptedMover(Mover):
    """`look` tells the run of the nodes' places. `stack` ends the pause, and undoes the rest."""

    def __init__(
        self, remote: Remote, nodes: Sequence[Any], look: Callable[[], None], stack: ExitStack
    ) -> None:
        super().__init__(remote)
        self._nodes, self._look = nodes, look
        self._prompt_thread = threading.current_thread()
        self._held: dict[Any, Any] = {}  # for each node, where its own movement has got to
        self._clock: tuple[float, float | None] = 0.0, None  # how far behind, and stopped when
        self._moving = threading.RLock()  # or a step under way could undo a move by hand
        self._may_move = threading.Event()
        self._may_move.set()
        self._setters = {node: node.setPosition for node in nodes if hasattr(node, "setPosition")}
        for node in self._setters:
            stack.enter_context(replaced(node, "setPosition", partial(self._set_position, node)))
        self._mobility = getattr(sys.modules.get("mn_wifi.mobility"), "Mobility", None)
        if self._mobility is not None:
            step = self._mobility.set_pos

            def set_pos(model: Any, node: Any, pos: Any) -> None:
                self._follow(node, pos, partial(step, model, node))

            stack.enter_context(replaced(self._mobility, "set_pos", set_pos))
            for name in {"mn_wifi.mobility", "mn_wifi.replaying"} & sys.modules.keys():
                stack.enter_context(replaced(sys.modules[name], "time", self._time))
        stack.callback(self._set_paused, False)

    # For the script and its threads

    def _time(self) -> float:
        if self._clock[1] is not None:
            time.sleep(_NAP)
        behind, stopped_at = self._clock
        return (stopped_at or time.time()) - behind

    def _set_position(self, node: Any, pos: Any) -> None:
        if threading.current_thread() is self._prompt_thread:  # the script itself has the last word
            self._held.pop(node, None)
            self._setters[node](pos)
        else:
            self._follow(node, pos, self._setters[node])

    def _follow(self, node: Any, pos: Any, move: Callable[[Any], None]) -> None:
        self._may_move.wait()
        with self._moving:
            if node in self._held:
                self._held[node] = pos
            else:
                move(pos)

    # For the prompt

    def put(self, station: int, x: float, y: float) -> None:
        node = self._nodes[station]
        if node not in self._setters or position_of(node) is None:
            raise InputError(f"{node.name} has no position in Mininet-WiFi, so it cannot be moved")
        with self._moving:
            self._held.setdefault(node, node.position)
            self._place(station, f"{x},{y},0", f"{node.name} moved to ({x:g}, {y:g})")

    def release(self, station: int) -> None:
        if (node := self._nodes[station]) not in self._held:
            raise InputError(f"{node.name} has not been moved by hand")
        with self._moving:
            pos = self._held.pop(node)
            words = pos if isinstance(pos, str) else ",".join(map(str, pos))
            self._place(station, words, f"{node.name} moved back")

    def _place(self, station: int, pos: str, text: str) -> None:
        """Returns when the run has the node there, so that the next command finds it so."""
        node = self._nodes[station]
        self._setters[node](pos)
        at, deadline = list(position_of(node) or ()), time.monotonic() + _SECONDS_TO_ARRIVE
        self._look()
        while self.remote.hub("position", station) != at and time.monotonic() < deadline:
            time.sleep(_NAP / 10)
        self.remote.hub("note", text)

    def pause(self) -> None:
        if not self._may_move.is_set():
            raise InputError("the movement is already paused")
        self._set_paused(True)
        self.remote.hub("note", "movement paused")

    def resume(self) -> None:
        if self._may_move.is_set():
            raise InputError("the movement is not paused")
        self._set_paused(False)
        self.remote.hub("note", "movement resumed")

    def _set_paused(self, is_paused: bool) -> None:
        (behind, stopped_at), now = self._clock, time.time()
        if is_paused == (stopped_at is not None):
            return
        self._clock = (behind, now) if stopped_at is None else (behind + now - stopped_at, None)
        if self._mobility is not None:
            self._mobility.pause_simulation = _Napping() if is_paused else False
        (self._may_move.clear if is_paused else self._may_move.set)()

    def status(self) -> dict[str, Any]:
        held = [number for number, node in enumerate(self._nodes) if node in self._held]
        return super().status() | {"paused": not self._may_move.is_set(), "held": held}
