"""What joins one application to its station: its face, its requests, its timers, its streams."""

import re
from collections.abc import Callable
from functools import cached_property
from numbers import Integral
from random import Random
from typing import Any

from testbed.apps.base import ApplicationPlan
from testbed.apps.fetcher import Fetcher
from testbed.engine.clock import Clock
from testbed.ndn import names
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.host import Host
from testbed.ndn.messages import Packet
from testbed.ndn.packets import BEACON, MAX_PACKET_SIZE, WARNING, Data, Interest
from testbed.ndn.priorities import Priority, priority_number
from testbed.ndn.signatures import Signature
from testbed.ndn.strategy import Strategy

_is_plainly_canonical = re.compile(r"(?:/(?!\.)[A-Za-z0-9._~-]+)+").fullmatch
_UNUSED_STREAM = Random(0)


def _canonical(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a name is text such as '/video/1', not {name!r}")
    return name if _is_plainly_canonical(name) else names.canonical(name)


class _Timers(Strategy):
    """A strategy that gets no packets, and only lends its compiled timers."""


class Runtime:
    """Makes the application that `plan` describes. `publish` is told of each prefix it serves."""

    def __init__(
        self,
        plan: ApplicationPlan,
        forwarder: Forwarder,
        seed: str,
        duration: float,
        publish: Callable[[str], None],
    ) -> None:
        self.plan, self.seed = plan, seed
        self.duration: float = duration
        self.forwarder = forwarder
        self.host: Host = forwarder.host
        self.clock: Clock = forwarder.host.clock
        self.links = forwarder.outbox.links
        self.has_started = False
        self._publish = publish
        self._held: list[tuple[Any, ...]] = []  # requests that were made off the road
        self.application = application = plan.make()
        application._runtime = self
        self.face = forwarder.add_application(self._receive)
        self.fetcher = Fetcher(forwarder, self.face, plan.settings, seed)
        if not plan.settings.outlasts_asking:
            self.fetcher.stop = duration
        if application.overrides("on_data"):
            self.fetcher.on_data = self._signed(application.on_data)
        if application.overrides("on_timeout"):
            self.fetcher.on_timeout = self._signed(application.on_timeout)
        for kind, trigger in ((BEACON, "on_beacon"), (WARNING, "on_warning")):
            if application.overrides(trigger):
                forwarder.bulletins.listeners[kind].append(getattr(application, trigger))

    @cached_property
    def random(self) -> Random:
        """The application's own stream."""
        return Random(f"{self.seed}/application")

    @cached_property
    def timers(self) -> Strategy:
        """Has `call_later` and `every`."""
        return _Timers(self.forwarder, {}, _UNUSED_STREAM)

    def start(self) -> None:
        """Start the application, unless it has been."""
        if not self.has_started:
            self.has_started = True
            self._signed(self.application.start)()

    def send_held(self) -> None:
        """The station has come on the road."""
        held, self._held = self._held, []
        for request in held:
            self.fetch(*request)

    def leave(self) -> None:
        """The station has left the road."""
        self._signed(self.application.on_leave_road)()

    def end(self) -> None:
        """The run is over."""
        if self.has_started:
            self._signed(self.application.on_end)()

    def fetch(
        self,
        name: str,
        lifetime: float | None,
        retries: int | None,
        must_be_fresh: bool | None,
        priority: Priority | None,
    ) -> None:
        """See `Application.fetch`."""
        if (name := _canonical(name)) == "/":
            raise ValueError("cannot fetch '/': a name needs a component")
        if lifetime is not None and not 0.001 <= lifetime <= 3600:
            raise ValueError(f"lifetime must be from 0.001 to 3,600 seconds, not {lifetime}")
        if retries is not None and not retries >= 0:
            raise ValueError(f"retries must be at least 0, not {retries}")
        if self.clock.now >= self.duration:
            return
        if self.links.is_up:
            self.fetcher.fetch(name, lifetime, retries, must_be_fresh, priority)
        else:
            self._held.append((name, lifetime, retries, must_be_fresh, priority))

    def retransmit(self, name: str) -> bool:
        """See `Application.retransmit`."""
        may_send = self.links.is_up and self.clock.now < self.duration
        return may_send and self.fetcher.retransmit(_canonical(name))

    def serve(self, prefix: str) -> None:
        """See `Application.serve`."""
        if not self.application.overrides("on_interest"):
            raise ValueError("define on_interest, or nothing that is served would be answered")
        self.forwarder.registrations.add(prefix := _canonical(prefix), self.face)
        if not self.plan.is_foreseen:
            self._publish(prefix)

    def reply(
        self, interest: Interest, content: Any, freshness: float | None, signature: Signature
    ) -> None:
        """See `Application.reply`."""
        settings = self.plan.settings
        if not isinstance(interest, Interest):
            raise TypeError(f"reply takes the Interest that it answers, not {interest!r}")
        if freshness is None:
            freshness = settings.freshness
        elif not 0 <= freshness <= 86_400:
            raise ValueError(f"freshness must be from 0 to 86,400 seconds, not {freshness}")
        if content is None:
            data = Data(interest.stem, settings.payload, freshness, signature=signature)
        elif isinstance(content, bytes | bytearray | memoryview):
            content = bytes(content)
            data = Data(
                interest.stem, len(content), freshness, payload=content, signature=signature
            )
        elif isinstance(content, Integral) and int(content) >= 0:
            data = Data(interest.stem, int(content), freshness, signature=signature)
        else:
            hint = "; use .encode()" if isinstance(content, str) else ""
            raise TypeError(f"content is bytes, or a number of them, not {content!r:.40}{hint}")
        if data.size <= MAX_PACKET_SIZE:
            self.forwarder.receive_from_application(self.face, data)
        elif not self.plan.is_foreseen:  # the built-in producer must outlive any name it is sent
            raise ValueError(f"Data of {data.size:,} bytes; NDN allows {MAX_PACKET_SIZE:,}")

    def priority(self, given: Priority | None) -> int:
        """The number of a priority; by default that of `app.priority`."""
        return self.fetcher.priority if given is None else priority_number(given)

    @property
    def may_originate(self) -> bool:
        """Whether a new beacon or warning may be sent now."""
        return self.links.is_up and self.clock.now < self.duration

    def _receive(self, packet: Packet, hops: int) -> None:
        if type(packet) is Data:
            self.fetcher.receive(packet, hops)
        elif type(packet) is Interest:
            self.application.on_interest(packet)

    def _signed(self, trigger: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            try:
                trigger(*arguments)
            except BaseException as error:
                self.links.sign(error)
                raise

        return call
