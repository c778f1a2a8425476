"""Requests to a host, with no transport protocol. See docs/strategies/host-ip.md.

Packets are routed by the addresses in their header alone. The PIT only serves the two ends.
"""

from collections.abc import MutableMapping
from typing import Annotated

from strategies._names import longest_prefix
from strategies.host_ip.client import Connection, Request
from strategies.host_ip.messages import Hosts, RouteError, RouteReply, RouteRequest, one_hop_on
from strategies.host_ip.routes import SERVER_MEMORY, HostRoutes
from strategies.host_ip.timeout import LONGEST_TIMEOUT
from testbed import Data, Interest, Neighbour, Packet, PitEntry, Setting
from testbed.ndn.names import is_prefix


class HostIp(HostRoutes):
    """Unicast to the origin over on-demand host routes, with no cache and no aggregation."""

    retransmit: Annotated[bool, Setting("repeat a request when its timeout runs out")] = True
    messages = (Hosts, RouteRequest, RouteReply, RouteError)

    def start(self) -> None:
        super().start()
        self.connections: MutableMapping[str, Connection] = self.memory(SERVER_MEMORY)
        self.asked_by: MutableMapping[str, int] = self.memory(SERVER_MEMORY)
        self.requests: dict[PitEntry, Request] = {}

    # The client

    def transmit(self, entry: PitEntry) -> None:
        """Send a client's request to its server, or look for a server first."""
        request = self.requests.setdefault(entry, Request())
        if request.timer is not None:
            request.timer.cancel()
        request.connection = connection = self.connection_for(entry.name)
        if connection is None:
            self.search(entry.prefix, entry.name)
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

    def use_server(self, server: int, prefix: str) -> None:
        known = self.connections.get(prefix)
        if known is None or known.server not in self.to_server:
            self.connections[prefix] = Connection(server)
        for entry, request in list(self.requests.items()):
            if request.connection is None and is_prefix(prefix, entry.name):
                self.transmit(entry)

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        super().after_link_failure(neighbour, packet)
        if isinstance(packet, Interest) and (hosts := self.header(Hosts)):
            self.report_broken(hosts)
