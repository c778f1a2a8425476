"""NCC, the strategy of CCNx 0.7.2 as NFD had it. See docs/strategies/ncc.md."""

from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Annotated

from strategies._broadcast import OnDefaultRoutes
from testbed import Face, Neighbour, PitEntry, Setting, Timer

# Predictions are whole microseconds, so that they round as NFD's did.
MICROSECOND = 1e-6
FIRST_PREDICTION, LEAST_PREDICTION, MOST_PREDICTION = 8192, 127, 160_000
WAIT_WITHOUT_BEST, SPREAD_WITHOUT_BEST = 0.004, 0.075
MEASUREMENTS_LIFETIME = 16.0


@dataclass(slots=True)
class Measurements:
    """Which faces last answered for a prefix, and how soon the best is expected to."""

    best: Face | None = None
    previous: Face | None = None
    prediction: int = FIRST_PREDICTION

    def answered_by(self, face: Face) -> None:
        """Predict a little less if the best face answered; any other becomes the best."""
        if face == self.best:
            self.prediction = max(LEAST_PREDICTION, self.prediction - self.prediction // 128)
        else:
            self.best, self.previous = face, self.best

    def timed_out(self) -> None:
        """Predict an eighth more."""
        self.prediction = min(MOST_PREDICTION, self.prediction + self.prediction // 8)


class Ncc(OnDefaultRoutes):
    """Try the face that answered last, and the others one by one once it is later than expected."""

    same_radio: Annotated[
        bool, Setting("relay by the radio that the Interest came in on, which NFD's NCC cannot")
    ] = False
    spread_tries: Annotated[
        bool, Setting("space the later tries as CCNx did; NFD's gaps are a thousandth of that")
    ] = False

    def start(self) -> None:
        self.measured: MutableMapping[str, Measurements] = self.memory(MEASUREMENTS_LIFETIME)

    def should_suppress(self, entry: PitEntry) -> bool:
        timer: Timer | None = entry.state
        is_busy = timer is not None and timer.is_waiting
        return is_busy or any(self.is_awaited(entry, face) for face in entry.upstreams)

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        faces = self.next_hops(entry, sender)
        if not (usable := self.usable(entry, faces)):
            self.send_nack(entry)
            if sender.is_radio:
                self.set_expiry(entry, 0)
        elif usable[0].is_radio and (wait := self.wait_after(sender)):
            entry.state = self.call_later(wait, self.try_first, entry, faces)
        else:
            self.try_first(entry, faces)

    def usable(self, entry: PitEntry, faces: list[Face]) -> list[Face]:
        """NFD's `canForwardToLegacy`: a face needs someone who is waiting on another face."""
        if self.same_radio:
            return faces
        askers = {self.face_of(f) for f, (end, _) in entry.downstreams.items() if end >= self.now}
        return [face for face in faces if askers - {face}]

    def try_first(self, entry: PitEntry, faces: list[Face]) -> None:
        """Send to the best face, and try others once its predicted time has passed."""
        if not (usable := self.usable(entry, faces)):
            return
        known = self.measured.get(entry.prefix) or Measurements()
        has_best = known.best in usable
        if known.best is not None and has_best:
            first, wait = known.best, known.prediction * MICROSECOND
            spread = wait / 2
        else:
            first, wait, spread = usable[0], WAIT_WITHOUT_BEST, SPREAD_WITHOUT_BEST
        self.send_interest(entry, first)
        others = len(faces) - has_best - (known.previous in usable and known.previous != first)
        longest_gap = 2 * spread / others if others else wait
        if not self.spread_tries:
            longest_gap /= 1000  # NFD reads its count of microseconds as nanoseconds
        entry.state = self.call_later(wait, self.try_next, entry, faces, longest_gap, has_best)

    def try_next(
        self, entry: PitEntry, faces: list[Face], longest_gap: float, best_is_late: bool
    ) -> None:
        """Try further faces while the Interest is still pending."""
        if not entry.is_pending:
            return
        if best_is_late:
            self.renewed(entry.prefix).timed_out()
        unused = [face for face in self.usable(entry, faces) if not self.is_awaited(entry, face)]
        known = self.measured.get(entry.prefix)
        if known is not None and known.previous is not None and known.previous in unused:
            unused.remove(known.previous)
            self.send_interest(entry, known.previous)
        if unused:
            self.send_interest(entry, unused[0])
        if len(unused) > 1:
            gap = self.random.random() * longest_gap
            entry.state = self.call_later(gap, self.try_next, entry, unused[1:], longest_gap, False)

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if entry.state is not None:
            entry.state.cancel()
            entry.state = None
        if not sender.is_local:
            self.renewed(entry.prefix).answered_by(self.face_of(sender))

    def renewed(self, prefix: str) -> Measurements:
        """The prefix's measurements, which are now kept for longer."""
        known = self.measured[prefix] = self.measured.get(prefix) or Measurements()
        return known
