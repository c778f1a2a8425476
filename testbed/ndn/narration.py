"""Records what forwarders decide about some chosen names, in the table `story`.

A run that chooses none has plain forwarders, and pays nothing. This one watches from outside: it
looks at each frame before the pipelines do, and at what a strategy's triggers answer. It draws no
random number and changes no table, so the run stays the same.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from testbed.engine.clock import Clock
from testbed.engine.records import NO_FRAME, NOBODY, Journal
from testbed.ndn.faces import APPLICATION, Frame
from testbed.ndn.forwarder import Forwarder
from testbed.ndn.host import Host
from testbed.ndn.names import is_prefix
from testbed.ndn.packets import CONTROL, DATA, INTEREST, KIND_NAMES
from testbed.ndn.pit import PitEntry, Send

MISSES = ("weak", "collision", "busy", "gone")  # as a medium numbers them
LONGEST_LOG = 1000


def is_followed(followed: Sequence[str], name: str) -> bool:
    """Whether a name is one of those chosen, or lies under one."""
    return any(is_prefix(prefix, name) for prefix in followed)


def miss_noter(followed: Sequence[str], clock: Clock, journal: Journal) -> Callable[..., None]:
    """What a medium calls for each station in range that misses a broadcast."""

    def note(frame: object, id: int, station: int, why: int) -> None:
        # An emulation's medium carries bytes. Only the frame's id then says what they were.
        name = frame.packet.name if isinstance(frame, Frame) else ""
        if is_followed(followed, name) if name else id != NO_FRAME:
            journal.add("story", clock.now, station, name, "missed", MISSES[why], NOBODY, id, 0)

    return note


@dataclass(eq=False)
class _Wait:
    send: Send
    entry: PitEntry | None  # of an Interest


class NarratedForwarder(Forwarder):
    """A forwarder that tells the story of the `followed` names, and of all under them."""

    def __init__(self, followed: Sequence[str], host: Host, store_capacity: int) -> None:
        super().__init__(host, store_capacity)
        self.outbox.narrator = self
        self._follows = partial(is_followed, followed)
        self._waits: list[_Wait] = []
        self._waits_begun = 0
        self._expiring = ""  # the name whose entry is ending

    def _tell(
        self, name: str, event: str, text: str = "", frame: Frame | None = None, value: float = 0
    ) -> None:
        host = self.host
        other, id = (NOBODY, NO_FRAME) if frame is None else (frame.sender_address, frame.id)
        host.journal.add("story", host.clock.now, host.address, name, event, text, other, id, value)

    def log(self, text: object, name: str | None) -> None:
        """Add a user's line. With no name, and no packet at hand, it is about the station."""
        frame = self.frame
        if name is None:
            name = self._expiring if frame is None or frame.kind == CONTROL else frame.packet.name
        if not name or self._follows(name):
            self._tell(name, "log", str(text)[:LONGEST_LOG].encode(errors="replace").decode())

    # Frames

    def receive(self, frame: Frame) -> None:
        name = frame.packet.name
        if frame.face_kind != APPLICATION and self._follows(name):
            self._tell(name, "heard", self._why_unwanted(frame), frame)
        self._watch(super().receive, frame)

    def overhear(self, frame: Frame) -> None:
        if self._follows(frame.packet.name):
            self._tell(frame.packet.name, "overheard", "", frame)
        self._watch(super().overhear, frame)

    def give_up(self, frame: Frame) -> None:
        if self._follows(frame.packet.name):
            self._tell(frame.packet.name, "gave_up", KIND_NAMES[frame.kind], frame)
        super().give_up(frame)

    def _why_unwanted(self, frame: Frame) -> str:
        packet: Any = frame.packet
        if not (self.outbox.links.is_up or frame.sender.is_radio):
            return "off"
        if frame.kind == DATA:
            return "" if self.pit.matches(packet) else "unsolicited"
        if frame.kind != INTEREST:
            return ""
        if packet.hop_limit == 0:
            return "hop_limit"
        known: Any = self.pit.nonces.get(packet.loop_key, 0.0)
        until = known.forget_at if isinstance(known, PitEntry) else known
        return "duplicate" if until > self.host.clock.now else ""

    # Waits

    def note_wait(self, send: Send, seconds: float) -> None:
        """The outbox is about to set a send's timer."""
        self._waits_begun += 1
        if send.is_waiting and self._follows(send.packet.name):
            self._tell(send.packet.name, "waits", KIND_NAMES[send.packet.kind], None, seconds)
            self._waits.append(wait := _Wait(send, send.entry))
            self.host.clock.call_later(seconds, self._when_due, wait)

    def _watch(self, handle: Callable[[Frame], None], frame: Frame) -> None:
        """Handle a frame, and tell of the waits that it ends."""
        waiting = [wait for wait in self._waits if wait.send.is_waiting]
        handle(frame)
        for wait in waiting:
            if wait in self._waits and not wait.send.is_waiting:
                self._end(wait, "cancelled", frame)

    def _when_due(self, wait: _Wait) -> None:
        if wait not in self._waits:
            return
        if not wait.send.is_waiting:
            self._end(wait, "was_cancelled")
        elif wait.entry is not None and not wait.entry.is_pending:
            self._end(wait, "outlived")
        elif not self.outbox.links.is_up:
            self._end(wait, "left")
        else:
            self._waits.remove(wait)

    def _end(self, wait: _Wait, event: str, frame: Frame | None = None) -> None:
        self._waits.remove(wait)
        if wait.entry is not None and wait.entry.data is not None:
            event = "needless"
        self._tell(wait.send.packet.name, event, KIND_NAMES[wait.send.packet.kind], frame)

    # Triggers

    def listen_to(self, strategy: Any) -> None:
        """Stand between the pipelines and a strategy, before it is chosen for any name."""
        listeners: dict[str, Callable[..., Any]] = {
            "should_accept_interest": partial(self._ask, "refused", False),
            "should_accept_data": partial(self._ask, "refused", False),
            "should_suppress": partial(self._ask, "joined", True),
            "after_receive_interest": partial(self._see_if_sent, "interest"),
            "after_receive_data": partial(self._see_if_sent, "data"),
            "after_content_store_hit": partial(self._see_if_sent, "data"),
            "before_expire_interest": self._expire,
        }
        for trigger, listener in listeners.items():
            setattr(strategy, trigger, partial(listener, getattr(strategy, trigger)))

    def _ask(self, event: str, notable: bool, trigger: Any, subject: Any, *more: Any) -> Any:
        answer = trigger(subject, *more)
        if bool(answer) == notable and self._follows(subject.name):
            self._tell(subject.name, event, "", self.frame)
        return answer

    def _see_if_sent(self, kind: str, trigger: Any, entry: PitEntry, sender: Any) -> None:
        before = self._sends()
        trigger(entry, sender)
        if self._sends() == before and self._follows(entry.name):
            self._tell(entry.name, "withheld", kind, self.frame)

    def _sends(self) -> int:
        return len(self.host.journal.frames) + len(self.host.journal.wired) + self._waits_begun

    def _expire(self, trigger: Any, entry: PitEntry) -> None:
        if self._follows(entry.name):
            self._tell(entry.name, "expired")
        self._expiring = entry.name
        trigger(entry)
        self._expiring = ""
