"""TCP's header, the packets that carry it each way, and what a server needs to mend a route."""

from strategies.host_ip.messages import Hosts
from testbed import Interest, Message, UInt8, UInt16, UInt32

SYN, RESET = 1, 2


class Segment(Message):
    """Numbers count segments, not bytes. Each side's SYN is its segment 0."""

    port: UInt16  # the client's
    sequence: UInt32
    acknowledges: UInt32  # the next number that the sender expects
    flags: UInt8 = 0
    stamp: UInt16 = 0  # the timestamps of RFC 7323, in milliseconds
    echo: UInt16 = 0


class ToServer(Message):
    """A segment with any number of requests. With no segment, it answers a `Call`."""

    hosts: Hosts
    segment: Segment | None
    requests: tuple[Interest, ...] = ()


class ToClient(Message):
    """The header of a Data, or by itself a segment with nothing in it."""

    hosts: Hosts
    segment: Segment
    radio_hops: UInt8 = 0  # so far; the metrics need it


class Call(Message):
    """A server's flooded search for its client."""

    hosts: Hosts
    sequence: UInt32


class ClientLost(Message):
    """A route error on its way to the server."""

    hosts: Hosts
