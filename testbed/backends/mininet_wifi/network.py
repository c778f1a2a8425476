"""Virtual radios as the network of an emulated run. The namespaces' owner tunes them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from itertools import islice

import numpy as np

from testbed.backends import ethernet
from testbed.backends.emulation import Network, Seat, Sent
from testbed.backends.mininet_wifi.hwsim import HeldFrame, HwsimAir
from testbed.backends.mininet_wifi.interfaces import rejoiner
from testbed.backends.mininet_wifi.peers import MOST_PEERS, SURELY_KEPT
from testbed.ndn.faces import RADIO
from testbed.scenario.plan import RunPlan

_MOST_FRAMES_AT_ONCE = 64  # so that a flood cannot starve the medium's timers
_BEYOND_RANGE = 1.25  # for fading, and for movement between the instants that are looked at


class HwsimNetwork(Network):
    """Stations are seated in the order of their addresses."""

    def __init__(self, air: HwsimAir) -> None:
        self._air = air
        self._seats: list[Seat] = []

    def add(self, seat: Seat) -> None:
        """Make the next station's radios, in its namespace."""
        address = len(self._seats)
        self._seats.append(seat)
        for radio, name in enumerate(seat.radios):
            mac = ethernet.mac_address(address, RADIO, radio)
            self._air.add_radio(address, radio, seat.namespace, name, mac)

    def introduce_neighbours(self, plan: RunPlan, real: Mapping[bytes, bytes] = {}) -> None:
        """Once the radios are tuned: spare the run the wait at each first encounter.

        `real` has the addresses of the radios that do not have ours.
        """
        radios = [station.own_radios(plan.radio) for station in plan.stations]
        for station, others in enumerate(early_neighbours(plan)):
            for radio, (channel, _) in enumerate(radios[station]):
                senders = [
                    ethernet.mac_address(other, RADIO, number)
                    for other in others
                    for number, theirs in enumerate(radios[other])
                    if theirs.channel_number == channel
                ]
                self._air.introduce(station, radio, [real.get(s, s) for s in senders[:MOST_PEERS]])

    def seat(self, station: int) -> Seat:
        return self._seats[station]

    def retuner(self, station: int, radio: int, stack: ExitStack) -> Callable[[], None]:
        rejoin = rejoiner(self._seats[station].radios[radio], stack)

        def retune() -> None:
            rejoin()
            self._air.forget_peers(station, radio)

        return retune

    def fileno(self) -> int:
        return self._air.fileno()

    def read(self) -> Iterator[Sent]:
        for sent in islice(self._air.read(), _MOST_FRAMES_AT_ONCE):
            yield sent.station, sent.radio, sent.ethernet, sent

    def deliver(self, station: int, radio: int, frame: bytes, token: HeldFrame) -> None:
        self._air.deliver(station, radio, token)

    def overhear(self, station: int, radio: int, frame: bytes, token: HeldFrame) -> None:
        self._air.deliver(station, radio, token, overheard=True)

    def done(self, token: HeldFrame, acknowledged: bool) -> None:
        self._air.finish(token, acknowledged)


def early_neighbours(plan: RunPlan) -> list[list[int]]:
    """For each station, those that it meets before its radios would forget them, soonest first."""
    count = len(plan.stations)
    own = [radio.settings.range for station in plan.stations for radio in station.tuning]
    reach = _BEYOND_RANGE * max([plan.radio.range, *own])
    first_met = np.full((count, count), np.inf)
    for time in np.arange(0.0, min(plan.end, SURELY_KEPT) + 1):
        x, y, present = plan.trace.positions(time)
        near = np.hypot(x - x[:, None], y - y[:, None]) <= reach
        np.minimum(first_met, time, out=first_met, where=near & present & present[:, None])
    np.fill_diagonal(first_met, np.inf)
    return [np.argsort(row, kind="stable")[: np.isfinite(row).sum()].tolist() for row in first_met]
