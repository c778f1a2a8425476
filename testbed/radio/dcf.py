# cython: boundscheck=False, wraparound=False
"""The `dcf` medium: 802.11's distributed coordination function, without RTS/CTS.

A radio counts its backoff down in idle slots, from DIFS after the carrier, the NAV and EIFS have
all ended, and draws a new one after every transmission. As in ns-3, a frame that finds the channel
idle and no backoff left still waits DIFS, and the count of failed tries belongs to the radio: it
carries over when a frame grows too old between two tries.
"""

from typing import Any

from mobility import StreetMap
from testbed.engine.events import EventQueue
from testbed.engine.records import Journal
from testbed.engine.world import World
from testbed.radio.base import BaseMedium, MacFrame
from testbed.radio.lookups import RandomStream, generator
from testbed.radio.outcome import Outcome
from testbed.radio.phy import Air, PhyListener, Signal
from testbed.radio.settings import RadioSettings
from testbed.radio.standards import ACK_BYTES
from testbed.radio.transceiver import Transceiver

_ACCESS, _SEND_ACK, _ACK_TIMEOUT = 0, 1, 2  # events
_NEVER = -1.0
_SLOT_ROUNDING = 1e-3  # of a slot
_SENT = int(Outcome.SENT)


class DcfMedium(BaseMedium):
    """The air, a MAC for each radio, and the timing that they share."""

    def __init__(
        self,
        settings: RadioSettings,
        clock: EventQueue,
        world: World,
        journal: Journal,
        street_map: StreetMap,
        seed: int,
    ) -> None:
        super().__init__(settings, clock, world, journal)
        standard = self.standard
        self.slot = standard.slot
        self.sifs = standard.sifs
        self.difs = standard.sifs + 2 * standard.slot
        self.ack_timeout = standard.sifs + standard.slot + standard.preamble + standard.header
        self.eifs_less_difs = standard.sifs + standard.airtime(min(standard.rates), ACK_BYTES)
        self.min_window = standard.min_window
        self.max_window = standard.max_window
        self.blind_relays = settings.blind_relays
        self.random = RandomStream(generator(seed, "backoff").random)
        self.air = Air(self, settings, street_map, seed)

    def make_room(self, first: int) -> None:
        self.air.make_room(first)
        for station in range(first, len(self.radios)):
            for number in range(self.radios[station]):
                radio = (station << self.air.shift) + number
                self.air.listeners[radio] = self.make_mac(station, radio)

    def make_mac(self, station: int, radio: int) -> PhyListener:
        return Mac(self, station, radio)

    def queues(self) -> list["Mac"]:
        return list(filter(None, self.air.listeners))

    def busy_ratio(self, station: int, radio: int) -> float:
        self.check_station(station)
        if not 0 <= radio < self.radios[station]:
            raise ValueError(f"station {station} has no radio {radio}")
        self.air.load.catch_up(self.clock.now)
        return self.air.load.recent[(station << self.air.shift) + radio]

    def busy_seconds(self) -> list[float]:
        return [
            self.air.load.busy_seconds((station << self.air.shift) + radio, self.clock.now)
            for station in range(len(self.radios))
            for radio in range(self.radios[station])
        ]

    def accept(self, frame: MacFrame) -> None:
        mac: Mac = self.air.listeners[(frame.sender << self.air.shift) + frame.radio]
        mac.enqueue(frame)

    def unfinished(self) -> list[MacFrame]:
        frames = []
        for mac in self.queues():
            if mac.current is not None:
                frames.append(mac.current)
            frame = mac.first
            while frame is not None:
                frames.append(frame)
                frame = frame.behind
        return frames


class Mac(PhyListener):
    """One radio's queue and its turn on the channel."""

    def __init__(self, medium: DcfMedium, station: int, radio: int) -> None:
        self.medium = medium
        self.air = self.medium.air
        self.clock = self.medium.clock
        self.station = station
        self.radio = radio
        self.number = radio - (station << self.air.shift)  # among the station's radios
        self.transceiver: Transceiver = self.medium.equipment[station][self.number]
        self.queue_limit = self.transceiver.settings.queue_limit
        self.queue_lifetime = self.transceiver.settings.queue_lifetime
        self.aifs = self.medium.difs  # the wait before slots count
        self.min_window, self.max_window = self.medium.min_window, self.medium.max_window
        # The queue's two ends. Its frames link to each other.
        self.first: MacFrame | None = None
        self.last: MacFrame | None = None
        self.waiting = 0  # the queue's length
        self.current: MacFrame | None = None  # on the air, or waiting for its acknowledgement
        self.failures = 0
        self.window = self.min_window
        self.slots = 0  # of backoff left at `counted_until`
        self.counted_until = 0.0
        self.nav_until = self.eifs_until = 0.0
        self.blind_until = _NEVER
        self.access_at = self.timeout_at = _NEVER  # an event at any other time is stale

    def enqueue(self, frame: MacFrame) -> None:
        self.drop_expired()
        if self.waiting >= self.queue_limit:
            self.finish(frame, Outcome.QUEUE_DROP, False)
            return
        if self.waiting == 0 and self.current is None:
            busy = self.air.at[self.radio].busy
            if not busy:
                self.count_down(self.clock.now)
            if self.slots == 0:
                if (busy and self.clock.now > self.blind_until) or self.nav_until > self.clock.now:
                    self.draw_backoff()
                else:
                    self.start_afresh()
        self.air.at[self.radio].contending = 1
        if self.last is None:
            self.first = frame
        else:
            self.last.behind = frame
        self.last = frame
        self.waiting += 1
        self.contend()

    def requeue(self, frame: MacFrame) -> None:
        """Put a frame back at the head of the queue."""
        if self.last is None:
            self.last = frame
        frame.behind, self.first = self.first, frame
        self.waiting += 1

    def dequeue(self) -> MacFrame:
        frame = self.first
        assert frame is not None
        self.first, frame.behind = frame.behind, None
        if self.first is None:
            self.last = None
        self.waiting -= 1
        return frame

    def drop_expired(self) -> None:
        while self.first is not None:
            if self.first.queued_at + self.queue_lifetime > self.clock.now:
                return
            self.finish(self.dequeue(), Outcome.QUEUE_DROP, False)

    def finish(self, frame: MacFrame, outcome: int, give_up: bool) -> None:
        """Whatever ends a unicast, it was sent if its receiver decoded it."""
        self.medium.finish(frame, _SENT if frame.heard else outcome, give_up)

    # Backoff

    def draw_backoff(self) -> None:
        self.slots = int(self.medium.random.draw() * (self.window + 1))
        self.counted_until = self.clock.now
        self.air.at[self.radio].contending = 1

    def start_afresh(self) -> None:
        """A frame has found the channel idle, and no backoff left."""
        self.counted_until = self.clock.now + self.aifs

    def quiet_since(self) -> float:
        return max(self.air.at[self.radio].idle_since, self.nav_until, self.eifs_until)

    def countdown_start(self) -> float:
        return max(self.counted_until, self.quiet_since() + self.aifs)

    def count_down(self, until: float) -> None:
        """Take off the whole slots of a channel that is idle `until` then."""
        if self.slots == 0:
            return
        start = self.countdown_start()
        elapsed = (until - start) / self.medium.slot + _SLOT_ROUNDING
        if elapsed >= 1:
            passed = self.slots if elapsed >= self.slots else int(elapsed)
            self.slots -= passed
            self.counted_until = start + passed * self.medium.slot

    def contend(self) -> None:
        is_ready = self.waiting > 0 and self.current is None and self.access_at == _NEVER
        if is_ready and not self.air.at[self.radio].busy:
            end = self.countdown_start() + self.slots * self.medium.slot
            self.access_at = max(end, self.clock.now)
            self.clock.push(self.access_at, self, _ACCESS, None)

    def on_busy(self, delay: float) -> None:
        self.count_down(self.clock.now + delay)
        if self.access_at >= self.clock.now + delay:  # else the carrier comes too late
            self.access_at = _NEVER
        self.air.at[self.radio].contending = self.slots + self.waiting > 0

    def on_idle(self) -> None:
        self.contend()

    # Sending

    def act(self, kind: int, argument: Any) -> None:
        if kind == _ACCESS:
            if self.access_at == self.clock.now:
                self.access()
        elif kind == _SEND_ACK:
            if self.is_present() and not self.air.at[self.radio].sending:
                frame: MacFrame = argument
                self.air.transmit(self.radio, frame, True, frame.transceiver.ack_airtime)
        elif self.timeout_at == self.clock.now:
            self.time_out(argument)

    def is_present(self) -> bool:
        return self.medium.world.is_present(self.station, self.clock.now)

    def access(self) -> None:
        self.prepare()
        if self.waiting and not self.air.at[self.radio].sending:
            self.send_next()

    def prepare(self) -> None:
        """The backoff has ended. Drop what can no longer be sent."""
        self.access_at = _NEVER
        self.slots = 0
        if not self.is_present():
            while self.waiting:
                self.finish(self.dequeue(), Outcome.STATION_GONE, False)
            self.reset_window()
        self.drop_expired()

    def send_next(self) -> None:
        self.current = frame = self.dequeue()
        frame.add_try(self.clock.now)
        self.air.transmit(self.radio, frame, False, frame.airtime)

    def on_sent(self, signal: Signal) -> None:
        if signal.is_ack:
            return
        if signal.frame.to < 0:
            self.succeed(signal.frame)
        else:
            self.timeout_at = self.clock.now + self.medium.ack_timeout
            self.clock.push(self.timeout_at, self, _ACK_TIMEOUT, signal.frame)

    def time_out(self, frame: MacFrame) -> None:
        arriving_until = self.air.locked_until(self.radio)
        if arriving_until > self.clock.now:  # it may be the acknowledgement
            self.timeout_at = arriving_until
            self.clock.push(self.timeout_at, self, _ACK_TIMEOUT, frame)
            return
        self.failures += 1
        if self.failures < self.transceiver.tries or not self.is_present():
            self.window = min(2 * self.window + 1, self.max_window)
            self.requeue(frame)
        else:
            self.finish(frame, self.cause_of_failure(frame), True)
            self.reset_window()
        self.air.wait_until(self.radio, self.clock.now)
        self.release()

    def cause_of_failure(self, frame: MacFrame) -> int:
        if not self.medium.world.is_present(frame.to, self.clock.now):
            return Outcome.STATION_GONE
        if frame.missed_weak == frame.tries:
            return Outcome.OUT_OF_RANGE
        if self.transceiver.tries == 1 and frame.missed_collision:
            return Outcome.COLLISION
        if self.transceiver.tries == 1 and frame.missed_busy:
            return Outcome.RECEIVER_BUSY
        return Outcome.RETRIES_SPENT

    def succeed(self, frame: MacFrame) -> None:
        self.medium.finish(frame, _SENT, False)
        self.reset_window()
        self.release()

    def reset_window(self) -> None:
        self.failures = 0
        self.window = self.min_window

    def release(self) -> None:
        self.current = None
        self.timeout_at = _NEVER
        self.draw_backoff()
        self.contend()

    # Receiving

    def on_decoded(self, signal: Signal, delay: float) -> None:
        medium = self.medium
        frame = signal.frame
        arrival = self.clock.now + delay
        self.air.wait_until(self.radio, arrival)
        self.eifs_until = 0.0
        if medium.blind_relays:
            self.blind_until = arrival
        if signal.is_ack:
            if frame is self.current:
                self.succeed(frame)
            return
        if frame.to >= 0:
            if frame.to == self.station and frame.to_radio == self.number:
                self.clock.push(arrival + medium.sifs, self, _SEND_ACK, frame)
            else:
                self.nav_until = arrival + medium.sifs + frame.transceiver.ack_airtime
                if frame.to == self.station:
                    return
            if self.station in frame.decoded_by:
                return
            frame.decoded_by.add(self.station)
        if frame.sender != self.station:  # or it came from another radio of this station
            medium.deliver(frame, self.station, self.number, delay)

    def on_garbled(self, delay: float) -> None:
        self.eifs_until = self.clock.now + delay + self.medium.eifs_less_difs
