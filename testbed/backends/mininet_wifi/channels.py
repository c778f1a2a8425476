"""Puts an interface on an ITS channel, at a width that the kernel allows.

802.11p's channels are 10 MHz wide, which Linux refuses from 7.2 on. The width moves no result, as
our medium sets the timing.
"""

import re
from collections.abc import Callable

from testbed.backends.mininet_wifi.hwsim import megahertz
from testbed.config.errors import RunError

_WIDTHS = ("10MHz", "NOHT")  # as iw calls 10 and 20 MHz


def join(shell: Callable[[str], str], interface: str, channel: int) -> int:
    """Join the channel unless the interface is on it, and return the width in MHz.

    `shell` runs a command beside the interface, which is up and in OCB mode, and returns all that
    it printed. The channel is read back, because ITSLink does not notice when joining fails.
    """
    frequency = megahertz(channel)

    def width() -> int:
        found = re.search(rf"\({frequency} MHz\), width: (\d+)", shell(f"iw dev {interface} info"))
        return int(found[1]) if found else 0

    if joined := width():
        return joined
    for name in _WIDTHS:
        answer = shell(f"iw dev {interface} ocb join {frequency} {name}")
        if joined := width():
            return joined
    raise RunError(
        f"{interface} did not join ITS channel {channel} at 10 or 20 MHz: "
        f"{' '.join(answer.split()) or 'iw gave no reason'}. "
        "Fix: add --guest, whose kernel is known to work"
    )
