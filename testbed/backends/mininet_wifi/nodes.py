"""A plan's stations as Mininet-WiFi nodes: cars and RSUs on ITSLink, and servers as hosts.

Mininet-WiFi's own clean-up kills by name and deletes by pattern, so it is never called; nor is its
tuning of the machine's kernel settings. Import this module only after `upstream.load()`.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mininet.net import Mininet
from mn_wifi.cli import CLI
from mn_wifi.link import ITSLink
from mn_wifi.net import Mininet_wifi
from mn_wifi.node import Car, Station

from mobility import Track
from testbed.backends.emulation import Seat, linux
from testbed.backends.mininet_wifi.channels import join
from testbed.backends.mininet_wifi.hwsim import CHANNELS
from testbed.backends.mininet_wifi.names import node_names
from testbed.scenario.plan import RunPlan

_WIDTH = 10  # MHz


@dataclass
class RunTime:
    """The run's time, which stands at 0 until it has an origin."""

    origin: float = float("inf")

    def now(self) -> float:
        return max(0.0, time.monotonic() - self.origin)


class _OnTrack:
    """A node that is always where the trace says, as its radios are."""

    track: Track
    clock: RunTime

    @property
    def position(self) -> list[float]:
        return [*self.track.position(self.clock.now()), 0.0]

    @position.setter
    def position(self, value: object) -> None:
        raise AttributeError("positions come from the topology's movement and cannot be set")


class MovingCar(_OnTrack, Car):  # type: ignore[misc]
    pass


class Rsu(_OnTrack, Station):  # type: ignore[misc]
    pass


class Nodes:
    """A `Mininet_wifi`. Node `i` of `all` is station `i`."""

    def __init__(self) -> None:
        Mininet.inited = True  # or it changes kernel settings for good
        self.net = Mininet_wifi(controller=None)
        self.all: list[Any] = []
        self.clock = RunTime()

    def build(self, plan: RunPlan, add_radios: Callable[[Seat], None]) -> None:
        reserved = {name.removeprefix("do_") for name in dir(CLI) if name.startswith("do_")}
        for address, name in enumerate(node_names(plan.stations, {*reserved, "net"})):
            node = self._add(plan, address, name)
            seat = Seat(f"/proc/{node.pid}/ns/net", tuple(node.params.get("wlan", ())))
            # Otherwise router solicitations go on the air.
            with linux.inside(seat.namespace), suppress(FileNotFoundError):
                Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
            add_radios(seat)
            if seat.radios:
                own = plan.stations[address].own_radios(plan.radio)
                places = [plan.channel_numbers.index(radio.channel_number) for radio in own]
                self._tune(node, [CHANNELS[place] for place in places])
        self.net.allAutoAssociation = False  # there are no access points
        self.net.build()

    def _add(self, plan: RunPlan, address: int, name: str) -> Any:
        station = plan.stations[address]
        wireless = {"wlans": station.radios, "range": plan.radio.range, "ip6": None}
        if not station.radios:
            node = self.net.addHost(name)
        elif station.role == "car":
            node = self.net.addCar(name, cls=MovingCar, **wireless)
        else:
            node = self.net.addStation(name, cls=Rsu, **wireless)
        self.all.append(node)
        node.params["id"] = station.id
        node.track, node.clock = plan.trace.track(address), self.clock
        return node

    def _tune(self, node: Any, channels: list[int]) -> None:
        self.net.configNode(node)
        for name, channel in zip(node.params["wlan"], channels, strict=False):
            link = self.net.addLink(node, intf=name, cls=ITSLink, channel=channel, band=_WIDTH)
            link.intf1.ip, link.intf1.mac = link.ip, link.mac
            link.band = join(node.cmd, name, channel)

    def close(self) -> None:
        with linux.signals_held():
            while self.all:
                self.all.pop().terminate()
