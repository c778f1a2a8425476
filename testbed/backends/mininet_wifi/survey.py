"""Reads a network that a user's script has built: its nodes, their radios, and its wires.

It goes by the attributes of Mininet-WiFi's objects, and imports none of its code. What a radio is
tuned to is asked of the kernel, because Mininet-WiFi does not notice when tuning fails.
"""

import math
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from testbed.backends.emulation import linux
from testbed.backends.emulation.live_world import Place
from testbed.backends.mininet_wifi.interfaces import Tuning, address_of, tuning_of
from testbed.config.errors import InputError

_UNSHAPED = 10_000.0  # Mbit/s, which is what a veth says of itself
_SECONDS = {"": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1.0}  # as tc reads them
# What Mininet-WiFi's replay, mobility models and tracked mobility leave on a node that they move.
_SIGNS_OF_MOVEMENT = ("p", "min_v", "coord", "startTime")


@dataclass(frozen=True)
class Found:
    """One node. Its radio `k` is on the same channel as every other node's."""

    node: Any
    role: str
    radios: tuple[Tuning, ...]

    @property
    def namespace(self) -> str:
        """The path of its network namespace."""
        return _namespace(self.node)


class Plug(NamedTuple):
    """A wired interface."""

    station: int
    interface: str
    address: bytes


class Cable(NamedTuple):
    """The way between two wired interfaces, through any switches."""

    ends: tuple[Plug, Plug]
    megabits: float
    delay: float


class Survey:
    """A node's place in `found` is its station's address."""

    def __init__(self, net: Any) -> None:
        if not all(hasattr(net, part) for part in ("hosts", "links", "built")):
            raise InputError(f"attach takes a Mininet_wifi first, not {net!r:.60}")
        if not net.built:
            raise InputError("the network is not built yet. Call net.build() before attach")
        if aps := getattr(net, "aps", ()):
            raise InputError(
                f"'{aps[0].name}' is an access point, and forwarders talk outside any BSS. "
                "Fix: make it with net.addStation, and give it an ITSLink"
            )
        cars, stations = (list(getattr(net, kind, ())) for kind in ("cars", "stations"))
        if stopped := [node for node in (*cars, *stations, *net.hosts) if not node.shell]:
            raise InputError(f"'{stopped[0].name}' has been stopped. Attach before net.stop()")
        self.uses_wmediumd = getattr(getattr(net, "link", None), "__name__", "") == "wmediumd"
        tuned = _by_channel({node: _radios(node) for node in (*cars, *stations)})
        self.found = [Found(node, _role(node, node in cars), tuned[node]) for node in tuned]
        self.found += [Found(node, "server", ()) for node in net.hosts]
        for each in self.found:
            if each.radios and position_of(each.node) is None:
                raise InputError(
                    f"'{each.node.name}' has no position, or one that is not numbers. "
                    'Fix: add it with position="X,Y,0"'
                )
        self.cables = list(_cables(net, [each.node for each in self.found]))
        self._net = net
        self._powers = self._radio_settings()

    def _radio_settings(self) -> list[tuple[Any, ...]]:
        radios = (
            radio for each in self.found if each.radios for radio in each.node.wintfs.values()
        )
        model = propagation_model()
        return [(model.model, model.exp) if model else (), *((r.range, r.txpower) for r in radios)]

    def sets_propagation(self) -> bool:
        """Whether the script has so far set a range, a power or a propagation model."""
        nodes = [each.node for each in self.found if each.radios]
        return bool(nodes) and (
            any(hasattr(each, "has_set_propagation") for each in (self._net, *nodes))
            or any(node.params.keys() & {"range", "txpower", "antennaGain"} for node in nodes)
            or self._powers[0] not in ((), ("logDistance", 3))
            or self._powers != self._radio_settings()
        )


def propagation_model() -> Any:
    """The class in which Mininet-WiFi keeps the script's model, if it has been imported."""
    return getattr(sys.modules.get("mn_wifi.propagationModels"), "PropagationModel", None)


def position_of(node: Any) -> Place | None:
    """Where Mininet-WiFi has a node now, without its height."""
    position = getattr(node, "position", None)
    try:
        x, y, *_ = map(float, position.split(",") if isinstance(position, str) else position or ())
    except (TypeError, ValueError):
        return None
    return (x, y) if math.isfinite(x + y) else None


def _namespace(node: Any) -> str:
    return f"/proc/{node.pid}/ns/net"


def _role(node: Any, is_car: bool) -> str:
    moves = is_car or any(hasattr(node, sign) for sign in _SIGNS_OF_MOVEMENT)
    role = node.params.get("role", "car" if moves else "rsu")
    if role not in ("car", "rsu"):
        raise InputError(f"the role of '{node.name}' must be 'car' or 'rsu', not {role!r}")
    return str(role)


def _radios(node: Any) -> list[Tuning]:
    with linux.inside(_namespace(node)):
        tunings = {name: tuning_of(name) for name in node.params["wlan"]}
    for name, tuning in tunings.items():
        if tuning is None:
            raise InputError(f"there is no interface {name}. Fix: call net.configureNodes()")
        if not tuning.is_ocb:
            raise InputError(
                f"{name} is not on an ITS channel. Fix: before net.build(), add "
                f'net.addLink({node.name}, intf="{name}", cls=ITSLink, channel=178)'
            )
        if not tuning.megahertz:
            raise InputError(
                f"{name} did not join its ITS channel, which ITSLink does not notice. Fix: use "
                "one of the channels 172 to 184, and run the script with `./inv script FILE.py`, "
                "whose radios allow that band. From Linux 7.2 on, also give ITSLink band=20"
            )
    return list(filter(None, tunings.values()))


def _by_channel(radios: dict[Any, list[Tuning]]) -> dict[Any, tuple[Tuning, ...]]:
    users = Counter(radio.megahertz for own in radios.values() for radio in own)
    order = [megahertz for megahertz, _ in users.most_common()]
    for node, own in radios.items():
        own.sort(key=lambda radio: order.index(radio.megahertz))
        if (has := [radio.megahertz for radio in own]) != order[: len(own)]:
            raise InputError(
                f"'{node.name}' is tuned to {has} MHz, and the network to {order}. Every node "
                "needs a radio on the first of these, its second radio on the second, and so on"
            )
    return {node: tuple(own) for node, own in radios.items()}


def _cables(net: Any, nodes: list[Any]) -> Iterator[Cable]:
    other_end: dict[Any, Any] = {}
    for link in net.links:
        ends = link.intf1, link.intf2
        if all(hasattr(end, "node") for end in ends):  # a radio's other end is a word
            other_end |= {ends[0]: ends[1], ends[1]: ends[0]}
    plugs = {}
    for end in other_end:
        if end.node in nodes:
            with linux.inside(_namespace(end.node)):
                plugs[end] = Plug(nodes.index(end.node), end.name, address_of(end.name))
    ways = {end: _ways_from(end, other_end, net.switches) for end in plugs}
    for one, other in combinations(plugs, 2):
        if other in ways[one] and one.node is not other.node:
            shapes = [end.params for end in ways[one][other]]
            megabits = min(float(shape.get("bw") or _UNSHAPED) for shape in shapes)
            delay = sum(_seconds(shape.get("delay")) for shape in shapes)
            yield Cable((plugs[one], plugs[other]), megabits, delay)


def _ways_from(start: Any, other_end: dict[Any, Any], switches: list[Any]) -> dict[Any, list[Any]]:
    """Each interface that a frame can reach, and those that it leaves by on the way."""
    ways, passed, leaving = {}, set(), [[start]]
    for way in leaving:
        ways[arrival := other_end[way[-1]]] = way
        if (switch := arrival.node) in switches and switch not in passed:
            passed.add(switch)
            leaving += [[*way, e] for e in other_end if e.node is switch and e is not arrival]
    return ways


def _seconds(delay: object) -> float:
    found = re.match(r"([\d.]+) *(us|ms|s|)", str(delay or ""))
    return float(found[1]) * _SECONDS[found[2]] if found else 0.0
