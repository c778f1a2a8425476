"""The prompt on `netns`: our commands, and as in Mininet, programs run on a station."""

import difflib
import ipaddress
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from testbed.backends.emulation import Seat, linux
from testbed.backends.emulation.commands import Enclosure
from testbed.backends.prompt.commands import (
    OTHER_NAMES,
    VERBS,
    PromptCommands,
    complain,
    print_rows,
)
from testbed.backends.prompt.process import STDIN, Environments
from testbed.config.errors import InputError, unknown
from testbed.scenario.plan import StationPlan

_PROMPT = "vndn> "
_FIRST_ADDRESS = ipaddress.IPv4Address("10.0.0.1")  # as in Mininet
_OWN = {
    "nodes": ("nodes", "the stations' names"),
    "distance": ("distance STATION STATION", "the metres between two stations"),
    "pingall": ("pingall", "ping between all radios, over one hop"),
    "sh": ("sh COMMAND", "run a program here, such as sleep 2"),
    "help": ("help [COMMAND]", "this list, or more about one command"),
    "exit": ("exit", "leave the prompt"),
}
_ON_A_STATION = ("STATION COMMAND", "run a program on a station")
_PLAIN = re.compile(r"[\w.:@+-]+")


def station_names(stations: Sequence[StationPlan]) -> list[str]:
    """A station keeps its id if that can be typed as one word. Otherwise it is n0, n1, ..."""
    reserved = {*_OWN, *VERBS, *OTHER_NAMES, "quit", "all"}
    usable = {each.id for each in stations if _PLAIN.fullmatch(each.id)} - reserved
    spare = (name for number in range(2 * len(stations)) if (name := f"n{number}") not in usable)
    return [each.id if each.id in usable else next(spare) for each in stations]


class NamespaceShell:
    """Whatever is started from it ends with it."""

    def __init__(
        self, seats: Sequence[Seat], commands: PromptCommands, environments: Environments
    ) -> None:
        self._commands, self._remote, self._environments = commands, commands.remote, environments
        self._namespaces = [os.open(seat.namespace, os.O_RDONLY) for seat in seats]
        self._addresses: dict[str, str] = {}
        for number, (name, seat) in enumerate(zip(self._remote.names, seats, strict=True)):
            if seat.radios:
                self._addresses[name] = str(_FIRST_ADDRESS + number)
                with linux.inside(seat.namespace):
                    linux.set_address(seat.radios[0], self._addresses[name])
        self._enclosure = Enclosure()

    def converse(self) -> None:
        """Until the user leaves."""
        for line in self._typed() if os.isatty(STDIN) else _piped():
            try:
                word, _, rest = re.sub(r"\s", " ", line.strip(), count=1).partition(" ")
                if word in ("exit", "quit"):
                    return
                if word and not word.startswith("#"):
                    self._carry_out(word, rest.strip())
            except (InputError, OSError, ValueError) as error:
                complain(error)
            except KeyboardInterrupt:
                print()
            sys.stdout.flush()

    def _typed(self) -> Iterator[str]:
        with suppress(ImportError):
            import readline

            def complete(text: str, state: int) -> str | None:
                line = readline.get_line_buffer()[: readline.get_endidx()]
                found = self._commands.completions(line, text)
                if line.strip() == text or line.split()[0] == "help":
                    found += [f"{word} " for word in (*VERBS, *_OWN) if word.startswith(text)]
                return found[state] if state < len(found) else None

            readline.set_completer(complete)
            readline.set_completer_delims(" ")
            readline.parse_and_bind("tab: complete")
        while True:
            try:
                yield input(_PROMPT)
            except KeyboardInterrupt:
                print("\nType exit to leave.")
            except EOFError:
                print()
                return

    def _carry_out(self, word: str, rest: str) -> None:
        names = self._remote.names
        if word in VERBS or word in OTHER_NAMES:
            self._commands.run(word, rest)
        elif word in _OWN:
            if bool(rest) != (word in ("sh", "distance")) and word != "help":
                raise InputError(f"usage: {_OWN[word][0]}")
            getattr(self, f"_{word}")(*[rest] * bool(rest))
        elif word in names:
            if not rest:
                raise InputError(f"usage: {word} COMMAND")
            # As in Mininet, a station's name stands for its address. An id may be a plain number.
            words = [w if w.isdigit() else self._addresses.get(w, w) for w in rest.split(" ")]
            self._run(" ".join(words), names.index(word))
        elif word in ("py", "px"):
            raise InputError(
                f"{word} needs Mininet-WiFi's objects, which netns does not have. Use move, pause "
                "or link; ranges and powers are the run's radio.* settings"
            )
        else:
            nearest = difflib.get_close_matches(word, [*VERBS, *_OWN, *names], n=1)
            hint = f"Did you mean '{nearest[0]}'?" if nearest else "Type help for the commands"
            raise InputError(f"unknown command or station '{word}'. {hint}")

    def _run(self, command: str, station: int | None = None, is_quiet: bool = False) -> int:
        """A program's exit status. Unless a terminal is there, it gets no input."""
        own = {} if station is None else self._environments[station]
        enter = None if station is None else partial(linux.join, self._namespaces[station])
        is_terminal, output = os.isatty(STDIN), subprocess.DEVNULL if is_quiet else None
        with self._enclosure.entered():
            process = subprocess.Popen(
                command,
                shell=True,
                stdin=None if is_terminal else subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, **own},
                preexec_fn=enter,
            )
        was_interrupted = False
        while process.returncode is None:
            try:
                process.wait()
            except KeyboardInterrupt:  # the program has had it too
                was_interrupted = True
        if is_terminal:  # an interactive shell takes the terminal, and cannot name us to return it
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTOU])
            with suppress(OSError):
                os.tcsetpgrp(STDIN, os.getpgrp())
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        if was_interrupted:
            raise KeyboardInterrupt
        return process.returncode

    def _sh(self, command: str) -> None:
        self._run(command)

    def _nodes(self) -> None:
        print(*self._remote.names)

    def _distance(self, pair: str) -> None:
        if len(ends := pair.split()) != 2:
            raise InputError(f"usage: {_OWN['distance'][0]}")
        places = [self._remote.hub("position", self._remote.address(end)) for end in ends]
        if None in places:
            raise InputError(f"{ends[places.index(None)]} is not on the road")
        print(f"{math.dist(*places):.1f} m")

    def _pingall(self) -> None:
        if not shutil.which("ping"):
            raise InputError("ping is not installed. Fix: sudo apt-get install iputils-ping")
        names, places = self._remote.names, self._remote.hub("status")["places"]
        present = [name for name in self._addresses if places[names.index(name)]]
        for name in present:
            print(name, "->", end="", flush=True)
            for other in (each for each in present if each != name):
                ping = f"ping -c1 -W1 {self._addresses[other]}"
                print(
                    "",
                    "X" if self._run(ping, names.index(name), True) else other,
                    end="",
                    flush=True,
                )
            print()

    def _help(self, word: str = "") -> None:
        if word in VERBS or word in OTHER_NAMES:
            print(self._commands.help(word))
        elif word in _OWN:
            print(": ".join(_OWN[word]))
        elif word:
            raise unknown("command", word, [*VERBS, *_OWN])
        else:
            print_rows([*self._commands.overview(), _ON_A_STATION, *_OWN.values()])


def _piped() -> Iterator[str]:
    with os.fdopen(STDIN, encoding="utf-8-sig", errors="replace", closefd=False) as lines:
        for line in lines:
            print(f"{_PROMPT}{line.rstrip()}", flush=True)
            yield line
