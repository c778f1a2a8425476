# cython: boundscheck=False, wraparound=False
"""EDCA: four queues at each radio, which contend with each other as they do with other radios.

Each has the waiting time and the windows that 802.11 gives its access category outside a network,
and sends one frame for each access. Unlike DCF it acts only at slot boundaries: a frame that finds
the channel idle goes at the next one, and the boundary at the end of AIFS counts as a slot. When
several queues of a radio are due at once the highest sends, and the others back off as after a
collision (IEEE 802.11-2020, 10.23.2).
"""

from testbed.radio.base import MacFrame
from testbed.radio.dcf import DcfMedium, Mac
from testbed.radio.outcome import Outcome
from testbed.radio.phy import PhyListener, Signal

_AIFS_SLOTS = (9, 6, 3, 2)  # by priority, from background to voice
_NEVER = -1.0
_SLOT_ROUNDING = 1e-3  # of a slot


class EdcaMedium(DcfMedium):
    """The `dcf` medium with `radio.access=edca`."""

    def make_mac(self, station: int, radio: int) -> PhyListener:
        return EdcaMac(self, station, radio)

    def accept(self, frame: MacFrame) -> None:
        mac: EdcaMac = self.air.listeners[(frame.sender << self.air.shift) + frame.radio]
        category: Category = mac.categories[frame.priority]
        category.enqueue(frame)

    def queues(self) -> list[Mac]:
        queues = []
        for mac in filter(None, self.air.listeners):
            queues += mac.categories
        return queues


class EdcaMac(PhyListener):
    """Tells a radio's queues of the channel, and settles which of them sends."""

    def __init__(self, medium: DcfMedium, station: int, radio: int) -> None:
        self.set_up(medium, station, radio)

    def set_up(self, medium: DcfMedium, station: int, radio: int) -> None:
        self.air = medium.air
        self.radio = radio
        self.categories = [Category(medium, station, radio) for _ in _AIFS_SLOTS]
        least, most = medium.min_window, medium.max_window
        windows = [(least, most), (least, most), (least // 2, least), (least // 4, least // 2)]
        for priority in range(len(_AIFS_SLOTS)):
            category: Category = self.categories[priority]
            category.mac = self
            category.aifs = medium.sifs + _AIFS_SLOTS[priority] * medium.slot
            category.min_window, category.max_window = windows[priority]
            category.reset_window()
        self.active: Category | None = None  # the one that sends, or awaits an acknowledgement

    def grant(self, now: float) -> None:
        """Some queue's backoff has ended."""
        due = []
        for category in self.categories:
            if _NEVER < category.access_at <= now + _SLOT_ROUNDING * category.medium.slot:
                category.prepare()
                if category.waiting:
                    due.append(category)
        if due and self.active is None and not self.air.at[self.radio].sending:
            winner: Category = due.pop()
            winner.send_next()
            self.active = winner
            for category in due:
                category.collide()

    def on_busy(self, delay: float) -> None:
        contending = False
        for category in self.categories:
            category.on_busy(delay)
            contending |= category.slots + category.waiting > 0
        self.air.at[self.radio].contending = contending

    def on_idle(self) -> None:
        for category in self.categories:
            category.contend()

    def on_sent(self, signal: Signal) -> None:
        if self.active is not None:
            self.active.on_sent(signal)

    def on_decoded(self, signal: Signal, delay: float) -> None:
        listener: Category = self.categories[0] if self.active is None else self.active
        for category in self.categories:
            category.eifs_until = 0.0
        listener.on_decoded(signal, delay)
        for category in self.categories:
            category.nav_until, category.blind_until = listener.nav_until, listener.blind_until

    def on_garbled(self, delay: float) -> None:
        for category in self.categories:
            category.on_garbled(delay)


class Category(Mac):
    """The queue and the backoff of one access category."""

    mac: EdcaMac

    def start_afresh(self) -> None:
        self.counted_until = self.clock.now

    def countdown_start(self) -> float:
        """The first slot boundary that has not been counted."""
        first = self.quiet_since() + self.aifs
        slots = (self.counted_until - first) / self.medium.slot - _SLOT_ROUNDING
        return first + (int(slots) + 1) * self.medium.slot if slots > 0 else first

    def count_down(self, until: float) -> None:
        if self.slots == 0 or self.mac.active is not None:
            return
        start = self.countdown_start()
        elapsed = (until - start) / self.medium.slot + _SLOT_ROUNDING + 1
        if elapsed >= 1:
            passed = self.slots if elapsed >= self.slots else int(elapsed)
            self.slots -= passed
            self.counted_until = start + passed * self.medium.slot

    def contend(self) -> None:
        if self.mac.active is None:
            Mac.contend(self)

    def access(self) -> None:
        self.mac.grant(self.clock.now)

    def collide(self) -> None:
        """A higher category took the slot. For a unicast that counts as a failed try."""
        frame = self.first
        assert frame is not None
        self.failures += frame.to >= 0
        if self.failures < self.transceiver.tries:
            self.window = min(2 * self.window + 1, self.max_window)
        else:
            self.finish(self.dequeue(), Outcome.RETRIES_SPENT, True)
            self.reset_window()
        self.draw_backoff()

    def release(self) -> None:
        self.mac.active = None
        Mac.release(self)
        self.mac.on_idle()
