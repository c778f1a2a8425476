"""The `netns` back end: each station has a network namespace, and each radio is a TAP device.

Namespaces have no names and devices are not persistent, so the kernel removes both when the run's
processes end, however they end. Nothing is made in the host's own namespace.
"""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Any

from testbed.backends import Options, ethernet
from testbed.backends.emulation import Seat, Sent, emulate, linux, make_room
from testbed.backends.prompt.process import Prompt, Prompted
from testbed.backends.prompt.shell import NamespaceShell, station_names
from testbed.config.errors import InputError
from testbed.engine.recorder import Recording
from testbed.ndn.faces import RADIO
from testbed.scenario.plan import RunPlan


class TapNetwork(Prompted):
    """Everything that it opens is closed by `stack`."""

    def __init__(self, plan: RunPlan, stack: ExitStack) -> None:
        self._poller = stack.enter_context(select.epoll())
        self._owners: dict[int, tuple[int, int]] = {}
        self._taps: list[list[int]] = []
        self._seats: list[Seat] = []
        stack.callback(linux.close_taps, self._owners)
        for address, station in enumerate(plan.stations):
            namespace = linux.new_namespace()
            stack.callback(os.close, namespace)
            names = tuple(f"wlan{radio}" for radio in range(station.radios))
            self._seats.append(Seat(f"/proc/self/fd/{namespace}", names))
            self._taps.append([])
            with linux.inside(self._seats[-1].namespace):
                linux.bring_up("lo")
                for radio, name in enumerate(names):
                    tap = linux.open_tap(name, ethernet.mac_address(address, RADIO, radio))
                    self._owners[tap] = (address, radio)
                    self._taps[address].append(tap)
                    self._poller.register(tap, select.EPOLLIN)

    def seat(self, station: int) -> Seat:
        return self._seats[station]

    def fileno(self) -> int:
        return self._poller.fileno()

    def read(self) -> Iterator[Sent]:
        for tap, _ in self._poller.poll(0):
            if (frame := linux.read_tap(tap)) is not None:
                yield (*self._owners[tap], frame, None)

    def deliver(self, station: int, radio: int, frame: bytes, token: Any) -> None:
        linux.write_tap(self._taps[station][radio], frame)


def check(options: Options) -> None:
    """Try what a run does, because being root is not enough in a container."""
    if os.geteuid() != 0:
        raise InputError(
            "the netns back end needs root, to make network namespaces. Run the same command "
            f"under sudo: sudo ./inv ..., or sudo {sys.prefix}/bin/vndn ..."
        )
    try:
        namespace = linux.new_namespace()
    except OSError as error:
        raise InputError(
            f"the netns back end cannot make a network namespace: {error.strerror}. "
            "Start a container with --cap-add SYS_ADMIN --cap-add NET_ADMIN"
        ) from None
    try:
        with linux.inside(f"/proc/self/fd/{namespace}"):
            os.close(linux.open_tap("wlan0", ethernet.mac_address(0, RADIO, 0)))
    except OSError as error:
        raise InputError(
            f"the netns back end cannot make a TAP device: {error.strerror}. Run `modprobe tun`, "
            "or start a container with --device /dev/net/tun --cap-add NET_ADMIN"
        ) from None
    finally:
        os.close(namespace)


def run(plan: RunPlan, options: Options) -> Recording:
    make_room(plan)
    with ExitStack() as stack:
        network = TapNetwork(plan, stack)
        if options.shell:
            seats = list(map(network.seat, range(len(plan.stations))))
            prompt = Prompt(
                plan,
                station_names(plan.stations),
                lambda *given: NamespaceShell(seats, *given).converse(),
            )
            network.prompt = stack.enter_context(closing(prompt))
        return emulate(plan, options, network)
