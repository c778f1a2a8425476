"""Our commands at Mininet-WiFi's prompt, for `--shell` and for a script's own `CLI(net)`.

Whatever Mininet-WiFi offers there either reaches the run or is refused. A user's own command or
node wins over one of ours with the same name.
"""

import os
import re
import shlex
import shutil
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import cache, partial
from typing import Any, NoReturn

from testbed.backends.mininet_wifi.following import replaced
from testbed.backends.prompt.commands import (
    OTHER_NAMES,
    VERBS,
    PromptCommands,
    complain,
    print_rows,
)
from testbed.backends.prompt.process import STDIN, Environments
from testbed.config.errors import InputError

_UPSTREAM = ("cmd", "mininet.cli", "mn_wifi.cli")
_THEIRS_TOO = ("link", "stop", "start")
_OF_RADIOS = ("setRange", "setTxPower", "setChannel", "setAntennaGain", "setAntennaHeight")
_OF_OUR_MEDIUM = ("setDefaultRange", "setMediumId")
_OF_NETWORKS = ("addStation", "addCar", "addHost", "addAccessPoint", "addLink", "delNode")
_IW_SIGNAL = re.compile(r"\b(iw\s+(dev\s+)?\S+\s+station\s+(dump|get)|iwconfig)\b")
_IW_CHANGE = re.compile(r"\biw\s+((dev|phy)\s+)?\S+\s+(set|del|ocb)\b")


@contextmanager
def extended_prompt(nodes: Sequence[Any], make: Callable[[], PromptCommands]) -> Iterator[None]:
    """Inside the block, each `CLI` has our commands. Node `i` is station `i`."""
    if (module := sys.modules.get("mininet.cli")) is None:
        yield
        return
    extension, base = cache(lambda: _Extension(nodes, make())), module.CLI
    carry_out, first_words = base.onecmd, base.completenames

    def onecmd(cli: Any, line: str) -> Any:
        return extension().onecmd(cli, line, partial(carry_out, cli, line))

    def completenames(cli: Any, text: str, *more: Any) -> list[str]:
        ours = (word for word in (*VERBS, *extension().names) if word.startswith(text))
        return [f"{word} " for word in sorted({*first_words(cli, text, *more), *ours})]

    def completedefault(cli: Any, text: str, line: str, start: int, end: int) -> list[str]:
        return extension().commands.completions(line[:end], text)

    with ExitStack() as stack:
        for method in (onecmd, completenames, completedefault):
            stack.enter_context(replaced(base, method.__name__, method))
        yield


class _Extension:
    def __init__(self, nodes: Sequence[Any], commands: PromptCommands) -> None:
        self._nodes, self.commands, self.names = nodes, commands, commands.remote.names
        self._plan = commands.remote.plan
        self._is_on_wmediumd = self._plan.radio.medium == "wmediumd"

    def onecmd(self, cli: Any, line: str, as_upstream: Callable[[], Any]) -> Any:
        word, rest = (part or "" for part in cli.parseline(line)[:2])
        try:
            if self._is_ours(cli, word, rest):
                with redirect_stdout(sys.stderr):  # where all that Mininet prints goes
                    self.commands.run(word, rest)
            elif word == "help" and self._is_ours(cli, rest, ""):
                print(self.commands.help(rest), file=sys.stderr)
            else:
                return self._pass_on(cli, word, rest, as_upstream)
        except InputError as error:
            complain(error)
        except Exception as error:  # a command that fails must not end the run
            complain(f"{type(error).__name__}: {error}")
        return False

    def _is_ours(self, cli: Any, word: str, rest: str) -> bool:
        if word not in (*VERBS, *OTHER_NAMES) or _is_users(cli, word):
            return False
        if word == "link":  # one to a switch is Mininet's
            return not any(end in cli.mn and end not in self.names for end in rest.split()[:2])
        return word in _THEIRS_TOO or word not in cli.mn

    def _pass_on(self, cli: Any, word: str, rest: str, as_upstream: Callable[[], Any]) -> Any:
        net = cli.mn
        if _is_users(cli, word):
            return as_upstream()
        if word in self.names or word == "noecho":
            self._check_program(rest)
        elif word in ("iperf", "iperfudp") and any(each.radios for each in self._plan.stations):
            raise InputError(
                f"{word} waits for an access point, and 802.11p has none. Run the program on two "
                "stations: ONE iperf -s &, then OTHER iperf -c ONE"
            )
        elif word in ("dpctl", "ports", "wait") and not net.switches:
            raise InputError(f"{word} is for switches, and this network has none")
        with ExitStack() as stack:
            if word in ("py", "px") or word.startswith("ping"):
                for owner, name, method in self._stand_ins(net):
                    if hasattr(owner, name):
                        typed = _if_typed(method, getattr(owner, name))
                        stack.enter_context(replaced(owner, name, typed))
            outcome = as_upstream()
        with redirect_stdout(sys.stderr):
            if word == "help" and not rest:
                print("For NDN, movement and links:")
                print_rows(self.commands.overview())
            elif word == "links":  # Mininet knows nothing of those that we have cut
                self.commands.print_outages(self.commands.mover.status())
        return outcome

    def _check_program(self, command: str) -> None:
        if _IW_CHANGE.search(command):
            raise InputError(
                "the run would not notice a radio's new power, channel or mode. Use the radio.* "
                "settings; or link, or ip link set INTERFACE down"
            )
        if _IW_SIGNAL.search(command) and not self._is_on_wmediumd:
            raise InputError(
                "the kernel's signal figures are made up, as our medium alone decides who hears "
                "whom. `neighbours STATION` has the true ones"
            )

    # What Python that is typed at the prompt finds in place of Mininet-WiFi's methods

    def _stand_ins(self, net: Any) -> Iterator[tuple[Any, str, Callable[..., Any]]]:
        mover = self.commands.mover
        why = (
            "the radio.* settings decide who hears whom. Run again with radio.range or radio.power"
        )
        if self._is_on_wmediumd:
            why = "wmediumd got the radios' set-up as it started. Change that, and run again"
        for address, node in enumerate(self._nodes):
            yield node, "setPosition", partial(self.commands.put, address)
            for owner in (node, *getattr(node, "wintfs", {}).values()):
                for name in (*_OF_RADIOS, *_OF_OUR_MEDIUM):
                    yield owner, name, partial(_refuse, name, why)
        yield net, "setPropagationModel", partial(_refuse, "setPropagationModel", why)
        for name in _OF_NETWORKS:
            yield net, name, partial(_refuse, name, "the forwarders have already started")
        yield net, "stop_simulation", mover.pause
        yield net, "start_simulation", mover.resume
        yield (
            net,
            "configLinkStatus",
            partial(self._set_link, getattr(net, "configLinkStatus", None)),
        )
        for full in ("", "Full"):
            yield net, f"pingAll{full}", partial(self._ping, net, f"ping{full}", None)
            yield net, f"pingPair{full}", partial(self._ping, net, f"ping{full}", 2)

    def _set_link(self, as_upstream: Any, src: str, dst: str, status: str) -> None:
        is_ours = src in self.names and dst in self.names
        (self.commands.link if is_ours else as_upstream)(src, dst, status)

    def _ping(self, net: Any, how: str, most: int | None, timeout: str | None = None) -> Any:
        if not shutil.which("ping"):
            raise InputError("ping is not installed. Fix: sudo apt-get install iputils-ping")
        places = self.commands.remote.hub("status")["places"]
        present = (node for node, at in zip(self._nodes, places, strict=True) if at)
        hosts = [node for node in present if node.intfs and node.defaultIntf().updateIP()]
        if len(hosts) < 2:
            raise InputError("fewer than two of the stations on the road have an IP address")
        log = sys.modules["mininet.log"]
        level = log.lg.level
        log.lg.setLevel(max(level, log.OUTPUT))  # or each ping's own lines bury the table
        try:
            return getattr(net, how)(hosts=hosts[:most], timeout=timeout or "2")
        finally:
            log.lg.setLevel(level)


def _if_typed(ours: Callable[..., Any], theirs: Callable[..., Any]) -> Callable[..., Any]:
    """A method that is ours on this thread alone: the script's own threads go on meanwhile."""
    prompt = threading.current_thread()

    def either(*arguments: Any, **keywords: Any) -> Any:
        return (ours if threading.current_thread() is prompt else theirs)(*arguments, **keywords)

    return either


def _is_users(cli: Any, word: str) -> bool:
    """Whether a script's own subclass of the prompt has this command."""
    return getattr(getattr(cli, f"do_{word}", None), "__module__", "cmd") not in _UPSTREAM


def _refuse(name: str, why: str, *arguments: object, **keywords: object) -> NoReturn:
    raise InputError(f"*** {name} is refused: {why}")


def converse(
    net: Any, nodes: Sequence[Any], commands: PromptCommands, environments: Environments
) -> None:
    """`--shell`, in the prompt's own process."""
    from mininet.log import setLogLevel
    from mn_wifi.cli import CLI

    class PipedCli(CLI):  # type: ignore[misc]
        def run(self) -> None:
            for line in sys.stdin:
                print(f"{self.prompt}{line.rstrip()}", file=sys.stderr)
                if self.onecmd(self.precmd(line)):
                    break

    for node, environment in zip(nodes, environments, strict=True):
        node.commands = commands
        node.cmd("export", shlex.join(map("=".join, environment.items())))
    setLogLevel("info")
    with extended_prompt(nodes, lambda: commands):
        if os.isatty(STDIN):
            CLI(net)
        else:
            # While a command runs, Mininet passes it what it reads: that must not be the next one.
            PipedCli(net, stdin=os.fdopen(os.pipe()[0]))
