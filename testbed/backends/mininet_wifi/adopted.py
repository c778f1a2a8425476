"""The network of a user's script, as the network of an emulated run."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from testbed.backends import ethernet
from testbed.backends.emulation import Network, Seat, Sent
from testbed.backends.emulation.links import Addresses, DirectWire, Opener, RenamedLink, WireEnd
from testbed.backends.mininet_wifi.hwsim import HwsimAir
from testbed.backends.mininet_wifi.interfaces import rejoiner
from testbed.backends.mininet_wifi.monitor import MonitoredRadio
from testbed.backends.mininet_wifi.network import HwsimNetwork
from testbed.backends.mininet_wifi.survey import Survey
from testbed.config.errors import InputError
from testbed.ndn.faces import RADIO, WIRE
from testbed.scenario.plan import RunPlan


class DirectNetwork(Network):
    """One in which the hub carries no radio's frames."""

    def __init__(self, seats: list[Seat], stack: ExitStack, unseen: tuple[str, ...]) -> None:
        self.unseen = unseen
        self._seats = seats
        self._silence = os.eventfd(0)
        stack.callback(os.close, self._silence)

    def seat(self, station: int) -> Seat:
        return self._seats[station]

    def retuner(self, station: int, radio: int, stack: ExitStack) -> Callable[[], None]:
        return rejoiner(self._seats[station].radios[radio], stack)

    def fileno(self) -> int:
        return self._silence

    def read(self) -> tuple[Sent, ...]:
        return ()

    def deliver(self, station: int, radio: int, frame: bytes, token: Any) -> None:
        raise AssertionError("nothing was read")


class _AdoptedNetwork(HwsimNetwork):
    """Our medium, on radios that have other addresses than ours."""

    unseen = ("wired",)

    def __init__(self, air: HwsimAir, seats: list[Seat], addresses: Addresses) -> None:
        super().__init__(air)
        self._seats, self._addresses = seats, addresses

    def read(self) -> Iterator[Sent]:
        for station, radio, frame, token in super().read():
            yield station, radio, self._addresses.to_ours(frame), token


def adopt(survey: Survey, plan: RunPlan, stack: ExitStack) -> Network:
    """Take over the radios, unless wmediumd has them. They are given back by `stack`."""
    radios = {
        (station, number): radio
        for station, each in enumerate(survey.found)
        for number, radio in enumerate(each.radios)
    }
    real = {ethernet.mac_address(at, RADIO, n): radio.address for (at, n), radio in radios.items()}
    addresses = Addresses(real)
    seats = [_seat(survey, station, addresses) for station in range(len(survey.found))]
    if survey.uses_wmediumd or not radios:
        return DirectNetwork(seats, stack, ("frames", "wired"))
    try:
        air = stack.enter_context(closing(HwsimAir(is_apart=False)))
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        raise InputError(
            "another program is the medium of this machine's virtual radios: a wmediumd that an "
            "earlier script left, or a second attach. Stop it, or add --guest"
        ) from None
    for (station, number), radio in radios.items():
        air.take(station, number, seats[station].namespace, radio.first_address, radio.device)
    network = _AdoptedNetwork(air, seats, addresses)
    network.introduce_neighbours(plan, real)
    return network


def _seat(survey: Survey, station: int, addresses: Addresses) -> Seat:
    found = survey.found[station]
    links: dict[tuple[int, int], Opener] = {}
    for number, radio in enumerate(found.radios):
        own = ethernet.mac_address(station, RADIO, number)
        links[RADIO, number] = (
            partial(MonitoredRadio, radio.interface, own, addresses)
            if survey.uses_wmediumd
            else partial(RenamedLink, radio.interface, addresses)
        )
    wires = {}
    for number, cable in enumerate(survey.cables):
        ends = {
            at: WireEnd(interface, address, ethernet.mac_address(at, WIRE, number))
            for at, interface, address in cable.ends
        }
        if station in ends:
            links[WIRE, number] = partial(DirectWire, ends[station], ends[sum(ends) - station])
            wires[number] = ends[station].interface
    return Seat(found.namespace, tuple(radio.interface for radio in found.radios), links, wires)
