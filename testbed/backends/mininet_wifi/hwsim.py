"""Virtual radios of the kernel's mac80211_hwsim, with this process as their only medium.

The radios are born in a namespace of their own, so they hear no other run's and need no name. The
kernel destroys them when the socket that made them closes, however the run ends. Each carries the
module's own regulatory domain, which opens the ITS band whatever the machine's domain is.
Commands and attributes are those of the kernel's mac80211_hwsim.h and nl80211.h.
"""

import errno
import fcntl
import os
import secrets
import socket
import struct
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

from testbed.backends.emulation import linux
from testbed.backends.guest.programs import find
from testbed.backends.mininet_wifi import netlink
from testbed.backends.mininet_wifi.peers import Peers
from testbed.config.errors import RunError

# Radio k's channel: first the control channel, then the service channels.
CHANNELS = (178, 172, 174, 176, 180, 182, 184)

_LOADED = Path("/sys/module/mac80211_hwsim")
_FAMILY = "MAC80211_HWSIM"
_REGISTER, _FRAME, _TRANSMITTED, _NEW_RADIO = 1, 2, 3, 4
_RECEIVER, _TRANSMITTER, _CONTENT, _FLAGS, _RATE, _SIGNAL, _TRIES, _COOKIE = range(1, 9)
_REGULATORY_DOMAIN, _DESTROY_ON_CLOSE, _FREQUENCY = 12, 16, 19
_ACKNOWLEDGED = 4
_GET_INTERFACE, _MOVE_RADIO = 5, 49
_WIPHY, _INTERFACE_NAME, _ADDRESS, _DEVICE, _NAMESPACE = 1, 4, 6, 153, 219
_SIOCSIFNAME, _SIOCSIFHWADDR, _ARPHRD_ETHER = 0x8923, 0x8924, 1
_SO_RCVBUFFORCE = 33
_BUFFER_BYTES = 64 << 20
# Our medium has already decided who decodes a frame, so any strong signal will do.
_DBM = netlink.u32(-50)
_RECEPTION = netlink.pack_attributes({_RATE: netlink.u32(0), _SIGNAL: _DBM})
_ONE_TRY = struct.pack("=" + 4 * "bB", 0, 1, *3 * (-1, 0))  # four of (rate, tries)

_SNAP = b"\xaa\xaa\x03\0\0\0"
_HEADER_BYTES = {b"\x08": 24, b"\x88": 26}  # by a frame's first byte: Data, QoS Data
_DESTINATION = 4  # where an 802.11 header has it; the source follows


def megahertz(channel: int) -> int:
    return 5000 + 5 * channel


class HeldFrame(NamedTuple):
    """A frame that a radio has sent. The kernel holds it until `HwsimAir.finish`."""

    station: int
    radio: int
    ethernet: bytes  # as the station wrote it
    attributes: netlink.Attributes


def to_ethernet(frame: bytes) -> bytes | None:
    """The Ethernet form of an 802.11 data frame sent outside a BSS; None for any other frame."""
    header = _HEADER_BYTES.get(frame[:1])
    if header is None or len(frame) < header + 8 or frame[1] & 0x43:  # via an AP, or encrypted
        return None
    if not frame.startswith(_SNAP, header):
        return None
    return frame[_DESTINATION : _DESTINATION + 12] + frame[header + len(_SNAP) :]


def _modprobe(*options: str) -> str | None:
    """Its complaint, if it fails."""
    if not (program := find("modprobe")):
        return "modprobe is not installed"
    command = [program, *options, "mac80211_hwsim", "radios=0"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    return (result.stderr.strip() or "modprobe failed") if result.returncode else None


def is_available() -> bool:
    """Whether the kernel has the module. Asking loads nothing."""
    return _LOADED.exists() or not _modprobe("--dry-run")


def load_module() -> None:
    """Load the module, with no radios, unless it is loaded."""
    if not _LOADED.exists() and (complaint := _modprobe()):
        raise RunError(f"cannot load mac80211_hwsim: {complaint}. Fix: add --guest")


class HwsimMaker:
    """Makes radios whose medium is that of the current namespace. They last until `close`."""

    def __init__(self) -> None:
        self._control = netlink.open_socket()
        # The module knows a radio's maker by port number alone, in any namespace. Automatic
        # numbers are process ids or negative, so this one is no other socket's.
        self._control.bind((1 << 30 | secrets.randbits(30), 0))
        self.family = netlink.family_id(self._control, _FAMILY)
        self.nl80211 = netlink.family_id(self._control, "nl80211")

    def _interfaces(self) -> list[netlink.Attributes]:
        return netlink.request(self._control, self.nl80211, _GET_INTERFACE, {}, dump=True)

    def add(self, namespace: str, name: str, mac: bytes | None = None) -> tuple[bytes, bytes]:
        """Give the namespace at that path a radio, with one interface that is still down.

        Returns the interface's first address, and nl80211's number for it.
        """
        control, known = self._control, {each[_WIPHY] for each in self._interfaces()}
        wishes = {_REGULATORY_DOMAIN: netlink.u32(0), _DESTROY_ON_CLOSE: b""}
        netlink.request(control, self.family, _NEW_RADIO, wishes)
        (interface,) = (each for each in self._interfaces() if each[_WIPHY] not in known)
        first_name, first_mac = interface[_INTERFACE_NAME], interface[_ADDRESS]
        address = struct.pack("16sH22s", first_name, _ARPHRD_ETHER, mac or first_mac)
        fcntl.ioctl(control, _SIOCSIFHWADDR, address)
        fcntl.ioctl(control, _SIOCSIFNAME, struct.pack("16s24s", first_name, name.encode()))
        with Path(namespace).open("rb") as target:
            move = {_WIPHY: interface[_WIPHY], _NAMESPACE: netlink.u32(target.fileno())}
            netlink.request(control, self.nl80211, _MOVE_RADIO, move)
        return first_mac, interface[_DEVICE]

    def close(self) -> None:
        """Destroy the radios."""
        self._control.close()


class HwsimAir:
    """Every frame that its radios send comes out of `read`, and reaches nobody until delivered.

    Unless it `is_apart`, it is the medium of the radios that were made in the current namespace.
    """

    def __init__(self, is_apart: bool = True) -> None:
        load_module()
        self.overruns = 0  # times that frames were lost because they were read too late
        self._senders: dict[bytes, tuple[int, int]] = {}
        self._receivers: dict[tuple[int, int], tuple[bytes, Peers]] = {}
        with ExitStack() as stack:
            with ExitStack() as away:
                if is_apart:
                    home = linux.new_namespace()  # the sockets keep it alive
                    away.callback(os.close, home)
                    away.enter_context(linux.inside(f"/proc/self/fd/{home}"))
                self._maker = stack.enter_context(closing(HwsimMaker()))
                self._frames = stack.enter_context(netlink.open_socket())
            self._family, self._nl80211 = self._maker.family, self._maker.nl80211
            self._frames.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
            netlink.request(self._frames, self._family, _REGISTER, {})
            self._frames.setblocking(False)
            self._sockets = stack.pop_all()

    def add_radio(self, station: int, radio: int, namespace: str, name: str, mac: bytes) -> None:
        """Give the namespace at that path a radio, with one interface that is still down."""
        self.take(station, radio, namespace, *self._maker.add(namespace, name, mac))

    def take(
        self, station: int, radio: int, namespace: str, first_mac: bytes, device: bytes
    ) -> None:
        """Carry the frames of a radio that exists."""
        # The module goes on calling the radio by its first address, with one more bit set.
        known_as = bytes([first_mac[0] | 0x40]) + first_mac[1:]
        self._senders[known_as] = station, radio
        reception = netlink.pack_attributes({_RECEIVER: known_as}) + _RECEPTION
        with linux.inside(namespace):
            link = self._sockets.enter_context(netlink.open_socket())

        def receive(frame: bytes) -> None:
            self._send(_FRAME, reception + netlink.pack_attributes({_CONTENT: frame}))

        peers = Peers(link, self._nl80211, device, receive)
        self._receivers[station, radio] = reception, peers

    def introduce(self, station: int, radio: int, senders: Iterable[bytes]) -> None:
        """Do ahead of time what the first frame from each of these addresses would wait for."""
        self._receivers[station, radio][1].introduce(senders)

    def forget_peers(self, station: int, radio: int) -> None:
        """A radio has been down."""
        self._receivers[station, radio][1].forget()

    def fileno(self) -> int:
        return self._frames.fileno()

    def read(self) -> Iterator[HeldFrame]:
        """The data frames that are waiting. Any other frame is dropped."""
        while True:
            try:
                datagram = self._frames.recv(netlink.LARGEST_MESSAGE)
            except BlockingIOError:
                return
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                self.overruns += 1
                continue
            for family, body in netlink.split(datagram):
                # The rest is news of addresses, and refusals by radios that are switched off.
                if family != self._family or body[0] != _FRAME:
                    continue
                attributes = netlink.attributes_of(body)
                ethernet = to_ethernet(attributes[_CONTENT])
                sender = self._senders.get(attributes[_TRANSMITTER])  # or another script's radio
                sent = HeldFrame(*sender or (-1, -1), ethernet or b"", attributes)
                if ethernet and sender:
                    yield sent
                else:
                    self.finish(sent, acknowledged=False)

    def deliver(self, station: int, radio: int, sent: HeldFrame, overheard: bool = False) -> None:
        """Have a radio receive a frame. One that is tuned to another channel ignores it.

        The kernel drops unicasts for others even on a promiscuous interface, so an overheard one
        arrives with the group bit set in its destination.
        """
        reception, peers = self._receivers[station, radio]
        peers.expect(sent.ethernet[6:12])
        frame = sent.attributes[_CONTENT]
        if overheard:
            group = bytes([frame[_DESTINATION] | 1])
            frame = frame[:_DESTINATION] + group + frame[_DESTINATION + 1 :]
        own = netlink.pack_attributes({_CONTENT: frame, _FREQUENCY: sent.attributes[_FREQUENCY]})
        self._send(_FRAME, reception + own)

    def finish(self, sent: HeldFrame, acknowledged: bool) -> None:
        """Tell the sender's radio that the frame has left it."""
        flags = netlink.number(sent.attributes[_FLAGS]) | _ACKNOWLEDGED * acknowledged
        report = {
            _TRANSMITTER: sent.attributes[_TRANSMITTER],
            _COOKIE: sent.attributes[_COOKIE],
            _FLAGS: netlink.u32(flags),
            _SIGNAL: _DBM,
            _TRIES: _ONE_TRY,
        }
        self._send(_TRANSMITTED, netlink.pack_attributes(report))

    def _send(self, command: int, packed_attributes: bytes) -> None:
        self._frames.send(netlink.message(self._family, command, packed_attributes))

    def close(self) -> None:
        self._sockets.close()
