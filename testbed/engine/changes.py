"""What a user changed by hand while a run went on."""

from typing import Any, NamedTuple

# The first four are methods of `SteeredWorld`. After `LINKS`, `details` has the (one, other, wire)
# of each link that went down, and then of each that came up. A radio link has the wire `BY_RADIO`.
PUT, RELEASE, PAUSE, RESUME = "put", "release", "pause", "resume"
LINKS, FETCH, NOTE = "links", "fetch", "note"
MOVES = (PUT, RELEASE, PAUSE, RESUME)
BY_RADIO = -1


class Change(NamedTuple):
    """One change, at a time on the run's clock."""

    time: float
    text: str  # in words, as in "relay moved to (0, 900)"
    kind: str = NOTE
    details: tuple[Any, ...] = ()
