"""A music player that streams song after song, as in the Navigo paper.

It asks for chunks in order, as far ahead as its buffer and its pipeline allow, and asks again for
each until it has it. What the listener hears goes to `measures`, with the song's number as value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from random import Random
from typing import Annotated, Any

from testbed import Application, Data, Interest
from testbed.apps import workloads
from testbed.apps.base import ApplicationPlan, AppSettings, Demand
from testbed.config.limits import Setting
from testbed.config.settings import fields_of_class
from testbed.ndn import names

# A song is chosen, and starts. It may then stall and resume, again and again, before it ends.
CHOSEN, STARTED, STALLED, RESUMED, ENDED = (
    f"song_{event}" for event in ("chosen", "started", "stalled", "resumed", "ended")
)
_LOOK_AGAIN = 1.0  # seconds between looks at whether the car is back on the road


@dataclass(frozen=True)
class MusicSettings:
    """The library and the player."""

    songs: Annotated[int, Setting("songs in the library", at_least=1, at_most=1_000_000)] = 10_000
    chunks: Annotated[int, Setting("chunks a song", at_least=1, at_most=1_000_000)] = 1700
    seconds: Annotated[float, Setting("seconds a song", at_least=0.1, at_most=86_400)] = 180.0
    pipeline: Annotated[int, Setting("Interests pending at most", at_least=1, at_most=1000)] = 20
    buffer: Annotated[float, Setting("seconds of music held at most", above=0)] = 30.0
    lead: Annotated[float, Setting("seconds of music held before a song starts", at_least=0)] = 2.0


@lru_cache(maxsize=8)
def zipf_exponent(songs: int, top: float = 0.12, share: float = 0.88) -> float:
    """The exponent with which the `top` of a library draws `share` of the requests."""
    popular = max(1, round(top * songs))
    low, high = 0.0, 10.0
    while high - low > 1e-6:
        middle = (low + high) / 2
        weights = [rank**-middle for rank in range(1, songs + 1)]
        if sum(weights[:popular]) < share * sum(weights):
            low = middle
        else:
            high = middle
    return high


@dataclass
class Listener(Application, ApplicationPlan):
    """Plays `prefix/SONG/0`, `prefix/SONG/1`, ... from `first` until `stop`, while on the road."""

    prefix: str
    settings: AppSettings  # its Zipf law draws the songs
    music: MusicSettings
    first: float
    stop: float

    @property
    def patience(self) -> float:
        return round(self.settings.lifetime, 3)

    @property
    def demand(self) -> Demand:
        music = self.music
        last = names.child(self.prefix, f"{music.songs}/{music.chunks}")
        requests = music.chunks / music.seconds * max(0, self.stop - self.first)
        return Demand(self.prefix, last, requests, "the listeners would")

    def settings_read(self) -> dict[str, Any]:
        return self.settings.some("lifetime", "must_be_fresh", "names")

    def start(self) -> None:
        music, runtime = self.music, self._runtime
        runtime.fetcher.retries, runtime.fetcher.stop = inf, self.stop
        self._songs = workloads.chunk_numbers(self.settings, Random(f"{runtime.seed}/songs"))
        self._chunk_seconds = music.seconds / music.chunks
        self._room = max(1, round(min(music.buffer, music.seconds) / self._chunk_seconds))
        lead = round(min(music.lead, music.seconds) / self._chunk_seconds)
        self._lead = min(max(1, lead), self._room)
        self._song = 0
        self._asked = 0  # chunks before this one have been asked for
        self._played = 0  # and those before this one have left the buffer
        self._held: set[int] = set()
        self._is_playing = False
        self.call_later(max(0.0, self.first - self.now), self._choose)

    def on_timeout(self, interest: Interest) -> None:
        self._ask(int(interest.name.rpartition("/")[2]))

    def on_data(self, data: Data) -> None:
        self._held.add(int(data.name.rpartition("/")[2]))
        needed = (self._played,) if self._played else range(self._lead)
        if not self._is_playing and self._held.issuperset(needed):
            self._is_playing = True
            self.measure(RESUMED if self._played else STARTED, self._song)
            self._play()
        self._fill()

    def _choose(self) -> None:
        if self._is_on(self._choose):
            self._song = next(self._songs)
            self._asked = self._played = 0
            self._is_playing = False
            self.measure(CHOSEN, self._song)
            self._fill()

    def _is_on(self, retry: Callable[..., None], *arguments: int) -> bool:
        """Whether the player runs now. If the car is only away, `retry` is called later."""
        runtime = self._runtime
        if runtime.clock.now >= self.stop:
            return False
        if not runtime.links.is_up:
            self.call_later(_LOOK_AGAIN, retry, *arguments)
            return False
        return True

    def _fill(self) -> None:
        music = self.music
        last = min(music.chunks, self._played + self._room)
        while self._asked < last and self._asked - self._played - len(self._held) < music.pipeline:
            self._asked += 1
            self._ask(self._asked - 1)

    def _ask(self, chunk: int) -> None:
        if self._is_on(self._ask, chunk):
            self.fetch(names.child(self.prefix, f"{self._song}/{chunk}"))

    def _play(self) -> None:
        if not self._is_on(self._play):
            return
        if self._played == self.music.chunks:
            self.measure(ENDED, self._song)
            self._choose()
        elif self._played in self._held:
            self._held.remove(self._played)
            self._played += 1
            self.call_later(self._chunk_seconds, self._play)
            self._fill()
        else:
            self._is_playing = False
            self.measure(STALLED, self._song)


_FIELDS = fields_of_class(MusicSettings, "")


def listener(
    prefix: str, start: float, stop: float, given: dict[str, Any], app: Callable[..., AppSettings]
) -> Listener:
    """What a station's `listen` installs. `app` checks the keywords that are not the player's."""
    music = MusicSettings(**{k: _FIELDS[k].check(v) for k, v in given.items() if k in _FIELDS})
    law = {"names": "zipf", "catalog": music.songs, "zipf_exponent": zipf_exponent(music.songs)}
    own = app(law | {key: value for key, value in given.items() if key not in _FIELDS})
    return Listener(prefix, own, music, start, stop)
