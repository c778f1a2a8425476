"""A medium with stations that only take notes."""

import numpy as np

from benchmarks.bare import BareMedium
from mobility import StreetMap, Trace
from testbed.radio.medium import BROADCAST
from testbed.radio.settings import RadioSettings

US = 1e-6
LIGHT = 299_792_458


def moving(*tracks):
    """A trace from lists of (time, x, y, onward); a pair (x, y) stands still."""
    tracks = [[(0, *track, True)] if isinstance(track, tuple) else track for track in tracks]
    rows = np.array([row for track in tracks for row in track], dtype=float).reshape(-1, 4)
    offsets = np.cumsum([0, *map(len, tracks)])
    ids = tuple(map(str, range(len(tracks))))
    return Trace(ids, offsets, rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3].astype(bool))


class Rig:
    """A place is a number (metres along a line), a pair, or a track."""

    def __init__(self, *places, radios=None, outlines=(), seed=1, **settings):
        trace = moving(*[(p, 0) if isinstance(p, int | float) else p for p in places])
        self.medium = BareMedium(
            RadioSettings(**settings),
            trace,
            StreetMap(buildings=outlines),
            radios or [1] * len(places),
            seed,
        )
        self.calls = []  # (what, station, frame, time)
        for station in range(len(places)):
            whats = ("receive", "give_up", "overhear", "done")
            self.medium.attach(station, *[self._noting(what, station) for what in whats])

    def _noting(self, what, station):
        return lambda frame: self.calls.append((what, station, frame, self.medium.now))

    def send(self, at, station, to=BROADCAST, size=1040, frame=None, radio=0):
        self.medium.call_later(
            at - self.medium.now, lambda _: self.medium.send(station, radio, to, size, frame), None
        )

    def run(self, until=100):
        self.medium.run_until(until)
        return self.medium.log()

    def got(self, what="receive"):
        return [(station, frame) for kind, station, frame, _ in self.calls if kind == what]

    def times(self, what="receive"):
        return [time for kind, _, _, time in self.calls if kind == what]
