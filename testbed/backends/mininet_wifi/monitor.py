"""A station's radio when wmediumd is the medium.

Frames leave by the radio's own interface, and come in by a monitor beside it. The monitor has the
first frame from a new sender, which the interface drops. It also shows each frame that the radio
has sent, and whether it was acknowledged. See radiotap.org for its header.

wmediumd gives a unicast to its addressee alone. So if any station overhears, each unicast is
followed by a copy with the group bit set, which the addressee ignores.
"""

import select
import socket
import struct
import time
from contextlib import suppress
from typing import NamedTuple

from testbed.backends import ethernet
from testbed.backends.emulation import linux
from testbed.backends.emulation.exchange import fingerprint
from testbed.backends.emulation.links import Addresses, DirectLink, LinkOwner, as_group
from testbed.backends.mininet_wifi.hwsim import to_ethernet
from testbed.backends.mininet_wifi.interfaces import add_monitor
from testbed.config.errors import RunError
from testbed.radio.outcome import Outcome

_ALL_PROTOCOLS = 3
_NDN = ethernet.NDN_ETHERTYPE.to_bytes(2)
_EXPERIMENTAL = b"\x88\xb5"
_RADIOTAP = struct.Struct("<xxHI")  # the header's length, and which fields it has
_HAS_RATE, _HAS_TX_FLAGS, _FAILED = 1 << 2, 1 << 15, 1
_GREETINGS, _SECONDS_A_GREETING = 10, 2.0


class Seen(NamedTuple):
    """A data frame on a monitor."""

    frame: bytes  # in its Ethernet form
    is_own: bool
    has_failed: bool


def read_radiotap(data: bytes) -> Seen | None:
    """None for anything but a data frame."""
    if len(data) < _RADIOTAP.size:
        return None
    length, fields = _RADIOTAP.unpack_from(data)
    if (frame := to_ethernet(data[length:])) is None:
        return None
    if not fields & _HAS_TX_FLAGS:
        return Seen(frame, False, False)
    # In the kernel's report of a transmission, only a padded rate can come before the flags.
    return Seen(frame, True, bool(data[_RADIOTAP.size + 2 * bool(fields & _HAS_RATE)] & _FAILED))


class MonitoredRadio(DirectLink):
    """`own` is the address by which stations know it."""

    def __init__(self, interface: str, own: bytes, addresses: Addresses, owner: LinkOwner) -> None:
        monitor = f"ndn-mon{socket.if_nametoindex(interface)}"
        self._lifeline = add_monitor(interface, monitor)
        linux.bring_up(monitor)
        super().__init__(linux.packet_socket(monitor, _ALL_PROTOCOLS), owner)
        self._out = linux.packet_socket(interface, 0)
        self._own, self._addresses = own, addresses
        self._greet(interface)

    def _greet(self, interface: str) -> None:
        """wmediumd cannot reach a radio until that has sent something."""
        greeting = self._addresses.to_real(b"\xff" * 6 + self._own + _EXPERIMENTAL + bytes(2))
        for _ in range(_GREETINGS):
            with suppress(OSError):
                self._out.send(greeting)
            deadline = time.monotonic() + _SECONDS_A_GREETING
            while select.select([self._raw], [], [], max(0, deadline - time.monotonic()))[0]:
                if (seen := read_radiotap(self._next()[0])) and seen.is_own and not seen.has_failed:
                    return
        raise RunError(
            f"wmediumd does not take the frames of {interface}. It knows a radio by the address "
            "that it had at net.configureNodes(), so do not change that afterwards"
        )

    def send(self, frame: bytes, /) -> None:
        self._out.send(real := self._addresses.to_real(frame))
        if not frame[0] & 1 and self._owner.board.overhearers[0]:
            self._out.send(as_group(real))

    def recv(self, size: int, /) -> bytes:
        while True:
            data, when = self._next()
            if (seen := read_radiotap(data)) is None or seen.frame[12:14] != _NDN:
                continue
            frame = self._addresses.to_ours(seen.frame[:size])
            if seen.has_failed and not frame[0] & 1:
                self._fail(fingerprint(frame), when)
            elif not seen.is_own and frame[:6] != as_group(self._own):
                return self._arrived(frame, when, is_addressee=frame[:6] == self._own)

    def _fail(self, mark: int, when: float) -> None:
        owner = self._owner
        self._settle(owner.board.due(mark)[1], when, Outcome.RETRIES_SPENT)
        owner.clock.advance(when)
        owner.give_up(mark)
