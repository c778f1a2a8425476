# cython: boundscheck=False, wraparound=False
"""The physical layer of every radio: what is on the air at each, and what each decodes.

Radio `station × 2^shift + channel` has that entry in `Air.at`. A signal adds to a radio's
energy as it starts. `DETECTION_TIME` later the radio notices: it senses a carrier if the energy is
high enough, and locks on if it is free and the preamble stands out. It keeps that lock to the end,
whatever else arrives, unless the header fails or it has to transmit. Each stretch of constant
interference adds to the expected number of errors, and one draw at the end decides.

Signals overlap here as they do at their senders, which keeps it to two events a signal. The time
that one takes to arrive is passed on to the MAC, where it decides who collides.
"""

from collections.abc import Sequence
from typing import Any

import cython
import numpy as np

from mobility import StreetMap
from testbed.engine.arrays import Arrays, lines
from testbed.engine.clock import Actor
from testbed.radio.base import BaseMedium, MacFrame
from testbed.radio.budget import DETECTION_SINR_DB, DETECTION_TIME, ROUNDING, link_budget, ratio
from testbed.radio.lookups import ErrorCurve, RandomStream, generator
from testbed.radio.positions import Neighbours
from testbed.radio.propagation import Propagation
from testbed.radio.settings import RadioSettings

if cython.compiled:
    from cython.cimports.libc.math import exp
else:
    from math import exp

    from testbed.radio.base import travel_time

_NOTICED, _HEADER_ENDED, _ENDED = 0, 1, 2  # events
_WEAK, _COLLISION, _BUSY, _LOCKED = 0, 1, 2, 3  # how a signal fares at one radio
_DETECTION_TIME = DETECTION_TIME
_INFINITY = float("inf")


class Signal:
    """One transmission of a frame or of its acknowledgement. Signals are reused.

    Entry `i` of `radios`, `powers`, `squares` and `fates` is about one radio that it reaches.
    `audible` lists the entries that may decode it, or should; and until it is noticed, also those
    at which it raises a carrier.
    """

    frame: MacFrame
    is_ack: bool
    sender: int
    start: float
    end: float

    def __init__(self) -> None:
        self.capacity = self.reached = self.audible_count = 0

    def make_room(self, count: int) -> None:
        if count > self.capacity:
            self.capacity = 2 * count
            self.memory = memory = Arrays()
            self.radios = memory.integers(np.zeros(self.capacity))
            self.powers = memory.floats(np.zeros(self.capacity))
            self.squares = memory.floats(np.zeros(self.capacity))
            self.fates = memory.integers(np.zeros(self.capacity))
            self.audible = memory.integers(np.zeros(self.capacity))


class PlainRadioState:
    """What is on the air at one radio. Compiled, it is a struct that fills one cache line."""

    energy = 0.0
    changed_at = 0.0  # when the energy last did
    idle_since = 0.0
    busy = sending = 0
    contending = 0  # its MAC wants to hear of the carrier
    # About the signal that it is locked on to. Without one, `lock_power` is 0.
    lock_entry = 0
    lock_power = 0.0
    errors = 0.0  # expected, up to `changed_at`
    harmless = 0.0  # energy that adds no errors


class PhyListener(Actor):
    """What the physical layer tells one MAC. Each thing happens there in `delay` seconds."""

    def on_busy(self, delay: float) -> None:
        raise NotImplementedError

    def on_idle(self) -> None:
        raise NotImplementedError

    def on_sent(self, signal: Signal) -> None:
        raise NotImplementedError

    def on_decoded(self, signal: Signal, delay: float) -> None:
        raise NotImplementedError

    def on_garbled(self, delay: float) -> None:
        """A frame's header decoded, and the rest did not."""
        raise NotImplementedError


class Air(Actor):
    """Carries signals, and notes on a frame who missed it and why."""

    at: Sequence[PlainRadioState]

    def __init__(
        self,
        medium: BaseMedium,
        settings: RadioSettings,
        street_map: StreetMap,
        seed: int,
    ) -> None:
        self.medium = medium
        self.clock = self.medium.clock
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
        self.random = RandomStream(generator(seed, "decoding").random)
        self.near = Neighbours(self.medium.world, max(budget.reach, settings.range * ROUNDING))
        self.propagation = Propagation(settings, budget, street_map, seed)
        self.spare_signals: list[Signal] = []

        self.shift = 0
        self.channels = settings.count
        self.listeners: list[Any] = []
        self.locks: list[Any] = []  # the signal that each is locked on to
        self.memory = Arrays()

    def make_room(self, radios: Sequence[int]) -> None:
        """For stations with so many radios. Those that it had keep their numbers and state."""
        old = len(self.locks)
        if not old:
            self.shift = (max(self.channels, max(radios, default=1)) - 1).bit_length()
        if max(radios, default=0) > 1 << self.shift:
            raise ValueError(
                f"a station that joins later can have {1 << self.shift} radios at most"
            )
        count = len(radios) << self.shift
        self.fewest_radios = min(radios, default=0)
        self.listeners += [None] * (count - old)
        self.locks += [None] * (count - old)
        self.near.make_room(len(radios))
        memory = Arrays()
        self.radio_counts = memory.integers(radios)
        self.arriving = memory.floats(np.zeros(len(radios)))  # scratch: powers
        self.falling = memory.integers(np.zeros(len(radios)))  # scratch: entries of a signal
        if cython.compiled:
            at = cython.cast("RadioState *", memory.address(memory.keep(lines(count), float)))
        else:
            at = [PlainRadioState() for _ in range(count)]
        for radio in range(count):
            if radio < old:
                at[radio] = self.at[radio]
            else:
                at[radio].harmless = _INFINITY
        self.at = at
        self.memory = memory

    def transmit(self, radio: int, frame: MacFrame, is_ack: bool, airtime: float) -> None:
        """Start a signal from a radio whose station is present."""
        now = self.clock.now
        signal: Signal = self.spare_signals.pop() if self.spare_signals else Signal()
        signal.frame = frame
        signal.is_ack = is_ack
        signal.sender = radio
        signal.start = now
        signal.end = now + airtime
        if self.at[radio].lock_power > 0:
            self.unlock(radio, _BUSY)
        self.at[radio].sending = 1
        self.raise_carrier(radio, 0.0)
        self.spread(signal, frame.to if is_ack else frame.sender, now)
        self.clock.push(now + _DETECTION_TIME, self, _NOTICED, signal)
        self.clock.push(signal.end, self, _ENDED, signal)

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
            if channel >= self.fewest_radios and channel >= self.radio_counts[near.stations[i]]:
                continue
            radio = (near.stations[i] << self.shift) + channel
            self.add_energy(radio, power, now)
            signal.radios[reached] = radio
            signal.powers[reached] = power
            signal.squares[reached] = near.squares[i]
            signal.audible[audible] = reached
            # `&` and `|` make no branches, which here could not be predicted.
            is_new_carrier = (self.at[radio].energy >= self.sense) & (self.at[radio].busy == 0)
            audible += in_range | (power >= self.detection) | is_new_carrier
            reached += 1
        signal.reached = reached
        signal.audible_count = audible

    def add_energy(self, radio: int, power: float, now: float) -> None:
        if self.at[radio].energy > self.at[radio].harmless:
            self.judge(radio, now)
        self.at[radio].changed_at = now
        energy = self.at[radio].energy + power
        # Less than any signal is a rounding error, which must not pile up.
        self.at[radio].energy = energy * (2 * energy > self.cutoff)

    def act(self, kind: int, argument: Any) -> None:
        if kind == _NOTICED:
            self.notice(argument)
        elif kind == _HEADER_ENDED:
            self.end_header(argument)
        else:
            self.end(argument)

    def notice(self, signal: Signal) -> None:
        kept = 0
        for k in range(signal.audible_count):
            entry = signal.audible[k]
            radio = signal.radios[entry]
            signal.fates[entry] = fate = self.try_lock(signal, entry, radio)
            if self.at[radio].energy >= self.sense or fate == _LOCKED:
                self.raise_carrier(radio, signal.squares[entry])
            signal.audible[kept] = entry
            kept += (fate != _WEAK) | (signal.squares[entry] <= self.range_square)
        signal.audible_count = kept

    def try_lock(self, signal: Signal, entry: int, radio: int) -> int:
        power = signal.powers[entry]
        if power < self.detection:
            return _WEAK
        if self.at[radio].sending:
            return _BUSY
        if self.at[radio].lock_power > 0:
            other: Signal = self.locks[radio]
            if signal.start < other.start + self.preamble_time:
                header_end = other.start + self.preamble_time + self.header_time
                self.clock.push(max(header_end, self.clock.now), self, _HEADER_ENDED, radio)
            return _BUSY if other.start < signal.start - _DETECTION_TIME else _COLLISION
        if power < self.detection_sinr * (self.noise + self.at[radio].energy - power):
            return _COLLISION
        self.locks[radio] = signal
        self.at[radio].lock_entry = entry
        self.at[radio].lock_power = power
        self.at[radio].errors = 0.0
        # No part of a signal is more fragile than its data.
        self.at[radio].harmless = power + power / self.data_curve.clean - self.noise
        return _LOCKED

    def end_header(self, radio: int) -> None:
        """A radio that loses a header to a hit on its preamble loses the carrier too, as in ns-3.

        It takes the channel to be idle until it notices the next signal.
        """
        if self.at[radio].lock_power > 0:
            self.add_energy(radio, 0.0, self.clock.now)
            if self.at[radio].lock_power == 0:
                self.go_idle(radio, 0.0)

    def judge(self, radio: int, now: float) -> None:
        """Add the errors of the stretch that ends now, before the energy at a radio changes."""
        signal: Signal = self.locks[radio]
        since = max(self.at[radio].changed_at, signal.start + self.preamble_time)
        if now <= since:
            return
        power = self.at[radio].lock_power
        sinr = power / (self.noise + max(0.0, self.at[radio].energy - power))
        header_end = signal.start + self.preamble_time + self.header_time
        if since < header_end:
            seconds = min(now, header_end) - since
            self.at[radio].errors += seconds * self.header_curve.errors_a_second(sinr)
            if now < header_end:
                self.at[radio].harmless = -1.0  # come back for the header's verdict
                return
            if self.fails(radio):
                self.unlock(radio, _COLLISION)
                return
            self.at[radio].errors = 0.0
            since = header_end
        curve = self.ack_curve if signal.is_ack else self.data_curve
        self.at[radio].errors += (now - since) * curve.errors_a_second(sinr)

    def fails(self, radio: int) -> bool:
        return self.at[radio].errors > 0 and self.random.draw() >= exp(-self.at[radio].errors)

    def unlock(self, radio: int, fate: int) -> None:
        signal: Signal = self.locks[radio]
        signal.fates[self.at[radio].lock_entry] = fate
        self.at[radio].lock_power = 0.0
        self.at[radio].harmless = _INFINITY

    def end(self, signal: Signal) -> None:
        now = self.clock.now
        quiet = 0
        for entry in range(signal.reached):
            radio = signal.radios[entry]
            self.add_energy(radio, -signal.powers[entry], now)
            self.falling[quiet] = entry
            quiet += self.at[radio].busy & (self.at[radio].energy < self.sense)
        self.conclude(signal, now)
        self.at[signal.sender].sending = 0
        listener: PhyListener = self.listeners[signal.sender]
        listener.on_sent(signal)
        self.lower_carrier(signal.sender, 0.0)
        for k in range(quiet):
            self.lower_carrier(signal.radios[self.falling[k]], signal.squares[self.falling[k]])
        self.spare_signals.append(signal)

    def conclude(self, signal: Signal, now: float) -> None:
        """Decide who decoded a signal, and enter what became of it at each intended receiver."""
        frame = signal.frame
        world = self.medium.world
        unaccounted = frame.to >= 0 and not signal.is_ack
        for k in range(signal.audible_count):
            entry = signal.audible[k]
            radio = signal.radios[entry]
            station = radio >> self.shift
            present = world.is_present(station, now)
            if signal.fates[entry] == _LOCKED:
                self.decode(signal, entry, radio, present)
            if frame.to < 0:
                if signal.squares[entry] > self.range_square:
                    continue
            elif unaccounted and station == frame.to:
                unaccounted = False
            else:
                continue
            if self.medium.on_miss is not None and frame.to < 0:  # noqa: SIM102
                if not present or signal.fates[entry] != _LOCKED:
                    why = signal.fates[entry] if present else 3
                    self.medium.on_miss(frame.content, frame.id, station, why)
            if not present:
                frame.missed_gone += 1
            elif signal.fates[entry] == _LOCKED:
                frame.heard += 1
            elif signal.fates[entry] == _COLLISION:
                frame.missed_collision += 1
            elif signal.fates[entry] == _BUSY:
                frame.missed_busy += 1
            else:
                frame.missed_weak += 1
        if unaccounted:
            if world.is_present(frame.to, now):
                frame.missed_weak += 1
            else:
                frame.missed_gone += 1

    def decode(self, signal: Signal, entry: int, radio: int, present: bool) -> None:
        self.unlock(radio, _LOCKED)
        if not present:
            return
        listener: PhyListener = self.listeners[radio]
        if not self.fails(radio):
            listener.on_decoded(signal, travel_time(signal.squares[entry]))
            return
        # Blame the noise if it would have caused most of the errors by itself.
        seconds = signal.end - signal.start - self.preamble_time - self.header_time
        by_noise = seconds * self.data_curve.errors_a_second(signal.powers[entry] / self.noise)
        signal.fates[entry] = (
            _WEAK if by_noise > min(1.0, self.at[radio].errors / 2) else _COLLISION
        )
        listener.on_garbled(travel_time(signal.squares[entry]))

    def raise_carrier(self, radio: int, square: float) -> None:
        if not self.at[radio].busy:
            self.at[radio].busy = 1
            if self.at[radio].contending:
                listener: PhyListener = self.listeners[radio]
                listener.on_busy(travel_time(square))

    def lower_carrier(self, radio: int, square: float) -> None:
        if (
            self.at[radio].sending
            or self.at[radio].lock_power > 0
            or self.at[radio].energy >= self.sense
        ):
            return
        self.go_idle(radio, travel_time(square))

    def go_idle(self, radio: int, delay: float) -> None:
        self.at[radio].busy = 0
        self.wait_until(radio, self.clock.now + delay)
        if self.at[radio].contending:
            listener: PhyListener = self.listeners[radio]
            listener.on_idle()

    def wait_until(self, radio: int, time: float) -> None:
        """A radio's channel does not count as idle before this time."""
        self.at[radio].idle_since = max(self.at[radio].idle_since, time)

    def locked_until(self, radio: int) -> float:
        """When the signal that a radio is locked on to ends; 0 if there is none."""
        if self.at[radio].lock_power == 0:
            return 0.0
        signal: Signal = self.locks[radio]
        return signal.end
