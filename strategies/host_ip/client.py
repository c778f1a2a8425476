"""What a client keeps, in place of TCP's state."""

from dataclasses import dataclass

from strategies.host_ip.timeout import RoundTrips
from testbed import Timer


@dataclass
class Connection(RoundTrips):
    """A client's view of one server."""

    server: int


@dataclass
class Request:
    """One of this station's own."""

    timer: Timer | None = None
    connection: Connection | None = None  # None while it waits for a route
    sent_at: float = 0.0
    transmissions: int = 0
