# cython: boundscheck=False, wraparound=False
"""What stations and media report, as typed rows. A back end takes them away as the run goes on.

Every value is held as a float, which is exact for all of them, and a text as its place in the
chunk's list of texts. A frame's id is the same in every table that speaks of it.
"""

from array import array
from functools import lru_cache
from typing import Any, NamedTuple

# What a content store had for a packet that arrived. As in NFD, an Interest that joins a pending
# one is a miss. Data, and an Interest that a strategy passes on past the tables, are not looked up.
NO_LOOKUP, MISS, HIT = range(3)
LOOKUP_NAMES = ("none", "miss", "hit")
# What an incident was. A station refused an Interest, its PIT being full; began to prefetch a name;
# queued Data for its signature check; found it forged; or answered with forged Data of its own.
PIT_FULL, PREFETCHED, CHECKED, REJECTED = "pit_full", "prefetched", "checked", "rejected"
FORGED = "forged"
TOO_LARGE = "too_large"  # it dropped a program's answer to that name, for its size
NOBODY = NO_FRAME = -1
FRAMES_A_STATION = 1 << 32  # an id is the sender's address times this, plus a count of its frames


def _columns(text: str) -> dict[str, str]:
    return dict(column.split(":") for column in text.split())


_FRAME = (
    "time:f8 station:i4 link:i2 to:i4 kind:i1 name:text size:i2 frame:i8 addressed_to:i4 "
    "priority:i1"
)

# Each table's columns, with numpy's code for their type, or "text". `Journal` says what they mean.
SCHEMA = {
    "interests": _columns(
        "time:f8 station:i4 consumer:i4 request:i4 attempt:i4 name:text lifetime:f8 destination:i4"
    ),
    "deliveries": _columns("time:f8 station:i4 consumer:i4 request:i4 hops:i2 cached:? forged:?"),
    "arrivals": _columns("time:f8 station:i4 sender:i4 kind:i1 name:text lookup:i1 frame:i8"),
    "answers": _columns("time:f8 station:i4 name:text cached:?"),
    "frames": _columns(_FRAME),
    "wired": _columns(_FRAME),
    "fates": _columns(
        "frame:i8 start:f8 end:f8 airtime:f8 tries:i4 outcome:i4 heard:i4 "
        "missed_weak:i4 missed_collision:i4 missed_busy:i4 missed_gone:i4"
    ),
    "publications": _columns("time:f8 station:i4 name:text"),
    "incidents": _columns("time:f8 station:i4 name:text what:text"),
    "handovers": _columns("time:f8 station:i4 copies:i4"),
    "samples": _columns("time:f8 station:i4 pit:i4 store:i4 fib:i4 nonces:i4"),
    "loads": _columns("time:f8 station:i4 radio:i1 seconds:f8 busy:f8"),
    "beacons": _columns("time:f8 station:i4 sender:i4 sent:f8"),
    "warnings": _columns("time:f8 station:i4 number:i4 x:f8 y:f8 radius:f8 lifetime:f8"),
    "warned": _columns("time:f8 station:i4 origin:i4 number:i4"),
    "measures": _columns("time:f8 station:i4 key:text value:f8"),
    "story": _columns(
        "time:f8 station:i4 name:text event:text text:text other:i4 frame:i8 value:f8"
    ),
    "marks": _columns("time:f8 station:i4 name:text label:text shape:text"),
}


class Chunk(NamedTuple):
    """The rows of some stretch of a run: for each table that has any, its floats, row after row."""

    tables: dict[str, bytes]
    texts: list[str]

    def rows(self, table: str) -> list[dict[str, Any]]:
        """A table's rows as dictionaries. That is slow, and meant for a few."""
        columns, values = SCHEMA[table], iter(array("d", self.tables.get(table, b"")))
        return [
            {
                name: self.texts[int(v)] if kind == "text" else v if kind == "f8" else int(v)
                for (name, kind), v in zip(columns.items(), row, strict=True)
            }
            for row in zip(*[values] * len(columns), strict=True)
        ]


@lru_cache(maxsize=8192)
def shape_text(points: tuple[tuple[float, float], ...]) -> str:
    """A line on the map as the table `marks` holds it: "x,y x,y ..."."""
    return " ".join([f"{x:.1f},{y:.1f}" for x, y in points])


class Rows:
    """One table's rows since the last chunk. `put` adds a value to the row that `begin` opened."""

    def __init__(self, table: str) -> None:
        self.columns = list(SCHEMA[table])
        self.width = len(self.columns)
        self.used = self.capacity = 0
        self.values: Any = memoryview(array("d", [0.0]))

    def __len__(self) -> int:
        return self.used // self.width

    def begin(self) -> "Rows":
        if self.used + self.width > self.capacity:
            self.capacity = 2 * self.capacity + 16 * self.width
            values = array("d", self.written())
            values.frombytes(bytes(8 * (self.capacity - self.used)))
            self.values = memoryview(values)
        return self

    def put(self, value: float) -> None:
        self.values[self.used] = value
        self.used += 1

    def amend(self, row: int, column: str, value: float) -> None:
        """Change a number in a row that has not been taken yet."""
        if not 0 <= row < len(self):
            raise IndexError(row)
        self.values[row * self.width + self.columns.index(column)] = value

    def written(self) -> bytes:
        return bytes(memoryview(self.values)[: self.used])


class Journal:
    """Rows that have not been collected yet. There is a method for each table."""

    def __init__(self) -> None:
        self.tables = tables = {table: Rows(table) for table in SCHEMA}
        self.interests, self.deliveries = tables["interests"], tables["deliveries"]
        self.arrivals, self.answers = tables["arrivals"], tables["answers"]
        self.frames, self.wired, self.fates = tables["frames"], tables["wired"], tables["fates"]
        self.measures = tables["measures"]
        self.chunks = 0  # that have been taken
        self._codes: dict[str, int] = {}
        self._last_text: str | None = None
        self._last_code = 0.0

    def take(self) -> Chunk:
        """All rows since the last call."""
        taken = {}
        for table, rows in self.tables.items():
            if rows.used:
                taken[table] = rows.written()
                rows.used = 0
        texts, self._codes, self._last_text = list(self._codes), {}, None
        self.chunks += 1
        return Chunk(taken, texts)

    def code(self, text: str) -> float:
        if text is not self._last_text:
            code = self._codes.get(text)
            if code is None:
                code = self._codes[text] = len(self._codes)
            self._last_text, self._last_code = text, code
        return self._last_code

    def begin(self, rows: Rows, time: float, station: int) -> Rows:
        rows.begin().put(time)
        rows.put(station)
        return rows

    def add(self, table: str, *values: Any) -> None:
        """Add a row to any table, with a value for each of its columns."""
        self.add_row(table, values)

    def add_row(self, table: str, values: tuple[Any, ...]) -> None:
        rows = self.tables[table]
        if len(values) != rows.width:
            raise ValueError(f"{len(values)} values for the {rows.width} columns of {table}")
        numbers = [self.code(each) if isinstance(each, str) else float(each) for each in values]
        rows.begin()
        for number in numbers:
            rows.put(number)

    def interest(
        self,
        time: float,
        station: int,
        consumer: int,
        request: int,
        attempt: int,
        name: str,
        lifetime: float,
        destination: int = NOBODY,
    ) -> None:
        """A consumer sent an Interest. With a `destination`, reaching that station satisfies it."""
        rows = self.begin(self.interests, time, station)
        rows.put(consumer)
        rows.put(request)
        rows.put(attempt)
        rows.put(self.code(name))
        rows.put(lifetime)
        rows.put(destination)

    def delivery(
        self, time: float, station: int, consumer: int, request: int, hops: int, cached: bool
    ) -> None:
        """A request that was still open has been satisfied."""
        rows = self.begin(self.deliveries, time, station)
        rows.put(consumer)
        rows.put(request)
        rows.put(hops)
        rows.put(cached)
        rows.put(False)  # forged Data is rare, and its row is added whole

    def arrival(
        self, time: float, station: int, sender: int, kind: int, name: str, lookup: int, frame: int
    ) -> None:
        """A forwarder accepted a new Interest, or Data that it was waiting for, from a frame."""
        rows = self.begin(self.arrivals, time, station)
        rows.put(sender)
        rows.put(kind)
        rows.put(self.code(name))
        rows.put(lookup)
        rows.put(frame)

    def answer(self, time: float, station: int, name: str, cached: bool) -> None:
        """A station answered, from its content store or through a producer."""
        rows = self.begin(self.answers, time, station)
        rows.put(self.code(name))
        rows.put(cached)

    def frame(
        self,
        rows: Rows,
        time: float,
        station: int,
        link: int,
        to: int,
        kind: int,
        name: str,
        size: int,
        frame: int,
        addressed_to: int,
        priority: int,
    ) -> None:
        """A frame was handed to a radio (`rows` is `frames`) or to a wire (`wired`).

        What carries it adds one row to `fates` when it is done with it, or when the run ends.
        """
        self.begin(rows, time, station).put(link)
        rows.put(to)
        rows.put(kind)
        rows.put(self.code(name))
        rows.put(size)
        rows.put(frame)
        rows.put(addressed_to)
        rows.put(priority)

    def measure(self, time: float, station: int, key: str, value: float) -> None:
        """Whatever a strategy or an application counts for its user. No metric reads these."""
        rows = self.begin(self.measures, time, station)
        rows.put(self.code(key))
        rows.put(value)
