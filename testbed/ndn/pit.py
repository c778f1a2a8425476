"""The pending Interest table, and the nonces that outlive its entries."""

from math import inf
from typing import Any

from testbed.ndn import names
from testbed.ndn.choice import Chosen
from testbed.ndn.faces import RADIO, Face, Neighbour
from testbed.ndn.messages import Message, Packet
from testbed.ndn.packets import Data, Interest
from testbed.ndn.store import answers

DEAD_NONCE_LIFETIME = 6.0
LONGEST_SUPPRESSION = 0.250

_DEAD_NONCE_LIFETIME = DEAD_NONCE_LIFETIME
_FIRST_SUPPRESSION = 0.010
_PACKED_AFTER = 1.0  # seconds from an entry's end; until then its Data may well be waiting to go
_NEVER = inf
_SERIALS = 1 << 29

Downstreams = dict[Neighbour, tuple[float, Interest]]


class Send:
    """A packet on its way out."""

    __slots__ = ("entry", "faces", "headers", "hops", "is_waiting", "packet")

    packet: Packet
    faces: tuple[Face, ...]
    headers: tuple[Message, ...]
    hops: int
    entry: "PitEntry | None"
    is_waiting: bool

    def cancel(self) -> bool:
        """Stop it, if it has not reached the MAC yet. Returns whether it had not."""
        was_waiting, self.is_waiting = self.is_waiting, False
        return was_waiting


class PitEntry:
    """One name that is being waited for. Strategies read it, and may set `state`."""

    interest: Interest  # the latest
    is_pending: bool
    expires_at: float
    state: Any
    # Set once it is satisfied. `source` stays None if the content store did it.
    data: Data | None
    source: Neighbour | None
    hops: int
    # The forwarder's own.
    in_records: Downstreams
    out_records: dict[Face, float]
    packed: tuple[Any, ...] | None  # both kinds of record, of an entry that ended a while ago
    chosen: Chosen
    waiting: tuple[Send, ...]
    sent_nonce: int
    suppression: float
    loop_keys: tuple[str, ...]
    forget_at: float
    serial: int  # tells it from an earlier entry for the same name

    def __init__(self, interest: Interest) -> None:
        self.set_up(interest)

    def set_up(self, interest: Interest) -> None:
        self.interest = interest
        self.in_records, self.out_records = {}, {}
        self.is_pending = True
        self.expires_at = self.hops = self.serial = 0
        self.state = self.data = self.source = self.packed = None
        self.waiting = self.loop_keys = ()
        self.sent_nonce = -1
        self.suppression = _FIRST_SUPPRESSION
        self.forget_at = _NEVER

    @property
    def name(self) -> str:
        return self.interest.name

    @property
    def prefix(self) -> str:
        """The name less its last component, which by custom numbers the chunks of one content."""
        prefix = names.parent(self.interest.stem)
        return self.interest.stem if prefix == "/" else prefix

    @property
    def downstreams(self) -> Downstreams:
        """The in-records: when each asker stops waiting, and what it sent."""
        self.unpack()
        return self.in_records

    @downstreams.setter
    def downstreams(self, records: Downstreams) -> None:
        self.unpack()
        self.in_records = records

    @property
    def upstreams(self) -> dict[Face, float]:
        """The out-records: when the Interest last left by each face."""
        self.unpack()
        return self.out_records

    @upstreams.setter
    def upstreams(self, records: dict[Face, float]) -> None:
        self.unpack()
        self.out_records = records

    def sent_at(self, neighbour: Neighbour) -> float | None:
        """When the Interest last went to this neighbour, alone or with everyone on its radio."""
        faces = (neighbour, Face(RADIO, neighbour.link, -1)) if neighbour.is_radio else (neighbour,)
        sent = self.upstreams
        return max([sent[face] for face in faces if face in sent], default=None)

    def pack(self) -> None:
        """One flat tuple takes a quarter of the memory of two dictionaries."""
        if self.packed is None:
            flat: list[Any] = [len(self.in_records)]
            for face, record in self.in_records.items():
                flat += (face, record[0], record[1])
            for face, time in self.out_records.items():
                flat += (face, time)
            self.packed = tuple(flat)
            self.in_records = self.out_records = None  # type: ignore[assignment]

    def unpack(self) -> None:
        if self.packed is not None:
            flat, self.packed = self.packed, None
            end = 1 + 3 * flat[0]
            self.in_records = {flat[i]: flat[i + 1 : i + 3] for i in range(1, end, 3)}
            self.out_records = {flat[i]: flat[i + 1] for i in range(end, len(flat), 2)}


class Pit:
    """Pending Interests, and the nonces of both these and the recently finished ones.

    A finished entry is freed, and its nonces lead to the time until which they are dead: NFD's dead
    nonce list. Only for a strategy that is told of duplicates do they still lead to the entry.
    """

    def __init__(self) -> None:
        self.entries: dict[object, PitEntry] = {}
        self.nonces: dict[str, PitEntry | float] = {}
        self._inexact: dict[str, list[PitEntry]] = {}
        # For each finished entry its keys in `nonces`, then what they lead to. Oldest first.
        self._finished: list[Any] = []
        self._forgotten = self._packed = 0  # places in that list
        self._next_chore_at = _NEVER
        self._serial = 0

    def __len__(self) -> int:
        return len(self.entries)

    def insert(self, interest: Interest, chosen: Chosen) -> PitEntry:
        entry: PitEntry = PitEntry.__new__(PitEntry)
        entry.set_up(interest)
        entry.chosen = chosen
        entry.serial = self._serial = (self._serial + 1) % _SERIALS
        self.entries[interest.pit_key] = entry
        if not interest.is_exact:
            self._inexact.setdefault(interest.stem, []).append(entry)
        return entry

    def matches(self, data: Data) -> list[PitEntry] | None:
        """The entries that the Data satisfies, if there are any."""
        exact = self.entries.get(data.name)
        if not self._inexact:
            return None if exact is None else [exact]
        found = [] if exact is None else [exact]
        for prefix in names.prefixes(data.name):
            found += [e for e in self._inexact.get(prefix, ()) if answers(data, e.interest)]
        return found or None

    def finish(self, entry: PitEntry, now: float) -> None:
        interest = entry.interest
        del self.entries[interest.pit_key]
        if self._inexact and not interest.is_exact:
            self._inexact[interest.stem].remove(entry)
            if not self._inexact[interest.stem]:
                del self._inexact[interest.stem]
        entry.waiting = ()
        self._retire(entry, now)

    def prune(self, entry: PitEntry, now: float) -> None:
        """Retire the old askers and nonces of an entry that new Interests keep alive."""
        entry.in_records = {f: record for f, record in entry.in_records.items() if record[0] > now}
        live = {record[1].loop_key for record in entry.in_records.values()}
        retired: PitEntry = PitEntry(entry.interest)
        retired.chosen = entry.chosen
        retired.loop_keys = tuple([key for key in entry.loop_keys if key not in live])
        entry.loop_keys = tuple([key for key in entry.loop_keys if key in live])
        self.nonces.update(dict.fromkeys(retired.loop_keys, retired))
        self._retire(retired, now)

    def _retire(self, entry: PitEntry, now: float) -> None:
        entry.is_pending = False
        entry.forget_at = now + _DEAD_NONCE_LIFETIME
        remains: Any = entry
        if not entry.chosen.hears_duplicates:
            remains = entry.forget_at
            for key in entry.loop_keys:
                self.nonces[key] = remains
        self._finished.append(entry.loop_keys)
        self._finished.append(remains)
        self._next_chore_at = min(self._next_chore_at, now + _PACKED_AFTER)
        if self._next_chore_at <= now:
            self.forget(now)

    def forget(self, now: float) -> None:
        """Drop the dead nonces whose time is up, and pack the entries that are kept."""
        finished, nonces = self._finished, self.nonces
        while self._ends_by(self._packed, now + _DEAD_NONCE_LIFETIME - _PACKED_AFTER):
            if type(finished[self._packed + 1]) is not float:
                entry: PitEntry = finished[self._packed + 1]
                entry.pack()
            self._packed += 2
        while self._ends_by(self._forgotten, now):
            keys: tuple[str, ...] = finished[self._forgotten]
            for key in keys:
                if nonces.get(key) is finished[self._forgotten + 1]:
                    del nonces[key]
            self._forgotten += 2
        del finished[: self._forgotten]
        self._packed -= self._forgotten
        self._forgotten = 0
        self._next_chore_at = now + _PACKED_AFTER / 4 if finished else _NEVER

    def _ends_by(self, place: int, time: float) -> bool:
        if place == len(self._finished):
            return False
        if type(self._finished[place + 1]) is float:
            forget_at: float = self._finished[place + 1]
            return forget_at <= time
        entry: PitEntry = self._finished[place + 1]
        return entry.forget_at <= time
