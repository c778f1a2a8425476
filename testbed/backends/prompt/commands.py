"""The commands that look into a running network and change it. A docstring is a command's help."""

import inspect
import math
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from testbed.apps.producer import Producer
from testbed.backends.emulation.exploring.inspection import LONGEST_LIFETIME
from testbed.backends.prompt.journey import HandFetch
from testbed.backends.prompt.remote import Mover
from testbed.config.errors import InputError
from testbed.config.settings import parse_assignments
from testbed.engine.changes import BY_RADIO, FETCH
from testbed.ndn import names
from testbed.ndn.packets import MAX_PACKET_SIZE
from testbed.scenario.plugins import names_a_file, registered

VERBS = (
    *("status", "pit", "fib", "store", "neighbours", "counters", "fetch", "strategy"),
    *("move", "pause", "resume", "link"),
)
OTHER_NAMES = {"cs": "store", "neighbors": "neighbours", "stop": "pause", "start": "resume"}

_FARTHEST = 1e7  # metres
_MOST_LISTED = 60
_MOST_PREFIXES = 3
_EVERY = "every station"


def complain(message: object) -> None:
    """Say why a command was not carried out."""
    sys.stdout.flush()
    print(f"*** {message}", file=sys.stderr)


def print_rows(rows: Sequence[Sequence[str]]) -> None:
    """A table under its heading. A row of one cell is a remark."""
    whole = [row for row in rows if len(row) == len(rows[0])]
    widths = [max(map(len, column)) for column in zip(*whole, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def number(word: object, what: str, least: float = -_FARTHEST, most: float = _FARTHEST) -> float:
    """A number as it was typed."""
    try:
        value = float(word)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        value = math.nan
    if not least <= value <= most:
        raise InputError(
            f"{what} must be a number from {least:,.10g} to {most:,.10g}, not '{word}'"
        )
    return value


def _name(word: str) -> str:
    if not word.startswith("/"):
        raise InputError(f"a name begins with a slash, as in /video/1, and '{word}' does not")
    try:
        name = names.canonical(word)
    except ValueError as error:
        raise InputError(f"'{word}' is not a name: {error}") from None
    if names.encoded_size(name) > MAX_PACKET_SIZE // 2:
        raise InputError(f"a name can have {MAX_PACKET_SIZE // 2:,} bytes at most")
    return name


class PromptCommands:
    """Each of `VERBS` is a method, which takes the words that follow it."""

    def __init__(self, mover: Mover) -> None:
        self.mover, self.remote = mover, mover.remote

    def run(self, verb: str, rest: str) -> None:
        """Carry out a command, or say why not."""
        method = self._method(verb)
        try:
            try:
                words = shlex.split(rest)
                inspect.signature(method).bind(*words)
            except (TypeError, ValueError):
                raise self._usage(verb) from None
            method(*words)
        except InputError as error:
            complain(error)
        sys.stdout.flush()

    def _method(self, verb: str) -> Callable[..., None]:
        method: Callable[..., None] = getattr(self, OTHER_NAMES.get(verb, verb))
        return method

    def _usage(self, verb: str) -> InputError:
        return InputError(f"usage: {self.help(verb).partition(': ')[0]}")

    def help(self, verb: str) -> str:
        """How a command is typed, and what it does."""
        return inspect.getdoc(self._method(verb)) or ""

    def overview(self) -> list[list[str]]:
        """A row for each command."""
        return [self.help(verb).splitlines()[0].split(": ", 1) for verb in VERBS]

    def greeting(self) -> str:
        """What a newcomer needs in order to type a first command."""
        served = [
            f"{name} serves {app.prefix}"
            for name, station in zip(self.remote.names, self.remote.plan.stations, strict=True)
            for app in station.applications
            if isinstance(app, Producer)
        ]
        more = ", ..." * (len(served) > _MOST_PREFIXES)
        known = f" {', '.join(served[:_MOST_PREFIXES])}{more}." if served else ""
        return f"Type help for the commands, or status for the stations.{known}"

    def completions(self, line: str, text: str) -> list[str]:
        """The words that could follow in a line, and that begin with `text`."""
        before = line.split()[: -1 if text else None]
        words = self.remote.names
        if before[:1] == ["strategy"]:
            words = [*registered("strategy")] if len(before) == 2 else [*words, "all"]
        elif before[:1] == ["link"] and len(before) == 3:
            words = ["up", "down"]
        return [f"{word} " for word in words if word.startswith(text)]

    # Looking

    def status(self) -> None:
        """status: the time, the places, and what is paused or down"""
        state, remote = self.mover.status(), self.remote
        rows, away = [["station", "role", "x (m)", "y (m)", "m/s", "applications", ""]], 0
        for n, (station, at) in enumerate(zip(remote.plan.stations, state["places"], strict=True)):
            if at is None:
                away += 1
                continue
            figures = (f"{value:.1f}" for value in (*at, state["speeds"][n]))
            kinds = ", ".join(dict.fromkeys(app.kind for app in station.applications))
            held = "held" * (n in state["held"])
            rows.append([remote.names[n], station.role, *figures, kinds, held])
        if len(rows) > _MOST_LISTED + 1:
            rows[_MOST_LISTED + 1 :] = [[f"... and {len(rows) - _MOST_LISTED - 1:,} more"]]
        print_rows(rows)
        end, said = state["end"], [f"The time is {state['time']:.1f} s."]
        if end is not None and state["time"] > remote.plan.duration:
            said.append(f"The scenario's consumers stopped asking at {remote.plan.duration:g} s.")
        said += ["The movement is paused."] * state["paused"]
        said += [f"Off the road: {away:,}."] * bool(away)
        print(*said)
        self.print_outages(state)

    def print_outages(self, state: dict[str, Any]) -> None:
        """A line for each link and interface that is down, in a `Mover.status`."""
        remote = self.remote
        for one, other in state["cut"]:
            print(f"The link between {remote.names[one]} and {remote.names[other]} is down.")
        for station, interface in state["off"]:
            print(f"The interface {interface} of {remote.names[station]} is down.")

    def _show(self, table: str, station: str, prefix: str, if_empty: str) -> None:
        rows = self.remote.station(self.remote.address(station), table, prefix := _name(prefix))
        if len(rows) > 1:
            print_rows(rows)
        else:
            print(f"{station} has {if_empty}{f' under {prefix}' * (prefix != '/')}.")

    def pit(self, station: str, prefix: str = "/") -> None:
        """pit STATION [PREFIX]: the pending Interests"""
        self._show("pit", station, prefix, "no pending Interest")

    def fib(self, station: str, prefix: str = "/") -> None:
        """fib STATION [PREFIX]: the routes

        A strategy that floods, or that keeps tables of its own, has none here.
        """
        self._show("fib", station, prefix, "no route in its FIB")

    def store(self, station: str, prefix: str = "/") -> None:
        """store STATION [PREFIX]: the content store, the last used first

        Stale Data still answers an Interest, unless that has MustBeFresh.
        """
        self._show("store", station, prefix, "nothing in its store")

    def neighbours(self, station: str) -> None:
        """neighbours STATION: who is in range or on a wire

        Range and signal are the means in the open, before buildings and fading. A station was
        heard when a new Interest or awaited Data came from it, in the last 30 s.
        """
        remote, rows = self.remote, [["station", "by", "distance", "signal", "last heard", "link"]]
        address = remote.address(station)
        found, heard = remote.hub("neighbours", address), dict(remote.station(address, "heard"))
        for other, wire, metres, signal, is_up in found:
            is_cellular = wire != BY_RADIO and remote.plan.wires[wire].network is not None
            rows.append(
                [
                    remote.names[other],
                    "radio" if wire == BY_RADIO else "cellular" if is_cellular else "wire",
                    "-" if metres is None else f"{metres:.0f} m",
                    "-" if signal is None else f"{signal:.0f} dBm",
                    f"{max(0.0, heard[other]):.1f} s ago" if other in heard else "-",
                    "up" if is_up else "down",
                ]
            )
        print_rows(rows if found else [[f"{station} has nobody in range, and no wire."]])
        if remote.plan.radio.medium == "wmediumd":
            print(f"This assumes a range of {remote.plan.radio.range:g} m; wmediumd decides.")

    def counters(self, station: str) -> None:
        """counters STATION: packets, bytes, hits and misses"""
        rows, sentences = self.remote.station(self.remote.address(station), "counters")
        print_rows(rows)
        print(*sentences, sep="\n")

    # Acting

    def fetch(self, station: str, name: str, seconds: str = "4") -> None:
        """fetch STATION NAME [SECONDS]: send one Interest, and show its hops

        SECONDS is its lifetime, 4 by default. It counts in the run's metrics like any request.
        """
        address, lifetime = (
            self.remote.address(station),
            number(seconds, "SECONDS", 0.01, LONGEST_LIFETIME),
        )
        if (name := _name(name)) == "/" or name.startswith(("/localhost", "/localhop")):
            raise InputError(f"{name} cannot be fetched. Give a name such as /video/1")
        self.remote.hub("note", f"{self.remote.ids[address]} fetched {name}", FETCH)
        print(*HandFetch(self.remote, address, name, lifetime).lines(), sep="\n")

    def strategy(self, station: str, *choice: str) -> None:
        """strategy STATION|all [NAME]: show or change the strategy

        NAME is one from `./inv catalog`, or FILE.py. It starts afresh, with no learnt routes.
        A prefix, and settings as KEY=VALUE, may follow the name.
        """
        remote = self.remote
        is_all = station == "all" and station not in remote.names
        stations = range(len(remote.names)) if is_all else [remote.address(station)]
        if choice:
            self._choose(stations, _EVERY if is_all else remote.ids[stations[0]], *choice)
            return
        users: dict[tuple[str, str], list[str]] = {}
        for each in stations:
            for prefix, name in remote.station(each, "strategies"):
                users.setdefault((prefix, name), []).append(remote.names[each])
        rows = [
            [*key, ", ".join(own) if len(own) <= 8 else f"{len(own)} stations"]
            for key, own in users.items()
        ]
        print_rows([["prefix", "strategy", "on"], *rows])

    def _choose(self, stations: Sequence[int], who: str, name: str, *more: str) -> None:
        prefix, more = (_name(more[0]), more[1:]) if more and more[0][:1] == "/" else ("/", more)
        if not all("=" in each for each in more):
            raise InputError("usage: strategy STATION|all [NAME [PREFIX] [KEY=VALUE ...]]")
        given = {k.removeprefix("strategy."): v for k, v in parse_assignments(more).items()}
        reference = str(Path(name).expanduser().absolute()) if names_a_file(name) else name
        for each in stations:
            chosen = self.remote.station(each, "choose", reference, prefix, given)
            if chosen["starts_to_overhear"]:
                self.remote.hub("let_overhear", each)
        words = f"{who} changed to {' '.join([chosen['name'], *more])}"
        words += f" for {prefix}" * (prefix != "/")
        words += f", which uses an oracle ({chosen['oracle']})" * bool(chosen["oracle"])
        self.remote.hub("note", words)
        print(f"{words[0].upper() + words[1:] if who == _EVERY else words}.")

    def move(self, station: str, x: str, y: str | None = None) -> None:
        """move STATION X Y|back: hold a station at a place, or let it go

        `move STATION back` puts it where its own movement has got to, and lets it follow that.
        """
        address = self.remote.address(station)
        if x == "back" and y is None:
            self.mover.release(address)
        elif y is None and x.count(",") not in (1, 2):
            raise self._usage("move")
        else:
            self.put(address, x if y is None else [x.rstrip(","), y])
        at = self.remote.hub("position", address)
        print(f"{station} is {f'at ({at[0]:.1f}, {at[1]:.1f})' if at else 'off the road'}.")

    def put(self, address: int, pos: str | Sequence[object]) -> None:
        """Hold a station at X and Y, which may be followed by a height of 0."""
        place = pos.split(",") if isinstance(pos, str) else pos
        if len(place) not in (2, 3):
            raise InputError("a position is X,Y or X,Y,0")
        if place[2:] and number(place[2], "the height"):
            raise InputError("the height must be 0: our medium's stations are all on the ground")
        self.mover.put(address, number(place[0], "X"), number(place[1], "Y"))

    def pause(self) -> None:
        """pause: stop the movement, while packets go on"""
        self.mover.pause()
        print("The movement is paused.")

    def resume(self) -> None:
        """resume: let the movement go on"""
        self.mover.resume()
        print("The movement goes on.")

    def link(self, one: str, other: str, state: str) -> None:
        """link STATION STATION down|up: cut or mend all that joins two stations"""
        ends = self.remote.address(one), self.remote.address(other)
        if state not in ("up", "down") or ends[0] == ends[1]:
            raise self._usage("link")
        self.remote.hub("link", *ends, state == "up")
        print(f"The link between {one} and {other} is {state}.")
