"""The links that are down: those cut at the prompt, and those whose interfaces were taken down.

The kernel tells of each interface that goes down or comes up, whichever program did it.
"""

import socket
import struct
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from testbed.backends.emulation import linux
from testbed.backends.emulation.loop import Poller
from testbed.backends.emulation.network import Network
from testbed.backends.emulation.ports import wire_name
from testbed.engine.changes import BY_RADIO
from testbed.ndn.faces import RADIO, WIRE
from testbed.scenario.plan import RunPlan

LinkKey = tuple[int, int, int]  # two stations, the lower first, and the wire or BY_RADIO
Port = tuple[int, int, int]  # a station, RADIO or WIRE, and which

_NEWS_OF_LINKS, _NEW_LINK, _UP = 1, 16, 1  # RTMGRP_LINK, RTM_NEWLINK, IFF_UP
_NEWS = struct.Struct("=IH10x4xiI")  # length and type; the interface's index and flags


class Outages:
    """`tell` gets each change in words, then the links that went down and those that came up."""

    def __init__(
        self, plan: RunPlan, tell: Callable[[str, list[LinkKey], list[LinkKey]], None]
    ) -> None:
        self.down: set[LinkKey] = set()
        self.wires: set[int] = set()  # the numbers of those that are down
        self.cut: set[LinkKey] = set()  # at the prompt
        self.off: dict[Port, str] = {}  # the interfaces that are down, with their names
        self._plan, self._tell = plan, tell
        self._channels = [
            [radio.channel_number for radio in station.own_radios(plan.radio)]
            for station in plan.stations
        ]
        self._cut_off: dict[tuple[int, int], set[int]] = {}

    def between(self, one: int, other: int) -> list[LinkKey]:
        """The wires between two stations, and their radio link if they share a channel."""
        ends = min(one, other), max(one, other)
        wires = [n for n in self._plan.wires_of.get(one, ()) if other in self._plan.wires[n].ends]
        by_radio = [BY_RADIO] if {*self._channels[one]} & {*self._channels[other]} else []
        return [(*ends, wire) for wire in (*wires, *by_radio)]

    def switch(self, links: list[LinkKey], is_up: bool, text: str) -> None:
        """Cut some links, or mend them."""
        self.cut = self.cut - {*links} if is_up else self.cut | {*links}
        self._update(text)

    def cut_off(self, station: int, radio: int) -> set[int]:
        """The stations that a radio cannot reach, however near they are."""
        if (station, radio) not in self._cut_off:
            self._cut_off[station, radio] = self._out_of_reach(station, radio)
        return self._cut_off[station, radio]

    def _out_of_reach(self, station: int, radio: int) -> set[int]:
        if (station, RADIO, radio) in self.off:
            return {*range(len(self._channels))}
        channel = self._channels[station][radio]
        cut = {
            sum(ends) - station for *ends, wire in self.cut if wire == BY_RADIO and station in ends
        }
        deaf = {other for other, kind, _ in self.off if kind == RADIO}
        return cut | {other for other in deaf if channel not in self._working(other)}

    def _working(self, station: int) -> set[int]:
        own = enumerate(self._channels[station])
        return {channel for radio, channel in own if (station, RADIO, radio) not in self.off}

    def _update(self, text: str) -> None:
        down = {*self.cut}
        for station, kind, number in self.off:
            if kind == WIRE:
                ends = self._plan.wires[number].ends
                down.add((min(ends), max(ends), number))
                continue
            working = self._working(station)
            down |= {
                (min(station, other), max(station, other), BY_RADIO)
                for other, channels in enumerate(self._channels)
                if other != station and channels and not working & self._working(other)
            }
        before, self.down, self._cut_off = self.down, down, {}
        self.wires.clear()
        self.wires.update(wire for *_, wire in down if wire != BY_RADIO)
        self._tell(text, sorted(down - before), sorted(before - down))

    # Interfaces

    def follow_interfaces(self, network: Network, poller: Poller, stack: ExitStack) -> None:
        """Take note of interfaces that go down, and put radios that come up on their channels."""
        for station in range(len(self._plan.stations)):
            seat = network.seat(station)
            names = {(RADIO, radio): name for radio, name in enumerate(seat.radios)}
            for wire in self._plan.wires_of.get(station, ()):
                names[WIRE, wire] = seat.wires.get(wire, wire_name(wire))
            with linux.inside(seat.namespace):
                news = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
                stack.enter_context(news).bind((0, _NEWS_OF_LINKS))
                ports = [
                    (socket.if_nametoindex(name), (station, *link), name)
                    for link, name in names.items()
                ]
                retune = {
                    (station, RADIO, radio): network.retuner(station, radio, stack)
                    for radio in range(len(seat.radios))
                }
            poller.watch(news.fileno(), partial(self._read, news, ports, retune))

    def _read(
        self,
        news: socket.socket,
        ports: list[tuple[int, Port, str]],
        retune: dict[Port, Callable[[], None]],
    ) -> None:
        with suppress(OSError):  # nothing more, or the radio has gone down again
            _, kind, index, flags = _NEWS.unpack_from(news.recv(linux.LONGEST_READ))
            is_up = kind == _NEW_LINK and bool(flags & _UP)
            own = [(p, name) for at, p, name in ports if at == index and is_up == (p in self.off)]
            for port, name in own:
                if not is_up:
                    self.off[port] = name
                    continue
                if port in retune:
                    retune[port]()
                del self.off[port]
            if own:
                (station, *_), name = own[0]
                id = self._plan.stations[station].id
                self._update(f"interface {name} of {id} {'up' if is_up else 'down'}")
