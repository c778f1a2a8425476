"""A host-addressed baseline, in place of TCP/IP. See docs/strategies/host-ip.md.

Packets are routed by the addresses in their header alone. The PIT only serves the two ends.
"""

from collections.abc import MutableMapping
from typing import Annotated

from strategies._broadcast import Staggered
from strategies._names import longest_prefix
from strategies.host_ip.client import LONGEST_TIMEOUT, Connection, Request
from strategies.host_ip.messages import Hosts, RouteError, RouteReply, RouteRequest, one_hop_on
from testbed import (
    Data,
    Interest,
    Message,
    Neighbour,
    Packet,
    PitEntry,
    Setting,
)
from testbed.ndn.names import is_prefix

SERVER_MEMORY = 60.0


class HostIp(Staggered):
    """Unicast to the origin over on-demand host routes, with no cache and no aggregation."""

    route_lifetime: Annotated[
        float, Setting("seconds that an unused route lasts", above=0, at_most=3600)
    ] = 3.0
    discovery_interval: Annotated[
        float, Setting("seconds between searches for one content", at_least=0.01, at_most=3600)
    ] = 0.5
    retransmit: Annotated[bool, Setting("repeat a request when its timeout runs out")] = True
    messages = (Hosts, RouteRequest, RouteReply, RouteError)

    def start(self) -> None:
        lifetime = self.route_lifetime
        self.to_client: MutableMapping[int, Neighbour] = self.memory(lifetime)
        # With the sequence number of the reply that made the route.
        self.to_server: MutableMapping[int, tuple[Neighbour, int]] = self.memory(lifetime)
        self.connections: MutableMapping[str, Connection] = self.memory(SERVER_MEMORY)
        self.searches_heard: MutableMapping[tuple[int, int], None] = self.memory(SERVER_MEMORY)
        self.searched: MutableMapping[str, None] = self.memory(self.discovery_interval)
        self.asked_by: MutableMapping[str, int] = self.memory(SERVER_MEMORY)
        self.requests: dict[PitEntry, Request] = {}
        self.sequence = 0

    def should_cache(self, data: Data, sender: Neighbour) -> bool:
        return False

    def should_suppress(self, entry: PitEntry) -> bool:
        return False

    # The client

    def transmit(self, entry: PitEntry) -> None:
        """Send a client's request to its server, or look for a server first."""
        request = self.requests.setdefault(entry, Request())
        if request.timer is not None:
            request.timer.cancel()
        request.connection = connection = self.connection_for(entry.name)
        if connection is None:
            self.search(entry)
            request.timer = self.call_later(self.discovery_interval, self.transmit, entry)
            return
        self.refresh_nonce(entry)
        self.send_on(entry, Hosts(self.address, connection.server))
        if self.retransmit:
            timeout = min(LONGEST_TIMEOUT, connection.timeout * 2 ** min(request.transmissions, 9))
            request.timer = self.call_later(timeout, self.transmit, entry)
        request.sent_at = self.now
        request.transmissions += 1

    def connection_for(self, name: str) -> Connection | None:
        """The connection to a server of this name, if there is a route to it."""
        prefix = longest_prefix(name, self.connections) or ""
        connection = self.connections.get(prefix)
        if connection is None or connection.server not in self.to_server:
            return None
        self.connections[prefix] = connection
        return connection

    def close(self, entry: PitEntry) -> Request | None:
        """End a client's request and its timer. Returns the request, if there was one."""
        request = self.requests.pop(entry, None)
        if request is not None and request.timer is not None:
            request.timer.cancel()
        return request

    def before_expire_interest(self, entry: PitEntry) -> None:
        self.close(entry)

    # Forwarding

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        hosts = self.header(Hosts)
        if hosts is None or hosts.time_to_live <= 1:
            return False
        self.to_client[hosts.client] = sender
        if hosts.server == self.address:
            self.asked_by[interest.name] = hosts.client
        elif hosts.server not in self.to_server:
            self.report_broken(hosts)
            return False
        return True

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local:
            self.transmit(entry)
        elif (hosts := self.header(Hosts)) and hosts.server in self.to_server:
            self.send_on(entry, one_hop_on(hosts))

    def send_on(self, entry: PitEntry, hosts: Hosts) -> None:
        """Send the Interest one hop towards the server."""
        # Setting the route again keeps it alive.
        neighbour, _ = self.to_server[hosts.server] = self.to_server[hosts.server]
        self.send_interest(entry, neighbour, headers=(hosts,))

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        request, hosts = self.close(entry), self.header(Hosts)
        is_mine = hosts is not None and hosts.client == self.address
        # Karn's rule: the answer to a repeated request says nothing about the round trip.
        if is_mine and request and request.connection and request.transmissions == 1:
            request.connection.note_round_trip(self.now - request.sent_at)
        if entry.data is not None:
            self.after_receive_unsolicited_data(entry.data, sender)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local and (client := self.asked_by.pop(entry.name, None)) is not None:
            self.send_data(entry, headers=(Hosts(client, self.address),))

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        hosts = self.header(Hosts)
        if hosts and hosts.time_to_live > 1 and (back := self.to_client.get(hosts.client)):
            self.push_data(data, back, headers=(one_hop_on(hosts),))

    # Routes

    def search(self, entry: PitEntry) -> None:
        """Flood a route request for the content, unless that was done a moment ago."""
        if entry.prefix not in self.searched:
            self.searched[entry.prefix] = None
            self.sequence += 1
            self.send_control(RouteRequest(self.address, self.sequence, entry.name))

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
        """Learn the way to the server; then connect as the client, or pass the reply back."""
        hosts = reply.hosts
        if reply.sequence > self.to_server.get(hosts.server, (None, 0))[1]:
            self.to_server[hosts.server] = (sender, reply.sequence)
        if hosts.client == self.address:
            known = self.connections.get(reply.prefix)
            if known is None or known.server not in self.to_server:
                self.connections[reply.prefix] = Connection(hosts.server)
            for entry, request in list(self.requests.items()):
                if request.connection is None and is_prefix(reply.prefix, entry.name):
                    self.transmit(entry)
        elif hosts.time_to_live > 1 and (back := self.to_client.get(hosts.client)):
            self.send_control(RouteReply(one_hop_on(hosts), reply.sequence, reply.prefix), back)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        for server, (next_hop, _) in list(self.to_server.items()):
            if next_hop == neighbour:
                del self.to_server[server]
        if isinstance(packet, Interest) and (hosts := self.header(Hosts)):
            self.report_broken(hosts)

    def report_broken(self, hosts: Hosts) -> None:
        """Send a route error back towards the client."""
        if hosts.time_to_live > 1 and (back := self.to_client.get(hosts.client)):
            self.send_control(RouteError(one_hop_on(hosts)), back)
