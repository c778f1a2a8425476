"""The pending Interest table, and the nonces that outlive its entries."""

from math import inf
from typing import Any

from testbed.ndn import names
from testbed.ndn.choice import Chosen
from testbed.ndn.faces import RADIO, Face, Neighbour
from testbed.ndn.messages import Message, Packet
from testbed.ndn.packets import Data, Interest
from testbed.ndn.registrations import Offer
from testbed.ndn.store import answers, name_table

DEAD_NONCE_LIFETIME = 6.0
LONGEST_SUPPRESSION = 0.250

_DEAD_NONCE_LIFETIME = DEAD_NONCE_LIFETIME
_FIRST_SUPPRESSION = 0.010
_PACKED_AFTER = 1.0  # seconds from an entry's end; until then its Data may well be waiting to go
_NEVER = inf
_SERIALS = 1 << 29

Downstreams = dict[Neighbour, tuple[float, Interest]]


def _expiry(item: tuple[Neighbour, tuple[float, Interest]]) -> float:
    return item[1][0]


class Send:
    """A packet on its way out, as each of a strategy's sends returns it.

    Attributes:
        is_waiting: Whether it has yet to reach the MAC's queue.
    """

    __slots__ = ("entry", "faces", "headers", "hops", "is_waiting", "packet", "priority")

    packet: Packet
    faces: tuple[Face, ...]
    headers: tuple[Message, ...]
    hops: int
    priority: int
    entry: "PitEntry | None"
    is_waiting: bool

    def cancel(self) -> bool:
        """Stop it, if it has not reached the MAC yet. Returns whether it had not."""
        was_waiting, self.is_waiting = self.is_waiting, False
        return was_waiting


class PitEntry:
    """One name that is being waited for. Strategies read it, and may set `state`.

    Attributes:
        interest: The latest Interest for the name.
        is_pending: Whether it still waits for Data.
        expires_at: The second at which it ends.
        priority: The highest priority that it was asked with. Its sends have that by default.
        data: The Data, once the entry is satisfied.
        source: The face that the Data came from, or None if the store answered.
        hops: The radio hops that the Data has made.
        state: Anything that the strategy wants to keep with the entry.
    """

    interest: Interest  # the latest
    is_pending: bool
    expires_at: float
    priority: int  # the highest that it was asked with, which its sends have unless told otherwise
    state: Any
    # Set once it is satisfied. `source` stays None if the content store did it.
    data: Data | None
    source: Neighbour | None
    hops: int
    # The forwarder's own.
    # Most entries have one record of each kind, which needs no dictionary until someone looks.
    in_records: Downstreams | None
    asker: Neighbour | None
    asked_until: float
    asked_with: Any
    out_records: dict[Face, float] | None
    sent_by: Face | None
    sent_at_time: float
    chosen: Chosen
    waiting: tuple[Send, ...]
    first_sent: Any  # the Interest of each out-record that `sent_later` has not
    sent_later: dict[Face, Interest] | None
    offer: Offer | None
    suppression: float
    loop_key: str | None
    more_loop_keys: tuple[str, ...]
    forget_at: float
    serial: int  # tells it from an earlier entry for the same name

    def __init__(self, interest: Interest) -> None:
        self.set_up(interest)

    def set_up(self, interest: Interest) -> None:
        self.interest = interest
        self.priority = 0
        self.in_records = self.asker = self.out_records = self.sent_by = self.loop_key = None
        self.is_pending = True
        self.expires_at = self.hops = self.serial = 0
        self.state = self.data = self.source = None
        self.waiting = self.more_loop_keys = ()
        self.first_sent = self.sent_later = self.offer = None
        self.suppression = _FIRST_SUPPRESSION
        self.forget_at = _NEVER

    @property
    def name(self) -> str:
        """The name that is asked for."""
        return self.interest.name

    @property
    def prefix(self) -> str:
        """The name less its last component, which by custom numbers the chunks of one content."""
        prefix = names.parent(self.interest.stem)
        return self.interest.stem if prefix == "/" else prefix

    @property
    def downstreams(self) -> Downstreams:
        """The in-records: when each asker stops waiting, and what it sent."""
        return self.all_in_records()

    @downstreams.setter
    def downstreams(self, records: Downstreams) -> None:
        self.in_records, self.asker = records, None

    @property
    def upstreams(self) -> dict[Face, float]:
        """The out-records: when the Interest last left by each face."""
        if self.out_records is None:
            self.out_records = {} if self.sent_by is None else {self.sent_by: self.sent_at_time}
            self.sent_by = None
        return self.out_records

    @upstreams.setter
    def upstreams(self, records: dict[Face, float]) -> None:
        self.out_records, self.sent_by = records, None

    def sent_at(self, neighbour: Neighbour) -> float | None:
        """When the Interest last went to this neighbour, alone or with everyone on its radio."""
        faces = (neighbour, Face(RADIO, neighbour.link, -1)) if neighbour.is_radio else (neighbour,)
        sent = self.upstreams
        return max([sent[face] for face in faces if face in sent], default=None)

    def all_in_records(self) -> Downstreams:
        if self.in_records is None:
            self.in_records = {}
            if self.asker is not None:
                self.in_records[self.asker] = (self.asked_until, self.asked_with)
                self.asker = None
        return self.in_records

    def askers(self) -> tuple[Neighbour, ...]:
        if self.in_records is not None:
            return tuple(self.in_records)
        return () if self.asker is None else (self.asker,)

    def count_askers(self) -> int:
        return len(self.in_records) if self.in_records is not None else self.asker is not None

    def add_in_record(self, face: Neighbour, until: float, interest: Interest) -> None:
        if self.in_records is None and self.asker is None:
            self.asker, self.asked_until, self.asked_with = face, until, interest
        else:
            self.all_in_records()[face] = (until, interest)

    def add_out_record(self, face: Face, time: float) -> None:
        if self.out_records is None and (self.sent_by is None or self.sent_by is face):
            self.sent_by, self.sent_at_time = face, time
        else:
            self.upstreams[face] = time

    def note_sent(self, face: Face, interest: Interest) -> None:
        if self.first_sent is None:
            self.first_sent = interest
        elif self.sent_later is not None:
            self.sent_later[face] = interest
        elif interest is not self.first_sent:
            self.sent_later = {face: interest}

    def last_sent(self, face: Face) -> Any:
        """The Interest of an out-record."""
        return (self.sent_later or {}).get(face, self.first_sent)

    def sent_keys(self) -> list[str]:
        """The loop keys of the out-records, those to applications too."""
        if self.sent_later is not None:
            keys = [self.last_sent(face).loop_key for face in self.upstreams]
        else:
            keys = [] if self.first_sent is None else [self.first_sent.loop_key]
        if self.offer is not None:
            keys += [f"{self.name} {nonce}" for nonce in self.offer.nonces.values()]
        return keys

    def is_with_application(self) -> bool:
        """Whether an application here has the Interest, and may yet answer."""
        return self.offer is not None and len(self.offer.nonces) > 0

    def add_loop_key(self, key: str) -> None:
        if self.loop_key is None:
            self.loop_key = key
        else:
            self.more_loop_keys += (key,)

    def pack(self) -> None:
        """Give up the dictionaries that are not needed, which take most of an entry's memory."""
        asked, sent = self.in_records, self.out_records
        if asked is not None and len(asked) < 2:
            self.in_records = None
            for face, record in asked.items():
                self.add_in_record(face, record[0], record[1])
        if sent is not None and len(sent) < 2:
            self.out_records = None
            for face, time in sent.items():
                self.add_out_record(face, time)


class Pit:
    """Pending Interests, and the nonces of both these and the recently finished ones.

    A finished entry is freed, and its nonces lead to the time until which they are dead: NFD's dead
    nonce list. Only for a strategy that is told of duplicates do they still lead to the entry.

    All nonces are kept, or each of a flood's stragglers would be answered from the store. With
    `is_like_nfd` only those are that NFD keeps: while the entry is pending, the last that each face
    brought or took; and after, the last that each took, unless a stored Data can end their loop.
    """

    def __init__(self) -> None:
        self.entries: dict[object, PitEntry] = name_table()
        self.nonces: dict[str, PitEntry | float] = name_table()
        self.is_like_nfd = False
        self.hints: dict[str, tuple[str, ...]] = {}  # of the pending names that have any
        self._inexact: dict[str, list[PitEntry]] = {}
        # Each dead nonce's key in `nonces`, then what it leads to. Oldest first.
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

    def add_nonce(self, entry: PitEntry, key: str) -> None:
        self.nonces[key] = entry
        entry.add_loop_key(key)

    def keep_last_nonces(self, entry: PitEntry) -> None:
        """Forget the nonces that NFD has overwritten. To it, a radio is a single face."""
        by_age = sorted(entry.downstreams.items(), key=_expiry)
        last = {face[:2]: record[1].loop_key for face, record in by_age}
        self._keep_only(entry, [*last.values(), *entry.sent_keys(), entry.interest.loop_key])

    def _keep_only(self, entry: PitEntry, kept: list[str]) -> None:
        keys = (entry.loop_key, *entry.more_loop_keys)
        entry.loop_key, entry.more_loop_keys = None, ()
        for key in keys:
            if key in kept:
                entry.add_loop_key(key)
            elif key is not None:
                self.nonces.pop(key, None)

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
        if self.hints:
            self.hints.pop(interest.name, None)
        if self.is_like_nfd:
            data = entry.data
            may_loop = data is None or (
                interest.must_be_fresh and data.freshness < _DEAD_NONCE_LIFETIME
            )
            self._keep_only(entry, entry.sent_keys() if may_loop else [])
        self._retire(entry, now)

    def prune(self, entry: PitEntry, now: float) -> None:
        """Retire the old askers and nonces of an entry that new Interests keep alive."""
        entry.downstreams = {f: each for f, each in entry.downstreams.items() if each[0] > now}
        if self.is_like_nfd:
            return
        live = {record[1].loop_key for record in entry.downstreams.values()}
        retired: PitEntry = PitEntry(entry.interest)
        retired.chosen = entry.chosen
        keys = (entry.loop_key, *entry.more_loop_keys)
        entry.loop_key, entry.more_loop_keys = None, ()
        for key in filter(None, keys):
            self.add_nonce(entry if key in live else retired, key)
        self._retire(retired, now)

    def _retire(self, entry: PitEntry, now: float) -> None:
        entry.is_pending = False
        entry.forget_at = now + _DEAD_NONCE_LIFETIME
        remains: Any = entry
        if not entry.chosen.hears_duplicates:
            remains = entry.forget_at
        if entry.loop_key is not None:
            self._bury(entry.loop_key, remains)
        for key in entry.more_loop_keys:
            self._bury(key, remains)
        self._next_chore_at = min(self._next_chore_at, now + _PACKED_AFTER)
        if self._next_chore_at <= now:
            self.forget(now)

    def _bury(self, key: str, remains: PitEntry | float) -> None:
        if type(remains) is float:
            self.nonces[key] = remains
        self._finished.append(key)
        self._finished.append(remains)

    def forget(self, now: float) -> None:
        """Drop the dead nonces whose time is up, and pack the entries that are kept."""
        finished, nonces = self._finished, self.nonces
        while self._ends_by(self._packed, now + _DEAD_NONCE_LIFETIME - _PACKED_AFTER):
            if type(finished[self._packed + 1]) is not float:
                entry: PitEntry = finished[self._packed + 1]
                entry.pack()
            self._packed += 2
        while self._ends_by(self._forgotten, now):
            if nonces.get(finished[self._forgotten]) is finished[self._forgotten + 1]:
                del nonces[finished[self._forgotten]]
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
