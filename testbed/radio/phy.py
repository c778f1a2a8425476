"""The physical layer of every radio: what is on the air at each, and what each decodes.

Radio `station × channels + channel` has one entry in each flat array. A signal adds to a radio's
energy as it starts. `DETECTION_TIME` later the radio notices: it senses a carrier if the energy is
high enough, and locks on if it is free and the preamble stands out. It keeps that lock to the end,
whatever else arrives, unless the header fails or it has to transmit. Each stretch of constant
interference adds to the expected number of errors, and one draw at the end decides.

Signals cross the map in no time here; only the hand-over to a station waits for the distance.
"""

from collections.abc import Sequence
from typing import Any

import cython
import numpy as np

from mobility import StreetMap
from testbed.radio.base import BaseMedium, Frame
from testbed.radio.budget import DETECTION_SINR_DB, DETECTION_TIME, ROUNDING, link_budget, ratio
from testbed.radio.events import Actor
from testbed.radio.memory import Memory
from testbed.radio.positions import Neighbours
from testbed.radio.propagation import Propagation
from testbed.radio.settings import RadioSettings
from testbed.radio.tables import Dice, ErrorCurve, generator

if cython.compiled:
    from cython.cimports.libc.math import exp
else:
    from math import exp

_NOTICED, _ENDED = 0, 1  # events
_WEAK, _COLLISION, _BUSY, _LOCKED = 0, 1, 2, 3  # how a signal fares at one radio
_DETECTION_TIME = DETECTION_TIME


class Signal:
    """One transmission of a frame or of its acknowledgement. Signals are reused.

    Entry `i` of `radios`, `powers`, `squares` and `fates` is about one radio that it reaches.
    `audible` lists the entries that may decode it, or should, or at which it raised a carrier.
    """

    frame: Frame
    is_ack: bool
    sender: int
    start: float
    end: float

    def __init__(self) -> None:
        self.capacity = self.reached = self.audible_count = 0

    def make_room(self, count: int) -> None:
        if count > self.capacity:
            self.capacity = 2 * count
            self.memory = memory = Memory()
            self.radios = memory.integers(np.zeros(self.capacity))
            self.powers = memory.floats(np.zeros(self.capacity))
            self.squares = memory.floats(np.zeros(self.capacity))
            self.fates = memory.integers(np.zeros(self.capacity))
            self.audible = memory.integers(np.zeros(self.capacity))


class Listener(Actor):
    """What the physical layer tells one radio's MAC."""

    def on_busy(self) -> None:
        raise NotImplementedError

    def on_idle(self) -> None:
        raise NotImplementedError

    def on_sent(self, signal: Signal) -> None:
        raise NotImplementedError

    def on_decoded(self, signal: Signal, square: float) -> None:
        """`square` is that of the distance to the sender."""
        raise NotImplementedError

    def on_garbled(self) -> None:
        """A frame's header decoded, and the rest did not."""
        raise NotImplementedError


class Air(Actor):
    """Carries signals, and enters in the ledger who missed a frame and why."""

    def __init__(
        self,
        medium: BaseMedium,
        settings: RadioSettings,
        street_map: StreetMap,
        radios: Sequence[int],
        seed: int,
    ) -> None:
        self.medium = medium
        standard = self.medium.standard
        budget = link_budget(settings)
        self.noise = budget.noise
        self.detection = budget.detection
        self.detection_sinr = ratio(DETECTION_SINR_DB)
        self.sense = budget.sense
        self.cutoff = budget.cutoff
        self.range_square = (settings.range * ROUNDING) ** 2
        self.preamble_time = standard.preamble
        self.header_time = standard.header
        self.header_curve = ErrorCurve(standard, min(standard.rates))
        self.data_curve = ErrorCurve(standard, settings.bitrate)
        self.ack_curve = ErrorCurve(standard, standard.ack_rate(settings.bitrate))
        self.dice = Dice(generator(seed, "decoding").random)
        self.near = Neighbours(self.medium.positions, max(budget.reach, settings.range * ROUNDING))
        self.propagation = Propagation(settings, budget, street_map, seed)
        self.spare_signals: list[Signal] = []

        self.channels = max(radios, default=0)
        count = len(radios) * self.channels
        self.listeners: list[Any] = [None] * count
        self.memory = memory = Memory()
        self.radio_counts = memory.integers(radios)
        self.arriving = memory.floats(np.zeros(len(radios)))
        self.energy = memory.floats(np.zeros(count))
        self.signal_count = memory.integers(np.zeros(count))
        self.busy = memory.integers(np.zeros(count))
        self.sending = memory.integers(np.zeros(count))
        # About the signal that a radio is locked on to. Without one, `lock_power` is 0.
        self.locks: list[Any] = [None] * count
        self.lock_entry = memory.integers(np.zeros(count))
        self.lock_power = memory.floats(np.zeros(count))
        self.errors = memory.floats(np.zeros(count))  # expected, up to `judged_until`
        self.judged_until = memory.floats(np.zeros(count))

    def transmit(self, radio: int, frame: Frame, is_ack: bool, airtime: float) -> None:
        """Start a signal from a radio whose station is present."""
        now = self.medium.now
        signal: Signal = self.spare_signals.pop() if self.spare_signals else Signal()
        signal.frame = frame
        signal.is_ack = is_ack
        signal.sender = radio
        signal.start = now
        signal.end = now + airtime
        if self.lock_power[radio] > 0:
            self.unlock(radio, _BUSY)
        self.sending[radio] = 1
        self.raise_carrier(radio)
        self.spread(signal, radio // self.channels, now)
        self.medium.push(now + _DETECTION_TIME, self, _NOTICED, signal)
        self.medium.push(signal.end, self, _ENDED, signal)

    def spread(self, signal: Signal, station: int, now: float) -> None:
        near = self.near
        near.search(station, now)
        self.propagation.fill(near, self.arriving)
        signal.make_room(near.found)
        channel = signal.frame.channel
        reached = audible = 0
        for i in range(near.found):
            power = self.arriving[i]
            in_range = near.squares[i] <= self.range_square
            if power < self.cutoff:
                if not in_range:
                    continue
                power = 0.0  # kept, for a broadcast was meant for it
            if channel >= self.radio_counts[near.stations[i]]:
                continue
            radio = near.stations[i] * self.channels + channel
            if self.lock_power[radio] > 0:
                self.judge(radio, now)
            self.energy[radio] += power
            self.signal_count[radio] += power > 0
            signal.radios[reached] = radio
            signal.powers[reached] = power
            signal.squares[reached] = near.squares[i]
            signal.audible[audible] = reached
            audible += in_range | (self.energy[radio] >= self.sense)
            reached += 1
        signal.reached = reached
        signal.audible_count = audible

    def act(self, kind: int, argument: Any) -> None:
        if kind == _NOTICED:
            self.notice(argument)
        else:
            self.end(argument)

    def notice(self, signal: Signal) -> None:
        for k in range(signal.audible_count):
            entry = signal.audible[k]
            radio = signal.radios[entry]
            signal.fates[entry] = self.try_lock(signal, entry, radio)
            if self.energy[radio] >= self.sense or self.lock_power[radio] > 0:
                self.raise_carrier(radio)

    def try_lock(self, signal: Signal, entry: int, radio: int) -> int:
        power = signal.powers[entry]
        if power < self.detection:
            return _WEAK
        if self.sending[radio]:
            return _BUSY
        if self.lock_power[radio] > 0:
            other: Signal = self.locks[radio]
            return _BUSY if other.start < signal.start - _DETECTION_TIME else _COLLISION
        if power < self.detection_sinr * (self.noise + self.energy[radio] - power):
            return _COLLISION
        self.locks[radio] = signal
        self.lock_entry[radio] = entry
        self.lock_power[radio] = power
        self.errors[radio] = 0.0
        self.judged_until[radio] = signal.start + self.preamble_time
        return _LOCKED

    def judge(self, radio: int, now: float) -> None:
        """Add the errors of the stretch that ends now, before the energy at a radio changes."""
        since = self.judged_until[radio]
        if now <= since:
            return
        self.judged_until[radio] = now
        power = self.lock_power[radio]
        disturbance = self.noise + max(0.0, self.energy[radio] - power)
        if power >= self.data_curve.clean * disturbance and self.errors[radio] == 0:
            return  # no part of a signal is more fragile than its data
        sinr = power / disturbance
        signal: Signal = self.locks[radio]
        header_end = signal.start + self.preamble_time + self.header_time
        if since < header_end:
            seconds = min(now, header_end) - since
            self.errors[radio] += seconds * self.header_curve.errors_a_second(sinr)
            if now < header_end:
                return
            if self.fails(radio):
                self.unlock(radio, _COLLISION)
                return
            self.errors[radio] = 0.0
            since = header_end
        curve = self.ack_curve if signal.is_ack else self.data_curve
        self.errors[radio] += (now - since) * curve.errors_a_second(sinr)

    def fails(self, radio: int) -> bool:
        return self.errors[radio] > 0 and self.dice.roll() >= exp(-self.errors[radio])

    def unlock(self, radio: int, fate: int) -> None:
        signal: Signal = self.locks[radio]
        signal.fates[self.lock_entry[radio]] = fate
        self.lock_power[radio] = 0.0

    def end(self, signal: Signal) -> None:
        now = self.medium.now
        for entry in range(signal.reached):
            radio = signal.radios[entry]
            if self.lock_power[radio] > 0:
                self.judge(radio, now)
            self.signal_count[radio] -= signal.powers[entry] > 0
            # Silence is exactly 0, so that rounding errors cannot pile up.
            left = self.energy[radio] - signal.powers[entry]
            self.energy[radio] = left if self.signal_count[radio] else 0.0
        self.conclude(signal, now)
        self.sending[signal.sender] = 0
        listener: Listener = self.listeners[signal.sender]
        listener.on_sent(signal)
        self.lower_carrier(signal.sender)
        for entry in range(signal.reached):
            radio = signal.radios[entry]
            if self.busy[radio] & (self.energy[radio] < self.sense):
                self.lower_carrier(radio)
        self.spare_signals.append(signal)

    def conclude(self, signal: Signal, now: float) -> None:
        """Decide who decoded a signal, and enter what became of it at each intended receiver."""
        frame = signal.frame
        ledger = self.medium.ledger
        positions = self.medium.positions
        unaccounted = frame.to >= 0 and not signal.is_ack
        for k in range(signal.audible_count):
            entry = signal.audible[k]
            radio = signal.radios[entry]
            station = radio // self.channels
            present = positions.is_present(station, now)
            if signal.fates[entry] == _LOCKED:
                self.decode(signal, entry, radio, present)
            if frame.to < 0:
                if signal.squares[entry] > self.range_square:
                    continue
            elif unaccounted and station == frame.to:
                unaccounted = False
            else:
                continue
            if not present:
                ledger.missed_gone[frame.row] += 1
            elif signal.fates[entry] == _LOCKED:
                ledger.heard[frame.row] += 1
            elif signal.fates[entry] == _COLLISION:
                ledger.missed_collision[frame.row] += 1
            elif signal.fates[entry] == _BUSY:
                ledger.missed_busy[frame.row] += 1
            else:
                ledger.missed_weak[frame.row] += 1
        if unaccounted:
            if positions.is_present(frame.to, now):
                ledger.missed_weak[frame.row] += 1
            else:
                ledger.missed_gone[frame.row] += 1

    def decode(self, signal: Signal, entry: int, radio: int, present: bool) -> None:
        self.lock_power[radio] = 0.0
        if not present:
            return
        listener: Listener = self.listeners[radio]
        if not self.fails(radio):
            listener.on_decoded(signal, signal.squares[entry])
            return
        # Blame the noise if it would have caused most of the errors by itself.
        seconds = signal.end - signal.start - self.preamble_time - self.header_time
        by_noise = seconds * self.data_curve.errors_a_second(signal.powers[entry] / self.noise)
        signal.fates[entry] = _WEAK if by_noise > min(1.0, self.errors[radio] / 2) else _COLLISION
        listener.on_garbled()

    def raise_carrier(self, radio: int) -> None:
        if not self.busy[radio]:
            self.busy[radio] = 1
            listener: Listener = self.listeners[radio]
            listener.on_busy()

    def lower_carrier(self, radio: int) -> None:
        if self.sending[radio] or self.lock_power[radio] > 0 or self.energy[radio] >= self.sense:
            return
        self.busy[radio] = 0
        listener: Listener = self.listeners[radio]
        listener.on_idle()

    def locked_until(self, radio: int) -> float:
        """When the signal that a radio is locked on to ends; 0 if there is none."""
        if self.lock_power[radio] == 0:
            return 0.0
        signal: Signal = self.locks[radio]
        return signal.end
