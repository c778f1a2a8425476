"""Safety messages: periodic beacons, and warnings that are pushed to an area."""

import math
from typing import Annotated, Any

from testbed.apps.application import Application
from testbed.config.limits import Setting
from testbed.ndn.bulletins import LONGEST_WARNING, WarningData
from testbed.ndn.link import MTU
from testbed.ndn.priorities import PriorityName

LEAST_BEACON, LEAST_WARNING = 92, 109  # bytes, with no message


class Beacons(Application):
    """Broadcast a beacon one hop, again and again, from a random moment of the first period."""

    hertz: Annotated[float, Setting("beacons a second", above=0, at_most=1000)] = 10.0
    bytes: Annotated[
        int, Setting("bytes of the whole packet, above LLC", at_least=LEAST_BEACON, at_most=MTU)
    ] = 200
    jitter: Annotated[
        float, Setting("share by which each period varies, either way", at_least=0, at_most=0.9)
    ] = 0.1
    priority: Annotated[PriorityName, Setting("the priority, with radio.access=edca")] = (
        "best_effort"
    )

    def start(self) -> None:
        self.every(1 / self.hertz, self.beacon, self.jitter)

    def beacon(self) -> None:
        """A beacon is due. Override this to add a message, or to leave some out."""
        self.send_beacon(size=self.bytes)


class Warnings(Application):
    """Warn an area at the times `at`, and pass on the warnings of others while inside their area.

    As in ETSI's contention-based forwarding, whoever is furthest from the last sender goes first,
    and a station that hears enough copies while it waits keeps quiet.
    """

    at: Annotated[
        tuple[float, ...],
        Setting("seconds at which to warn; with none, it only relays", at_least=0),
    ] = ()
    radius: Annotated[
        float, Setting("metres from the area's centre to its edge", above=0, at_most=1e6)
    ] = 500.0
    centre: Annotated[tuple[float, ...], Setting("x and y; by default the sender's place")] = ()
    lifetime: Annotated[
        float, Setting("seconds for which a warning holds", above=0, at_most=LONGEST_WARNING)
    ] = 1.0
    bytes: Annotated[
        int, Setting("bytes of the whole packet, above LLC", at_least=LEAST_WARNING, at_most=MTU)
    ] = 300
    priority: Annotated[PriorityName, Setting("the priority, with radio.access=edca")] = "voice"
    longest_wait: Annotated[
        float, Setting("seconds before a relay next to the sender goes", at_least=0, at_most=10)
    ] = 0.01
    copies: Annotated[int, Setting("further copies that silence a relay", at_least=1)] = 2

    def start(self) -> None:
        if len(self.centre) not in (0, 2):
            raise ValueError(f"centre is x and y, not {self.centre}")
        self._heard = self.memory(2 * LONGEST_WARNING)
        for time in self.at:
            if time >= self.now:
                self.call_later(time - self.now, self.warn)

    def warn(self) -> None:
        """Send a new warning now."""
        centre: Any = self.centre or None
        self.send_warning(self.radius, centre=centre, lifetime=self.lifetime, size=self.bytes)

    def on_warning(self, warning: WarningData) -> None:
        key = (warning.origin, warning.number)
        self._heard[key] = heard = self._heard.get(key, 0) + 1
        is_inside = math.dist(self.position, warning.centre) <= warning.radius
        if heard == 1 and is_inside and warning.origin != self.address:
            nearness = 1 - min(1.0, math.dist(self.position, warning.sent_from) / self.radio_range)
            # The random tenth parts stations that are equally far.
            wait = self.longest_wait * (0.9 * nearness + 0.1 * self.random.random())
            self.call_later(wait, self._relay, warning)

    def _relay(self, warning: WarningData) -> None:
        is_needed = self._heard.get((warning.origin, warning.number), 0) <= self.copies
        if is_needed and self.now < warning.born + warning.lifetime:
            self.relay_warning(warning)
