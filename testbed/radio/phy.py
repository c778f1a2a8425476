# cython: boundscheck=False, wraparound=False
"""The physical layer of every radio: what is on the air at each, and what each decodes.

Radio `station × 2^shift + number` has that entry in `Air.at`. A signal adds to a radio's
energy as it starts. `DETECTION_TIME` later the radio notices: it senses a carrier if the energy is
high enough, and locks on if it is free and the preamble stands out. It keeps that lock to the end,
whatever else arrives, unless the header fails or it has to transmit. Each stretch of constant
interference adds to the expected number of errors, and one draw at the end decides.

Signals overlap here as they do at their senders, which keeps it to two events a signal. The time
that one takes to arrive is passed on to the MAC, where it decides who collides.

While all radios are alike, the arrays of thresholds and ranges are read at their first entry only,
through a `mask` of 0, so that they take no room in the processor's cache. Otherwise the mask is -1.
"""

from collections.abc import Sequence
from typing import Any

import cython
import numpy as np

from mobility import StreetMap
from testbed.engine.arrays import Arrays, lines
from testbed.engine.clock import Actor
from testbed.radio.base import BaseMedium, MacFrame
from testbed.radio.budget import DETECTION_SINR_DB, DETECTION_TIME, weakest_mean
from testbed.radio.load import LoadMeter, PlainRadioState
from testbed.radio.lookups import MeasuredCurve, RandomStream, generator
from testbed.radio.path_loss import path_loss, ratio
from testbed.radio.positions import Neighbours
from testbed.radio.propagation import Emission, Propagation
from testbed.radio.radios import Radio
from testbed.radio.settings import RadioSettings
from testbed.radio.transceiver import Transceiver, error_curve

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

    Entry `i` of `radios`, `powers`, `squares` and `fates` is about one radio that it reaches, and
    so is entry `i & mask` of `range_squares`.
    `audible` lists the entries that may decode it, or should; and until it is noticed, also those
    at which it raises a carrier.
    """

    frame: MacFrame
    is_ack: bool
    sender: int
    mask: int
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
            self.range_squares = memory.floats(np.zeros(self.capacity))
            self.fates = memory.integers(np.zeros(self.capacity))
            self.audible = memory.integers(np.zeros(self.capacity))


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
        self.detection_sinr = ratio(DETECTION_SINR_DB)
        self.preamble_time = standard.preamble
        self.header_time = standard.header
        self.header_curve = error_curve(settings.standard, min(standard.rates))
        self.random = RandomStream(generator(seed, "decoding").random)
        self.near = Neighbours(self.medium.world, 1.0)
        self.propagation = Propagation(settings, street_map, seed)
        self.load = LoadMeter()
        usual = self.medium.transceiver(Radio(0, settings))
        self.emission = usual.emission(usual.height)
        self.range_square = usual.range_square(usual)
        self.kinds = 0  # of transceiver, that it has prepared for
        self.spare_signals: list[Signal] = []

        self.shift = 0
        self.channels = settings.count
        self.listeners: list[Any] = []
        self.locks: list[Any] = []  # the signal that each is locked on to
        self.transceivers: list[Any] = []
        self.memory = Arrays()

    def make_room(self, first: int) -> None:
        """The medium's stations from `first` on are new. The others' radios keep their state."""
        radios, old = self.medium.radios, len(self.locks)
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
        self.transceivers += [self.medium.transceiver(Radio(0, self.medium.settings))] * (
            count - old
        )
        for station in range(first, len(radios)):
            start = station << self.shift
            self.transceivers[start : start + radios[station]] = self.medium.equipment[station]
        if self.kinds != len(self.medium.transceivers):
            self.survey()
        self.near.make_room(len(radios))
        memory = Arrays()
        self.mask = 0 if self.medium.is_uniform else -1
        budgets = []
        for each in self.transceivers[: count if self.mask else 1]:
            budgets.append(each.budget)
        self.noise = memory.floats([budget.noise for budget in budgets])
        self.detection = memory.floats([budget.detection for budget in budgets])
        self.sense = memory.floats([budget.sense for budget in budgets])
        self.radio_counts = memory.integers(radios)
        self.arriving = memory.floats(np.zeros(len(radios)))  # scratch: powers
        self.falling = memory.integers(np.zeros(count))  # scratch: entries of a signal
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
        self.load.watch(at, count)

    def survey(self) -> None:
        """Find how faint a signal, and so how distant a station, can matter to any radio."""
        medium = self.medium
        self.kinds = len(medium.transceivers)
        self.cutoff = faintest = _INFINITY
        self.highest = 0.0
        self.has_measured_curves = False
        for each in medium.transceivers.values():
            self.cutoff = min(self.cutoff, each.budget.cutoff)
            faintest = min(faintest, each.budget.sense, each.budget.detection)
            self.highest = max(self.highest, each.height)
            self.has_measured_curves |= each.measured is not None
        self.near.reach = medium.longest_range()
        weakest_share = _INFINITY
        for each in medium.transceivers.values():
            weakest = weakest_mean(each.settings, self.cutoff, faintest)
            metres = path_loss(each.settings, self.highest).distance(weakest / each.budget.transmit)
            self.near.reach = max(self.near.reach, metres)
            if (at_one_metre := each.emission(self.highest).power_at_one_metre) > 0:
                weakest_share = min(weakest_share, weakest / at_one_metre)
        self.propagation.follow(self.cutoff, weakest_share)

    def transmit(self, radio: int, frame: MacFrame, is_ack: bool, airtime: float) -> None:
        """Start a signal from a radio whose station is present."""
        now = self.clock.now
        self.load.catch_up(now)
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
        signal.mask = self.mask
        if self.mask:
            self.spread_unequally(signal, radio >> self.shift, now)
        else:
            self.spread(signal, radio >> self.shift, now)
        self.clock.push(now + _DETECTION_TIME, self, _NOTICED, signal)
        self.clock.push(signal.end, self, _ENDED, signal)

    def spread(self, signal: Signal, station: int, now: float) -> None:
        near = self.near
        near.search(station, now)
        if self.medium.cut_off is not None:
            near.leave_out(self.medium.cut_off(station, signal.sender - (station << self.shift)))
        self.propagation.fill(self.emission, near, self.arriving)
        signal.make_room(near.found + 1)
        signal.range_squares[0] = self.range_square
        channel, sense, detection = signal.frame.radio, self.sense[0], self.detection[0]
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
            is_new_carrier = (self.at[radio].energy >= sense) & (self.at[radio].busy == 0)
            audible += in_range | (power >= detection) | is_new_carrier
            reached += 1
        signal.reached = reached
        signal.audible_count = audible

    def spread_unequally(self, signal: Signal, station: int, now: float) -> None:
        """The same, among radios with set-ups of their own.

        Fading and buildings are worked out for each station, as if it had the highest antenna.
        """
        near = self.near
        near.search(station, now)
        if self.medium.cut_off is not None:
            near.leave_out(self.medium.cut_off(station, signal.sender - (station << self.shift)))
        sender: Transceiver = self.transceivers[signal.sender]
        self.propagation.fill(sender.emission(self.highest), near, self.arriving)
        signal.make_room((near.found + 1) << self.shift)
        signal.reached = signal.audible_count = 0
        for i in range(near.found):
            self.reach_station(signal, near.stations[i], near.squares[i], self.arriving[i])
        if self.radio_counts[station] > 1:
            self.reach_station(signal, station, 0.0, sender.emission(self.highest).power(0.0))

    def reach_station(self, signal: Signal, station: int, square: float, arriving: float) -> None:
        sender: Transceiver = self.transceivers[signal.sender]
        first = station << self.shift
        for radio in range(first, first + self.radio_counts[station]):
            receiver: Transceiver = self.transceivers[radio]
            if receiver.channel_number != sender.channel_number or radio == signal.sender:
                continue
            power = arriving
            if receiver.height != self.highest and power > 0:
                at_highest: Emission = sender.emission(self.highest)
                power *= sender.emission(receiver.height).power(square) / at_highest.power(square)
            is_own = station == signal.sender >> self.shift
            range_square = -1.0 if is_own else sender.range_square(receiver)
            if power < self.cutoff:
                if square > range_square:
                    continue
                power = 0.0
            self.add_energy(radio, power, self.clock.now)
            entry = signal.reached
            signal.radios[entry] = radio
            signal.powers[entry] = power
            signal.squares[entry] = square
            signal.range_squares[entry] = range_square
            signal.reached += 1
            is_new_carrier = self.at[radio].energy >= self.sense[radio] and not self.at[radio].busy
            if square <= range_square or power >= self.detection[radio] or is_new_carrier:
                signal.audible[signal.audible_count] = entry
                signal.audible_count += 1

    def add_energy(self, radio: int, power: float, now: float) -> None:
        if self.at[radio].energy > self.at[radio].harmless:
            self.judge(radio, now)
        self.at[radio].changed_at = now
        energy = self.at[radio].energy + power
        # Less than any signal is a rounding error, which must not pile up.
        self.at[radio].energy = energy * (2 * energy > self.cutoff)

    def act(self, kind: int, argument: Any) -> None:
        self.load.catch_up(self.clock.now)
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
            if self.at[radio].energy >= self.sense[radio & self.mask] or fate == _LOCKED:
                self.raise_carrier(radio, signal.squares[entry])
            signal.audible[kept] = entry
            in_range = signal.squares[entry] <= signal.range_squares[entry & signal.mask]
            kept += (fate != _WEAK) | in_range
        signal.audible_count = kept

    def try_lock(self, signal: Signal, entry: int, radio: int) -> int:
        power = signal.powers[entry]
        if power < self.detection[radio & self.mask]:
            return _WEAK
        if self.at[radio].sending:
            return _BUSY
        if self.at[radio].lock_power > 0:
            other: Signal = self.locks[radio]
            if signal.start < other.start + self.preamble_time and self.measured(radio) is None:
                header_end = other.start + self.preamble_time + self.header_time
                self.clock.push(max(header_end, self.clock.now), self, _HEADER_ENDED, radio)
            return _BUSY if other.start < signal.start - _DETECTION_TIME else _COLLISION
        if self.has_measured_curves and self.measured(radio) is not None:
            harmless = -1.0  # the curve alone decides, from the highest energy
        else:
            noise = self.noise[radio & self.mask]
            if power < self.detection_sinr * (noise + self.at[radio].energy - power):
                return _WEAK if power < self.detection_sinr * noise else _COLLISION
            # No part of a signal is more fragile than its data.
            harmless = power + power / signal.frame.transceiver.data_curve.clean - noise
        self.locks[radio] = signal
        self.at[radio].lock_entry = entry
        self.at[radio].lock_power = power
        self.at[radio].errors = 0.0
        self.at[radio].harmless = harmless
        return _LOCKED

    def measured(self, radio: int) -> MeasuredCurve | None:
        """The curve by which a radio decodes, if it is not the theory's."""
        transceiver: Transceiver = self.transceivers[radio]
        return transceiver.measured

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
        if self.has_measured_curves and self.measured(radio) is not None:
            self.at[radio].errors = max(self.at[radio].errors, self.at[radio].energy)
            return
        signal: Signal = self.locks[radio]
        since = max(self.at[radio].changed_at, signal.start + self.preamble_time)
        if now <= since:
            return
        power = self.at[radio].lock_power
        sinr = power / (self.noise[radio & self.mask] + max(0.0, self.at[radio].energy - power))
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
        sender = signal.frame.transceiver
        curve = sender.ack_curve if signal.is_ack else sender.data_curve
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
            quiet += self.at[radio].busy & (self.at[radio].energy < self.sense[radio & self.mask])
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
        first = max(frame.to, 0) << self.shift  # of the receiver's radios
        for k in range(signal.audible_count):
            entry = signal.audible[k]
            radio = signal.radios[entry]
            station = radio >> self.shift
            present = world.is_present(station, now)
            if signal.fates[entry] == _LOCKED:
                self.decode(signal, entry, radio, present)
            if frame.to < 0:
                if signal.squares[entry] > signal.range_squares[entry & signal.mask]:
                    continue
            elif unaccounted and station == frame.to and radio == first + frame.to_radio:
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
        if self.has_measured_curves and self.measured(radio) is not None:
            fate = self.fate_by_curve(signal.powers[entry], radio)
        elif self.fails(radio):
            # Blame the noise if it would have caused most of the errors by itself.
            seconds = signal.end - signal.start - self.preamble_time - self.header_time
            snr = signal.powers[entry] / self.noise[radio & self.mask]
            by_noise = seconds * signal.frame.transceiver.data_curve.errors_a_second(snr)
            fate = _WEAK if by_noise > min(1.0, self.at[radio].errors / 2) else _COLLISION
        else:
            fate = _LOCKED
        if fate == _LOCKED:
            listener.on_decoded(signal, travel_time(signal.squares[entry]))
        else:
            signal.fates[entry] = fate
            listener.on_garbled(travel_time(signal.squares[entry]))

    def fate_by_curve(self, power: float, radio: int) -> int:
        """The noise is to blame if the same draw would have lost the frame without interference."""
        curve = self.measured(radio)
        assert curve is not None
        noise, draw = self.noise[radio & self.mask], self.random.draw()
        if draw >= curve.error_rate(power / (noise + max(0.0, self.at[radio].errors - power))):
            return _LOCKED
        return _WEAK if draw < curve.error_rate(power / noise) else _COLLISION

    def raise_carrier(self, radio: int, square: float) -> None:
        if not self.at[radio].busy:
            self.at[radio].busy = 1
            self.at[radio].busy_time -= self.clock.now
            if self.at[radio].contending:
                listener: PhyListener = self.listeners[radio]
                listener.on_busy(travel_time(square))

    def lower_carrier(self, radio: int, square: float) -> None:
        if (
            self.at[radio].sending
            or self.at[radio].lock_power > 0
            or self.at[radio].energy >= self.sense[radio & self.mask]
        ):
            return
        self.go_idle(radio, travel_time(square))

    def go_idle(self, radio: int, delay: float) -> None:
        self.at[radio].busy_time += self.at[radio].busy * self.clock.now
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
