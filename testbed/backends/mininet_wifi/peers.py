"""Makes a radio accept every frame that the medium gives it.

Outside a BSS, Linux drops a frame from a sender that is not in the radio's table of peers, and only
then adds the sender. The table holds 128, and forgets one after 240 s of silence (the kernel's
net/mac80211/ocb.c). Left alone, that loses the first frame of every encounter. So a new sender is
first introduced by an empty frame that takes no time on the medium.
"""

import socket
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from testbed.backends.mininet_wifi import netlink

MOST_PEERS = 128
SURELY_KEPT = 230  # seconds of silence

_SURELY_FORGOTTEN = 310  # the kernel looks once a minute
_SECONDS_TO_LEARN = 2
_GET_INTERFACE, _GET_STATION, _JOIN_OCB, _LEAVE_OCB = 5, 17, 108, 109
_ADDRESS, _DEVICE = 6, 153
_CHANNEL = (38, 159, 160)  # frequency, width, centre
_EVERYONE = b"\xff" * 6
_EXPERIMENTAL = b"\xaa\xaa\x03\0\0\0\x88\xb5"  # SNAP, with the ethertype for local experiments


class Peers:
    """What one radio's table holds. `link` is a netlink socket in the radio's namespace."""

    def __init__(
        self, link: socket.socket, nl80211: int, device: bytes, receive: Callable[[bytes], None]
    ) -> None:
        self._link = link
        self._nl80211 = nl80211
        self._device = device
        self._receive = receive
        self._last_heard: dict[bytes, float] = {}

    def expect(self, sender: bytes) -> None:
        """Call before the radio receives a frame from this address."""
        now = time.monotonic()
        if now - self._last_heard.get(sender, -_SURELY_FORGOTTEN) > SURELY_KEPT:
            self.introduce([sender])
        self._last_heard[sender] = now

    def introduce(self, senders: Iterable[bytes]) -> None:
        """Returns once the radio knows each of them."""
        for sender in senders:
            if sender not in self._last_heard and len(self._last_heard) == MOST_PEERS:
                self._make_room()
            self._receive(b"\x08\0\0\0" + _EVERYONE + sender + _EVERYONE + b"\0\0" + _EXPERIMENTAL)
            deadline = time.monotonic() + _SECONDS_TO_LEARN
            # The kernel adds it in the background. A radio that is switched off never does.
            while not self._knows(sender) and time.monotonic() < deadline:
                time.sleep(50e-6)
            self._last_heard[sender] = time.monotonic()

    def forget(self) -> None:
        """The radio has been down, which empties its table."""
        self._last_heard.clear()

    def _knows(self, sender: bytes) -> bool:
        with suppress(OSError):
            return bool(self._ask(_GET_STATION, {_ADDRESS: sender}))
        return False

    def _make_room(self) -> None:
        oldest = time.monotonic() - _SURELY_FORGOTTEN
        self._last_heard = {peer: at for peer, at in self._last_heard.items() if at > oldest}
        if len(self._last_heard) == MOST_PEERS:
            # Leaving the channel is the only way to take a peer out.
            self._last_heard.clear()
            with suppress(OSError, KeyError):  # someone at the prompt has changed the interface
                (interface,) = self._ask(_GET_INTERFACE, {})
                channel = {attribute: interface[attribute] for attribute in _CHANNEL}
                self._ask(_LEAVE_OCB, {})
                self._ask(_JOIN_OCB, channel)

    def _ask(self, command: int, attributes: netlink.Attributes) -> list[netlink.Attributes]:
        attributes = {_DEVICE: self._device, **attributes}
        return netlink.request(self._link, self._nl80211, command, attributes)
