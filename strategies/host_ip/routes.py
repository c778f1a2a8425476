"""Routes between a client and a server, found on demand as in AODV (RFC 3561)."""

from collections.abc import MutableMapping
from typing import Annotated

from strategies._broadcast import Staggered
from strategies._names import longest_prefix
from strategies.host_ip.messages import Hosts, RouteError, RouteReply, RouteRequest, one_hop_on
from testbed import Data, Message, Neighbour, Packet, PitEntry, Setting

SERVER_MEMORY = 60.0


class HostRoutes(Staggered):
    """The routes, with no cache and no aggregation. A subclass sends its packets along them."""

    route_lifetime: Annotated[
        float, Setting("seconds that an unused route lasts", above=0, at_most=3600)
    ] = 3.0
    discovery_interval: Annotated[
        float, Setting("seconds between searches for one content", at_least=0.01, at_most=3600)
    ] = 0.5

    def start(self) -> None:
        lifetime = self.route_lifetime
        self.to_client: MutableMapping[int, Neighbour] = self.memory(lifetime)
        # With the sequence number of the reply that made the route.
        self.to_server: MutableMapping[int, tuple[Neighbour, int]] = self.memory(lifetime)
        self.searches_heard: MutableMapping[tuple[int, int], None] = self.memory(SERVER_MEMORY)
        self.searched: MutableMapping[str, None] = self.memory(self.discovery_interval)
        self.sequence = 0

    def should_cache(self, data: Data, sender: Neighbour) -> bool:
        return False

    def should_suppress(self, entry: PitEntry) -> bool:
        return False

    def use_server(self, server: int, prefix: str) -> None:
        """This station's search has brought a route to a server of the prefix."""
        raise NotImplementedError

    def search(self, content: str, name: str) -> None:
        """Flood a route request for a name, unless one went for its content a moment ago."""
        if content not in self.searched:
            self.searched[content] = None
            self.sequence += 1
            self.send_control(RouteRequest(self.address, self.sequence, name))

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        if isinstance(message, RouteRequest):
            self.hear_search(message, sender)
        elif isinstance(message, RouteReply):
            self.hear_reply(message, sender)
        elif isinstance(message, RouteError):
            if self.to_server.get(message.hosts.server, (None,))[0] == sender:
                del self.to_server[message.hosts.server]
            self.report_broken(message.hosts)

    def hear_search(self, search: RouteRequest, sender: Neighbour) -> None:
        """Learn the way to the client; then reply as a server, or flood the request on."""
        if search.client == self.address or (search.client, search.sequence) in self.searches_heard:
            return
        self.searches_heard[search.client, search.sequence] = None
        self.to_client[search.client] = sender
        if served := longest_prefix(search.name, self.served_prefixes):
            self.sequence += 1
            hosts = Hosts(search.client, self.address)
            self.send_control(RouteReply(hosts, self.sequence, served), sender)
        else:
            self.send_control(search, wait=self.relay_wait())

    def hear_reply(self, reply: RouteReply, sender: Neighbour) -> None:
        """Learn the way to the server; then use it as the client, or pass the reply back."""
        hosts = reply.hosts
        self.learn_server(hosts.server, sender, reply.sequence)
        if hosts.client == self.address:
            self.use_server(hosts.server, reply.prefix)
        elif hosts.time_to_live > 1 and (back := self.to_client.get(hosts.client)):
            self.send_control(RouteReply(one_hop_on(hosts), reply.sequence, reply.prefix), back)

    def learn_server(self, server: int, by: Neighbour, sequence: int) -> None:
        """Take a route to a server if it is newer than the one that is known."""
        if sequence > self.to_server.get(server, (None, 0))[1]:
            self.to_server[server] = (by, sequence)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        for server, (next_hop, _) in list(self.to_server.items()):
            if next_hop == neighbour:
                del self.to_server[server]

    def report_broken(self, hosts: Hosts) -> None:
        """Send a route error back towards the client."""
        if hosts.time_to_live > 1 and (back := self.to_client.get(hosts.client)):
            self.send_control(RouteError(one_hop_on(hosts)), back)
