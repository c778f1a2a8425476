"""TCP/IP as a baseline. See docs/strategies/tcp-ip.md.

`network.py` is the IP layer, and `endpoint.py` is TCP. This is the application protocol on top: a
client writes its consumers' Interests to a connection, and the server writes the Data back.
"""

from collections.abc import MutableMapping
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated

from strategies._names import longest_prefix
from strategies.host_ip.messages import Hosts
from strategies.host_ip.routes import SERVER_MEMORY
from strategies.tcp_ip.endpoint import Endpoint, Owner, Payload
from strategies.tcp_ip.messages import RESET, SYN, Segment, ToClient, ToServer
from strategies.tcp_ip.network import Network
from testbed import Data, Interest, Neighbour, PitEntry, Setting

_IDLE_TIME = 60.0  # seconds after which a client drops a connection; a server waits twice that


@dataclass
class Session:
    """A client's connection to one server."""

    endpoint: Endpoint
    name: str  # one that the server has, to search by
    asked: dict[PitEntry, None] = field(default_factory=dict)


class TcpIp(Network):
    """Fetch from the origin over TCP NewReno and on-demand host routes, with no cache."""

    shortest_timeout: Annotated[
        float,
        Setting(
            "the least retransmission timeout, in seconds; Linux has 0.2", at_least=0.01, at_most=60
        ),
    ] = 1.0
    nagle: Annotated[bool, Setting("gather requests while earlier ones are unacknowledged")] = False
    pipeline: Annotated[
        int,
        Setting("unanswered requests that a connection takes", at_least=1, at_most=100_000),
    ] = 128

    def start(self) -> None:
        super().start()
        self.servers: MutableMapping[str, int] = self.memory(SERVER_MEMORY)  # by prefix
        self.unresolved: dict[PitEntry, None] = {}
        self.sessions: dict[int, Session] = {}  # by server
        self.accepted: dict[int, Endpoint] = {}  # by client
        self.askers: MutableMapping[str, list[Endpoint]] = self.memory(SERVER_MEMORY)
        self.ports_used = 0
        self.handed_in: Interest | Data | None = None

    def open(self, port: int, owner: Owner, idle_time: float) -> Endpoint:
        """A new end of a connection, which is dropped once it has long been idle."""
        endpoint = Endpoint(self, port, owner, self.shortest_timeout, self.nagle)
        self.call_later(idle_time, self.drop_if_idle, endpoint, idle_time)
        return endpoint

    def drop_if_idle(self, endpoint: Endpoint, idle_time: float) -> None:
        """Close a connection on which nothing was heard for that long, or look again later."""
        if endpoint.is_closed:
            return
        left = endpoint.heard_at + idle_time - self.now
        if endpoint.is_idle and left <= 0:
            endpoint.close()
        else:
            self.call_later(max(left, 1.0), self.drop_if_idle, endpoint, idle_time)

    def hand_in(self, packet: Interest | Data, sender: Neighbour, hops: int = 0) -> None:
        """Give the forwarder what a connection has delivered."""
        self.handed_in = packet
        self.take_in(packet, sender, hops)
        self.handed_in = None

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        return interest is self.handed_in

    def should_accept_data(self, entry: PitEntry, data: Data, sender: Neighbour) -> bool:
        return self.header(ToClient) is None or super().should_accept_data(entry, data, sender)

    # The client

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local and entry not in self.unresolved:
            self.request(entry)

    def request(self, entry: PitEntry) -> None:
        """Write an Interest to its server's connection, or look for a server first."""
        prefix = longest_prefix(entry.name, self.servers)
        if prefix is None:
            self.unresolved[entry] = None
            self.resolve(entry)
            return
        server = self.servers[prefix] = self.servers[prefix]
        session = self.sessions.get(server) or self.connect(server, entry.name)
        # A consumer's retransmission needs nothing more: TCP is still at work on the first.
        if entry not in session.asked and len(session.asked) < self.pipeline:
            session.asked[entry], session.name = None, entry.name
            session.endpoint.write(entry.interest)

    def resolve(self, entry: PitEntry) -> None:
        """Search for a name's server until one replies, or the Interest ends."""
        if entry in self.unresolved:
            self.search(entry.prefix, entry.name)
            self.call_later(self.discovery_interval, self.resolve, entry)

    def search_for(self, server: int) -> None:
        if session := self.sessions.get(server):
            self.search(str(server), session.name)

    def use_server(self, server: int, prefix: str) -> None:
        super().use_server(server, prefix)
        if self.servers.get(prefix, -1) not in self.to_server:
            self.servers[prefix] = server
        for entry in list(self.unresolved):
            if longest_prefix(entry.name, self.servers) is not None:
                del self.unresolved[entry]
                self.request(entry)
        self.leave_lost_servers()

    def leave_lost_servers(self) -> None:
        """Move the requests of each server with no route, if another has taken its place."""
        for server, session in list(self.sessions.items()):
            prefix = longest_prefix(session.name, self.servers)
            if server not in self.to_server and prefix and self.servers[prefix] != server:
                session.endpoint.close()

    def connect(self, server: int, name: str) -> Session:
        """Open a connection."""
        hosts = Hosts(self.address, server)

        def transmit(segment: Segment, requests: Payload) -> None:
            self.originate(ToServer(hosts, segment, requests))

        self.ports_used += 1
        owner = Owner(transmit, lambda item: self.hand_in(*item), partial(self.reconnect, server))
        endpoint = self.open(self.ports_used % 2**16, owner, _IDLE_TIME)
        session = self.sessions[server] = Session(endpoint, name)
        endpoint.connect()
        return session

    def reconnect(self, server: int) -> None:
        """A connection has ended. What it left unanswered is asked for on a new one."""
        self.held.pop((self.address, server), None)
        for entry in self.sessions.pop(server).asked:
            self.refresh_nonce(entry)
            self.request(entry)

    def arrive_at_client(self, message: ToClient, data: Data | None, sender: Neighbour) -> None:
        session, segment = self.sessions.get(message.hosts.server), message.segment
        if session is not None and session.endpoint.port == segment.port:
            session.endpoint.receive(segment, ((data, sender, message.radio_hops),) if data else ())
        elif not segment.flags & RESET:
            self.forward(ToServer(Hosts(self.address, message.hosts.server), _reset(segment)), None)

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.before_expire_interest(entry)

    def before_expire_interest(self, entry: PitEntry) -> None:
        self.unresolved.pop(entry, None)
        for session in self.sessions.values():
            session.asked.pop(entry, None)

    # The server

    def arrive_at_server(self, message: ToServer, segment: Segment, sender: Neighbour) -> None:
        client = message.hosts.client
        endpoint = self.accepted.get(client)
        if endpoint is None or endpoint.port != segment.port:
            if not segment.flags & SYN:
                if not segment.flags & RESET:
                    self.forward(ToClient(Hosts(client, self.address), _reset(segment)), None)
                return
            if endpoint is not None:
                endpoint.close()
            endpoint = self.accept(client, segment.port)
        endpoint.receive(segment, tuple((request, sender) for request in message.requests))

    def accept(self, client: int, port: int) -> Endpoint:
        """Take a client's connection."""
        hosts = Hosts(client, self.address)

        def transmit(segment: Segment, answers: Payload) -> None:
            self.originate(ToClient(hosts, segment), *answers)

        def serve(item: tuple[Interest, Neighbour]) -> None:
            interest, sender = item
            self.askers[interest.name] = [*self.askers.get(interest.name, ()), endpoint]
            self.hand_in(interest, sender)

        def closed() -> None:
            del self.accepted[client]
            self.held.pop((client, self.address), None)

        endpoint = self.open(port, Owner(transmit, serve, closed), 2 * _IDLE_TIME)
        self.accepted[client] = endpoint
        return endpoint

    def after_content_store_hit(self, entry: PitEntry, sender: Neighbour) -> None:
        self.after_receive_data(entry, sender)

    def after_receive_data(self, entry: PitEntry, sender: Neighbour) -> None:
        for endpoint in dict.fromkeys(self.askers.pop(entry.name, ())):
            if not endpoint.is_closed:
                endpoint.write(entry.data)


def _reset(segment: Segment) -> Segment:
    return Segment(segment.port, segment.acknowledges, 0, RESET)
