"""`--shell`: Mininet-WiFi's prompt on the live network.

It has a process of its own, so that nothing typed there can hold up the medium.
"""

import os
import shlex
import signal
import sys
import termios
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from types import FrameType
from typing import Any, NoReturn

from mininet.log import setLogLevel
from mn_wifi.cli import CLI

from testbed.backends.emulation import linux
from testbed.backends.mininet_wifi.nodes import Nodes

_STDIN = 0


class _PromptCommands(CLI):  # type: ignore[misc]
    def run(self) -> None:
        if os.isatty(_STDIN):
            super().run()
            return
        for line in sys.stdin:
            print(f"{self.prompt}{line.rstrip()}", file=sys.stderr)
            if self.onecmd(self.precmd(line)):
                break

    def onecmd(self, line: str) -> Any:
        try:
            return super().onecmd(line)
        except Exception as error:  # a command that fails must not close the prompt
            print(f"*** {type(error).__name__}: {error}", file=sys.stderr)
            return False

    def do_stop(self, line: str) -> None:
        """Not available: movement follows the run's clock."""
        print("*** Movement follows the run's clock and cannot be paused", file=sys.stderr)

    do_start = do_stop


class Prompt:
    """Forked at once, while that delays nothing, and shown by `open`."""

    def __init__(self, nodes: Nodes, end: float) -> None:
        self._terminal = termios.tcgetattr(_STDIN) if os.isatty(_STDIN) else None
        theirs, self._start = Pipe(duplex=False)
        sys.stdout.flush()
        with theirs, linux.signals_held():
            self._process: int | None = os.fork()
            if self._process == 0:
                _serve(nodes, end, theirs)

    def open(self, origin: float, environments: Sequence[Mapping[str, str]]) -> None:
        self._start.send((origin, [dict(environment) for environment in environments]))
        stop_the_run = signal.getsignal(signal.SIGINT)

        def interrupt(number: int, frame: FrameType | None) -> None:
            # At the prompt, Ctrl-C is meant for the command that is running there.
            if callable(stop_the_run) and not self.is_open():
                stop_the_run(number, frame)

        if self._terminal is not None:
            signal.signal(signal.SIGINT, interrupt)

    def is_open(self) -> bool:
        with suppress(ChildProcessError):  # the handler above was quicker
            if self._process and not os.waitpid(self._process, os.WNOHANG)[0]:
                return True
        self._process = None
        return False

    def close(self) -> None:
        if self.is_open() and self._process:
            os.kill(self._process, signal.SIGKILL)
            os.waitpid(self._process, 0)
            if self._terminal is not None:
                with suppress(termios.error):  # it has hung up
                    termios.tcsetattr(_STDIN, termios.TCSANOW, self._terminal)
        self._start.close()


def _serve(nodes: Nodes, end: float, start: Connection) -> NoReturn:
    try:
        linux.die_with_parent()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, linux.STOP_SIGNALS)
        nodes.clock.origin, environments = start.recv()
        for node, environment in zip(nodes.all, environments, strict=True):
            if environment:
                node.cmd("export", shlex.join(map("=".join, environment.items())))
        print(
            f"The scenario runs for {end:g} s, and the network stays up until you type exit.",
            file=sys.stderr,
        )
        if renamed := [node for node in nodes.all if node.name != node.params["id"]]:
            pairs = ", ".join(f"{node.name} is {node.params['id']!r}" for node in renamed)
            print(f"Some stations have other names here: {pairs}", file=sys.stderr)
        setLogLevel("info")
        # While a command runs, Mininet passes it what it reads: that must not be the next command.
        _PromptCommands(
            nodes.net, stdin=sys.stdin if os.isatty(_STDIN) else os.fdopen(os.pipe()[0])
        )
        if (left := end - nodes.clock.now()) > 1:
            print(f"The scenario has {left:.0f} s to go. Ctrl-C ends it early.", file=sys.stderr)
        sys.stdout.flush()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)
