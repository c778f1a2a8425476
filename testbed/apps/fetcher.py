"""The part of an application that sends Interests, retransmits them and reports what came back."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from random import Random

from testbed.apps.base import AppSettings
from testbed.apps.timeouts import EstimatedTimeouts
from testbed.ndn.faces import Face
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.packets import Data, Interest
from testbed.ndn.priorities import Priority, priority_number
from testbed.ndn.runaway import RunawayError

_CLOCK_SLACK = 1e-6
_MOST_ANSWERS_AT_ONCE = 1000  # for one name


@dataclass(slots=True, eq=False)
class _OpenRequest:
    number: int
    name: str
    lifetime: float
    retries: float
    must_be_fresh: bool
    priority: int
    attempts: int = 0
    nonce: int = 0
    deadline: float = 0.0
    is_open: bool = True

    def interest(self) -> Interest:
        return Interest(self.name, self.nonce, self.lifetime, False, self.must_be_fresh)


class Fetcher:
    """Requests stay open until Data comes or the last lifetime ends. A Nack changes nothing."""

    def __init__(self, forwarder: Forwarder, face: Face, settings: AppSettings, seed: str) -> None:
        # Neither is called from inside the forwarder's pipeline: it may well make a request.
        self.on_data: Callable[[Data], None] | None = None
        self.on_timeout: Callable[[Interest], None] | None = None
        self.retries: float = inf if settings.retries == "unlimited" else settings.retries
        self.priority = priority_number(settings.priority)
        self.stop = inf  # nothing is retransmitted from then on
        self._forwarder = forwarder
        self._host = forwarder.host
        self._face = face
        self._lifetime = round(settings.lifetime, 3)
        self._must_be_fresh = settings.must_be_fresh
        self._nonces = Random(f"{seed}/nonces")
        self._open: dict[str, list[_OpenRequest]] = {}
        self._requests_made = 0
        self._interval = inf if isinstance(settings.timeout, str) else settings.timeout
        self._timeouts: EstimatedTimeouts | None = None
        if settings.timeout == "estimated":
            self._timeouts = EstimatedTimeouts(self._host.clock, self._on_overdue)
        self._answers: Counter[str] = Counter()  # at the instant `_answered_at`
        self._answered_at = -inf
        self._is_paced = False
        self._overdue: set[str] = set()

    def pace(self, stop: float) -> None:
        """Let what is overdue wait for `retransmit_overdue`, which is not called from `stop` on."""
        self._is_paced = True
        if self.stop < inf:
            self.stop = stop

    def retransmit_overdue(self) -> bool:
        """Retransmit the lowest name whose estimated timeout has passed. False if there is none."""
        while self._overdue:
            self._overdue.remove(name := min(self._overdue, key=lambda each: (len(each), each)))
            if self._retransmit(name):
                return True
        return False

    def fetch(
        self,
        name: str,
        lifetime: float | None,
        retries: int | None,
        must_be_fresh: bool | None,
        priority: Priority | None = None,
    ) -> None:
        """Make a request. None stands for the application's setting."""
        request = _OpenRequest(
            self._requests_made,
            name,
            self._lifetime if lifetime is None else round(lifetime, 3),
            self.retries if retries is None else retries,
            self._must_be_fresh if must_be_fresh is None else bool(must_be_fresh),
            self.priority if priority is None else priority_number(priority),
        )
        self._requests_made += 1
        self._open.setdefault(name, []).append(request)
        self._transmit(request)

    def retransmit(self, name: str) -> bool:
        """Send an extra Interest for a name's oldest open request, if it has one."""
        if not (requests := self._open.get(name)):
            return False
        # A copy takes its place, so that the timer of its last Interest finds it closed.
        earlier, requests[0] = requests[0], replace(requests[0], retries=requests[0].retries + 1)
        earlier.is_open = False
        self._transmit(requests[0])
        return True

    def _transmit(self, request: _OpenRequest) -> None:
        host = self._host
        request.nonce = self._nonces.getrandbits(32)
        who = (host.clock.now, host.address, self._face.link, request.number)
        host.journal.interest(*who, request.attempts, request.name, request.lifetime)
        request.attempts += 1
        if self._timeouts is not None:
            request.deadline = host.clock.now + request.lifetime
            self._timeouts.sent(request.name)
        elif self._interval < request.lifetime:
            request.deadline = host.clock.now + request.lifetime
            host.clock.call_later(self._interval, self._repeat, request)
        self._forwarder.receive_from_application(self._face, request.interest(), request.priority)
        host.clock.call_later(request.lifetime, self._time_out, request)

    def _may_retry(self, request: _OpenRequest) -> bool:
        is_in_time = request.attempts <= request.retries and self._host.clock.now < self.stop
        return is_in_time and self._forwarder.outbox.links.is_up

    def _repeat(self, request: _OpenRequest) -> None:
        if request.is_open and self._may_retry(request):
            self._transmit(request)

    def _on_overdue(self, name: str) -> None:
        if self._is_paced:
            self._overdue.add(name)
        else:
            self._retransmit(name)

    def _retransmit(self, name: str) -> bool:
        request = next(filter(self._may_retry, self._open.get(name, ())), None)
        if request is not None:
            self._transmit(request)
        return request is not None

    def _time_out(self, request: _OpenRequest) -> None:
        clock = self._host.clock
        if not request.is_open or clock.now < request.deadline - _CLOCK_SLACK:
            return
        if self._may_retry(request):
            if self._timeouts is None:
                self._transmit(request)
            else:  # the estimated timeout is still to come
                request.deadline = clock.now + request.lifetime
                clock.call_later(request.lifetime, self._time_out, request)
            return
        self._open[request.name].remove(request)
        if not self._open[request.name]:
            del self._open[request.name]
            if self._timeouts is not None:
                self._timeouts.forget(request.name)
        request.is_open = False
        if self.on_timeout is not None:
            self._host.clock.call_later(0.0, self.on_timeout, request.interest())

    def receive(self, data: Data, hops: int) -> None:
        """Data has come through the application's face."""
        host = self._host
        if self._timeouts is not None:
            self._timeouts.answered(data.name)
            self._overdue.discard(data.name)
        if self.on_data is not None:
            self._note_answer(data.name)
        for request in self._open.pop(data.name, ()):
            who = (host.clock.now, host.address, self._face.link, request.number)
            if data.signature.forged:
                host.journal.add("deliveries", *who, hops, data.cached, True)
            else:
                host.journal.delivery(*who, hops, data.cached)
            request.is_open = False
            if self.on_data is not None:
                # An own store answers at once, so asking again at once may never end.
                self._forwarder.outbox.links.guard.note_timer(host.clock.now, 0.0)
                host.clock.call_later(0.0, self.on_data, data)

    def _note_answer(self, name: str) -> None:
        """Left to the guard, such a loop would end on a repeated nonce, with a lost request."""
        if (now := self._host.clock.now) != self._answered_at:
            self._answered_at = now
            self._answers.clear()
        self._answers[name] += 1
        if self._answers[name] > _MOST_ANSWERS_AT_ONCE:
            raise RunawayError(
                f"it keeps fetching {name}, which its own station answers at once, so the run "
                "would never end. Let time pass between the requests"
            )
