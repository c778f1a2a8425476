"""Tells a strategy when its station meets a car or a roadside unit, and when they part.

This stands in for the beacons by which a link layer finds an access point: it costs no bytes and
never errs. A contact lasts while both are present and within `SHARE_OF_RANGE` of the radio's range,
so that a frame sent as it starts or ends still arrives. It is the same on every back end.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count

from testbed.config.errors import RunError
from testbed.engine.clock import Clock
from testbed.engine.revised_contacts import Forecasts
from testbed.engine.world import World
from testbed.ndn.faces import RADIO, Face
from testbed.ndn.strategy import Strategy

SHARE_OF_RANGE = 0.9
_CONTACT_PERIOD = 0.1  # seconds between looks for contacts
_NOTICE = 0.001  # seconds until one is announced, so that the station is up

Event = tuple[float, int, bool]  # when, with which station, and whether it starts
NOBODY = -1  # in an event that only has the next one asked for, as a live world needs


def polled_contacts(
    world: World, cars: list[int], units: list[int], radius: float
) -> Callable[[int], Iterator[Event]]:
    """`World.contacts` for a world whose future is not known."""

    def events(station: int) -> Iterator[Event]:
        others = units if station in cars else cars if station in units else []
        own, bodies = world.body(station), {other: world.body(other) for other in others}
        before: set[int] = set()
        for look in count() if others else ():
            now = look * _CONTACT_PERIOD + _NOTICE
            yield now, NOBODY, False
            here = own.position(now)
            present = (
                (n for n in others if bodies[n].is_present(now)) if own.is_present(now) else ()
            )
            near = {n for n in present if math.dist(here, bodies[n].position(now)) <= radius}
            yield from ((now, other, other in near) for other in sorted(near ^ before))
            before = near

    return events


def listens_for_contacts(strategy: Strategy) -> bool:
    """Whether it has a contact trigger, which it may only if it declares an oracle."""
    listens = strategy.overrides("after_contact_start") or strategy.overrides("after_contact_end")
    if listens and not strategy.uses_oracle:
        raise RunError(
            f"{type(strategy).__name__} listens for contacts, which no car knows without beacons. "
            "Say so in its `uses_oracle`, so that reports show it"
        )
    return listens


def announce_contacts(strategy: Strategy, clock: Clock, events: Iterator[Event]) -> None:
    """Have its triggers called. Only the next event waits in the queue, which keeps that short."""

    def trigger(other: int, starts: bool) -> None:
        own = strategy.after_contact_start if starts else strategy.after_contact_end
        own(Face(RADIO, 0, other))

    tell = events.revising(trigger) if isinstance(events, Forecasts) else trigger

    def announce(event: Event | None) -> None:
        if following := next(events, None):
            delay = following[0] - clock.now
            clock.call_later(delay if delay > 0 else 0.0, announce, following)
        if event is not None and event[1] != NOBODY:
            tell(event[1], event[2])

    announce(None)
