"""NFD's management protocol, for one station. docs/emulation.md lists what it answers.

A command's signature is not checked: only programs on the station can reach its socket.
"""

import time
from collections.abc import Callable
from functools import partial

from testbed.backends.emulation.management import protocol
from testbed.backends.emulation.management.faces import FaceTable
from testbed.backends.emulation.management.protocol import Parameters, RefusalError
from testbed.backends.emulation.management.routes import Routes
from testbed.backends.emulation.management.status import Status
from testbed.backends.emulation.management.strategies import Strategies
from testbed.ndn import names, tlv
from testbed.ndn.faces import Face
from testbed.ndn.forwarder import Forwarder
from testbed.station.station import Station

_PREFIXES = ("/localhost/nfd", "/localhop/nfd")
_VERSIONS_KEPT = 32


def is_command(name: str) -> bool:
    """Whether an Interest with this name is for the forwarder itself."""
    return any(names.is_prefix(prefix, name) for prefix in _PREFIXES)


class Management:
    """Without a `station`, strategies can be listed but not set."""

    def __init__(self, forwarder: Forwarder, station: Station | None = None) -> None:
        self.faces = faces = FaceTable(forwarder)
        self.strategies = strategies = Strategies(forwarder, station)
        routes = Routes(forwarder, faces)
        status = Status(forwarder, faces, routes)
        self._datasets: dict[str, Callable[[], bytes]] = {
            "status/general": status.general,
            "cs/info": status.store,
            "faces/list": faces.listed,
            "faces/channels": bytes,
            "fib/list": routes.fib,
            "rib/list": routes.rib,
            "strategy-choice/list": strategies.listed,
        }
        self._commands: dict[str, Callable[[Parameters, Face], bytes]] = {
            "rib/register": routes.register,
            "rib/unregister": routes.unregister,
            "fib/add-nexthop": routes.add_next_hop,
            "fib/remove-nexthop": routes.remove_next_hop,
            "strategy-choice/set": strategies.set,
            "strategy-choice/unset": strategies.unset,
            "faces/create": faces.create,
        }
        self._published: dict[str, list[bytes]] = {}  # each version's segments
        self._version = 0

    def answer(self, name: str, face: Face) -> bytes | None:
        """The Data for an Interest that an application sent, unless NFD too would stay silent."""
        components = names.components(name)
        words = [value for _, value in components[2:]]
        verb = b"/".join(words[:2]).decode(errors="replace")
        argument = words[2] if len(words) > 2 else b""
        if verb == "faces/events":  # a subscription, to which there is never anything to say
            return None
        if verb in self._datasets or verb == "faces/query":
            query = partial(self.faces.listed, argument)
            return self._dataset(name, components, self._datasets.get(verb, query))
        try:
            if verb not in self._commands:
                raise RefusalError(501, "Unsupported command")
            body = self._commands[verb](Parameters(argument), face)
        except tlv.MalformedError:
            return protocol.response(name, 400, "Malformed command")
        except RefusalError as refusal:
            return protocol.response(name, *refusal.args)
        return protocol.response(name, 200, "OK", body)

    def _dataset(
        self, name: str, components: list[names.Component], content: Callable[[], bytes]
    ) -> bytes | None:
        if components[-1][0] in (protocol.VERSION, protocol.SEGMENT):
            is_segment = components[-1][0] == protocol.SEGMENT
            number = int.from_bytes(components[-1][1]) if is_segment else 0
            segments = self._published.get(names.parent(name) if is_segment else name, [])
            return segments[number] if number < len(segments) else None
        self._version = max(self._version + 1, round(time.time() * 1000))
        versioned = protocol.numbered(name, protocol.VERSION, self._version)
        try:
            self._published[versioned] = segments = protocol.segments(versioned, content())
        except tlv.MalformedError:
            return protocol.rejection(versioned, 400, "Malformed filter")
        if len(self._published) > _VERSIONS_KEPT:
            del self._published[next(iter(self._published))]
        return segments[0]
