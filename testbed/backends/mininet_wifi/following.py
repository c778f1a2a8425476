"""Keeps up with a user's script: where it has its nodes, and when it opens a prompt or stops."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from testbed.backends.emulation import linux
from testbed.backends.emulation.live_world import Place
from testbed.backends.mininet_wifi.survey import position_of

_PERIOD = 0.02  # seconds


class Follower:
    """Tells of the nodes that have moved. Mininet-WiFi's threads just assign to `position`."""

    def __init__(self, nodes: Sequence[Any], tell: Callable[[dict[int, Place]], None]) -> None:
        self._nodes, self._tell = nodes, tell
        self._told: dict[int, Place] = {}
        self._looking = threading.Lock()
        self._is_over = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="positions", daemon=True)
        with linux.signals_held():  # for good in the thread, so that they reach the script
            self._thread.start()

    def look(self) -> None:
        """Do it now, without waiting for the thread."""
        with self._looking:
            places = enumerate(map(position_of, self._nodes))
            if moved := {n: at for n, at in places if at and at != self._told.get(n)}:
                self._told |= moved
                self._tell(moved)

    def _follow(self) -> None:
        while not self._is_over.wait(_PERIOD):
            self.look()

    def close(self) -> None:
        """Stop looking."""
        self._is_over.set()


@contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    """Inside the block, an object, a class or a module has this attribute."""
    own = vars(owner).get(name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        if own is None:
            delattr(owner, name)
        else:
            setattr(owner, name, own)


@contextmanager
def on_stop(net: Any, first: Callable[[], None]) -> Iterator[None]:
    """Inside the block, `net.stop()` calls this before it takes the network down."""
    stop = net.stop

    def stop_after() -> None:
        try:
            first()
        finally:
            stop()

    with replaced(net, "stop", stop_after):
        yield


@contextmanager
def on_prompt(first: Callable[[], None]) -> Iterator[None]:
    """Inside the block, Mininet's `CLI` calls this before it reads a command."""
    if (module := sys.modules.get("mininet.cli")) is None:
        yield
        return
    make = module.CLI.__init__

    def make_after(*arguments: Any, **keywords: Any) -> None:
        first()
        make(*arguments, **keywords)

    with replaced(module.CLI, "__init__", make_after):
        yield
