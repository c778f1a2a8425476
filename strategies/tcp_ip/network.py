"""The IP layer: it carries segments over host-ip's routes, and holds them while there is none.

Under TCP a server also sends unasked, so here it too can search, and hears of broken routes.
"""

from collections.abc import MutableMapping
from typing import NamedTuple

from strategies.host_ip.messages import Hosts, RouteError, RouteReply, RouteRequest, one_hop_on
from strategies.host_ip.routes import HostRoutes
from strategies.tcp_ip.messages import Call, ClientLost, Segment, ToClient, ToServer
from testbed import Data, Message, Neighbour, Packet, PitEntry, Timer

_HOLD_TIME = 19.6  # seconds for which AODV searches: 2.8 + 5.6 + 11.2
_MOST_HELD = 64  # for one host
_STILL_THERE = 0.5  # seconds after a neighbour was heard in which a loss is put down to collisions


class Held(NamedTuple):
    """A packet that waits for a route."""

    until: float
    message: ToServer | ToClient
    data: Data | None


class Network(HostRoutes):
    """Routes by address alone. A subclass has the two ends of each connection."""

    messages = (ToServer, ToClient, RouteRequest, RouteReply, RouteError, Call, ClientLost)

    def start(self) -> None:
        super().start()
        self.held: dict[tuple[int, int], dict[object, Held]] = {}  # by client and server
        self.searches: dict[tuple[int, int], Timer] = {}
        self.just_heard: MutableMapping[Neighbour, None] = self.memory(_STILL_THERE)
        self.errors_sent: MutableMapping[object, None] = self.memory(0.1)  # AODV's rate limit

    def arrive_at_server(self, message: ToServer, segment: Segment, sender: Neighbour) -> None:
        """A segment has come for this station as a server."""
        raise NotImplementedError

    def arrive_at_client(self, message: ToClient, data: Data | None, sender: Neighbour) -> None:
        """A segment has come for this station as a client."""
        raise NotImplementedError

    def search_for(self, server: int) -> None:
        """Search by a name that the server has."""
        raise NotImplementedError

    # The ends

    def originate(self, message: ToServer | ToClient, data: Data | None = None) -> None:
        """Send this station's own packet, or hold it and search."""
        if self.forward(message, data):
            return
        pair, segment = (message.hosts.client, message.hosts.server), message.segment
        held = self.held.setdefault(pair, {})
        # A retransmission takes its original's place, and an acknowledgement the last one's.
        is_bare = not (message.requests if isinstance(message, ToServer) else data)
        key = segment and (segment.port, segment.flags, is_bare or -segment.sequence)
        if key in held or len(held) < _MOST_HELD:
            held[key] = Held(self.now + _HOLD_TIME, message, data)
        if pair not in self.searches:
            self.keep_searching(pair)

    def keep_searching(self, pair: tuple[int, int]) -> None:
        """Search once in each interval, for as long as a packet is held."""
        self.release(pair)
        if pair in self.held:
            if pair[0] == self.address:
                self.search_for(pair[1])
            else:
                self.sequence += 1
                self.send_control(Call(Hosts(*pair), self.sequence))
            wait = self.discovery_interval + self.relay_wait()  # out of step with the other end's
            self.searches[pair] = self.call_later(wait, self.keep_searching, pair)

    def release(self, pair: tuple[int, int]) -> None:
        """Send what is held if there now is a route, and drop what has waited too long."""
        left = {
            key: each
            for key, each in self.held.pop(pair, {}).items()
            if each.until > self.now and not self.forward(each.message, each.data)
        }
        if left:
            self.held[pair] = left
        elif timer := self.searches.pop(pair, None):
            timer.cancel()

    # Forwarding

    def forward(self, message: ToServer | ToClient, data: Data | None) -> bool:
        """Send a packet one hop, which keeps its route alive. False if there is no route."""
        hosts = message.hosts
        if isinstance(message, ToServer):
            if route := self.to_server.get(hosts.server):
                self.to_server[hosts.server] = route
                self.send_control(message, route[0])
            return route is not None
        if to := self.to_client.get(hosts.client):
            self.to_client[hosts.client] = to
            message = ToClient(hosts, message.segment, message.radio_hops + to.is_radio)
            if data is None:
                self.send_control(message, to)
            elif hosts.server == self.address:
                self.push_data(data, to, headers=(message,))
            else:
                self.pass_through(to, (message,))
        return to is not None

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        self.after_receive_unsolicited_data(data, sender)
        return False  # it waits its turn in a connection

    def after_receive_unsolicited_data(self, data: Data, sender: Neighbour) -> None:
        if message := self.header(ToClient):
            self.just_heard[sender] = None
            self.hear_from_server(message, data, sender)

    def after_receive_control(self, message: Message, sender: Neighbour) -> None:
        self.just_heard[sender] = None
        if isinstance(message, ToServer):
            self.hear_from_client(message, sender)
        elif isinstance(message, ToClient):
            self.hear_from_server(message, None, sender)
        elif isinstance(message, Call):
            self.hear_call(message, sender)
        elif isinstance(message, ClientLost):
            if self.to_client.get(message.hosts.client) == sender:
                del self.to_client[message.hosts.client]
                self.report_client_lost(message.hosts)
        else:
            super().after_receive_control(message, sender)
            if isinstance(message, RouteRequest):
                self.release((message.client, self.address))

    def hear_from_client(self, message: ToServer, sender: Neighbour) -> None:
        """Learn the way back; then take the packet in as its server, or pass it on."""
        hosts = message.hosts
        self.to_client[hosts.client] = sender
        if hosts.server == self.address:
            self.release((hosts.client, hosts.server))
            if message.segment is not None:
                self.arrive_at_server(message, message.segment, sender)
        elif hosts.time_to_live > 1:
            for request in message.requests:
                self.note_arrival(request.name, sender.address)
            if not self.forward(
                ToServer(one_hop_on(hosts), message.segment, message.requests), None
            ):
                self.report_broken(hosts)

    def hear_from_server(self, message: ToClient, data: Data | None, sender: Neighbour) -> None:
        """Take the packet in as its client, or pass it on."""
        hosts = message.hosts
        if hosts.client == self.address:
            self.arrive_at_client(message, data, sender)
        elif hosts.time_to_live > 1:
            onward = ToClient(one_hop_on(hosts), message.segment, message.radio_hops)
            if not self.forward(onward, data):
                self.report_client_lost(hosts)

    # Routes

    def use_server(self, server: int, prefix: str) -> None:
        self.release((self.address, server))

    def hear_call(self, call: Call, sender: Neighbour) -> None:
        """Learn the way to the server; then answer as its client, or flood the call on."""
        client, server = call.hosts.client, call.hosts.server
        if server == self.address or (server, call.sequence) in self.searches_heard:
            return
        self.searches_heard[server, call.sequence] = None
        self.learn_server(server, sender, call.sequence)
        if client == self.address:
            self.forward(ToServer(call.hosts, None), None)
            self.release((client, server))
        else:
            self.send_control(call, wait=self.relay_wait())

    def after_link_failure(self, neighbour: Neighbour, packet: Packet) -> None:
        # A connection's own segments collide with each other, and must not end its route.
        if neighbour in self.just_heard:
            return
        super().after_link_failure(neighbour, packet)
        for client, next_hop in list(self.to_client.items()):
            if next_hop == neighbour:
                del self.to_client[client]
        message = getattr(packet, "message", None) or self.header(ToClient)
        if isinstance(message, ToServer):
            self.report_broken(message.hosts)
        elif isinstance(message, ToClient):
            self.report_client_lost(message.hosts)

    def report_client_lost(self, hosts: Hosts) -> None:
        """Send a route error back towards the server."""
        route, pair = self.to_server.get(hosts.server), (hosts.client, hosts.server)
        if route is not None and pair not in self.errors_sent:
            self.errors_sent[pair] = None
            self.send_control(ClientLost(hosts), route[0])
