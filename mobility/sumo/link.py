"""The line to a SUMO that runs live, in the process of `stepper`. No port is opened."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import IO, Any

from mobility.errors import SumoStoppedError, TrafficError
from mobility.sumo import stepper
from mobility.sumo.programs import complaint, started

_LAST_WORDS = 4000  # bytes of its log that are searched for an error


class SumoLine:
    """Requests to SUMO, and their answers."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @classmethod
    def to_door(cls, door: Path) -> "SumoLine":
        """A line of its own for another process of the run."""
        with socket.socket(socket.AF_UNIX) as own:
            own.connect_ex(str(door))  # if SUMO has stopped, the first request says so
            return cls(Connection(own.detach()))

    def fileno(self) -> int:
        """Readable when an answer has come, or SUMO has stopped."""
        return self._connection.fileno()

    def send(self, verb: str, *arguments: object) -> None:
        """Make a request without waiting. Answers come in order."""
        with suppress(OSError):  # `receive` says what has happened
            self._connection.send((verb, arguments))

    def receive(self, patience: float | None = None) -> Any:
        """The next answer."""
        try:
            if patience is not None and not self._connection.poll(patience):
                raise SumoStoppedError(f"SUMO has not answered for {patience:g} s")
            outcome, value = self._connection.recv()
        except (EOFError, OSError):
            raise SumoStoppedError(self._why_stopped()) from None
        if outcome == stepper.FAILED:
            raise SumoStoppedError(f"SUMO failed: {self._explained(value)}")
        if outcome == stepper.REFUSED:
            raise TrafficError(value)
        return value

    def ask(self, verb: str, *arguments: object) -> Any:
        """Make a request, and wait for its answer."""
        self.send(verb, *arguments)
        return self.receive()

    def _why_stopped(self) -> str:
        return "SUMO has stopped"

    def _explained(self, error: str) -> str:
        return " ".join(error.split())


class SumoProcess(SumoLine):
    """SUMO at work in `folder`. It ends with `stack`, or with this process, however that ends.

    It may write to `/dev/fd/` and the number of `output`. Other processes call it at `door`.
    """

    def __init__(
        self, folder: Path, output: IO[bytes], door: Path | None, stack: ExitStack
    ) -> None:
        ours, theirs = Pipe()
        super().__init__(stack.enter_context(ours))
        self._log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with ExitStack() as handed_over:
            lines = [handed_over.enter_context(theirs).fileno()]
            if door is not None:
                listener = handed_over.enter_context(socket.socket(socket.AF_UNIX))
                listener.bind(str(door))
                listener.listen(socket.SOMAXCONN)
                lines.append(listener.fileno())
            self._process = started(
                [sys.executable, "-P", stepper.__file__, *map(str, lines)],
                folder,
                stack,
                stdout=subprocess.DEVNULL,
                stderr=self._log,
                pass_fds=[*lines, output.fileno()],
                start_new_session=True,  # Ctrl-C is the run's to act on
            )

    def _said(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        tail = os.pread(self._log.fileno(), _LAST_WORDS, max(0, size - _LAST_WORDS))
        log = tail.decode(errors="replace")
        return complaint(log) if "Error: " in log else ""

    def _explained(self, error: str) -> str:
        return self._said() or super()._explained(error)

    def _why_stopped(self) -> str:
        status, said = self._process.wait(), self._said()
        how = f"exited with status {status}"
        if status < 0:
            how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"SUMO {how}" + f": {said}" * bool(said)
