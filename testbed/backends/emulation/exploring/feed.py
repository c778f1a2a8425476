"""The live view's feed: a process that reads the logbooks as they grow, and costs the hub nothing.

A few times a second it replaces one file with the last seconds of the run and its metrics so far.
A file also crosses from a guest to its host, where the page is served.
"""

import io
import json
import os
import pickle
import select
import signal
import sys
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import numpy as np

from testbed.backends import Watch
from testbed.backends.emulation import linux
from testbed.backends.emulation.exchange import Logbook, LogPage
from testbed.backends.emulation.exploring.tally import RunningMetrics, columns
from testbed.backends.emulation.station_process import Shared
from testbed.engine.changes import Change
from testbed.engine.events import EventQueue
from testbed.engine.records import Chunk
from testbed.ndn.packets import DATA, INTEREST
from testbed.radio.outcome import Outcome

_PERIOD = 0.25  # seconds between files
_WINDOW = 3.0  # seconds of the run in each
_MOST_HOPS = 6000
_MOST_CHANGES = 12
_SECONDS_TO_FINISH = 20
_AS_INTEREST, _AS_DATA, _UNDELIVERED = range(3)  # as the replay numbers its hops
_NO_FAILURE = (Outcome.SENT, Outcome.PENDING, Outcome.NOT_KNOWN)


class _Tail:
    """Reads a logbook without moving the place at which its owner writes."""

    def __init__(self, logbook: Logbook) -> None:
        self._file, self._read = logbook.fileno(), 0

    def pages(self) -> Iterator[LogPage]:
        start = self._read
        news = io.BytesIO(os.pread(self._file, os.fstat(self._file).st_size - start, start))
        with suppress(EOFError, pickle.UnpicklingError):  # the rest is still being written
            while True:
                page = pickle.load(news)
                self._read = start + news.tell()
                yield page


class _Hops:
    """What the replay draws: hops that a forwarder accepted, and unicasts that never arrived."""

    def __init__(self) -> None:
        self._hops = np.empty((0, 4))  # time, sender, receiver, kind
        self._unicasts = np.empty((0, 4))  # time, sender, receiver, id
        self._failed = np.empty((0, 2))  # when that was read, and the id

    def add(self, rows: Chunk, now: float) -> None:
        if "arrivals" in rows.tables:
            own = columns(rows, "arrivals", "time", "sender", "station", "kind")
            own[:, 3] = np.where(own[:, 3] == DATA, _AS_DATA, _AS_INTEREST)
            self._hops = np.r_[self._hops, own[own[:, 1] != own[:, 2]]]
        if "frames" in rows.tables:
            own = columns(rows, "frames", "time", "station", "to", "frame", "kind")
            is_drawn = (own[:, 2] >= 0) & ((own[:, 4] == INTEREST) | (own[:, 4] == DATA))
            self._unicasts = np.r_[self._unicasts, own[is_drawn, :4]]
        if "fates" in rows.tables:
            own = columns(rows, "fates", "outcome", "frame")
            own = own[~np.isin(own[:, 0], _NO_FAILURE)]
            own[:, 0] = now
            self._failed = np.r_[self._failed, own]

    def since(self, time: float) -> tuple[Any, bool]:
        """The rows from a time on, in order, and whether they are a sample."""
        self._hops, self._unicasts, self._failed = (
            each[each[:, 0] >= time] for each in (self._hops, self._unicasts, self._failed)
        )
        lost = self._unicasts[np.isin(self._unicasts[:, 3], self._failed[:, 1])]
        lost[:, 3] = _UNDELIVERED
        hops = np.r_[self._hops, lost]
        stride = 1 + len(hops) // _MOST_HOPS
        return hops[np.argsort(hops[:, 0], kind="stable")][::stride], stride > 1


class _Feed:
    def __init__(self, shared: Shared, logbooks: Sequence[Logbook], watch: Watch) -> None:
        self._shared, self._file = shared, watch.feed
        self._tails = list(map(_Tail, logbooks))
        self._clock = EventQueue()
        if shared.traffic:
            shared.traffic.follow(self._clock)
        self._tally, self._hops = RunningMetrics(watch.warm_up), _Hops()
        self._places: deque[tuple[float, list[Any]]] = deque()
        self._changes: deque[Change] = deque(maxlen=_MOST_CHANGES)

    def write(self, is_over: bool) -> None:
        now, places = self._shared.board.reached[0], self._places
        self._clock.run_until(now)
        bodies = map(self._shared.world.body, range(len(self._shared.plan.stations)))
        here = [body.position(now) if body.is_present(now) else None for body in bodies]
        if not places or now > places[-1][0]:
            places.append((now, [at and [round(at[0], 1), round(at[1], 1)] for at in here]))
        while len(places) > 1 and places[1][0] < now - _WINDOW:
            places.popleft()
        for page in (page for tail in self._tails for page in tail.pages()):
            self._tally.add(page.rows, now if is_over else np.inf)
            self._hops.add(page.rows, now)
            self._changes += page.changes
        hops, is_sample = self._hops.since(now - _WINDOW)
        news = {
            "time": now,
            "isOver": is_over,
            "places": list(places),
            "hopTimes": hops[:, 0].round(4).tolist(),
            "hops": hops[:, 1:].astype(int).ravel().tolist(),
            "isSample": is_sample,
            "changes": [change[:2] for change in self._changes],
            "metrics": self._tally.metrics(np.inf if is_over else now),
        }
        draft = self._file.with_suffix(".new")
        draft.write_text(json.dumps(news, separators=(",", ":")))
        draft.replace(self._file)


@contextmanager
def feeding(shared: Shared, logbooks: Sequence[Logbook], watch: Watch) -> Iterator[None]:
    """The feed runs during the block. Its last file has all that the logbooks have by the end."""
    stop = os.eventfd(0)
    with linux.signals_held(), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
        if (process := os.fork()) == 0:
            _feed(shared, logbooks, watch, stop)
    handle = os.pidfd_open(process)
    try:
        yield
        os.eventfd_write(stop, 1)
        _is_readable(handle, _SECONDS_TO_FINISH)
    finally:
        os.close(stop)
        os.close(handle)
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def _is_readable(descriptor: int, seconds: float) -> bool:
    poll = select.poll()  # `select` cannot take the high descriptors of a large run
    poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(1000 * seconds))


def _feed(shared: Shared, logbooks: Sequence[Logbook], watch: Watch, stop: int) -> NoReturn:
    try:
        linux.die_with_parent()
        feed, is_over = _Feed(shared, logbooks, watch), False
        while not is_over:
            feed.write(is_over := _is_readable(stop, _PERIOD))
    except Exception as error:
        print(f"warning: the live view has stopped: {error!r}", file=sys.stderr)
    finally:
        os._exit(0)
