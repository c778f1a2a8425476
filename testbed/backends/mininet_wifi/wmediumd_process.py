"""`radio.medium=wmediumd`: the user's own wmediumd as the medium of one of our topologies.

It runs in the radios' own network namespace, with a /run of its own, so that it meets no other. It
is told of the stations' places ten times a second. Its loss grows with the distance to the power
`radio.exponent`, and is set so that a full-sized broadcast reaches `radio.range`.
"""

import math
import os
import socket
import struct
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import IO

from testbed.backends import Options, ethernet
from testbed.backends.emulation import Seat, linux
from testbed.backends.emulation.links import Addresses
from testbed.backends.guest.programs import find
from testbed.backends.mininet_wifi import hwsim
from testbed.backends.mininet_wifi.adopted import DirectNetwork
from testbed.backends.mininet_wifi.monitor import MonitoredRadio
from testbed.backends.mininet_wifi.wmediumd import NOISE, loss_at_one_metre
from testbed.config.errors import InputError, RunError
from testbed.ndn.faces import RADIO
from testbed.scenario.plan import RunPlan

_POWER, _ANTENNAS = 17, 10  # dBm; dB, of the two together
_LEAST_SNR = (
    3  # dB, at which its theory passes nine in ten frames of 1,100 bytes at its lowest rate
)
_MOVE = struct.Struct("!B6sfff")
_MOVE_REQUEST, _ANSWER_SIZE = 13, _MOVE.size + 2
_FAR = 1e6  # metres between the places of stations that are off the road
_SECONDS_TO_ANSWER = 30

Place = tuple[float, float, float]


def check(options: Options) -> None:
    """Refuse a run that cannot have wmediumd."""
    if options.backend != "mininet-wifi":
        raise InputError("radio.medium=wmediumd needs virtual radios: add --backend mininet-wifi")
    if not find("wmediumd"):
        raise InputError(
            "radio.medium=wmediumd needs the program wmediumd on PATH, as Mininet-WiFi installs it"
        )


def configuration(plan: RunPlan, radios: Sequence[bytes]) -> str:
    """wmediumd's file, in libconfig's syntax."""
    radio = plan.radio
    at_range = loss_at_one_metre(hwsim.megahertz(hwsim.CHANNELS[0]))
    at_range += 10 * radio.exponent * math.log10(radio.range)
    # It rounds the loss down, so the last decibel is lost just past the range.
    offset = _POWER + _ANTENNAS - NOISE - _LEAST_SNR + 0.999 - at_range
    ids = ", ".join(f'"{address.hex(":")}"' for address in radios)
    places = ", ".join(f"({_FAR * number:.1f}, 0.0, 0.0)" for number in range(len(radios)))
    powers = ", ".join(f"{_POWER:.1f}" for _ in radios)
    return (
        f"ifaces: {{ ids = [{ids}]; enable_interference = true; }};\n"
        f'model: {{ type = "path_loss"; positions = ({places}); tx_powers = ({powers});\n'
        f'model_name = "log_distance"; path_loss_exp = {radio.exponent:f}; xg = {offset:f}; }};\n'
    )


class WmediumdNetwork(DirectNetwork):
    """Stations are seated in the order of their addresses."""

    def __init__(self, plan: RunPlan, stack: ExitStack) -> None:
        super().__init__([], stack, ("frames",))
        if any(station.tuning for station in plan.stations):
            raise InputError(
                "radio.medium=wmediumd cannot give a station radio settings of its own"
            )
        self._plan = plan
        self._radios = [
            (address, ethernet.mac_address(address, RADIO, radio))
            for address, station in enumerate(plan.stations)
            for radio in range(station.radios)
        ]
        self._told: dict[bytes, Place] = {}
        hwsim.load_module()
        self._log = stack.enter_context(tempfile.TemporaryFile(prefix="vndn-"))  # noqa: SIM115
        stack.callback(os.close, home := linux.new_namespace())
        with linux.inside(f"/proc/self/fd/{home}"):
            self._maker = stack.enter_context(closing(hwsim.HwsimMaker()))
            file = stack.enter_context(tempfile.TemporaryFile("w", prefix="vndn-"))  # noqa: SIM115
            print(configuration(plan, [mac for _, mac in self._radios]), file=file, flush=True)
            self._process = _start(file.fileno(), self._log)
        stack.callback(self._process.wait)
        stack.callback(self._process.kill)
        self._server = stack.enter_context(socket.socket(socket.AF_UNIX))
        self._connect()

    def _connect(self) -> None:
        deadline = time.monotonic() + _SECONDS_TO_ANSWER
        while self._server.connect_ex(f"/proc/{self._process.pid}/root/run/wmediumd.sock"):
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.05)
        self._server.settimeout(_SECONDS_TO_ANSWER)

    def _failure(self, what: str) -> RunError:
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").strip().splitlines()[-3:]
        return RunError(f"wmediumd {what}: {' '.join(said) or 'it gave no reason'}")

    def add(self, seat: Seat) -> None:
        """Make the next station's radios, in its namespace."""
        links = {}
        for radio, name in enumerate(seat.radios):
            mac = ethernet.mac_address(len(self._seats), RADIO, radio)
            self._maker.add(seat.namespace, name, mac)
            links[RADIO, radio] = partial(MonitoredRadio, name, mac, Addresses({}))
        self._seats.append(seat._replace(links=links))

    def started(self, origin: float, environments: Sequence[Mapping[str, str]]) -> None:
        self.follow(0.0)

    def follow(self, now: float) -> None:
        for number, (station, mac) in enumerate(self._radios):
            # It cannot work out the loss over no distance, so each radio has a height of its own.
            body = self.world.body(station)
            here = (*body.position(now), number * 1e-4)
            place = here if body.is_present(now) else (0.0, 0.0, _FAR * (number + 1))
            if place != self._told.get(mac):
                self._told[mac] = place
                self._move(mac, place)

    def _move(self, mac: bytes, place: Place) -> None:
        try:
            self._server.sendall(_MOVE.pack(_MOVE_REQUEST, mac, *place), socket.MSG_NOSIGNAL)
            if not self._server.recv(_ANSWER_SIZE):
                raise ConnectionError
        except OSError:
            self.failure = str(self._failure("stopped"))


def _start(configuration: int, log: IO[bytes]) -> "subprocess.Popen[bytes]":
    def prepare() -> None:
        linux.die_with_parent()
        linux.keep_mounts_private()
        linux.mount_memory("/run")

    return subprocess.Popen(
        [find("wmediumd") or "wmediumd", "-l", "3", "-s", "-c", f"/proc/self/fd/{configuration}"],
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        pass_fds=[configuration],
        start_new_session=True,
        preexec_fn=prepare,
    )
