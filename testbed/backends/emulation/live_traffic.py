"""A live SUMO beside an emulated run, against the wall clock.

The hub asks for each step a little before it is needed, and does not wait for it. It appends the
step to a file, which every station reads when its time has come. A station puts its own commands
to SUMO directly.
"""

import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from math import inf
from pathlib import Path

from mobility.errors import SumoStoppedError
from mobility.sumo.link import SumoLine
from mobility.sumo.live import ONLY_ENDED_TRIPS, LiveSumo
from mobility.sumo.revisions import Revision
from testbed.backends.emulation.loop import Poller
from testbed.backends.live_traffic import first_step, note_movement, note_traffic
from testbed.engine.clock import Clock
from testbed.engine.events import EventQueue
from testbed.engine.recorder import Recording
from testbed.engine.revised_world import JUST_BEFORE, RevisedWorld
from testbed.scenario.plan import RunPlan
from testbed.station.station import LiveAccess

_LEAST_LEAD = 0.25  # the share of a step by which it is asked for early
_RETRY = 0.005  # seconds until a station looks again for a step that is late
_NOTABLY_LATE = 0.05  # seconds
_SIZE = 4  # bytes that give a step's length in the file


class EmulatedTraffic:
    """Make it before the stations are forked. SUMO ends with `stack`."""

    def __init__(self, plan: RunPlan, private: Path, stack: ExitStack) -> None:
        assert plan.live is not None
        self._plan, self._period = plan, plan.live.period
        door = private / "live+sumo"  # no station's name has a +
        self._sumo = LiveSumo(plan.live, stack, door)
        self.world = RevisedWorld(plan.trace, plan.end)
        line = cache(lambda: SumoLine.to_door(door))  # each process makes its own
        self.access = LiveAccess(lambda *request: line().ask(*request), plan.live.vehicles)
        self._file = stack.enter_context(tempfile.TemporaryFile()).fileno()  # noqa: SIM115
        self._written = self._read = self._newcomers = 0
        self._slowest = self._latest = 0.0
        self._publish(first_step(self._sumo))

    @property
    def descriptors(self) -> list[int]:
        """The files that `salvage` needs."""
        return [self._file, self._sumo.output.fileno()]

    def _publish(self, revision: Revision) -> None:
        self._newcomers += len(revision.newcomers)
        for each in (revision, *[Revision(revision.end, inf)] * (revision.end >= self._plan.end)):
            record = pickle.dumps(each)
            self._written += os.pwrite(
                self._file, len(record).to_bytes(_SIZE) + record, self._written
            )

    def _next(self) -> Revision | None:
        size = int.from_bytes(head := os.pread(self._file, _SIZE, self._read))
        record = os.pread(self._file, size, self._read + _SIZE) if len(head) == _SIZE else b""
        if not record or len(record) < size:
            return None
        self._read += _SIZE + size
        revision: Revision = pickle.loads(record)
        return revision

    def follow(self, clock: Clock) -> None:
        """In any process, once its stations have started: keep its world in step."""

        def look(_: None) -> None:
            if (revision := self._next()) is None:
                clock.call_later(_RETRY, look, None)
                return
            self.world.revise(revision, clock)
            if revision.end < inf:
                clock.call_later(max(0.0, revision.end - JUST_BEFORE - clock.now), look, None)

        look(None)

    def drive(self, clock: Clock, poller: Poller, abort: Callable[[str], None]) -> None:
        """In the hub: have SUMO take its steps in time. `abort` is told if it stops."""
        sumo, asked_at = self._sumo, 0.0

        def plan_step() -> None:
            if sumo.time < self._plan.end:
                lead = max(_LEAST_LEAD * self._period, 2 * self._slowest)
                due = sumo.time - min(lead, self._period)
                clock.call_later(max(0.0, due - clock.now), ask, None)

        def ask(_: None) -> None:
            nonlocal asked_at
            asked_at = poller.time()
            sumo.request_step()

        def hear() -> None:
            try:
                revision = sumo.receive()
            except SumoStoppedError as error:
                poller.forget(sumo.line.fileno())
                abort(f"{error},")
                return
            if revision is not None:
                self._publish(revision)
                self._slowest = max(self._slowest, poller.time() - asked_at)
                self._latest = max(self._latest, poller.time() - revision.start)
                plan_step()

        poller.watch(sumo.line.fileno(), hear)
        self.world.remembers = True
        self.follow(clock)
        plan_step()

    def finish(self, recording: Recording) -> None:
        """Add to a recording what came about."""
        note_traffic(recording, self._sumo, self.world)
        latest = max(self._latest, min(recording.ran_until, self._plan.end) - self._sumo.time)
        recording.facts["sumo_late_s"] = round(latest, 3)
        if latest > _NOTABLY_LATE:
            recording.warnings.append(
                f"SUMO fell up to {latest:.2f} s behind the wall clock, and its cars were not "
                "corrected meanwhile. Use a smaller map, or a less busy machine."
            )
        if self._newcomers:
            recording.warnings.append(
                f"Commands brought in {self._newcomers:,} car(s) that the replayed run lacks. They "
                "drove without stations: only --backend sim adds stations as it runs."
            )

    def salvage(self, recording: Recording) -> None:
        """The same, in the watchdog of a hub that was killed."""
        self.world.remembers = True
        while (revision := self._next()) is not None:
            self.world.revise(revision, EventQueue())
        note_movement(recording, self._sumo, self.world)
        recording.warnings.append(ONLY_ENDED_TRIPS)
