"""`--shell`: a prompt in its own process, so that nothing typed there can hold up the medium."""

import os
import signal
import sys
import termios
import time
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from types import FrameType
from typing import NoReturn

from testbed.backends.emulation import Network, linux
from testbed.backends.prompt.commands import PromptCommands
from testbed.backends.prompt.remote import Mover, Remote
from testbed.scenario.plan import RunPlan

STDIN = 0

Environments = Sequence[Mapping[str, str]]
# Reads and carries out commands until the user leaves. It gets each station's variables.
Converse = Callable[[PromptCommands, Environments], None]

SETTLING = 0.05  # seconds after time 0, when the stations have come on the road


class Prompt:
    """Forked at once, while that delays nothing, and shown by `open`."""

    def __init__(self, plan: RunPlan, names: Sequence[str], converse: Converse) -> None:
        self._terminal = termios.tcgetattr(STDIN) if os.isatty(STDIN) else None
        theirs, self._start = Pipe(duplex=False)
        sys.stdout.flush()
        with theirs, linux.signals_held(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
            self._process: int | None = os.fork()
            if self._process == 0:
                _serve(plan, names, converse, theirs)

    def open(self, origin: float, environments: Environments) -> None:
        """The run begins when `time.monotonic()` is `origin`."""
        self._start.send((origin, [dict(environment) for environment in environments]))
        stop_the_run = signal.getsignal(signal.SIGINT)

        def interrupt(number: int, frame: FrameType | None) -> None:
            # At the prompt, Ctrl-C is meant for the command that is running there.
            if callable(stop_the_run) and not self.is_open():
                stop_the_run(number, frame)

        if self._terminal is not None:
            signal.signal(signal.SIGINT, interrupt)

    def is_open(self) -> bool:
        """Whether the user has yet to leave it."""
        with suppress(ChildProcessError):  # the handler above was quicker
            if self._process and not os.waitpid(self._process, os.WNOHANG)[0]:
                return True
        self._process = None
        return False

    def close(self) -> None:
        """End it, and leave the terminal as it was."""
        if self.is_open() and self._process:
            os.kill(self._process, signal.SIGKILL)
            os.waitpid(self._process, 0)
            if self._terminal is not None:
                with suppress(termios.error):  # it has hung up
                    termios.tcsetattr(STDIN, termios.TCSANOW, self._terminal)
        self._start.close()


class Prompted(Network):
    """A network that stays up while its prompt is open."""

    prompt: Prompt | None = None

    def started(self, origin: float, environments: Environments) -> None:
        super().started(origin, environments)
        if self.prompt:
            self.prompt.open(origin, environments)

    def lingering(self) -> bool:
        return self.prompt is not None and self.prompt.is_open()


def _serve(plan: RunPlan, names: Sequence[str], converse: Converse, start: Connection) -> NoReturn:
    try:
        linux.die_with_parent()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, linux.STOP_SIGNALS)
        origin, environments = start.recv()
        time.sleep(max(0.0, origin + SETTLING - time.monotonic()))
        remote = Remote(plan, names, environments[0]["NDN_CLIENT_TRANSPORT"])
        commands = PromptCommands(Mover(remote))
        _say(f"The scenario runs for {plan.end:g} s, and the network stays up until you type exit.")
        if pairs := [f"{n} is {id!r}" for n, id in zip(names, remote.ids, strict=True) if n != id]:
            _say(f"Some stations have other names here: {', '.join(pairs)}")
        _say(commands.greeting())
        converse(commands, environments)
        if (left := origin + plan.end - time.monotonic()) > 1:
            _say(f"The scenario has {left:.0f} s to go. Ctrl-C ends it early.")
        sys.stdout.flush()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _say(text: str) -> None:
    print(text, file=sys.stderr)
