"""One SUMO run beside a network's, a step at a time."""

import tempfile
from collections import deque
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from mobility.errors import SumoStoppedError
from mobility.sumo.link import SumoProcess
from mobility.sumo.live_plan import LivePlan, TimedCommand
from mobility.sumo.revisions import Reviser, Revision
from mobility.sumo.trips import TRIP_OPTIONS, Trip, read_trips

ONLY_ENDED_TRIPS = "The traffic's results count only the trips that had ended."

_LONGEST_FINISH = 60.0  # seconds
_DEVICE_CHOICES = ("--device.emissions.", "--device.tripinfo.")


class LiveSumo:
    """SUMO ends with `stack`. It has driven until `time`, on the run's clock."""

    def __init__(self, plan: LivePlan, stack: ExitStack, door: Path | None = None) -> None:
        self._plan = plan
        self.output = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self.line = SumoProcess(plan.folder, self.output, door, stack)
        self.time = -np.inf
        self.warnings: list[str] = []
        self.facts: dict[str, Any] = {}
        self._reviser = Reviser(plan.forecast)
        self._samples = 0
        self._commands = deque(plan.commands)
        self._awaited: deque[TimedCommand | None] = deque()  # None stands for a step
        self._jumped: set[str] = set()
        self._has_strayed = False

    def start(self) -> Revision:
        """Drive up to the start of the run, and take the first step."""
        plan = self._plan
        known = dict.fromkeys(plan.left_out, False) | dict.fromkeys(plan.forecast.trace.ids, True)
        # The configuration's own choice of devices gives way, as every car needs these two.
        own = [word for word in plan.arguments if not word.startswith(_DEVICE_CHOICES)]
        arguments = ["--xml-validation=never", *own, *TRIP_OPTIONS]
        arguments.append(f"--tripinfo-output=/dev/fd/{self.output.fileno()}")
        self.line.ask("start", arguments, known, plan.classes)
        before = self.step()
        self._jumped.clear()
        first = self.step()
        return first._replace(revised=[*before.revised, *first.revised])

    def step(self) -> Revision:
        """Take the next step, and wait for it."""
        self.request_step()
        while (revision := self.receive()) is None:
            pass
        return revision

    def request_step(self) -> None:
        """Have the next step taken, after the commands whose time has come."""
        while self._commands and self._commands[0].time <= self.time:
            self._awaited.append(command := self._commands.popleft())
            self.line.send(command.verb, *command.arguments)
        self._awaited.append(None)
        self.line.send("step", self._next_sample)

    @property
    def _next_sample(self) -> float:
        return round(self._plan.first + self._samples * self._plan.period, 3)

    def receive(self) -> Revision | None:
        """Wait for one of the answers to `request_step`. The last is the step."""
        answer = self.line.receive()
        if (command := self._awaited.popleft()) is not None:
            if not answer and command.title:
                self.warnings.append(f"{command.title} has no effect: it is not on the road.")
            return None
        ids, places, jumped, arrived, commands = answer
        self.time = float(np.round(self._next_sample - self._plan.origin, 9))
        self._samples += 1
        self._jumped.update(jumped)
        self.facts["sumo_commands"] = commands
        revision = self._reviser.revise(self.time, ids, places, jumped, arrived)
        if (revision.revised or revision.newcomers) and not (commands or self._has_strayed):
            self._has_strayed = True
            self.warnings.append(
                f"By {self.time:g} s SUMO's cars differ from those of the replayed run, though no "
                "command was given. Compare this run only with other live ones."
            )
        return revision

    def finish(self) -> str | None:
        """End the trips. Returns why SUMO could not, if so."""
        failure = None
        try:
            self.line.send("finish")
            for _ in self._awaited:
                self.line.receive(_LONGEST_FINISH)
            self.facts["sumo_cpu_s"] = round(self.line.receive(_LONGEST_FINISH), 3)
        except SumoStoppedError as error:
            failure = str(error)
            self.warnings.append(ONLY_ENDED_TRIPS)
        if count := len(self._jumped & self._reviser.first_stations.keys()):
            self.warnings.append(
                f"SUMO teleported {count:,} car(s) out of jams or collisions, which shortens their "
                "trips. To keep them waiting, set time-to-teleport to -1 in its configuration."
            )
        if count := self._reviser.missing:
            self.warnings.append(
                f"{count:,} car(s) of the replayed run never entered the road, as it was jammed or "
                "closed. The traffic's results leave them out."
            )
        late = (each for each in self._plan.commands if each.time >= self._plan.forecast.end)
        self.warnings += [
            f"{each.title} has no effect: the run ends before." for each in late if each.title
        ]
        return failure

    def trips(self) -> list[Trip]:
        """Those of the stations, each under the first station that its vehicle had."""
        return sorted(read_trips(self.output, self._reviser.first_stations, self._plan.origin))
