"""A plan's stations as Mininet-WiFi nodes: cars and RSUs on ITSLink, and servers as hosts.

Mininet-WiFi's own clean-up kills by name and deletes by pattern, so it is never called; nor is its
tuning of the machine's kernel settings. Import this module only after `upstream.load()`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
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
from testbed.backends.prompt.commands import PromptCommands
from testbed.scenario.plan import RunPlan

_WIDTH = 10  # MHz


class _OnTrack:
    """A node that is always where its radios are. At the prompt it asks the run."""

    address: int
    track: Track
    commands: PromptCommands | None = None

    @property
    def position(self) -> list[float]:
        if self.commands is None:
            return [*self.track.position(0.0), 0.0]
        if (at := self.commands.remote.hub("position", self.address)) is None:
            raise AttributeError(f"{self} is not on the road")
        return [*at, 0.0]

    @position.setter
    def position(self, value: str | Sequence[float]) -> None:
        if self.commands is None:
            raise AttributeError("positions come from the topology's movement")
        self.commands.put(self.address, value)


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
        node.track, node.address = plan.trace.track(address), address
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
