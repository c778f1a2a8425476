"""Questions and answers between the prompt and a process of the run: one of each a connection."""

import json
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from testbed.backends.emulation.loop import Poller
from testbed.config.errors import InputError

HUB = "hub"
LATER = object()  # from a handler that has kept `ControlServer.reply`, to call it in time

_LONGEST_MESSAGE = 1 << 22
_SO_SNDBUFFORCE = 32
_SECONDS_TO_ANSWER = 60  # a guest's CPU is slow


def _path(folder: Path, who: int | str) -> str:
    return str(folder / f"{who}.control")


def ask(folder: Path, who: int | str, verb: str, *arguments: Any) -> Any:
    """The answer of the `HUB`, or of the station with this address. A refusal is raised."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line:
        line.settimeout(_SECONDS_TO_ANSWER)
        try:
            line.connect(_path(folder, who))
            line.send(json.dumps([verb, *arguments]).encode())
            answer = json.loads(line.recv(_LONGEST_MESSAGE))
        except TimeoutError:
            raise InputError(f"the run gave no answer in {_SECONDS_TO_ANSWER} s") from None
        except (OSError, ValueError):
            raise InputError("the run has stopped") from None
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer["value"]


class ControlServer:
    """Calls the handler of each question's verb, between two events, and never waits."""

    def __init__(
        self,
        folder: Path,
        who: int | str,
        poller: Poller,
        handlers: Mapping[str, Callable[..., Any]],
        before: Callable[[], None],
    ) -> None:
        self.reply: Callable[[Any], None] = lambda value: None  # to the question being handled
        self._poller, self._handlers, self._before = poller, handlers, before
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
        self._listener.bind(_path(folder, who))
        self._listener.listen()
        poller.watch(self._listener.fileno(), self._accept)

    def _accept(self) -> None:
        with suppress(BlockingIOError):
            line = self._listener.accept()[0]
            line.setblocking(False)
            self._poller.watch(line.fileno(), partial(self._hear, line))

    def _hear(self, line: socket.socket) -> None:
        self._poller.forget(line.fileno())
        try:
            verb, *arguments = json.loads(line.recv(_LONGEST_MESSAGE))
        except (OSError, ValueError):  # the prompt was interrupted
            line.close()
            return
        self.reply = partial(_answer, line, "value")
        self._before()
        try:
            if (value := self._handlers[verb](*arguments)) is not LATER:
                self.reply(value)
        except InputError as error:
            _answer(line, "refusal", str(error))

    def close(self) -> None:
        """Take no more questions."""
        self._listener.close()


def _answer(line: socket.socket, kind: str, value: Any) -> None:
    with line:
        with suppress(OSError):
            line.setsockopt(socket.SOL_SOCKET, _SO_SNDBUFFORCE, _LONGEST_MESSAGE)
        with suppress(OSError):
            line.send(json.dumps({kind: value}).encode(), socket.MSG_NOSIGNAL)
