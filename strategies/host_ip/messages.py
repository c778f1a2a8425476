"""The addresses on each packet, and the search for a route."""

from testbed import Address, Message, UInt8, UInt32

TIME_TO_LIVE = 64


class Hosts(Message):
    client: Address
    server: Address
    time_to_live: UInt8 = TIME_TO_LIVE


class RouteRequest(Message):
    client: Address
    sequence: UInt32
    name: str


class RouteReply(Message):
    hosts: Hosts
    sequence: UInt32
    prefix: str


class RouteError(Message):
    hosts: Hosts


def one_hop_on(hosts: Hosts) -> Hosts:
    """The same header, with one hop less to live."""
    return Hosts(hosts.client, hosts.server, hosts.time_to_live - 1)
