"""A file download that takes what the network can give."""

from math import inf
from typing import Annotated

from testbed.apps.transfer import Transfer
from testbed.config.limits import Setting


class Download(Transfer):
    """Fetches `prefix/0`, `prefix/1`, ... under a congestion window, until it has `size` bytes.

    It fetches from a plain `serve`, whose `payload` is the size of a chunk. The window works as
    TCP's does: slow start, then additive increase and multiplicative decrease. A chunk counts as
    lost when later ones overtake it, or after a timeout estimated as in RFC 6298, and is asked for
    until it comes.

    It measures `download_goodput_mbps` and `download_bytes`, from its beginning until it is
    complete, the car leaves, or `duration`. With a `size` it measures `download_completed` (1 or 0)
    and, only if that is 1, `download_completion_s`.
    """

    size: Annotated[int | None, Setting("bytes in the file; none for no end", at_least=1)] = None

    def start(self) -> None:
        super().start()
        self._is_complete = False
        self._left_at = inf
        self.call_later(self.began_at - self.now, self.transfer, self.prefix, self.size or inf)

    def transferred(self) -> None:
        self._is_complete = True
        self.measure("download_completion_s", self.now - self.began_at)
        self._report(self.now)

    def on_leave_road(self) -> None:
        self._left_at = self.now

    def on_end(self) -> None:
        until = self.duration if self.is_on_the_road else min(self.duration, self._left_at)
        if not self._is_complete and until > self.began_at:
            self._report(until)

    def _report(self, until: float) -> None:
        self.measure("download_bytes", self.received)
        if self.size is not None:
            self.measure("download_completed", self._is_complete)
        if until > self.began_at:
            self.measure("download_goodput_mbps", 8e-6 * self.received / (until - self.began_at))
