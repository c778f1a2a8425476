"""What a station remembers about the Interests that it is working on."""

import math
from collections import OrderedDict
from dataclasses import dataclass, field

from strategies.adaptive.messages import Seek
from testbed import EVERYONE, Face, Neighbour, PitEntry, Timer

_SHORTEST_TIMEOUT, _LONGEST_TIMEOUT, _MOST_BACKOFF = 0.15, 2.0, 8  # seconds, seconds, times
_LEAST_WINDOW = 4
_MOST_CREDIT = 150.0  # frames


@dataclass(slots=True)
class Errand:
    """What this station does for one asker's Interest."""

    sender: Neighbour
    seek: Seek
    timer: Timer | None = None
    is_taken: bool = False  # it was passed on, so the Data is owed
    next_hop: Neighbour | None = None
    copies: int = 0  # of a search, heard from other relays
    broadcasts: int = 0

    @property
    def is_waiting(self) -> bool:
        """Whether the errand's timer is running."""
        return self.timer is not None and self.timer.is_waiting

    def stand_down(self) -> None:
        """Stop the errand's timer."""
        if self.timer is not None:
            self.timer.cancel()


@dataclass(slots=True, eq=False)
class Request:
    """An Interest of an application here."""

    entry: PitEntry
    fetch: "Fetch"
    deadline: float
    tries: int = 0
    searches: int = 0
    sent_at: float = 0.0
    next_hop: Face = EVERYONE
    timer: Timer | None = None  # waiting while the Interest is on its way


@dataclass(slots=True, eq=False)
class Fetch:
    """All requests for one content. They share a timeout, a window and a search."""

    waiting: OrderedDict[Request, None] = field(default_factory=OrderedDict)
    on_their_way: int = 0
    window: float = _LEAST_WINDOW
    round_trip: float = 0.0
    deviation: float = 0.0
    quickest: float = math.inf
    backoff: int = 1
    answered_at: float = -math.inf
    timed_out_at: float = -math.inf
    timeouts: int = 0  # rounds of them, since the last Data or search
    searches: int = 0  # since the last Data
    credit: float = _MOST_CREDIT / 3  # frames that answers have earned, and searches may spend
    pause: Timer | None = None  # until the next search may start

    @property
    def timeout(self) -> float:
        """After TCP's, in RFC 6298."""
        expected = max(_SHORTEST_TIMEOUT, 1.5 * self.round_trip + 4 * self.deviation)
        return min(expected * self.backoff, _LONGEST_TIMEOUT)

    def note_round_trip(self, seconds: float) -> None:
        """A full window grows: quickly on a path that is merely long, slowly once it queues."""
        if not self.round_trip:
            self.round_trip, self.deviation = seconds, seconds / 2
        self.deviation += (abs(seconds - self.round_trip) - self.deviation) / 4
        self.round_trip += (seconds - self.round_trip) / 8
        self.quickest, self.backoff = min(self.quickest, seconds), 1
        if self.on_their_way >= self.window:
            self.window += 1 if seconds < 1.5 * self.quickest else 1 / self.window

    def note_timeout(self, now: float) -> None:
        """Double the timeout and halve the window, each within its limit."""
        self.timed_out_at = now
        self.backoff = min(2 * self.backoff, _MOST_BACKOFF)
        self.slow_down()

    def slow_down(self) -> None:
        """Halve the window."""
        self.window = max(_LEAST_WINDOW, self.window / 2)

    def earn(self, frames: float) -> None:
        """Add to the credit, or with a negative number spend it."""
        self.credit = min(max(self.credit + frames, 0), _MOST_CREDIT)


@dataclass(slots=True)
class Pending:
    """A PIT entry's state."""

    errands: dict[int, Errand] = field(default_factory=dict)  # by asker
    own: Request | None = None
    routed_at: float = -math.inf
    is_resent: bool = False  # its Data


def pending_of(entry: PitEntry) -> Pending:
    """The entry's state, made if it has none."""
    if entry.state is None:
        entry.state = Pending()
    pending: Pending = entry.state
    return pending


def errand_of(entry: PitEntry | None, seek: Seek | None) -> Errand | None:
    """What this station is doing for the asker that the header names, if anything."""
    if entry is None or entry.state is None or seek is None:
        return None
    return pending_of(entry).errands.get(seek.asker)


def request_of(entry: PitEntry | None) -> Request | None:
    """This station's own request in the entry, if there is one."""
    return None if entry is None or entry.state is None else pending_of(entry).own
