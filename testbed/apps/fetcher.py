"""The part of a consumer that sends Interests, retransmits them and reports what came back."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from random import Random

from testbed.ndn.forwarder import Forwarder
from testbed.ndn.messages import Packet
from testbed.ndn.packets import Data, Interest


@dataclass(slots=True, eq=False)
class _Request:
    number: int
    name: str
    done: Callable[[bool], None] | None
    attempts: int = 0
    is_open: bool = True


class Fetcher:
    """Requests stay open until Data comes or the last lifetime ends. A Nack changes nothing.

    With None for `retries` there is no limit to them. Nothing is retransmitted from `stop` on.
    """

    def __init__(
        self,
        forwarder: Forwarder,
        lifetime: float,
        retries: int | None,
        seed: str,
        stop: float = inf,
        must_be_fresh: bool = False,
    ) -> None:
        self._forwarder = forwarder
        self._host = forwarder.host
        self._lifetime = round(lifetime, 3)
        self._retries = inf if retries is None else retries
        self._stop = stop
        self._must_be_fresh = must_be_fresh
        self._nonces = Random(f"{seed}/nonces")
        self._face = forwarder.add_application(self._receive)
        self._open: dict[str, list[_Request]] = {}
        self._requests_made = 0

    @property
    def is_on_the_road(self) -> bool:
        return self._forwarder.outbox.links.is_up

    def fetch(self, name: str, done: Callable[[bool], None] | None = None) -> None:
        """Make a request. `done` later learns whether it was satisfied."""
        request = _Request(self._requests_made, name, done)
        self._requests_made += 1
        self._open.setdefault(name, []).append(request)
        self._transmit(request)

    def _transmit(self, request: _Request) -> None:
        host = self._host
        nonce = self._nonces.getrandbits(32)
        interest = Interest(request.name, nonce, self._lifetime, False, self._must_be_fresh)
        who = (host.clock.now, host.address, self._face.link, request.number)
        host.journal.interest(*who, request.attempts, request.name, self._lifetime)
        request.attempts += 1
        self._forwarder.receive_from_application(self._face, interest)
        host.clock.call_later(self._lifetime, self._time_out, request)

    def _time_out(self, request: _Request) -> None:
        if not request.is_open:
            return
        may_retry = request.attempts <= self._retries and self._host.clock.now < self._stop
        if may_retry and self.is_on_the_road:
            self._transmit(request)
            return
        self._open[request.name].remove(request)
        if not self._open[request.name]:
            del self._open[request.name]
        self._close(request, False)

    def _receive(self, packet: Packet, hops: int) -> None:
        if isinstance(packet, Data):
            host = self._host
            for request in self._open.pop(packet.name, ()):
                who = (host.clock.now, host.address, self._face.link, request.number)
                host.journal.delivery(*who, hops, packet.cached)
                self._close(request, True)

    def _close(self, request: _Request, satisfied: bool) -> None:
        request.is_open = False
        if request.done is not None:
            # Not from inside the forwarder's pipeline: `done` may well make the next request.
            self._host.clock.call_later(0.0, request.done, satisfied)
