"""A video player that chooses each segment's bit rate, as players of DASH do.

Playback needs no timer: all that has come will have been played by `_plays_until`, so a segment
that comes later than that ends a stall.
"""

from collections import deque
from itertools import pairwise
from math import ceil, inf
from typing import Annotated

from testbed.apps.transfer import Transfer
from testbed.config.errors import InputError
from testbed.config.limits import Setting
from testbed.ndn import names

_SEGMENTS_REMEMBERED = 3
_SAFETY = 0.8  # the share of the measured throughput that it counts on


class Video(Transfer):
    """Plays `prefix/BITRATE/SEGMENT/CHUNK` until the video or the run ends, or the car leaves.

    It fetches as `Download` does, and starts to play when its first segment has come.

    It measures `video_startup_s` if it starts, `video_segment_kbps` and `video_buffer_s` for each
    segment, and the length `video_stall_s` of each stall. At its end it measures `video_stalls`,
    their total `video_stalled_s`, the `video_switches` of quality that were seen, the mean
    `video_quality_kbps` of what was played, `video_goodput_mbps`, and `video_played_share`: the
    share of the time for which it played, which is 0 if it never started.
    """

    prefix: Annotated[str, Setting("the names that it asks for lie under this")] = "/video"
    bitrates: Annotated[tuple[int, ...], Setting("kbit/s of each quality", at_least=1)] = (
        250,
        500,
        1000,
        2000,
        4000,
    )
    segment: Annotated[float, Setting("seconds of video in a segment", at_least=0.01)] = 2.0
    buffer: Annotated[float, Setting("seconds of video held at most", above=0)] = 30.0
    length: Annotated[float | None, Setting("seconds of video; none for no end", above=0)] = None

    def check_settings(self) -> None:
        super().check_settings()
        if not self.bitrates:
            raise InputError("bitrates must list one bit rate or more")
        if self.buffer < self.segment:
            raise InputError(
                f"a buffer of {self.buffer:g} s holds no segment of {self.segment:g} s"
            )

    def start(self) -> None:
        super().start()
        self._plays_until = -inf
        self._segments: list[tuple[float, float, int]] = []  # when each plays, how long, its rate
        self._stalls: list[float] = []
        self._seconds_a_kilobit: deque[float] = deque(maxlen=_SEGMENTS_REMEMBERED)
        self._count = inf if self.length is None else ceil(round(self.length / self.segment, 9))
        self._is_over = False
        self.call_later(self.began_at - self.now, self._ask)

    @property
    def buffered(self) -> float:
        """Seconds of video that have come, and have not been played."""
        return max(0.0, self._plays_until - self.now)

    @property
    def throughput(self) -> float:
        """The harmonic mean of the kbit/s at which the last segments came; 0 before the first."""
        paces = self._seconds_a_kilobit
        return len(paces) / max(sum(paces), 1e-12)

    def choose_bitrate(self) -> int:
        """The bit rate of the next segment. Override this for a rule of your own.

        By default it is the highest within 80% of the `throughput` of the last three segments.
        """
        fitting = [rate for rate in self.bitrates if rate <= _SAFETY * self.throughput]
        return max(fitting, default=min(self.bitrates))

    def _ask(self) -> None:
        if self._is_over:
            return
        number, rate = len(self._segments), self.choose_bitrate()
        if rate not in self.bitrates:
            raise ValueError(f"choose_bitrate returned {rate!r}, which is not among `bitrates`")
        seconds = min(self.segment, (self.length or inf) - number * self.segment)
        self._asked = (self.now, seconds, rate)
        self.transfer(
            names.child(self.prefix, f"{rate}/{number}"), max(1, round(125 * rate * seconds))
        )

    def transferred(self) -> None:
        asked_at, seconds, rate = self._asked
        self._seconds_a_kilobit.append((self.now - asked_at) / (rate * seconds))
        if not self._segments:
            self.measure("video_startup_s", self.now - self.began_at)
        self._note_stall(self.now)
        plays_at = max(self.now, self._plays_until)
        self._segments.append((plays_at, seconds, rate))
        self._plays_until = plays_at + seconds
        self.measure("video_segment_kbps", rate)
        self.measure("video_buffer_s", self.buffered)
        if len(self._segments) < self._count:
            self.call_later(max(0.0, self.buffered + self.segment - self.buffer), self._ask)

    def _note_stall(self, until: float) -> None:
        if 0 < len(self._segments) < self._count and until > self._plays_until:
            self._stalls.append(until - self._plays_until)
            self.measure("video_stall_s", self._stalls[-1])

    def on_leave_road(self) -> None:
        self.on_end()

    def on_end(self) -> None:
        if self._is_over:
            return
        self._is_over = True
        self.stop()
        until = min(self.now, self.duration)
        if len(self._segments) == self._count:
            until = min(until, self._plays_until)
        if until <= self.began_at:
            return
        self._note_stall(until)
        seen = [(min(long, until - at), rate) for at, long, rate in self._segments if at < until]
        played = sum(seconds for seconds, _ in seen)
        self.measure("video_stalls", len(self._stalls))
        self.measure("video_stalled_s", sum(self._stalls))
        self.measure("video_played_share", played / (until - self.began_at))
        self.measure("video_switches", sum(one[1] != other[1] for one, other in pairwise(seen)))
        self.measure("video_goodput_mbps", 8e-6 * self.received / (until - self.began_at))
        if played:
            self.measure("video_quality_kbps", sum(long * rate for long, rate in seen) / played)
