"""What stations report. Collectors only read it.

Each table is a flat list of values, row after row, because that is the cheapest thing to append
to. A back end empties the lists as the run goes on.
"""

from functools import lru_cache
from typing import Any

# What a content store had for a packet that arrived. As in NFD, an Interest that joins a pending
# one is a miss. Data, and an Interest that a strategy passes on past the tables, are not looked up.
NO_LOOKUP, MISS, HIT = range(3)
LOOKUP_NAMES = ("none", "miss", "hit")

_FRAME = {
    "time": "f8",
    "station": "i4",
    "link": "i2",
    "to": "i4",
    "kind": "i1",
    "name": "text",
    "size": "i2",
}

# Column types are numpy's codes, or "text".
SCHEMA: dict[str, dict[str, str]] = {
    # A consumer sent an Interest. `attempt` counts from 0.
    "interests": {
        "time": "f8",
        "station": "i4",
        "consumer": "i4",
        "request": "i4",
        "attempt": "i4",
        "name": "text",
        "lifetime": "f8",
    },
    # A consumer got the Data for a request that was still open.
    "deliveries": {
        "time": "f8",
        "station": "i4",
        "consumer": "i4",
        "request": "i4",
        "hops": "i2",
        "cached": "?",
    },
    # A forwarder accepted a new Interest, or Data that it was waiting for.
    "arrivals": {
        "time": "f8",
        "station": "i4",
        "sender": "i4",
        "kind": "i1",
        "name": "text",
        "lookup": "i1",
    },
    # A station answered, from its content store or through a producer.
    "answers": {"time": "f8", "station": "i4", "name": "text", "cached": "?"},
    # A frame was handed to a radio, or to a wire.
    "frames": _FRAME,
    "wired": _FRAME,
    # Table sizes, now and then.
    "samples": {
        "time": "f8",
        "station": "i4",
        "pit": "i4",
        "store": "i4",
        "fib": "i4",
        "nonces": "i4",
    },
    # Whatever else a strategy, an application or a back end measures or counts.
    "measures": {"time": "f8", "station": "i4", "key": "text", "value": "f8"},
    # What a strategy drew on the map. A shape is "x,y x,y ...".
    "marks": {"time": "f8", "station": "i4", "name": "text", "label": "text", "shape": "text"},
}


@lru_cache(maxsize=8192)
def shape_text(points: tuple[tuple[float, float], ...]) -> str:
    return " ".join([f"{x:.1f},{y:.1f}" for x, y in points])


class Journal:
    """Rows that have not been collected yet. Add one with `journal.answers += (...)`."""

    def __init__(self) -> None:
        self.interests: list[Any] = []
        self.deliveries: list[Any] = []
        self.arrivals: list[Any] = []
        self.answers: list[Any] = []
        self.frames: list[Any] = []
        self.wired: list[Any] = []
        self.samples: list[Any] = []
        self.measures: list[Any] = []
        self.marks: list[Any] = []

    def take(self) -> dict[str, list[Any]]:
        """The tables that have rows. The journal is left empty."""
        taken = {table: rows for table in SCHEMA if (rows := getattr(self, table))}
        for table in taken:
            setattr(self, table, [])
        return taken
